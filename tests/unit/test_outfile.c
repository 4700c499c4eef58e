#include "support.h"

#include "base/bits.h"
#include "base/files/fileio.h"
#include "base/files/linux.h"
#include "base/files/outfile.h"

#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/syscall.h>
#include <unistd.h>

static kf_error err;
static kf_temp_files temps;

/* These stand in for the system's calls, to act as NFS does and to fail on demand. */
static bool like_nfs;
static int syncs_until_failure;
int fake_open(const char *path, int flags, mode_t mode) __asm__("open64");
int fake_fsync(int fd) __asm__("fsync");

static int refuse(int cause)
{
    errno = cause;
    return -1;
}

int fake_open(const char *path, int flags, mode_t mode)
{
    return like_nfs && (flags & O_TMPFILE) == O_TMPFILE ? refuse(EOPNOTSUPP)
                                                        : openat(AT_FDCWD, path, flags, mode);
}

int kf_swap_names(const char *a, const char *b)
{
    return like_nfs ? refuse(EINVAL) : (int)syscall(SYS_renameat2, AT_FDCWD, a, AT_FDCWD, b, RENAME_EXCHANGE);
}

int fake_fsync(int fd)
{
    (void)fd;
    return --syncs_until_failure == 0 ? refuse(EIO) : 0;
}

static void enter_new_folder(void)
{
    char folder[] = "test-XXXXXX";
    REQUIRE(mkdtemp(folder) && chdir(folder) == 0, "cannot make a folder");
}

static int file_count(void)
{
    DIR *folder = opendir(".");
    REQUIRE(folder, "cannot list the folder");
    int count = -2;
    while (readdir(folder))
        count++;
    closedir(folder);
    return count;
}

static const char *content_of(const char *path)
{
    static char content[64];
    FILE *file = fopen(path, "rb");
    if (!file)
        return "(missing)";
    content[fread(content, 1, sizeof content - 1, file)] = '\0';
    fclose(file);
    return content;
}

static mode_t mode_of(const char *path)
{
    struct stat info;
    REQUIRE(lstat(path, &info) == 0, "%s is missing", path);
    return info.st_mode;
}

static kf_outfile *start(const char *path)
{
    kf_outfile *file;
    ASSERT_OK(kf_outfile_open(&file, path, &temps, &err));
    ASSERT_OK(kf_outfile_write(file, "new", 3, &err));
    return file;
}

static void finish(kf_outfile *file)
{
    ASSERT_OK(kf_outfile_commit(&file, 1, &err));
    kf_outfile_free(file);
}

START_TEST(a_file_appears_only_at_commit)
{
    like_nfs = _i;
    umask(027);
    kf_outfile *file = start("out");
    ck_assert(kf_outfile_seekable(file));
    ASSERT_OK(kf_outfile_write_at(file, "!", 1, 4, &err));
    ASSERT_OK(kf_outfile_write(file, "s", 1, &err));
    ck_assert_str_eq(content_of("out"), "(missing)");
    finish(file);
    ck_assert_str_eq(content_of("out"), "news!");
    ck_assert_uint_eq(mode_of("out"), S_IFREG | 0640);

    kf_outfile_free(start("out"));
    kf_outfile_free(start("other"));
    ck_assert_str_eq(content_of("out"), "news!");
    ck_assert_int_eq(file_count(), 1);
}
END_TEST

START_TEST(links_and_permissions_stay)
{
    like_nfs = _i;
    umask(077);
    ck_assert(mkdir("sub", 0700) == 0 && symlink("sub/link", "out") == 0 &&
              symlink("../real", "sub/link") == 0);
    finish(start("out"));
    write_file("real", "old", 3);
    ck_assert_int_eq(chmod("real", 0664), 0);
    finish(start("out"));
    ck_assert_str_eq(content_of("real"), "new");
    ck_assert_uint_eq(mode_of("real"), S_IFREG | 0664);
    ck_assert(S_ISLNK(mode_of("out")) && S_ISLNK(mode_of("sub/link")));
    ck_assert_int_eq(file_count(), 3);
}
END_TEST

START_TEST(a_signal_handler_removes_temporary_names)
{
    like_nfs = true;
    kf_outfile *files[] = {start("a"), start("b")}, *late;
    ck_assert_int_eq(file_count(), 2);
    kf_temp_files_remove(&temps);
    kf_temp_files_remove(&temps);
    ck_assert_int_eq(kf_outfile_open(&late, "c", &temps, &err), KF_ERR_IO);
    ck_assert_int_eq(kf_outfile_commit(files, 2, &err), KF_ERR_IO);
    ck_assert_int_eq(file_count(), 0);
    kf_outfile_free(files[0]);
    kf_outfile_free(files[1]);
}
END_TEST

