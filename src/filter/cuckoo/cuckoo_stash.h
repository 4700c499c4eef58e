/* The stash of a cuckoo filter, which counts the copies of keys that fit in neither of their buckets. */
#pragma once

#include "filter/cuckoo/cuckoo_table.h"

uint64_t kf_cf_stash_slots(const kf_shard *shard);

/* The copies of the key in a slot, which are 0 if it is empty. */
uint64_t kf_cf_stash_read(const kf_shard *shard, uint64_t slot, kf_cf_key *key);

bool kf_cf_stash_holds(const kf_shard *shard, kf_cf_key key);

/* May replace the shard's memory. A failure changes nothing. */
KF_MUST_USE kf_status kf_cf_stash_add(kf_shard *shard, kf_cf_key key, uint64_t copies, kf_error *err);

/* Takes one copy; false if there is none. */
bool kf_cf_stash_take(kf_shard *shard, kf_cf_key key);
