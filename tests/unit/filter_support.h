/* Whole filters for the tests, driven as the index drives them: shard by shard, keys in order. */
#ifndef KF_TESTS_FILTER_SUPPORT_H
#define KF_TESTS_FILTER_SUPPORT_H

#include "support.h"

#include "filter/types.h"

/* Zeroed, never null. */
void *must_alloc(size_t count, size_t size);

/* Distinct random hashes in order, for the caller to free. */
uint64_t *random_hashes(uint64_t *seed, size_t size);

/* A packed field, read one bit at a time. */
uint64_t bits_at(const uint8_t *data, uint64_t first_bit, uint64_t width);

/* With the fastest CPU path. */
kf_filter_spec filter_spec(kmerfilt_type type, bool counts, double fpr, unsigned shard_bits,
                           uint64_t capacity);

/* A type that needs a capacity, and is given none, gets the number of keys. */
kf_filter build_filter(kf_filter_spec spec, kf_keys keys);
void free_filter(kf_filter *filter);

/* These stop at the first shard that fails. */
kf_status insert_keys(kf_filter *filter, kf_keys keys);
kf_status remove_keys(kf_filter *filter, kf_keys keys);
kf_status merge_filter(kf_filter *filter, const kf_filter *other);

kf_status insert_key(kf_filter *filter, uint64_t hash, uint64_t count);
kf_status remove_key(kf_filter *filter, uint64_t hash, uint64_t count);

/* The stored count, or 1 for a hit of a filter without counts. */
uint64_t count_of(const kf_filter *filter, uint64_t hash);

/* Fails the test unless every key is a hit, with at least its count if the filter keeps counts. */
void require_keys(const kf_filter *filter, kf_keys keys);

/* How many of so many random hashes are hits. */
uint64_t random_hits(const kf_filter *filter, uint64_t *seed, uint64_t probes);

/* Keys and capacity summed over the shards, and their mean rate. */
kf_shard_stats measure_filter(const kf_filter *filter);

uint64_t filter_bytes(const kf_filter *filter);

/* A digest of the bytes and parameters. */
uint64_t filter_digest(const kf_filter *filter);

#endif
