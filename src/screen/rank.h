/* Chooses each fragment's bin by its leaders: the label or index that it matches best, and those that the
 * best does not clearly beat. */
#pragma once

#include "screen/state.h"

/* One thread's working memory. All zero is new. */
typedef struct {
    kf_label_space space;
    kf_label_matches *found; /* For each target. */
    size_t targets;
    kf_buffer contested, scores, leaders, matching, rivals;
} kf_ranker;

/* Sets the bin of the first read of each fragment, counts the leaders, and writes any rows of assignments. */
KF_MUST_USE kf_status kf_rank_batch(kf_ranker *ranker, const kf_screening *screening, const kf_batch *batch,
                                    const kf_packed *packed, kf_job *job, uint64_t *bins, kf_error *err);

void kf_ranker_free(kf_ranker *ranker);
