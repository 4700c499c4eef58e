/* Numbers from the files under /proc and /sys, and from this process's control groups. */
#pragma once

#include "base/bits.h"

/* Stands for whatever is missing, zero or not a number ("max", "-1"). */
#define KF_NO_LIMIT UINT64_MAX

static inline uint64_t kf_smaller(uint64_t a, uint64_t b)
{
    return KF_MIN(a, b);
}

/* A positive number that runs to the end of the text, or to one of the characters `ends`. */
uint64_t kf_parse_limit(const char *text, const char *ends);

/* The number that is all of an environment variable. */
uint64_t kf_limit_variable(const char *name);

/* The number that is word `word`, from 0, of a file's first line. */
uint64_t kf_read_limit(const char *folder, const char *name, unsigned word);

/* The number on the line of a file that starts with `key`; 0 if there is none. */
uint64_t kf_read_field(const char *folder, const char *name, const char *key);

typedef uint64_t kf_group_limit(const char *folder);

/* The least that `limit_of` gives for this process's group and its ancestors, in either version of cgroups.
 */
uint64_t kf_cgroup_limit(const char *root, const char *controller, kf_group_limit *limit_of);
