/* The arithmetic of docs/format.md, for the tests that read shards as docs/format/ says. */
#ifndef KF_TESTS_FORMAT_SUPPORT_H
#define KF_TESTS_FORMAT_SUPPORT_H

#include "filter_support.h"

#include "base/bits.h"

#include <stdlib.h>

#define DOCUMENTED_M 0xd1342543de82ef95U

static inline uint64_t documented_mix(uint64_t x)
{
    for (int round = 0; round < 2; round++)
        x = (x ^ x >> 32) * DOCUMENTED_M;
    return x ^ x >> 32;
}

/* Gives a key's count, or 1 for a hit. */
typedef uint64_t shard_reader(const kf_shard *shard, unsigned shard_bits, uint64_t hash);

/* Fails the test unless the reader and the library agree on the keys, and on as many other hashes. */
static inline void require_readable(kf_filter_spec spec, kf_keys keys, shard_reader *reader)
{
    kf_filter filter = build_filter(spec, keys);
    require_keys(&filter, keys);
    uint64_t seed = 99;
    for (size_t i = 0; i < 2 * keys.size; i++) {
        uint64_t hash = i < keys.size ? keys.hashes[i] : next_random(&seed);
        const kf_shard *shard = &filter.shards[kf_top_bits(hash, spec.shard_bits)];
        REQUIRE(reader(shard, spec.shard_bits, hash) == count_of(&filter, hash), "hash %zu at %g", i,
                spec.fpr);
    }
    free_filter(&filter);
}

/* Fails the test if any of many small filters has, by its fill, more than its rate. */
static inline void require_margin_when_small(kmerfilt_type type, bool counts, double fpr)
{
    uint64_t seed = 98;
    for (size_t size = 1; size < 3000; size += 1 + size / 3) {
        kf_filter filter = build_filter(filter_spec(type, counts, fpr, 0, size), (kf_keys){0});
        for (int round = 0; round < 100; round++) {
            memset(filter.shards->data, 0, filter.shards->bytes);
            for (size_t i = 0; i < size; i++)
                REQUIRE(insert_key(&filter, next_random(&seed), 1) == KF_OK, "a key was refused");
            double real = measure_filter(&filter).fpr;
            REQUIRE(real <= fpr, "%zu keys give %g, not %g", size, real, fpr);
        }
        free_filter(&filter);
    }
}

#endif
