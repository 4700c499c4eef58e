#include "index/lock.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

static int wait_for(const kf_context *context, const char *path, int fd)
{
    int result = flock(fd, LOCK_EX | LOCK_NB);
    if (result != 0 && errno == EWOULDBLOCK) {
        kf_note(context, path, "waiting for another update to finish");
        do
            result = flock(fd, LOCK_EX);
        while (result != 0 && errno == EINTR);
    }
    return result;
}

kf_status kf_lock_index(const kf_context *context, const char *path, int *lock, kf_error *err)
{
    *lock = -1;
    for (struct stat named, held; stat(path, &named) == 0 && S_ISREG(named.st_mode);) {
        /* NFS grants an exclusive lock only on a file that is open for writing. */
        int fd = open(path, O_RDWR | O_CLOEXEC);
        if (fd < 0)
            return kf_fail_errno(err, "%s: cannot update it", path);
        if (wait_for(context, path, fd) != 0 || fstat(fd, &held) != 0) {
            kf_error_set_errno(err, "%s: cannot lock it; update a copy on a file system with locks", path);
            close(fd);
            return KF_ERR_IO;
        }
        /* The update that was waited for has put a new file under the name. */
        if (stat(path, &named) == 0 && named.st_dev == held.st_dev && named.st_ino == held.st_ino) {
            *lock = fd;
            break;
        }
        close(fd);
    }
    return KF_OK;
}

void kf_unlock_index(int lock)
{
    if (lock >= 0)
        close(lock);
}
