/* Writes the reads of a batch to the outputs of their bins. */
#pragma once

#include "screen/state.h"
#include "seqio/hts/bam_header.h"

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

/* Once input `number` is open. The first that is not empty starts the BAM outputs, with a header that has the
 * read groups of all later inputs that are regular files. Later ones are checked against it. `headers`, for
 * the first files and for their mates, start as zero. */
KF_MUST_USE kf_status kf_bam_outputs_admit(kf_bam_header headers[2], const kf_screening *screening,
                                           size_t number, kf_error *err);
