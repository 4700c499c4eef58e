#include "base/files/place.h"

#include "base/files/fileio.h"

#include <errno.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/vfs.h>
#include <unistd.h>

enum { MAX_LINKS = 40, UNKNOWN_MOUNT = -1 };

const char *kf_last_part(const char *path)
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
bool kf_locate(kf_place *to, const char *path)
{
    if (!join(to->path, "./", path))
        return false;
    for (int links = 0; links < MAX_LINKS; links++) {
        snprintf(to->folder, sizeof to->folder, "%.*s", (int)(kf_last_part(to->path) - to->path), to->path);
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

bool kf_stat_path(const char *path, int standard, struct stat *info)
{
    return (kf_is_standard(path) ? fstat(standard, info) : stat(path, info)) == 0;
}

bool kf_same_file(const struct stat *a, const struct stat *b)
{
    return a->st_dev == b->st_dev && a->st_ino == b->st_ino;
}

int kf_descriptor_at(const kf_place *at)
{
    char *end;
    long fd = strtol(kf_last_part(at->path), &end, 10);
    struct stat named, opened;
    bool ours = S_ISLNK(at->info.st_mode) && !*end && fd >= 0 && fd <= INT_MAX &&
                stat(at->path, &named) == 0 && fstat((int)fd, &opened) == 0 && kf_same_file(&named, &opened);
    return ours ? (int)fd : -1;
}

/* The number of the mount that holds `path`. Device numbers would not do: a bind mount may be of the same
 * device as its folder, and an overlay gives a file and its folder different ones. */
static long mount_of(const char *path)
{
    static const char key[] = "mnt_id:";
    int fd = open(path, O_PATH | O_CLOEXEC);
    if (fd < 0)
        return UNKNOWN_MOUNT;
    char name[64], line[128];
    snprintf(name, sizeof name, "/proc/self/fdinfo/%d", fd);
    long mount = UNKNOWN_MOUNT;
    FILE *facts = fopen(name, "re");
    if (facts) {
        while (fgets(line, sizeof line, facts))
            if (strncmp(line, key, strlen(key)) == 0)
                mount = strtol(line + strlen(key), NULL, 10);
        fclose(facts);
    }
    close(fd);
    return mount;
}

static bool is_mount_point(const kf_place *at)
{
    long of_file = mount_of(at->path), of_folder = mount_of(at->folder);
    return of_file != UNKNOWN_MOUNT && of_folder != UNKNOWN_MOUNT && of_file != of_folder;
}

/* In a sticky folder, a file may be replaced by its owner, by the folder's, and with CAP_FOWNER. */
static bool sticky_folder_forbids(const kf_place *at)
{
    struct stat folder;
    if (stat(at->folder, &folder) != 0 || !(folder.st_mode & S_ISVTX) || folder.st_uid == geteuid() ||
        at->info.st_uid == geteuid())
        return false;
    /* O_NOATIME needs that same capability over the file, which root in a container may lack. */
    int fd = open(at->path, O_WRONLY | O_NOATIME | O_CLOEXEC);
    if (fd < 0)
        return errno == EPERM;
    close(fd);
    return false;
}

const char *kf_rename_obstacle(const kf_place *at)
{
    if (access(at->folder, W_OK) != 0 && (errno == EACCES || errno == EROFS || errno == EPERM))
        return "its folder is not writable";
    if (sticky_folder_forbids(at))
        return "it is another user's file in a sticky folder";
    return is_mount_point(at) ? "the file itself is a mount point" : NULL;
}
