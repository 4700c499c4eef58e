/* Judges a batch against each label of a panel, as an index of that label alone would. */
#pragma once

#include "labels/lookup.h"
#include "match/label_sweep.h"
#include "match/match.h"

typedef struct {
    const kf_matcher *matcher; /* For the panel's filter. */
    kf_panel panel;
    bool all_hits;           /* Count the hits outside matching stretches too, which takes longer. */
    unsigned uncounted_hits; /* With `all_hits`, this many hits of each run are not counted. */
    kf_breadth *breadth;     /* May be null. */
} kf_label_matcher;

/* The labels that each read matches, in order. All zero is empty. */
typedef struct {
    kf_buffer matches; /* kf_label_match */
    kf_buffer ends;    /* size_t: where each read's matches end. */
} kf_label_matches;

static inline const kf_label_match *kf_matches_of(const kf_label_matches *all, size_t read, size_t *count)
{
    const size_t *ends = (const size_t *)all->ends.data;
    size_t start = read ? ends[read - 1] : 0;
    *count = ends[read] - start;
    return (const kf_label_match *)all->matches.data + start;
}

void kf_label_matches_free(kf_label_matches *all);

/* One thread's working memory. All zero is new. */
typedef struct {
    kf_match_space space;
    kf_buffer covered, spans, sets, order, slice;
    kf_sweep sweep;
    kf_sampler sampler;
    bool mostly_matching; /* In the batch before. */
} kf_label_space;

/* `job` may be null. */
KF_MUST_USE kf_status kf_match_labels(const kf_label_matcher *matcher, const kf_packed *packed,
                                      kf_label_space *space, kf_job *job, kf_label_matches *found,
                                      kf_error *err);

/* The same for an index that is taken as one label, at a fraction of the look-ups. It counts no hits, and
 * each match's `covered` is only known to be above 0. */
KF_MUST_USE kf_status kf_match_whole_index(const kf_matcher *matcher, const kf_packed *packed,
                                           kf_label_space *space, kf_job *job, kf_label_matches *found,
                                           kf_error *err);

/* After that, measures `covered` for the reads that are `wanted`. */
KF_MUST_USE kf_status kf_measure_cover(const kf_matcher *matcher, const kf_packed *packed, const bool *wanted,
                                       kf_label_space *space, kf_job *job, kf_label_matches *found,
                                       kf_error *err);

/* After kf_match_labels, if `all_hits` was set: the k-mers of a read that any label has. */
uint64_t kf_hits_of_any_label(const kf_label_space *space, const kf_span *span);

void kf_label_space_free(kf_label_space *space);
