#include "base/files/linux.h"

#include <errno.h>
#include <sys/syscall.h>
#include <unistd.h>

#if !defined(SYS_renameat2) && defined(__x86_64__)
#define SYS_renameat2 316
#elif !defined(SYS_renameat2) && defined(__aarch64__)
#define SYS_renameat2 276
#endif

int kf_swap_names(const char *a, const char *b)
{
#ifdef SYS_renameat2
    enum { EXCHANGE = 2 }; /* RENAME_EXCHANGE, which came with the function renameat2 in glibc 2.28. */
    return (int)syscall(SYS_renameat2, AT_FDCWD, a, AT_FDCWD, b, EXCHANGE);
#else
    (void)a, (void)b;
    errno = ENOSYS;
    return -1;
#endif
}
