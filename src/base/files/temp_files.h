/* The unfinished outputs of a process, listed so that a signal handler can clear them away: temporary names
 * are removed, and files that are written in place are emptied. */
#pragma once

#include <signal.h>
#include <stdbool.h>
#include <stddef.h>

enum { KF_MAX_TEMP_FILES = 1024 };

/* All zero is empty. */
typedef struct {
    _Atomic(char *) paths[KF_MAX_TEMP_FILES];
    _Atomic int descriptors[KF_MAX_TEMP_FILES]; /* Of files to empty; 0, which is stdin, is a free entry. */
    _Atomic unsigned holders;                   /* Threads between kf_temp_files_hold and _release. */
    _Atomic bool removing;                      /* kf_temp_files_remove has been called. */
} kf_temp_files;

/* Safe in a signal handler, on any thread. Afterwards no file that uses `temps` can be committed. */
void kf_temp_files_remove(kf_temp_files *temps);

/* The functions below accept a null `temps`. Adding fails if the list is full or has been removed. */

bool kf_temp_files_add_name(kf_temp_files *temps, char *path, size_t *entry);

/* Also frees `path`, unless a signal handler is reading it. */
void kf_temp_files_drop_name(kf_temp_files *temps, char *path, size_t entry);

bool kf_temp_files_add_descriptor(kf_temp_files *temps, int fd, size_t *entry);

/* Also closes `fd`, unless a signal handler may be using it. */
void kf_temp_files_drop_descriptor(kf_temp_files *temps, int fd, size_t entry);

/* Makes kf_temp_files_remove wait, so that no write lands in a file after it was emptied. False if it has
 * been called already; otherwise call kf_temp_files_release soon, with the same `mask`. */
bool kf_temp_files_hold(kf_temp_files *temps, sigset_t *mask);
void kf_temp_files_release(kf_temp_files *temps, const sigset_t *mask);
