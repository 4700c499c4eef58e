#include "base/outfile.h"

#include "base/bits.h"
#include "base/fileio.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <linux/magic.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <time.h>
#include <unistd.h>

#define WRITE_BACK_STEP (8 * KF_MIB)
enum { MAX_LINKS = 40, NAME_ATTEMPTS = 100, FD_PATH_SIZE = 32 };

/* Where a name leads, once the links at its end have been followed. */
typedef struct {
    char path[PATH_MAX];
    char folder[PATH_MAX]; /* Ends in a slash. */
    bool exists;
    struct stat info; /* S_IFLNK only for a link under /proc, which stands for an open file. */
} place;

typedef enum { NOT_RENAMED, CREATED, SWAPPED, OVERWRITTEN } renaming;

struct kf_outfile {
    int fd;
    bool in_place;
    place target;
    char *temp; /* The temporary name, while the file (or, once SWAPPED, the old one) has it. */
    kf_temp_files *temps;
    size_t entry; /* Of `temp` in `temps`. */
    renaming renamed;
    _Atomic uint64_t written;
    char name[]; /* For messages. */
};

/* The two marks that a signal handler leaves in every entry, so that none is used again. The name
 * that an entry held must not be freed while the mark is IN_HANDLER. */
#define IN_HANDLER(temps) ((char *)(temps))
#define REMOVED(temps) ((char *)(temps) + 1)

void kf_temp_files_remove(kf_temp_files *temps)
{
    int kept = errno;
    for (size_t i = 0; i < KF_MAX_TEMP_FILES; i++) {
        char *path = atomic_exchange(&temps->paths[i], IN_HANDLER(temps));
        if (path == IN_HANDLER(temps))
            continue;
        if (path && path != REMOVED(temps))
            unlink(path);
        atomic_store(&temps->paths[i], REMOVED(temps));
    }
    errno = kept;
}

static bool register_temp(kf_outfile *file, char *path)
{
    if (!file->temps)
        return true;
    for (file->entry = 0; file->entry < KF_MAX_TEMP_FILES; file->entry++)
        if (atomic_compare_exchange_strong(&file->temps->paths[file->entry], &(char *){NULL}, path))
            return true;
    return false;
}

static void forget_temp(kf_outfile *file)
{
    char *held = file->temp;
    if (!file->temps || atomic_compare_exchange_strong(&file->temps->paths[file->entry], &held, NULL) ||
        held != IN_HANDLER(file->temps))
        free(file->temp);
    file->temp = NULL;
}

static void remove_temp(kf_outfile *file)
{
    if (file->temp) {
        unlink(file->temp);
        forget_temp(file);
    }
}

static const char *last_part(const char *path)
{
    const char *slash = strrchr(path, '/');
    return slash ? slash + 1 : path;
}

static bool join(char path[PATH_MAX], const char *folder, const char *name)
{
    if (snprintf(path, PATH_MAX, "%s%s", *name == '/' ? "" : folder, name) < PATH_MAX)
        return true;
    errno = ENAMETOOLONG;
    return false;
}

/* Not realpath: the file need not exist, and a link under /proc does not read as a usable name. */
static bool locate(place *to, const char *path)
{
    if (!join(to->path, "./", path))
        return false;
    for (int links = 0; links < MAX_LINKS; links++) {
        snprintf(to->folder, sizeof to->folder, "%.*s", (int)(last_part(to->path) - to->path), to->path);
        to->exists = lstat(to->path, &to->info) == 0;
        if (!to->exists)
            return errno == ENOENT;
        struct statfs system;
        if (!S_ISLNK(to->info.st_mode) ||
            (statfs(to->folder, &system) == 0 && system.f_type == PROC_SUPER_MAGIC))
            return true;
        char next[PATH_MAX];
        ssize_t length = readlink(to->path, next, sizeof next - 1);
        if (length < 0)
            return false;
        next[length] = '\0';
        if (!join(to->path, to->folder, next))
            return false;
    }
    errno = ELOOP;
    return false;
}

static bool same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

/* The descriptor of this process that the place stands for, or -1. */
static int descriptor_at(const place *at)
{
    char *end;
    long fd = strtol(last_part(at->path), &end, 10);
    struct stat named, opened;
    bool ours = S_ISLNK(at->info.st_mode) && !*end && fd >= 0 && fd <= INT_MAX &&
                stat(at->path, &named) == 0 && fstat((int)fd, &opened) == 0 && same_file(&named, &opened);
    return ours ? (int)fd : -1;
}

