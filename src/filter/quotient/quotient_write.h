/* Writes a whole table of a quotient filter, from front to back. */
#pragma once

#include "filter/quotient/quotient_table.h"

/* What to add to a table, or to remove from it: keys, or the content of a table with equal quotients. */
typedef struct {
    kf_keys keys;
    unsigned shard_bits;
    const kf_qf *table;
    bool removing;
} kf_qf_change;

/* Returns the least spread at which `used` slots are within the load. */
uint64_t kf_qf_spread_for(const kf_qf *table, uint64_t used);

/* Makes a new shard from a table, which may have no slots, and a change. It may hold `limit` different
 * fingerprints with counts, or as many copies without. */
KF_MUST_USE kf_status kf_qf_write(const kf_qf *table, const kf_qf_change *change, uint64_t limit,
                                  kf_shard *shard, kf_error *err);
