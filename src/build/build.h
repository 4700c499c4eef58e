/* Builds an index file from sequence files and exact indexes. */
#pragma once

#include "build/select.h"
#include "index/index.h"
#include "index/save.h"

#define KF_DEFAULT_FPR 0.01

typedef struct {
    const char *const *inputs;
    size_t input_count;
    const char *output; /* Null for a file without a name: see kf_saver_open. */
    /* Its resources and callbacks are not read: the context has those. A `k` of 0 is that of the first exact
     * index among the inputs, which also passes on `stranded`. Labelled inputs keep their labels, and make
     * the result labelled if its type allows. */
    kmerfilt_options index;
    uint32_t part, parts;   /* Both 0 for a whole index. */
    bool rebuilding;        /* For add, remove or merge, whose result may be empty. */
    bool in_place_of_index; /* The input was named as an index, so it must be FASTA. */
} kf_build_options;

/* When `rebuilding`, the output may be one of the inputs, which are all read before it is replaced. */
KF_MUST_USE kf_status kf_build(const kf_context *context, const kf_build_options *options, kf_saved *saved,
                               kf_error *err);

/* Fails if an index at `path` would replace one of its inputs, or other sequences, as when its name is
 * forgotten in `-o *.fa`. */
KF_MUST_USE kf_status kf_check_index_output(const char *path, const char *const *inputs, size_t count,
                                            kf_error *err);

/* Checks a type, its counts, rate and capacity, and sets the capacity that its shards are sized for. */
KF_MUST_USE kf_status kf_plan_filter(kf_filter_spec *spec, uint64_t capacity, kf_error *err);

/* A round capacity that holds at least this many keys, whose number is an estimate. */
uint64_t kf_capacity_for(uint64_t keys);
