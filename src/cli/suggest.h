/* Finds the command or option that a mistyped word was probably meant to be. */
#ifndef KF_CLI_SUGGEST_H
#define KF_CLI_SUGGEST_H

#include <stddef.h>

typedef struct {
    const char *typed;
    size_t size;
    const char *closest; /* Null while no name is close enough. */
    size_t edits;
} kf_suggestion;

/* Keeps `name` if it is close to what was typed, and closer than the names before it. */
void kf_consider_name(kf_suggestion *suggestion, const char *name);

#endif
