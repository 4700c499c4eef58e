/* The lock is on one byte far past the end of the index. SMB enforces locks, and turns flock into a lock on
 * the whole file, so that every read through another descriptor would fail: this update's, and those of any
 * job that is searching the index. It is an open file description (OFD) lock, because closing any descriptor
 * of the file would release a traditional one. */
#include "index/lock.h"

#include "base/files/linux.h"

#include <errno.h>
#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define LOCKED_BYTE ((off_t)1 << 62)

static int take_lock(int fd, bool wait)
{
    struct flock range = {.l_type = F_WRLCK, .l_whence = SEEK_SET, .l_start = LOCKED_BYTE, .l_len = 1};
    int result = fcntl(fd, wait ? F_OFD_SETLKW : F_OFD_SETLK, &range);
    /* Linux before 3.15 has no OFD locks, but neither does it send flock to an SMB server. */
    if (result != 0 && errno == EINVAL)
        result = flock(fd, wait ? LOCK_EX : LOCK_EX | LOCK_NB);
    return result;
}

static int wait_for(const kf_context *context, const char *path, int fd)
{
    int result = take_lock(fd, false);
    if (result != 0 && (errno == EWOULDBLOCK || errno == EACCES)) {
        kf_note(context, path, "waiting for another update to finish");
        do
            result = take_lock(fd, true);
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
