/* The sensitive rule: seeds of a few hits, each extended through errors by a walk. */
#pragma once

#include "match/rule.h"

/* Walks each sequence. Without `marks`, it stops at the first stretch that matches, and sets covered[i] to at
 * least 1. With them, it leaves covered[i] at 0, and sets the bit of each base in such a stretch. Where it
 * leaves covered[i] at 0, may_be_exact[i] is false if the lack of any seed rules out an exact stretch that
 * matches. `scratch` starts empty and is used for nothing else. */
KF_MUST_USE kf_status kf_walk_reads(const kf_matcher *matcher, const kf_packed *packed, kf_buffer *scratch,
                                    uint64_t *covered, uint64_t *marks, bool *may_be_exact, kf_error *err);

/* The least score with which an unrelated read of this length would hardly ever match by chance. */
unsigned kf_least_safe_score(const kf_matcher *matcher, uint64_t length);

/* The hits in a row that a walk starts from, in a read of this length. */
unsigned kf_seed_hits(const kf_matcher *matcher, uint64_t length);
