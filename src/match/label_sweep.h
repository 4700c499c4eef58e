/* Finds every label's stretches in one sweep along a read. Neighbouring k-mers mostly have the same set of
 * labels, and where the set changes, only the labels that come or go need any work. */
#pragma once

#include "match/breadth.h"

typedef struct {
    uint32_t label;
    uint64_t hits;         /* All of them, if that was asked for. */
    uint64_t stretch_hits; /* In matching stretches. */
    uint64_t covered;
} kf_label_match;

/* One thread's working memory. All zero is new. */
typedef struct {
    struct kf_label_progress *progress; /* For each label, */
    uint64_t *touched;                  /* and for each block, the members that the read has changed. */
    uint32_t *blocks;                   /* Those that have any. */
    uint32_t room, block_count;
    kf_eightmers eightmers;
} kf_sweep;

/* About the most that it takes for so many labels. */
uint64_t kf_sweep_bytes(uint32_t labels);

KF_MUST_USE kf_status kf_sweep_prepare(kf_sweep *sweep, uint32_t labels, kf_error *err);

typedef struct {
    const kf_matcher *matcher;
    const kf_packed *packed;
    const uint64_t *words; /* In which the sets lie. */
    const uint32_t *sets;  /* For each position of the read; KF_EMPTY_SET where no k-mer starts. */
    bool all_hits;
    unsigned uncounted_hits; /* Of each run, in a match's `hits`. */
    kf_sampler *sampler;     /* May be null. */
} kf_swept_batch;

/* Appends a kf_label_match for each label whose stretches have what is `needed` and cover enough, in order.
 * After a failure the sweep may only be freed. */
KF_MUST_USE kf_status kf_sweep_read(kf_sweep *sweep, const kf_swept_batch *batch, const kf_span *span,
                                    kf_requirement needed, kf_buffer *matches, kf_error *err);

void kf_sweep_free(kf_sweep *sweep);
