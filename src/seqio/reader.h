/* Any input, single or paired, as batches of records at the head of a pipeline. */
#pragma once

#include "base/context.h"
#include "seqio/files.h"
#include "seqio/input.h"

typedef struct {
    const kf_record *records; /* Mates are next to each other. */
    size_t count;
    bool paired;       /* All the records are pairs. */
    const bool *mated; /* If not null, mated[i] says that records i and i + 1 are one. */

    /* Of SAM, BAM or CRAM: all the records of the first file, and of any second, in their order. */
    const kf_alignment *alignments[2];
    size_t alignment_counts[2];

    /* In pieces, a sequence may go on from batch to batch, and then repeats `overlap` bases. */
    uint64_t carried; /* Bases of the first sequence before those given here. */
    bool open;        /* The last sequence may go on. */
} kf_batch;

/* The number of reads, 1 or 2, in the fragment that starts at record `first`. */
static inline size_t kf_fragment_size(const kf_batch *batch, size_t first)
{
    return batch->paired || (batch->mated && batch->mated[first]) ? 2 : 1;
}

typedef struct kf_reader kf_reader;

KF_MUST_USE kf_status kf_reader_create(kf_reader **reader, const kf_context *context,
                                       const kf_reader_options *options, kf_error *err);

/* Closes any earlier input, and learns the format of this one. `mates` may be null. */
KF_MUST_USE kf_status kf_reader_open(kf_reader *reader, const char *path, const char *mates, kf_error *err);

kf_format kf_reader_format(const kf_reader *reader);

/* The first (0) or second (1) file. */
const kf_input_file *kf_reader_input(const kf_reader *reader, unsigned number);

/* Passes the open input through the stages, which get their records from kf_reader_batch. */
KF_MUST_USE kf_status kf_reader_run(kf_reader *reader, const kf_stage *stages, size_t count, kf_error *err);

/* The batch in the slot of that number. */
const kf_batch *kf_reader_batch(const kf_reader *reader, unsigned number);

/* Over all inputs so far; mates count singly. */
uint64_t kf_reader_records(const kf_reader *reader);

/* The bytes of all inputs that are left, divided by those that have been read; 0 if that is not known. Any
 * stage may ask. */
double kf_reader_left_over_read(const kf_reader *reader);

/* Accepts null. */
void kf_reader_free(kf_reader *reader);
