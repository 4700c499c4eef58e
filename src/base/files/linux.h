/* What Linux offers but glibc 2.17, the oldest that is supported, does not name. A kernel that lacks one of
 * these refuses it, and its caller then does without. */
#pragma once

#include <fcntl.h>

/* The numbers are the same on x86-64 and arm64. */
#ifndef O_TMPFILE
#define O_TMPFILE (020000000 | O_DIRECTORY)
#endif
#ifndef F_OFD_SETLK
#define F_OFD_SETLK 37
#define F_OFD_SETLKW 38
#endif

/* Gives two files each other's names in one step. Returns 0, or -1 and sets errno. */
int kf_swap_names(const char *a, const char *b);
