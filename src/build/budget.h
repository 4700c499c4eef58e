/* How a build or an update divides its memory limit. */
#pragma once

#include "base/context.h"
#include "filter/filter.h"

/* A group this small is not split to save memory. */
#define KF_SMALL_GROUP_BYTES (256 * KF_MIB)

typedef struct {
    unsigned threads;     /* As many of the context's as fit. */
    uint64_t store_bytes; /* For the input; the rest of it is spilled. */
    uint64_t group_bytes; /* For the shards that are made in one pass over the input. */
    uint64_t label_bytes; /* For the names and sets of labels. */
    uint64_t max_record;  /* Bytes of text, while the input is read and no group is there yet. */
} kf_budget;

typedef struct {
    bool counting;  /* Keys are counted on their way, to be stored or to be selected by. */
    bool selecting; /* Some keys are left out. */
    bool comparing; /* With the keys of other files. */
    bool updating;
} kf_needs;

/* A limit that is too small is a KF_ERR_MEMORY that names the least that would do. */
KF_MUST_USE kf_status kf_budget_plan(kf_budget *budget, const kf_context *context, const kf_filter_spec *spec,
                                     kf_needs needs, kf_error *err);

/* How many of `shards` to make in one pass, if each takes so many bytes. Below the limit, it still
 * takes up to `passes` passes: hashing the input again costs about as much as touching fresh memory. */
uint64_t kf_budget_group(const kf_budget *budget, uint64_t shards, uint64_t shard_bytes, unsigned passes);
