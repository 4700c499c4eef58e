#include "base/files/outfile.h"

#include "base/bits.h"
#include "base/files/fileio.h"
#include "base/files/linux.h"
#include "base/files/permissions.h"
#include "base/files/place.h"

#include <errno.h>
#include <fcntl.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>
#include <time.h>
#include <unistd.h>

#define WRITE_BACK_STEP (8 * KF_MIB)
enum { NAME_ATTEMPTS = 100, FD_PATH_SIZE = 32 };

typedef enum { NOT_RENAMED, CREATED, SWAPPED, OVERWRITTEN } renaming;

struct kf_outfile {
    int fd;
    bool in_place;
    int to_empty; /* A second descriptor of a regular file written in place, until it is committed; else -1.
                   */
    kf_place target;
    char *temp; /* The temporary name, while the file (or, once SWAPPED, the old one) has it. */
    kf_temp_files *temps;
    size_t entry; /* Of `temp` or `to_empty` in `temps`. */
    renaming renamed;
    _Atomic uint64_t written;
    char name[]; /* For messages. */
};

static void forget_temp(kf_outfile *file)
{
    kf_temp_files_drop_name(file->temps, file->temp, file->entry);
    file->temp = NULL;
}

static kf_status fail_to_register(const kf_outfile *file, kf_error *err)
{
    return kf_fail(err, KF_ERR_IO, "%s: interrupted, or more than %d outputs at once", file->name,
                   KF_MAX_TEMP_FILES);
}

static kf_status fail_interrupted(const kf_outfile *file, kf_error *err)
{
    return kf_fail(err, KF_ERR_IO, "%s: interrupted", file->name);
}