START_TEST(an_open_file_has_no_name_where_that_is_possible)
{
    int probe = open(".", O_TMPFILE | O_WRONLY, 0600);
    kf_outfile *file = start("out");
    ck_assert_int_eq(file_count(), probe < 0);
    kf_outfile_free(file);
}
END_TEST

static void fail_to_commit(kf_outfile **files, size_t count, const char *cause)
{
    ck_assert_int_eq(kf_outfile_commit(files, count, &err), KF_ERR_IO);
    ck_assert_msg(strstr(err.message, cause), "%s", err.message);
    for (size_t i = 0; i < count; i++)
        kf_outfile_free(files[i]);
}

static bool can_swap(void)
{
    write_file("old", "old", 3);
    write_file("spare", "old", 3);
    bool swapped = kf_swap_names("old", "spare") == 0;
    return unlink("spare") == 0 && swapped;
}

START_TEST(a_failed_rename_takes_back_the_earlier_ones)
{
    like_nfs = _i;
    bool swaps = can_swap();
    kf_outfile *files[] = {start("fresh"), NULL, start("old"), start("blocked"), start("later")};
    ck_assert_int_eq(mkdir("blocked", 0700), 0);
    fail_to_commit(files, 5, "blocked: ");
    ck_assert_str_eq(content_of("old"), swaps ? "old" : "(missing)");
    ck_assert_int_eq(file_count(), 1 + swaps);
}
END_TEST

/* Two files are synced, and then their folders. */
START_TEST(a_failed_sync_never_loses_both_versions)
{
    like_nfs = _i;
    for (int failing = 1; failing <= 4; failing++) {
        bool swaps = can_swap();
        syncs_until_failure = failing;
        fail_to_commit((kf_outfile *[]){start("fresh"), start("old")}, 2, "Input/output error");
        ck_assert_str_eq(content_of("old"), swaps || failing <= 2 ? "old" : "new");
        ck_assert_int_eq(file_count(), 1);
    }
}
END_TEST

START_TEST(impossible_names_fail_at_open)
{
    char long_name[300] = {0};
    const char *paths[] = {".", "missing/out", "missing/", "file/out", "loop", memset(long_name, 'x', 299),
                           ""};
    write_file("file", "", 0);
    ck_assert_int_eq(symlink("loop", "loop"), 0);
    for (size_t i = 0; i < KF_COUNT_OF(paths); i++) {
        kf_outfile *file;
        ck_assert_int_ne(kf_outfile_open(&file, paths[i], &temps, &err), KF_OK);
        ck_assert_msg(!file && strstr(err.message, paths[i]), "%s", err.message);
    }
    long_name[255] = '\0';
    finish(start(long_name));
    ck_assert_int_eq(file_count(), 3);
}
END_TEST

START_TEST(descriptors_are_written_in_place)
{
    write_file("log", "old", 3);
    ck_assert_int_eq(dup2(open("log", O_WRONLY | O_APPEND), STDOUT_FILENO), STDOUT_FILENO);
    finish(start("-"));
    finish(start("/dev/stdout"));
    finish(start("/dev/fd/1"));
    ck_assert_str_eq(content_of("log"), "oldnewnewnew");
    kf_outfile *device = start("/dev/null");
    ck_assert(!kf_outfile_seekable(device));
    finish(device);
}
END_TEST

START_TEST(a_fifo_is_written_in_place_until_its_reader_goes)
{
    char got[4] = {0};
    signal(SIGPIPE, SIG_IGN);
    ck_assert_int_eq(mkfifo("fifo", 0600), 0);
    int reader = open("fifo", O_RDONLY | O_NONBLOCK);
    kf_outfile *file = start("fifo");
    ck_assert(!kf_outfile_seekable(file));
    ck_assert_int_eq(read(reader, got, 3), 3);
    ck_assert_str_eq(got, "new");
    close(reader);
    ck_assert_int_eq(kf_outfile_write(file, "x", 1, &err), KF_ERR_CLOSED);
    kf_outfile_free(file);
    ck_assert(S_ISFIFO(mode_of("fifo")));
}
END_TEST

static char sent[1 << 20], received[sizeof sent];

