/* Makes one of the program's own calls go wrong. The linker's --wrap sends them here, so the sanitizers
 * still work and the libraries' own calls are left alone.
 *
 * KMERFILT_FAULT="CALL N ACTION" acts on the N-th CALL, counted from 1. The actions:
 *   fail        the call fails
 *   stay        it and all later ones of its name fail
 *   interrupt   it fails with EINTR
 *   short       it and all later ones of its name move only half of their bytes
 *   signal=S    the process first gets signal number S
 *   cut[=FILE]  FILE, or else the file that the call is about, is first cut to half its size
 * KMERFILT_FAULT=trace prints "call NAME" to stderr for every call instead.
 * KMERFILT_FAULT_NFS=1 takes away O_TMPFILE and RENAME_EXCHANGE, as NFS does.
 * KMERFILT_FAULT_SMB=1 enforces locks as SMB does: flock locks every byte, and bytes that are locked through
 * one descriptor cannot be read or mapped through another, in any process.
 * KMERFILT_FAULT_OLD_LINUX=1 takes away open file description locks, as Linux before 3.15 does. */
#include <errno.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <stdatomic.h>
#include <stdbool.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <unistd.h>

static struct {
    char call[32], action[256];
    unsigned long number;
    _Atomic unsigned long seen;
    bool tracing, nfs, smb, old_linux;
} plan;

__attribute__((constructor)) static void read_plan(void)
{
    const char *text = getenv("KMERFILT_FAULT");
    plan.nfs = getenv("KMERFILT_FAULT_NFS") != NULL;
    plan.smb = getenv("KMERFILT_FAULT_SMB") != NULL;
    plan.old_linux = getenv("KMERFILT_FAULT_OLD_LINUX") != NULL;
    plan.tracing = text && strcmp(text, "trace") == 0;
    if (text && !plan.tracing && sscanf(text, "%31s %lu %255s", plan.call, &plan.number, plan.action) != 3)
        abort();
}

static bool planned(const char *action)
{
    return strncmp(plan.action, action, strlen(action)) == 0;
}

static void cut(int fd)
{
    char own[32];
    snprintf(own, sizeof own, "/proc/self/fd/%d", fd);
    const char *path = planned("cut=") ? strchr(plan.action, '=') + 1 : own;
    struct stat info;
    if (stat(path, &info) != 0 || truncate(path, info.st_size / 2) != 0)
        abort();
}

/* Whether this call is to fail, in which case errno is set. `size` may be null. */
static bool fails(const char *call, int cause, int fd, size_t *size)
{
    if (plan.tracing)
        fprintf(stderr, "call %s\n", call);
    if (strcmp(call, plan.call) != 0)
        return false;
    unsigned long number = ++plan.seen;
    if (number < plan.number || (number > plan.number && !planned("stay") && !planned("short")))
        return false;
    errno = planned("interrupt") ? EINTR : cause;
    if (planned("signal="))
        raise((int)strtol(strchr(plan.action, '=') + 1, NULL, 10));
    else if (planned("cut"))
        cut(fd);
    else if (planned("short") && size)
        *size -= *size / 2;
    else
        return true;
    return false;
}

// NOLINTBEGIN(bugprone-reserved-identifier): the linker sets these names.
#define WRAP(type, name, parameters, arguments, failure, ...)          \
    type __real_##name parameters;                                     \
    type __wrap_##name parameters                                      \
    {                                                                  \
        return fails(__VA_ARGS__) ? failure : __real_##name arguments; \
    }
#define ALLOCATOR(type, name, parameters, arguments) \
    WRAP(type, name, parameters, arguments, NULL, "alloc", ENOMEM, -1, NULL)

ALLOCATOR(void *, malloc, (size_t size), (size))
ALLOCATOR(void *, calloc, (size_t count, size_t size), (count, size))
ALLOCATOR(void *, realloc, (void *old, size_t size), (old, size))
ALLOCATOR(void *, aligned_alloc, (size_t alignment, size_t size), (alignment, size))
ALLOCATOR(char *, strdup, (const char *text), (text))
ALLOCATOR(char *, strndup, (const char *text, size_t size), (text, size))
WRAP(ssize_t, write, (int fd, const void *data, size_t size), (fd, data, size), -1, "write", ENOSPC, fd,
     &size)
WRAP(ssize_t, pwrite64, (int fd, const void *data, size_t size, off_t at), (fd, data, size, at), -1, "write",
     ENOSPC, fd, &size)
WRAP(int, fsync, (int fd), (fd), -1, "fsync", EIO, fd, NULL)
WRAP(int, rename, (const char *from, const char *to), (from, to), -1, "rename", EIO, -1, NULL)
WRAP(int, linkat, (int a, const char *from, int b, const char *to, int flags), (a, from, b, to, flags), -1,
     "link", ENOSPC, -1, NULL)
