/* All that a job can be told. table.c declares each setting once, and the flags, the manual, Python's
 * keywords and the checks of ranges come from there. */
#pragma once

#include "base/emit.h"

typedef enum { KF_ROWS_OF_READS, KF_ROWS_OF_KMERS, KF_ROWS_OF_INTERVALS, KF_ROWS_OF_LABELS } kf_query_format;

typedef struct {
    const char *const *items;
    size_t count;
} kf_texts;

/* Zero is always the default. */
typedef struct {
    kmerfilt_options options;
    kmerfilt_rule rule;
    kmerfilt_screening screening; /* Its `inputs` and `output` are those of any command. */

    /* The public structs have no field for these. */
    const char *index, *part;
    kf_texts indexes, files_from, sequences;
    size_t mate_count;
    uint64_t high;
    unsigned format; /* kf_query_format */
    unsigned load;   /* kf_load_mode */
    bool no_verify, with_labels, details, quiet, fpr_given;
    bool as_command; /* See KMERFILT_AS_COMMAND. */
} kf_settings;

/* A rate of 0 that was asked for means no false positives, so for all but the exact type it is out of range.
 */
static inline kmerfilt_options kf_options_to_build(const kf_settings *settings)
{
    kmerfilt_options options = settings->options;
    if (settings->fpr_given && options.fpr == 0 && options.type != KMERFILT_EXACT)
        options.fpr = -1;
    return options;
}

typedef struct {
    size_t offset, size;
} kf_field;

/* NOLINTNEXTLINE(clang-analyzer-optin.performance.Padding): ordered for the table, which is small. */
typedef struct {
    kmerfilt_setting public;
    kf_field field;
    kf_field count;       /* Of a list's items. */
    uint64_t least, most; /* Of a number; `most` 0 is no bound. */
    int zero;             /* Is stored for a 0 that was given, since in the structs 0 is the default. */
    bool clamps;          /* Only the command refuses more than `most`; for others it is as `most`. */
    bool in_summary;      /* A flag or number that the JSON summary lists among its settings. */
} kf_setting;

extern const kf_setting kf_setting_table[];
extern const size_t kf_setting_count;

#define KF_FOR_EACH_SETTING(each) \
    for (const kf_setting *each = kf_setting_table; each < kf_setting_table + kf_setting_count; each++)

/* Null if there is no such command. */
const char *kf_command_name(kmerfilt_command command);

/* Null if the command has none of that name. */
const kf_setting *kf_find_setting(kmerfilt_command command, const char *name);

bool kf_setting_is_set(const kf_settings *settings, const kf_setting *setting);

/* Parses and stores a value, which the settings then point to. A list's array is from malloc. */
KF_MUST_USE kf_status kf_set(kf_settings *settings, const kf_setting *setting, const char *text,
                             kf_error *err);

/* Only for settings that were made by kf_set. */
void kf_free_lists(kf_settings *settings);

/* Checks the ranges of numbers that came in a struct. */
KF_MUST_USE kf_status kf_check_ranges(kf_settings *settings, kmerfilt_command command, kf_error *err);

/* Adds those that are `in_summary` to a JSON object. */
void kf_write_settings(const kf_settings *settings, kf_document *out);
