/* A consumer's program: (1 + sigma) x = 6. */
#include <ckrylov.h>
#include <stdio.h>

int main(void) {
    const int32_t zero = 0;
    const double one = 1, load = 6, sigma = 2, upper = 5;
    double x = 0;
    ck_problem *problem = NULL;
    ck_model *model = NULL;
    if (ck_check_version(CK_VERSION_MAJOR, CK_VERSION_MINOR, CK_VERSION_PATCH) ||
        ck_problem_new(1, 1, &problem) ||
        ck_problem_add_coo(problem, 0, 1, &zero, &zero, &one, 0) ||
        ck_problem_add_coo(problem, 1, 1, &zero, &zero, &one, 0) ||
        ck_problem_add_load(problem, 0, &load) || ck_problem_set_range(problem, &one, &upper) ||
        ck_build(problem, NULL, &model) || ck_solve(model, &sigma, &x, NULL))
        puts(ck_last_error());
    ck_free(model);
    ck_problem_free(problem);
    return !(x > 1.999999 && x < 2.000001);
}
