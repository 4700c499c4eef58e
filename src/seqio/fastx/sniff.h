/* Tells the format of a file from the start of its text, or what it is instead. */
#pragma once

#include "base/error.h"
#include "seqio/record.h"

#include <stdbool.h>
#include <stdint.h>

typedef struct {
    kf_format format;
    size_t skip; /* Bytes of comments and blank lines before the first record. */
    uint64_t skipped_lines;
    size_t line_bytes;    /* The mean length of a line. */
    const char *line_end; /* Of the first record's first line. */
} kf_sniffed;

/* `whole` says that the file has no more text. The message of a failure gives only the cause. */
KF_MUST_USE kf_status kf_sniff(const char *text, size_t size, bool whole, kf_sniffed *found, kf_error *err);

/* Whether the text is FASTA or FASTQ, of any alphabet, and not a table whose first cell starts as they do. */
bool kf_is_surely_fastx(const char *text, size_t size, bool whole);

/* For a fault in `text`: if compressed data lies in it, makes that the message. */
void kf_blame_joined_compression(const char *text, size_t size, kf_error *err);
