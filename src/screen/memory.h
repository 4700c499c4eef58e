/* Screening of reads that the caller holds in memory, in the same batches as those of files. */
#pragma once

#include "base/context.h"
#include "index/load.h"
#include "match/rule.h"

typedef struct {
    const char *const *reads;
    const size_t *lengths;
    size_t count;
    bool *matches;     /* For each read; may be null. */
    uint64_t *covered; /* For each read, as a query gives it; may be null, which is quicker. */
} kf_held_reads;

KF_MUST_USE kf_status kf_screen_held(const kf_context *context, const kf_index *index,
                                     const kf_matcher *matcher, const kf_held_reads *reads, kf_error *err);

/* The threads that are worth starting for them. */
unsigned kf_threads_worth_starting(const kf_held_reads *held);