/* A descriptor is shared rather than opened anew, which would lose the position that `>>` gave it. */
static kf_status open_in_place(kf_outfile *file, int shared, kf_error *err)
{
    file->in_place = true;
    do {
        file->fd = shared >= 0 ? fcntl(shared, F_DUPFD_CLOEXEC, STDERR_FILENO + 1)
                               : open(file->target.path, O_WRONLY | O_TRUNC | O_NOCTTY | O_CLOEXEC);
    } while (file->fd < 0 && errno == EINTR);
    if (file->fd < 0)
        return kf_fail_errno(err, "%s: cannot open for writing", file->name);
    if ((fcntl(file->fd, F_GETFL) & O_ACCMODE) == O_RDONLY)
        return kf_fail(err, KF_ERR_IO, "%s: it is open for reading only", file->name);
    return KF_OK;
}

static const char *path_of_descriptor(char path[FD_PATH_SIZE], int fd)
{
    snprintf(path, FD_PATH_SIZE, "/proc/self/fd/%d", fd);
    return path;
}

/* The kernel takes the umask off it. */
static mode_t mode_for(const place *target)
{
    return target->exists ? target->info.st_mode & 0777 : 0666;
}

/* Gives the open file the name `temp`, or creates it under that name if it is not open. */
static bool take_temp_name(kf_outfile *file)
{
    char path[FD_PATH_SIZE];
    if (file->fd >= 0)
        return linkat(AT_FDCWD, path_of_descriptor(path, file->fd), AT_FDCWD, file->temp,
                      AT_SYMLINK_FOLLOW) == 0;
    file->fd = open(file->temp, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode_for(&file->target));
    return file->fd >= 0;
}

/* The name is registered before it exists, so that a signal never finds it unregistered. */
static kf_status name_temporarily(kf_outfile *file, kf_error *err)
{
    for (int attempt = 1;; attempt++) {
        struct timespec now = {0};
        clock_gettime(CLOCK_REALTIME, &now);
        char *path;
        if (asprintf(&path, "%s.kmerfilt-%d-%lx-%d.tmp", file->target.folder, getpid(), now.tv_nsec,
                     attempt) < 0)
            return kf_fail_memory(err);
        if (!register_temp(file, path)) {
            free(path);
            return kf_fail(err, KF_ERR_IO, "%s: interrupted, or more than %d outputs at once", file->name,
                           KF_MAX_TEMP_FILES);
        }
        file->temp = path;
        if (take_temp_name(file))
            return KF_OK;
        bool again = (errno == EEXIST || errno == EINTR) && attempt < NAME_ATTEMPTS;
        kf_status status = kf_fail_errno(err, "%s: cannot create", file->name);
        forget_temp(file);
        if (!again)
            return status;
    }
}

/* As far as this user and this file system allow; the file is never more open than the old one. */
static void inherit_permissions(const kf_outfile *file)
{
    const struct stat *old = &file->target.info;
    bool same_group =
        fchown(file->fd, old->st_uid, old->st_gid) == 0 || fchown(file->fd, (uid_t)-1, old->st_gid) == 0;
    mode_t mode = mode_for(&file->target), as_others = (mode & S_IRWXO) << 3;
    (void)fchmod(file->fd, same_group ? mode : mode & (~(mode_t)S_IRWXG | as_others));
}

static kf_status open_replacement(kf_outfile *file, kf_error *err)
{
    const place *target = &file->target;
    /* Renaming would succeed, but whoever protected the file meant it to stay. */
    if (target->exists && access(target->path, W_OK) != 0)
        return kf_fail_errno(err, "%s: cannot replace", file->name);

    /* A file without a name is linked through /proc, which may not be mounted. */
    char path[FD_PATH_SIZE];
    file->fd = open(target->folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, mode_for(target));
    if (file->fd >= 0 && access(path_of_descriptor(path, file->fd), F_OK) != 0) {
        close(file->fd);
        file->fd = -1;
    }
    if (file->fd < 0)
        KF_TRY(name_temporarily(file, err));
    if (target->exists)
        inherit_permissions(file);
    return KF_OK;
}

