/* Command lines, parsed and explained from one table of options. */
#ifndef KF_CLI_OPTIONS_H
#define KF_CLI_OPTIONS_H

#include "base/error.h"

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

typedef struct {
    const char **items;
    size_t count;
} kf_strings;

/* Each names the type of the option's target. */
typedef enum {
    KF_OPTION_FLAG,  /* bool */
    KF_OPTION_TEXT,  /* const char * */
    KF_OPTION_LIST,  /* kf_strings; the option may be repeated. */
    KF_OPTION_COUNT, /* uint64_t; K, M, G and T are powers of 1000. */
    KF_OPTION_SIZE,  /* uint64_t; they are powers of 1024. */
    KF_OPTION_REAL,  /* double */
} kf_option_kind;

/* A table ends with an entry without a name. */
/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): ordered for the tables, which are small. */
typedef struct {
    char letter; /* 0 if it has none. */
    const char *name;
    kf_option_kind kind;
    void *target;
    const char *value; /* What the help calls its value. */
    const char *help;
    uint64_t least, most; /* For counts and sizes; `most` 0 is no bound. */
} kf_option;

/* `tables` and `arguments` end with null. The caller frees `files->items`. */
KF_MUST_USE kf_status kf_options_parse(const kf_option *const *tables, char **arguments, kf_strings *files,
                                       kf_error *err);

/* Frees the lists. */
void kf_options_free(const kf_option *const *tables);

void kf_options_print(const kf_option *const *tables);

#endif
