/* A round of look-ups at any positions of a batch. Many reads share it, so that their cache misses overlap.
 */
#pragma once

#include "match/rule.h"

enum {
    KF_ROUND = 4096,     /* Probes that are enough for a round. */
    KF_MOST_PROBES = 64, /* Per call of kf_put_probes or kf_take_hits. A read makes two per round at most. */
    KF_ROUND_ROOM = KF_ROUND + 2 * KF_MOST_PROBES + 2 * KF_HASH_SLACK,
};

typedef struct {
    uint64_t positions[KF_ROUND_ROOM];
    uint8_t hits[KF_ROUND_ROOM / 8 + 2 * sizeof(uint64_t)]; /* A bit each. */
} kf_probes;

/* Writes `count` positions, `step` apart, and returns their end. It writes whole groups, which saves a
 * mispredicted branch on the count. */
KF_INLINE uint64_t *kf_put_probes(uint64_t *out, uint64_t first, int64_t step, unsigned count)
{
    for (unsigned group = 0; group < count; group += KF_GROUP)
        for (unsigned i = 0; i < KF_GROUP; i++, first += (uint64_t)step)
            out[group + i] = first;
    return out + count;
}

/* Looks up the k-mers at the positions before `end`, which it may overwrite. */
void kf_probe(const kf_matcher *matcher, const uint8_t *bases, kf_probes *probes, uint64_t *end);

/* The answers to `count` probes from number `*first`, which moves past them. The first is the lowest bit. */
KF_INLINE uint64_t kf_take_hits(const kf_probes *probes, size_t *first, unsigned count)
{
    const uint8_t *at = probes->hits + *first / 8;
    unsigned shift = *first % 8;
    *first += count;
    return (kf_load64(at) >> shift | kf_load64(at + 1) << (8 - shift)) & kf_low_mask(count);
}
