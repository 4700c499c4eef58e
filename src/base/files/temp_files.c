#include "base/files/temp_files.h"

#include <errno.h>
#include <poll.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <unistd.h>

/* The two marks that a signal handler leaves in every entry of `paths`, so that none is used again. The name
 * that an entry held must not be freed while the mark is IN_HANDLER. */
#define IN_HANDLER(temps) ((char *)(temps))
#define REMOVED(temps) ((char *)(temps) + 1)

static void remove_names(kf_temp_files *temps)
{
    for (size_t i = 0; i < KF_MAX_TEMP_FILES; i++) {
        char *path = atomic_exchange(&temps->paths[i], IN_HANDLER(temps));
        if (path == IN_HANDLER(temps))
            continue;
        if (path && path != REMOVED(temps))
            unlink(path);
        atomic_store(&temps->paths[i], REMOVED(temps));
    }
}

static void empty_files(kf_temp_files *temps)
{
    enum { PAUSE_MILLISECONDS = 1 };
    while (atomic_load(&temps->holders) > 0)
        poll(NULL, 0, PAUSE_MILLISECONDS); /* A way to sleep that a signal handler may use. */
    for (size_t i = 0; i < KF_MAX_TEMP_FILES; i++) {
        int fd = atomic_load(&temps->descriptors[i]);
        while (fd != 0 && ftruncate(fd, 0) != 0 && errno == EINTR)
            continue;
    }
}

void kf_temp_files_remove(kf_temp_files *temps)
{
    int kept = errno;
    atomic_store(&temps->removing, true);
    remove_names(temps);
    empty_files(temps);
    errno = kept;
}

bool kf_temp_files_add_name(kf_temp_files *temps, char *path, size_t *entry)
{
    if (!temps)
        return true;
    for (*entry = 0; *entry < KF_MAX_TEMP_FILES; ++*entry)
        if (atomic_compare_exchange_strong(&temps->paths[*entry], &(char *){NULL}, path))
            return true;
    return false;
}

void kf_temp_files_drop_name(kf_temp_files *temps, char *path, size_t entry)
{
    char *held = path;
    if (!temps || atomic_compare_exchange_strong(&temps->paths[entry], &held, NULL) ||
        held != IN_HANDLER(temps))
        free(path);
}

bool kf_temp_files_add_descriptor(kf_temp_files *temps, int fd, size_t *entry)
{
    if (!temps)
        return true;
    for (*entry = 0; *entry < KF_MAX_TEMP_FILES && !atomic_load(&temps->removing); ++*entry)
        if (atomic_compare_exchange_strong(&temps->descriptors[*entry], &(int){0}, fd))
            return true;
    return false;
}

void kf_temp_files_drop_descriptor(kf_temp_files *temps, int fd, size_t entry)
{
    if (temps)
        atomic_store(&temps->descriptors[entry], 0);
    /* A handler that has read the entry would empty whichever file got the descriptor's number next. */
    if (!temps || !atomic_load(&temps->removing))
        close(fd);
}

bool kf_temp_files_hold(kf_temp_files *temps, sigset_t *mask)
{
    if (!temps)
        return true;
    /* A handler that ran on this thread would wait for it for ever. */
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, mask);
    atomic_fetch_add(&temps->holders, 1);
    if (!atomic_load(&temps->removing))
        return true;
    kf_temp_files_release(temps, mask);
    return false;
}

void kf_temp_files_release(kf_temp_files *temps, const sigset_t *mask)
{
    if (!temps)
        return;
    atomic_fetch_sub(&temps->holders, 1);
    pthread_sigmask(SIG_SETMASK, mask, NULL);
}
