/* What a file holds that is there already, and whether an output may take its place. */
#pragma once

#include "base/error.h"

typedef enum {
    KF_CONTENT_OTHER,     /* A table, a summary, anything else, or nothing. */
    KF_CONTENT_SEQUENCES, /* FASTA, FASTQ, SAM, BAM or CRAM. */
    KF_CONTENT_INDEX,
    KF_CONTENT_UNDECODED, /* Compressed data or an archive that gives no text, and so may hold sequences. */
} kf_content;

/* Tells it from the start of the file, as far as that can be decoded. A file that is named as sequences
 * counts as such, unless it is empty or starts as kmerfilt's other outputs do. Only a regular file is opened.
 */
KF_MUST_USE kf_status kf_content_of(const char *path, kf_content *content, kf_error *err);

/* A KF_ERR_USAGE if writing `written` to `path` would replace sequences or an index with another kind of
 * content, which is what a forgotten name does to the first input. `path` may be null. */
KF_MUST_USE kf_status kf_check_replacing(const char *path, kf_content written, kf_error *err);
