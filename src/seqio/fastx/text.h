/* The vectorised steps of parsing. In each, `*end` is a NUL, with KF_SLACK readable bytes after it. */
#pragma once

#include "base/cpu.h"
#include "seqio/record.h"

typedef struct {
    /* The first CR or LF, or `end`. */
    const char *(*line_end)(const char *at, const char *end);

    /* The first byte that is a blank, a control character or not ASCII. */
    const char *(*skip_printable)(const char *at);

    /* Copies letters to `*out`, and steps over each LF that a letter follows. Returns where it stopped. */
    const char *(*unwrap)(const char *at, char **out);

    /* Reads up to `room` four-line FASTQ records with LF line ends and no blanks outside the titles,
     * moves `*at` past them, and returns their number. It stops at anything else. */
    size_t (*clean_fastq)(const char **at, const char *end, kf_record *records, size_t room);
} kf_text_kernels;

KF_DECLARE_KERNELS(kf_text_kernels, kf_texts);

static inline bool kf_is_line_end(char c)
{
    return c == '\n' || c == '\r';
}

static inline bool kf_is_blank(char c)
{
    return c == ' ' || c == '\t' || c == '\v' || c == '\f';
}

static inline bool kf_is_digit(char c)
{
    return c >= '0' && c <= '9';
}
