/* The full scan: every k-mer of a batch is looked up. */
#pragma once

#include "match/rule.h"

/* All zero is empty. It is reused from batch to batch, and used by one thread at a time. */
typedef struct {
    const kf_matcher *matcher;
    const kf_packed *packed;
    kf_buffer hits; /* A bit per position. */
    const uint64_t
        *marks; /* If the caller sets them, the covered bases by another rule than the exact one. */
    kf_eightmers eightmers;
} kf_scan;

typedef struct {
    uint64_t kmers, hits, covered;
    bool match;
} kf_verdict;

/* Looks up the k-mers, on several threads if the batch is large. `job` may be null. */
KF_MUST_USE kf_status kf_scan_run(kf_scan *scan, const kf_matcher *matcher, const kf_packed *packed,
                                  kf_job *job, kf_error *err);

/* Finds the next matching stretch of a sequence, as positions of the batch. `*at` starts at the span's. */
bool kf_scan_next_stretch(kf_scan *scan, const kf_span *span, uint64_t *at, uint64_t *start, uint64_t *end);

kf_verdict kf_scan_verdict(kf_scan *scan, size_t sequence);

/* The stored counts of up to KF_COUNTS_AT_ONCE consecutive k-mers; 1 or 0 if the filter keeps none. */
enum { KF_COUNTS_AT_ONCE = 512 };
void kf_scan_counts(const kf_scan *scan, uint64_t start, size_t size, uint64_t *counts);

void kf_scan_free(kf_scan *scan);
