#include "base/files/fileio.h"

#include "base/files/linux.h"

#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

kf_status kf_read_at(int fd, const char *name, void *data, size_t size, uint64_t offset, kf_error *err)
{
    for (size_t done = 0; done < size;) {
        ssize_t got = pread(fd, (char *)data + done, size - done, (off_t)(offset + done));
        if (got > 0)
            done += (size_t)got;
        else if (got == 0)
            return kf_fail(err, KF_ERR_DATA, "%s: the file was shortened while it was being read", name);
        else if (errno != EINTR)
            return kf_fail_errno(err, "%s: cannot read", name);
    }
    return KF_OK;
}

/* `offset` is null to write at the descriptor's position. */
static kf_status write_whole(int fd, const char *name, const char *data, size_t size, const uint64_t *offset,
                             kf_error *err)
{
    for (size_t done = 0; done < size;) {
        ssize_t put = offset ? pwrite(fd, data + done, size - done, (off_t)(*offset + done))
                             : write(fd, data + done, size - done);
        if (put > 0) {
            done += (size_t)put;
            continue;
        }
        if (put == 0)
            errno = ENOSPC;
        if (errno == EPIPE || errno == ECONNRESET)
            return kf_fail(err, KF_ERR_CLOSED, "%s: the reader has closed the pipe", name);
        /* The flag O_NONBLOCK is shared with the process that handed the descriptor down, so it stays. */
        bool has_room = errno == EAGAIN && poll(&(struct pollfd){.fd = fd, .events = POLLOUT}, 1, -1) >= 0;
        if (!has_room && errno != EINTR)
            return kf_fail_errno(err, "%s: cannot write", name);
    }
    return KF_OK;
}

kf_status kf_write_at(int fd, const char *name, const void *data, size_t size, uint64_t offset, kf_error *err)
{
    return write_whole(fd, name, data, size, &offset, err);
}

kf_status kf_write_all(int fd, const char *name, const void *data, size_t size, kf_error *err)
{
    return write_whole(fd, name, data, size, NULL, err);
}

const char *kf_scratch_folder(const char *folder)
{
    if (folder)
        return folder;
    const char *chosen = getenv("TMPDIR");
    return chosen && *chosen ? chosen : "/tmp";
}

/* For file systems without O_TMPFILE, such as NFS. */
static int open_and_unlink(const char *folder)
{
    char path[PATH_MAX];
    if (snprintf(path, sizeof path, "%s/kmerfilt-XXXXXX", folder) >= (int)sizeof path) {
        errno = ENAMETOOLONG;
        return -1;
    }
    int fd = mkostemp(path, O_CLOEXEC);
    if (fd < 0 || unlink(path) == 0)
        return fd;
    int cause = errno;
    close(fd);
    errno = cause;
    return -1;
}

kf_status kf_scratch_open(const char *folder, int *fd, kf_error *err)
{
    folder = kf_scratch_folder(folder);
    *fd = open(folder, O_TMPFILE | O_EXCL | O_RDWR | O_CLOEXEC, 0600);
    if (*fd < 0)
        *fd = open_and_unlink(folder);
    return *fd < 0 ? kf_fail_errno(err, "%s: cannot create a temporary file in this folder", folder) : KF_OK;
}
