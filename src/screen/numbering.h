/* Numbers the reads and pairs of all inputs from 1, for their new names. Mates get one number even if they
 * are judged alone, as in a sorted file, so that they can be paired again. */
#pragma once

#include "seqio/hts/bam_record.h"
#include "seqio/reader.h"

/* Whether a read is flagged as paired, but is judged without its mate. */
static inline bool kf_is_lone_mate(const kf_batch *batch, size_t read)
{
    return batch->mated && !batch->mated[read] && (read == 0 || !batch->mated[read - 1]) &&
           kf_bam_fields_of(batch->records[read].text)->flags & BAM_FPAIRED;
}

typedef struct kf_numbering kf_numbering;

/* `memory` is for the mates whose other has not come yet. */
KF_MUST_USE kf_status kf_numbering_create(kf_numbering **numbering, const kf_reader *reader, unsigned slots,
                                          uint64_t memory, kf_error *err);

kf_stage kf_numbering_stage(kf_numbering *numbering);

/* After that stage: the number of each read of the batch in the slot. */
const uint64_t *kf_numbers(const kf_numbering *numbering, unsigned slot);

/* Accepts null. */
void kf_numbering_free(kf_numbering *numbering);