static kf_status open_path(kf_outfile *file, const char *path, kf_error *err)
{
    if (kf_is_standard(path))
        return open_in_place(file, STDOUT_FILENO, err);
    if (!*path)
        return kf_fail(err, KF_ERR_USAGE, "the name of an output is empty");
    if (!locate(&file->target, path))
        return kf_fail_errno(err, "%s: cannot create", path);
    if (file->target.exists && !S_ISREG(file->target.info.st_mode))
        return open_in_place(file, descriptor_at(&file->target), err);
    return open_replacement(file, err);
}

kf_status kf_outfile_open(kf_outfile **file, const char *path, kf_temp_files *temps, kf_error *err)
{
    const char *name = kf_is_standard(path) ? "stdout" : path;
    size_t name_size = strlen(name) + 1;
    *file = calloc(1, sizeof **file + name_size);
    if (!*file)
        return kf_fail_memory(err);
    (*file)->fd = -1;
    (*file)->temps = temps;
    memcpy((*file)->name, name, name_size);
    kf_status status = open_path(*file, path, err);
    if (status != KF_OK) {
        kf_outfile_free(*file);
        *file = NULL;
    }
    return status;
}

bool kf_outfile_seekable(const kf_outfile *file)
{
    return !file->in_place;
}

/* Keeps the disk busy meanwhile, so that the final fsync, which reports any failure, is short. */
static void start_write_back(kf_outfile *file, size_t size)
{
    uint64_t before = atomic_fetch_add(&file->written, size);
    if (!file->in_place && before / WRITE_BACK_STEP != (before + size) / WRITE_BACK_STEP)
        (void)sync_file_range(file->fd, 0, 0, SYNC_FILE_RANGE_WRITE);
}

kf_status kf_outfile_write(kf_outfile *file, const void *data, size_t size, kf_error *err)
{
    KF_TRY(kf_write_all(file->fd, file->name, data, size, err));
    start_write_back(file, size);
    return KF_OK;
}

kf_status kf_outfile_write_at(kf_outfile *file, const void *data, size_t size, uint64_t offset, kf_error *err)
{
    if (file->in_place)
        return kf_fail(err, KF_ERR_USAGE, "%s: this output must be a regular file", file->name);
    KF_TRY(kf_write_at(file->fd, file->name, data, size, offset, err));
    start_write_back(file, size);
    return KF_OK;
}

/* A file system that has no way to sync has not failed to. */
static bool sync_descriptor(int fd)
{
    while (fsync(fd) != 0)
        if (errno != EINTR)
            return errno == EINVAL || errno == ENOSYS || errno == ENOTSUP;
    return true;
}

static kf_status sync_file(kf_outfile *file, kf_error *err)
{
    return file->in_place || sync_descriptor(file->fd) ? KF_OK
                                                       : kf_fail_errno(err, "%s: cannot write", file->name);
}

static kf_status close_file(kf_outfile *file, kf_error *err)
{
    if (!file->in_place && !file->temp)
        KF_TRY(name_temporarily(file, err));
    int result = close(file->fd);
    file->fd = -1;
    return result == 0 || errno == EINTR ? KF_OK : kf_fail_errno(err, "%s: cannot write", file->name);
}

/* Where it can, swaps the file with the old one, so that the step can be undone. */
static kf_status rename_file(kf_outfile *file, kf_error *err)
{
    if (file->in_place)
        return KF_OK;
    struct stat old;
    bool replaces = lstat(file->target.path, &old) == 0 && S_ISREG(old.st_mode);
    if (replaces && renameat2(AT_FDCWD, file->temp, AT_FDCWD, file->target.path, RENAME_EXCHANGE) == 0) {
        file->renamed = SWAPPED;
        return KF_OK;
    }
    if (rename(file->temp, file->target.path) != 0)
        return kf_fail_errno(err, "%s: cannot give the finished file its name", file->name);
    file->renamed = replaces ? OVERWRITTEN : CREATED;
    forget_temp(file);
    return KF_OK;
}

