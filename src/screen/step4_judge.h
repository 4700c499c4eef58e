/* Chooses the bin of each read of a batch. Mates go together. */
#pragma once

#include "match/match.h"
#include "screen/rank.h"

/* One thread's working memory. All zero is new. */
typedef struct {
    kf_packed packed;
    kf_match_space scratch;
    kf_buffer bins;
    kf_ranker ranker;
} kf_judge;

/* Also counts the reads. `*bins` has one for each, and stays until the next call. */
KF_MUST_USE kf_status kf_judge_batch(kf_judge *judge, const kf_screening *screening, const kf_batch *batch,
                                     kf_job *job, const uint64_t **bins, kf_error *err);

void kf_judge_free(kf_judge *judge);
