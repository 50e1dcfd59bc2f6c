/* Exits with 0 where the library serves the version in the three arguments, or else 0.1.0. */
#include <ckrylov.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
    puts(ck_version());
    return (argc == 4 ? ck_check_version(atoi(argv[1]), atoi(argv[2]), atoi(argv[3]))
                      : ck_check_version(0, 1, 0)) != CK_OK;
}