static kf_status sync_folder(kf_outfile *file, kf_error *err)
{
    /* A folder may allow writing and yet not reading. */
    int fd = file->in_place ? -1 : open(file->target.folder, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (fd < 0)
        return KF_OK;
    kf_status status =
        sync_descriptor(fd) ? KF_OK : kf_fail_errno(err, "%s: cannot write its folder", file->name);
    close(fd);
    return status;
}

/* A file whose old version is beyond recall stays only if its whole group is in place. */
static void undo_rename(kf_outfile *file, bool all_renamed)
{
    if (file->renamed == NOT_RENAMED ||
        (file->renamed == SWAPPED && rename(file->temp, file->target.path) == 0))
        return;
    if (file->renamed == CREATED || !all_renamed)
        unlink(file->target.path);
}

static kf_status for_each(kf_outfile *const *files, size_t count, kf_status (*step)(kf_outfile *, kf_error *),
                          kf_error *err)
{
    for (size_t i = 0; i < count; i++)
        if (files[i])
            KF_TRY(step(files[i], err));
    return KF_OK;
}

kf_status kf_outfile_commit(kf_outfile *const *files, size_t count, kf_error *err)
{
    KF_TRY(for_each(files, count, sync_file, err));
    KF_TRY(for_each(files, count, close_file, err));
    kf_status status = for_each(files, count, rename_file, err);
    bool all_renamed = status == KF_OK;
    if (all_renamed)
        status = for_each(files, count, sync_folder, err);
    for (size_t i = 0; i < count; i++) {
        if (!files[i])
            continue;
        if (status != KF_OK)
            undo_rename(files[i], all_renamed);
        remove_temp(files[i]);
    }
    return status;
}

void kf_outfile_free(kf_outfile *file)
{
    if (!file)
        return;
    if (file->fd >= 0)
        close(file->fd);
    remove_temp(file);
    free(file);
}

/* What an output is, under whatever name: a file, or a name to be made in a folder. */
typedef struct {
    bool known;
    struct stat info;
    char new_name[NAME_MAX + 1];
} identity;

static bool stat_name(const char *path, int standard, struct stat *info)
{
    return (kf_is_standard(path) ? fstat(standard, info) : stat(path, info)) == 0;
}

static void identify(identity *output, const char *path)
{
    place target;
    output->known = stat_name(path, STDOUT_FILENO, &output->info);
    if (!output->known && locate(&target, path) && stat(target.folder, &output->info) == 0)
        output->known = *last_part(target.path) && snprintf(output->new_name, sizeof output->new_name, "%s",
                                                            last_part(target.path)) <= NAME_MAX;
}

/* One terminal, or /dev/null, may well stand behind several names. */
static bool collide(const identity *a, const identity *b)
{
    return a->known && b->known && same_file(&a->info, &b->info) && !S_ISCHR(a->info.st_mode) &&
           strcmp(a->new_name, b->new_name) == 0;
}

static kf_status check_among_outputs(const char *const *outputs, identity *found, size_t count, kf_error *err)
{
    for (size_t i = 0; i < count; i++) {
        if (!outputs[i] || strcmp(outputs[i], "/dev/null") == 0)
            continue;
        identify(&found[i], outputs[i]);
        for (size_t j = 0; j < i; j++)
            if (outputs[j] && (strcmp(outputs[i], outputs[j]) == 0 || collide(&found[i], &found[j])))
                return kf_fail(err, KF_ERR_USAGE,
                               "the outputs %s and %s are the same file; give each its own name",
                               kf_is_standard(outputs[j]) ? "stdout" : outputs[j],
                               kf_is_standard(outputs[i]) ? "stdout" : outputs[i]);
    }
    return KF_OK;
}

kf_status kf_check_outputs(const char *const *outputs, size_t output_count, const char *const *inputs,
                           size_t input_count, kf_error *err)
{
    identity *found = calloc(output_count + 1, sizeof *found);
    if (!found)
        return kf_fail_memory(err);
    kf_status status = check_among_outputs(outputs, found, output_count, err);
    for (size_t i = 0; i < input_count && status == KF_OK; i++) {
        identity input = {0};
        /* A socket carries the two directions apart. */
        input.known =
            inputs[i] && stat_name(inputs[i], STDIN_FILENO, &input.info) && !S_ISSOCK(input.info.st_mode);
        for (size_t j = 0; j < output_count && status == KF_OK; j++)
            if (outputs[j] && collide(&input, &found[j]))
                status =
                    kf_fail(err, KF_ERR_USAGE, "%s: the output is also an input (%s); choose another name",
                            kf_is_standard(outputs[j]) ? "stdout" : outputs[j],
                            kf_is_standard(inputs[i]) ? "stdin" : inputs[i]);
    }
    free(found);
    return status;
}