static void *drain(void *fd)
{
    ssize_t got = 1;
    for (size_t done = 0; done < sizeof received && got > 0; done += (size_t)got)
        got = read(*(int *)fd, received + done, KF_MIN(1000, sizeof received - done));
    return NULL;
}

START_TEST(a_full_non_blocking_pipe_is_waited_for)
{
    int ends[2];
    pthread_t reader;
    random_bases(&(uint64_t){1}, sent, sizeof sent);
    ck_assert(pipe(ends) == 0 && fcntl(ends[1], F_SETFL, O_NONBLOCK) == 0);
    ck_assert_int_eq(pthread_create(&reader, NULL, drain, ends), 0);
    ASSERT_OK(kf_write_all(ends[1], "pipe", sent, sizeof sent, &err));
    pthread_join(reader, NULL);
    ck_assert(memcmp(sent, received, sizeof sent) == 0);
}
END_TEST

START_TEST(scratch_files_have_no_name)
{
    int fd;
    char got[3] = {0};
    like_nfs = _i;
    setenv("TMPDIR", "missing", 1);
    ck_assert_int_eq(kf_scratch_open(NULL, &fd, &err), KF_ERR_IO);
    ASSERT_OK(kf_scratch_open(".", &fd, &err));
    ck_assert_int_eq(file_count(), 0);
    ASSERT_OK(kf_write_at(fd, "scratch", "abc", 3, 10, &err));
    ASSERT_OK(kf_read_at(fd, "scratch", got, 2, 11, &err));
    ck_assert_str_eq(got, "bc");
    ck_assert_int_eq(kf_read_at(fd, "scratch", got, 2, 12, &err), KF_ERR_DATA);
}
END_TEST

START_TEST(outputs_must_differ_from_inputs_and_each_other)
{
    static const struct {
        const char *outputs[2], *input;
        kf_status status;
    } calls[] = {
        {{"a", "b"}, "in", KF_OK},
        {{"/dev/null", "/dev/null"}, "/dev/null", KF_OK},
        {{NULL, "-"}, "-", KF_OK},
        {{"a", "sub/a"}, NULL, KF_OK},
        {{"a", "sub/../a"}, "in", KF_ERR_USAGE},
        {{"a", "to-a"}, "in", KF_ERR_USAGE},
        {{"-", "-"}, "in", KF_ERR_USAGE},
        {{"-", "log"}, "in", KF_ERR_USAGE},
        {{"a", "./in"}, "in", KF_ERR_USAGE},
        {{NULL, "hard"}, "in", KF_ERR_USAGE},
        {{"in", NULL}, "-", KF_ERR_USAGE},
        {{"-", NULL}, "log", KF_ERR_USAGE},
    };
    write_file("in", "", 0);
    ck_assert(link("in", "hard") == 0 && symlink("a", "to-a") == 0 && mkdir("sub", 0700) == 0);
    ck_assert(dup2(open("in", O_RDONLY), 0) == 0 && dup2(open("log", O_WRONLY | O_CREAT, 0600), 1) == 1);
    for (size_t i = 0; i < KF_COUNT_OF(calls); i++)
        ck_assert_msg(kf_check_outputs(calls[i].outputs, 2, &calls[i].input, 1, &err) == calls[i].status,
                      "call %zu", i);
}
END_TEST

void add_tests(TCase *tests)
{
    tcase_add_checked_fixture(tests, enter_new_folder, NULL);
    tcase_add_loop_test(tests, a_file_appears_only_at_commit, 0, 2);
    tcase_add_loop_test(tests, links_and_permissions_stay, 0, 2);
    tcase_add_test(tests, a_signal_handler_removes_temporary_names);
    tcase_add_test(tests, an_open_file_has_no_name_where_that_is_possible);
    tcase_add_loop_test(tests, a_failed_rename_takes_back_the_earlier_ones, 0, 2);
    tcase_add_loop_test(tests, a_failed_sync_never_loses_both_versions, 0, 2);
    tcase_add_test(tests, impossible_names_fail_at_open);
    tcase_add_test(tests, descriptors_are_written_in_place);
    tcase_add_test(tests, a_fifo_is_written_in_place_until_its_reader_goes);
    tcase_add_test(tests, a_full_non_blocking_pipe_is_waited_for);
    tcase_add_loop_test(tests, scratch_files_have_no_name, 0, 2);
    tcase_add_test(tests, outputs_must_differ_from_inputs_and_each_other);
}
