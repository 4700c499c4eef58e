/* What the endings of a file's name say, in either case. */
#pragma once

#include "base/error.h"

#include <stdbool.h>

typedef enum {
    KF_OUTPUT_PLAIN,
    KF_OUTPUT_BGZF,
    KF_OUTPUT_ZSTD,
    KF_OUTPUT_BAM,       /* BGZF, of which the caller supplies the content. */
    KF_OUTPUT_UNWRITTEN, /* A format that kmerfilt does not write. */
} kf_output_kind;

kf_output_kind kf_output_kind_of(const char *path);

/* Whether the last ending is that of a compression. */
bool kf_is_compressed_name(const char *path);

/* Whether the ending before any such is that of a format of sequences. */
bool kf_is_sequence_name(const char *path);

/* And whether that format is FASTA. */
bool kf_is_fasta_name(const char *path);

/* A file's name without its folder and the endings of its compression and format. The caller frees it. */
KF_MUST_USE kf_status kf_stem(char **stem, const char *path, kf_error *err);