static void remove_temp(kf_outfile *file)
{
    if (file->temp) {
        unlink(file->temp);
        forget_temp(file);
    }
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

/* The second descriptor lets the file be emptied even after closing the first has reported a failure. */
static kf_status open_to_overwrite(kf_outfile *file, kf_error *err)
{
    KF_TRY(open_in_place(file, -1, err));
    int second = fcntl(file->fd, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
    if (second < 0)
        return kf_fail_errno(err, "%s: cannot open for writing", file->name);
    if (!kf_temp_files_add_descriptor(file->temps, second, &file->entry)) {
        close(second);
        return fail_to_register(file, err);
    }
    file->to_empty = second;
    return KF_OK;
}

/* Empties a regular file that was written in place, unless it is `complete`, and lets go of it. */
static void end_overwriting(kf_outfile *file, bool complete)
{
    if (file->to_empty < 0)
        return;
    while (!complete && ftruncate(file->to_empty, 0) != 0 && errno == EINTR)
        continue;
    kf_temp_files_drop_descriptor(file->temps, file->to_empty, file->entry);
    file->to_empty = -1;
}

static const char *path_of_descriptor(char path[FD_PATH_SIZE], int fd)
{
    snprintf(path, FD_PATH_SIZE, "/proc/self/fd/%d", fd);
    return path;
}

/* Gives the open file the name `temp`, or creates it under that name if it is not open. */
static bool take_temp_name(kf_outfile *file)
{
    char path[FD_PATH_SIZE];
    if (file->fd >= 0)
        return linkat(AT_FDCWD, path_of_descriptor(path, file->fd), AT_FDCWD, file->temp,
                      AT_SYMLINK_FOLLOW) == 0;
    file->fd = open(file->temp, O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, kf_creation_mode(&file->target));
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
        if (!kf_temp_files_add_name(file->temps, path, &file->entry)) {
            free(path);
            return fail_to_register(file, err);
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

static kf_status open_replacement(kf_outfile *file, kf_error *err)
{
    const kf_place *target = &file->target;
    /* A file without a name is linked through /proc, which may not be mounted. */
    char path[FD_PATH_SIZE];
    file->fd = open(target->folder, O_TMPFILE | O_WRONLY | O_CLOEXEC, kf_creation_mode(target));
    if (file->fd >= 0 && access(path_of_descriptor(path, file->fd), F_OK) != 0) {
        close(file->fd);
        file->fd = -1;
    }
    if (file->fd < 0)
        KF_TRY(name_temporarily(file, err));
    return target->exists ? kf_inherit_permissions(file->fd, target, err) : KF_OK;
}

static kf_status open_path(kf_outfile *file, const char *path, bool may_overwrite, kf_error *err)
{
    if (kf_is_standard(path))
        return open_in_place(file, STDOUT_FILENO, err);
    if (!*path)
        return kf_fail(err, KF_ERR_USAGE, "the name of an output is empty");
    if (!kf_locate(&file->target, path))
        return kf_fail_errno(err, "%s: cannot create", path);
    if (!file->target.exists)
        return open_replacement(file, err);
    if (!S_ISREG(file->target.info.st_mode))
        return open_in_place(file, kf_descriptor_at(&file->target), err);
    /* Renaming might succeed, but whoever protected the file meant it to stay. */
    if (access(file->target.path, W_OK) != 0)
        return kf_fail_errno(err, "%s: cannot replace", file->name);
    const char *obstacle = kf_rename_obstacle(&file->target);
    if (!obstacle)
        return open_replacement(file, err);
    if (may_overwrite)
        return open_to_overwrite(file, err);
    return kf_fail(
        err, KF_ERR_IO,
        "%s: cannot replace it, because %s; an index is never overwritten in place, so work in another folder",
        file->name, obstacle);
}

static kf_status create(kf_outfile **file, const char *path, bool may_overwrite, kf_temp_files *temps,
                        kf_error *err)
{
    const char *name = kf_is_standard(path) ? "stdout" : path;
    size_t name_size = strlen(name) + 1;
    *file = calloc(1, sizeof **file + name_size);
    if (!*file)
        return kf_fail_memory(err);
    (*file)->fd = (*file)->to_empty = -1;
    (*file)->temps = temps;
    memcpy((*file)->name, name, name_size);
    kf_status status = open_path(*file, path, may_overwrite, err);
    if (status != KF_OK) {
        kf_outfile_free(*file);
        *file = NULL;
    }
    return status;
}

kf_status kf_outfile_open(kf_outfile **file, const char *path, kf_temp_files *temps, kf_error *err)
{
    return create(file, path, true, temps, err);
}

kf_status kf_outfile_open_atomic(kf_outfile **file, const char *path, kf_temp_files *temps, kf_error *err)
{
    return create(file, path, false, temps, err);
}

bool kf_outfile_seekable(const kf_outfile *file)
{
    return !file->in_place;
}

/* Files are synced, but not a pipe, a device, or a descriptor that the caller set up. */
static bool needs_sync(const kf_outfile *file)
{
    return !file->in_place || file->to_empty >= 0;
}

/* Keeps the disk busy meanwhile, so that the final fsync, which reports any failure, is short. */
static void start_write_back(kf_outfile *file, size_t size)
{
    uint64_t before = atomic_fetch_add(&file->written, size);
    if (needs_sync(file) && before / WRITE_BACK_STEP != (before + size) / WRITE_BACK_STEP)
        (void)sync_file_range(file->fd, 0, 0, SYNC_FILE_RANGE_WRITE);
}

kf_status kf_outfile_write(kf_outfile *file, const void *data, size_t size, kf_error *err)
{
    /* Only a file that a signal handler would empty is guarded: a write to a pipe may wait for ever. */
    kf_temp_files *guard = file->to_empty >= 0 ? file->temps : NULL;
    sigset_t mask;
    if (!kf_temp_files_hold(guard, &mask))
        return fail_interrupted(file, err);
    kf_status status = kf_write_all(file->fd, file->name, data, size, err);
    kf_temp_files_release(guard, &mask);
    KF_TRY(status);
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

/* A file system that does not support fsync counts as a success. */
static bool sync_descriptor(int fd)
{
    while (fsync(fd) != 0)
        if (errno != EINTR)
            return errno == EINVAL || errno == ENOSYS || errno == ENOTSUP;
    return true;
}

static kf_status sync_file(kf_outfile *file, kf_error *err)
{
    return !needs_sync(file) || sync_descriptor(file->fd)
               ? KF_OK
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
    if (file->to_empty >= 0 && file->temps && atomic_load(&file->temps->removing))
        return fail_interrupted(file, err);
    if (file->in_place)
        return KF_OK;
    struct stat old;
    bool replaces = lstat(file->target.path, &old) == 0 && S_ISREG(old.st_mode);
    if (replaces && kf_swap_names(file->temp, file->target.path) == 0) {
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

/* If the old version cannot be restored, the new file stays only if all of its group were renamed. */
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
        end_overwriting(files[i], status == KF_OK);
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
    end_overwriting(file, false);
    free(file);
}
