/* Where the name of an output leads, and whether a new file can be renamed to there. */
#pragma once

#include <limits.h>
#include <stdbool.h>
#include <sys/stat.h>

typedef struct {
    char path[PATH_MAX];
    char folder[PATH_MAX]; /* Ends in a slash. */
    bool exists;
    struct stat info; /* S_IFLNK only for a link under /proc, which stands for an open file. */
} kf_place;

/* Follows the links at the end of `path`. On failure it sets errno. */
bool kf_locate(kf_place *to, const char *path);

/* What follows the last slash. */
const char *kf_last_part(const char *path);

/* As stat, but "-" stands for the descriptor `standard`. False on failure. */
bool kf_stat_path(const char *path, int standard, struct stat *info);

bool kf_same_file(const struct stat *a, const struct stat *b);

/* The descriptor of this process that the place stands for, or -1. */
int kf_descriptor_at(const kf_place *at);

/* Why no file can be renamed over the regular file at this place, as a clause for a message; else null. */
const char *kf_rename_obstacle(const kf_place *at);
