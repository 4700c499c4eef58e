/* The skipping scan: the full scan's answers from a fraction of its look-ups. */
#pragma once

#include "match/rule.h"

typedef enum {
    KF_WANT_MATCH, /* Stop at the first proof. */
    KF_WANT_COVER, /* Measure every matching stretch. */
} kf_match_goal;

/* Sets covered[i] to 0 if sequence i does not match. Otherwise it is the number of covered bases, or
 * with KF_WANT_MATCH at least 1. `scratch` starts empty and is used for nothing else; `job` may be null.
 * With KF_WANT_COVER and no job, `marks` may be given, and get a bit for each base in a matching stretch. */
KF_MUST_USE kf_status kf_skip_scan(const kf_matcher *matcher, const kf_packed *packed, kf_match_goal goal,
                                   kf_buffer *scratch, kf_job *job, uint64_t *covered, uint64_t *marks,
                                   kf_error *err);
