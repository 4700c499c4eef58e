/* Tells SAM, BAM and CRAM from other input, by their first bytes. */
#pragma once

#include <stdbool.h>
#include <stddef.h>

typedef enum { KF_NOT_ALIGNMENTS, KF_SAM, KF_BAM, KF_CRAM } kf_alignment_format;

/* Of input that has been decompressed. */
kf_alignment_format kf_detect_alignments(const char *text, size_t size);

/* The same, but not for a table whose first cell is named as a line of a SAM header is. */
bool kf_is_surely_alignments(const char *text, size_t size);
