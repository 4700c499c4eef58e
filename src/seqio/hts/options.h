/* How a file of alignments is to be read. */
#pragma once

#include "base/error.h"

#include <inttypes.h>
#include <stdbool.h>

typedef struct {
    const char *reference; /* A FASTA file for CRAM, or null. */
    bool restore_tags;     /* Give CRAM records the MD and NM tags that follow from the reference. */
    unsigned threads;      /* Threads that may load blocks. */
    unsigned files; /* Files that are read in step. Their blocks must be of the size that is asked for. */
    uint64_t max_record; /* Bytes of a record, a header or a container, each of which is held whole. */
    uint64_t max_memory; /* Of the whole job. */
} kf_alignment_options;

static inline kf_status kf_fail_long_alignment(uint64_t max_record, kf_error *err)
{
    return kf_fail(err, KF_ERR_MEMORY,
                   "a record or header is longer than the %" PRIu64
                   " bytes that fit the memory limit; raise " KF_SETTING("max_memory"),
                   max_record);
}
