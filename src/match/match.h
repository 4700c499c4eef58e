/* Judges a batch by the matcher's rule. */
#pragma once

#include "match/skip.h"

/* All zero is empty. It is reused from batch to batch. */
typedef struct {
    kf_buffer cursors, walks, chosen, some;
    kf_buffer marks; /* After the sensitive rule has measured cover: a bit for each covered base. */
} kf_match_space;

/* Sets covered[i] to 0 if sequence i does not match. Otherwise it is the number of covered bases, or with
 * KF_WANT_MATCH at least 1. `job` may be null. */
KF_MUST_USE kf_status kf_match(const kf_matcher *matcher, const kf_packed *packed, kf_match_goal goal,
                               kf_match_space *space, kf_job *job, uint64_t *covered, kf_error *err);

/* About the look-ups that it makes in reads of so many bases. */
uint64_t kf_match_lookups(const kf_matcher *matcher, uint64_t bases);

void kf_match_space_free(kf_match_space *space);
