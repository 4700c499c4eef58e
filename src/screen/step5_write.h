/* Writes the reads of a batch to the outputs of their bins. */
#ifndef KF_SCREEN_STEP5_WRITE_H
#define KF_SCREEN_STEP5_WRITE_H

#include "screen/state.h"

/* What could not be written as it came, from one input. All zero is nothing. */
typedef struct {
    uint64_t dropped;  /* Secondary and supplementary records that belong to no read here. */
    uint64_t untagged; /* Reads whose tags FASTQ has no place for. */
    char tag[3];       /* The first in the alphabet of those reads' first tags. */
} kf_losses;

void kf_losses_add(kf_losses *sum, const kf_losses *more);

/* One thread's working memory. All zero is new. */
typedef struct {
    kf_losses losses;
    kf_buffer name;
} kf_read_writer;

/* `numbers` are for new names; null if the reads keep theirs. */
KF_MUST_USE kf_status kf_write_reads(kf_read_writer *writer, const kf_screening *screening,
                                     const kf_batch *batch, const uint64_t *bins, const uint64_t *numbers,
                                     unsigned slot, kf_error *err);

void kf_read_writer_free(kf_read_writer *writer);

#endif
