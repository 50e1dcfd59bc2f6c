/* ck_save refuses the targets that GNU cp refuses, and keeps an older file's mode and owner. */
#define _GNU_SOURCE
#include <sys/stat.h>
#include <unistd.h>

#include "check.h"
#include "network.h"

enum { NOBODY = 65534 };

static struct stat status_of(const char *path) {
    struct stat found;
    CHECK(lstat(path, &found) == 0);
    return found;
}

static void links_that_lead_nowhere_stay(const ck_model *model) {
    CHECK(symlink("absent.ck", "dangling") == 0 && symlink("loop", "loop") == 0);
    EXPECT(CK_ERR_IO, "symbolic link to absent.ck", ck_save(model, "dangling", 0));
    EXPECT(CK_ERR_IO, "loop", ck_save(model, "loop", 0));
    CHECK(S_ISLNK(status_of("dangling").st_mode) && S_ISLNK(status_of("loop").st_mode));
    CHECK(unlink("dangling") == 0 && unlink("loop") == 0);
}

static void a_read_only_file_stays(const ck_model *model) {
    OK(ck_save(model, "kept.ck", CK_OUTPUTS_ONLY));
    CHECK(chmod("kept.ck", 0444) == 0 && symlink("kept.ck", "link") == 0);
    const off_t size = status_of("kept.ck").st_size;
    EXPECT(CK_ERR_IO, "may not be overwritten", ck_save(model, "kept.ck", 0));
    EXPECT(CK_ERR_IO, "may not be overwritten", ck_save(model, "link", 0));
    CHECK(status_of("kept.ck").st_size == size);

    CHECK(chmod("kept.ck", 0640) == 0);
    OK(ck_save(model, "link", 0));
    CHECK(status_of("kept.ck").st_size > size && (status_of("kept.ck").st_mode & 0777) == 0640);
    CHECK(unlink("kept.ck") == 0 && unlink("link") == 0);
}

static void root_overwrites_it_and_leaves_it_to_its_owner(const ck_model *model) {
    OK(ck_save(model, "theirs.ck", CK_OUTPUTS_ONLY));
    CHECK(chown("theirs.ck", NOBODY, NOBODY) == 0 && chmod("theirs.ck", 0400) == 0);
    OK(ck_save(model, "theirs.ck", 0));
    const struct stat found = status_of("theirs.ck");
    CHECK(found.st_uid == NOBODY && found.st_gid == NOBODY && (found.st_mode & 0777) == 0400);
    CHECK(unlink("theirs.ck") == 0);
}

int main(void) {
    network net = network_new(4);
    ck_model *model = network_model(&net, 1);
    /* An ordinary user may be unable to reach the build's folder. */
    char folder[] = "/tmp/ckrylov-XXXXXX";
    CHECK(mkdtemp(folder) && chdir(folder) == 0);
    const uid_t user = geteuid();
    if (user == 0) {
        root_overwrites_it_and_leaves_it_to_its_owner(model);
        CHECK(chown(folder, NOBODY, NOBODY) == 0 && seteuid(NOBODY) == 0);
    }
    links_that_lead_nowhere_stay(model);
    a_read_only_file_stays(model);
    /* The folder is empty only if no save left anything behind. */
    CHECK(seteuid(user) == 0 && rmdir(folder) == 0);
    ck_free(model);
    network_free(&net);
    return 0;
}