WRAP(int, mkostemp64, (char *path, int flags), (path, flags), -1, "open", ENFILE, -1, NULL)

WRAP(void *, mremap, (void *from, size_t old, size_t size, int flags, void *to), (from, old, size, flags, to),
     MAP_FAILED, "mremap", ENOMEM, -1, NULL)
WRAP(bool, kf_collapse_pages, (void *start, uint64_t bytes), (start, bytes), false, "collapse", EBUSY, -1,
     NULL)

int __real_kf_swap_names(const char *a, const char *b);
int __wrap_kf_swap_names(const char *a, const char *b)
{
    errno = EINVAL;
    return plan.nfs || fails("rename", EIO, -1, NULL) ? -1 : __real_kf_swap_names(a, b);
}

int __real_fcntl64(int fd, int command, ...);
int __wrap_fcntl64(int fd, int command, ...)
{
    va_list rest;
    va_start(rest, command);
    // NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized): it misses va_start in all but its first file.
    void *argument = va_arg(rest, void *); /* As in the C library, this passes an int on as well. */
    va_end(rest);
    if (command == F_OFD_SETLK || command == F_OFD_SETLKW) {
        errno = EINVAL;
        if (plan.old_linux || fails("lock", ENOLCK, fd, NULL))
            return -1;
    }
    return __real_fcntl64(fd, command, argument);
}

int __real_flock(int fd, int kind);
int __wrap_flock(int fd, int kind)
{
    if (fails("lock", ENOLCK, fd, NULL))
        return -1;
    struct flock all = {.l_type = F_WRLCK};
    return plan.smb ? __real_fcntl64(fd, kind & LOCK_NB ? F_OFD_SETLK : F_OFD_SETLKW, &all)
                    : __real_flock(fd, kind);
}

/* Whether SMB would refuse to read these bytes, in which case errno is set. */
static bool locked_out(int fd, off_t at, size_t size)
{
    struct flock range = {.l_type = F_RDLCK, .l_start = at, .l_len = (off_t)size};
    if (!plan.smb || size == 0 || __real_fcntl64(fd, F_OFD_GETLK, &range) != 0 || range.l_type == F_UNLCK)
        return false;
    errno = EACCES;
    return true;
}

void *__real_mmap64(void *at, size_t size, int rights, int flags, int fd, off_t offset);
void *__wrap_mmap64(void *at, size_t size, int rights, int flags, int fd, off_t offset)
{
    bool refused = locked_out(fd, offset, size) || fails("mmap", ENOMEM, fd, NULL);
    return refused ? MAP_FAILED : __real_mmap64(at, size, rights, flags, fd, offset);
}

ssize_t __real_read(int fd, void *data, size_t size);
ssize_t __wrap_read(int fd, void *data, size_t size)
{
    bool refused =
        (plan.smb && locked_out(fd, lseek(fd, 0, SEEK_CUR), size)) || fails("read", EIO, fd, &size);
    return refused ? -1 : __real_read(fd, data, size);
}

ssize_t __real_pread64(int fd, void *data, size_t size, off_t at);
ssize_t __wrap_pread64(int fd, void *data, size_t size, off_t at)
{
    bool refused = locked_out(fd, at, size) || fails("read", EIO, fd, &size);
    return refused ? -1 : __real_pread64(fd, data, size, at);
}

/* As on Linux, the descriptor is gone even if the call fails. */
int __real_close(int fd);
int __wrap_close(int fd)
{
    int result = __real_close(fd);
    return fails("close", EIO, -1, NULL) ? -1 : result;
}

int __real_open64(const char *path, int flags, ...);
int __wrap_open64(const char *path, int flags, ...)
{
    bool nameless = (flags & O_TMPFILE) == O_TMPFILE;
    va_list rest;
    va_start(rest, flags);
    // NOLINTNEXTLINE(clang-analyzer-valist.Uninitialized): it misses va_start in all but its first file.
    mode_t mode = nameless || flags & O_CREAT ? va_arg(rest, mode_t) : 0;
    va_end(rest);
    errno = EOPNOTSUPP;
    return (plan.nfs && nameless) || fails("open", ENFILE, -1, NULL) ? -1 : __real_open64(path, flags, mode);
}

int __wrap_asprintf(char **text, const char *format, ...)
{
    va_list rest;
    va_start(rest, format);
    int result = fails("alloc", ENOMEM, -1, NULL) ? -1 : vasprintf(text, format, rest);
    va_end(rest);
    return result;
}
// NOLINTEND(bugprone-reserved-identifier)
