/* The `classic` type: the textbook Bloom filter, one for each shard.
 *
 * A key sets several bits (its probes) anywhere in an array, and a look-up is a hit if all of them are
 * set. This takes fewer bits than the blocked filter at the same rate, but each probe is a cache miss. So
 * look-ups go through a chunk of keys one probe at a time, with prefetching, and drop a key at its first
 * clear bit.
 *
 * See Bloom, "Space/Time Trade-offs in Hash Coding with Allowable Errors" (1970), and
 * docs/format/classic.md for the layout. */
#include "base/exactmath.h"
#include "filter/filter.h"
#include "filter/mix.h"

#include <math.h>

enum { PROBES, CAPACITY }; /* The shard's parameters. */

enum {
    MAX_PROBES = 32,
    CHUNK = 1024,   /* Keys that are looked up together. */
    AHEAD = 64,     /* A bit is prefetched this many keys before it is tested. */
    EXTRA_KEYS = 4, /* Room for the bad luck of a tiny filter, which a standard deviation understates. */
};

/* A full filter stays a little under its rate, so that a measurement of it does too. */
#define RATE_MARGIN 0.98

/* No machine has this much, so the allocation fails before any size overflows. */
#define MAX_BYTES 0x1p62

/* With n keys, m bits and k probes the rate is (1 - e^(-kn/m))^k. This solves that for m / n. */
static double bits_per_key(double fpr, unsigned probes)
{
    return probes / -kf_log(1 - kf_exp(kf_log(fpr) / probes));
}

static void layout(const kf_filter_spec *spec, kf_shard *shard)
{
    double fpr = RATE_MARGIN * spec->fpr;
    unsigned probes = 1;
    while (probes < MAX_PROBES && bits_per_key(fpr, probes + 1) < bits_per_key(fpr, probes))
        probes++;
    /* Chance moves the fill as much as sqrt(n) / 2 keys would, at most: allow six times that. */
    uint64_t keys = kf_div_up(spec->capacity, (uint64_t)1 << spec->shard_bits);
    double bits = ((double)keys + 3 * sqrt((double)keys) + EXTRA_KEYS) * bits_per_key(fpr, probes);
    *shard = (kf_shard){
        .bytes = kf_round_up((uint64_t)KF_MIN(bits / 8, MAX_BYTES) + 1, KF_SHARD_ALIGNMENT),
        .parameters = {[PROBES] = probes, [CAPACITY] = keys},
    };
}

/* A key's bits come from a congruential sequence. Double hashing would put a floor under the rate of a
 * small filter. */
KF_INLINE uint64_t next_state(uint64_t state)
{
    return state * KF_MIX_MULTIPLIER + 1;
}

static kf_status insert(const kf_filter_spec *spec, kf_shard *shard, const kf_keys *keys, kf_error *err)
{
    (void)spec, (void)err;
    uint64_t *words = (uint64_t *)shard->data, bits = 8 * shard->bytes, probes = shard->parameters[PROBES];
    for (size_t i = 0, size = keys->size; i < size; i++) {
        uint64_t state = kf_mix(keys->hashes[i]);
        for (uint64_t probe = 0; probe < probes; probe++, state = next_state(state)) {
            uint64_t bit = kf_scale(state, bits);
            words[bit / 64] |= (uint64_t)1 << bit % 64;
        }
    }
    return KF_OK;
}

static bool valid(const kf_filter_spec *spec, const kf_shard *shard)
{
    (void)spec;
    return shard->bytes > 0 && shard->parameters[PROBES] >= 1 && shard->parameters[PROBES] <= MAX_PROBES;
}

static void measure(const kf_filter_spec *spec, const kf_shard *shard, kf_shard_stats *stats)
{
    (void)spec;
    uint64_t set = 0, probes = shard->parameters[PROBES];
    for (uint64_t at = 0; at < shard->bytes; at += 8)
        set += (uint64_t)__builtin_popcountll(kf_load64(shard->data + at));
    double bits = 8 * (double)shard->bytes, clear = KF_MAX(bits - (double)set, 1);
    /* After n keys, the expected share of clear bits is (1 - 1 / bits)^(probes * n). Solve that for n. */
    stats->keys = (uint64_t)(kf_log(clear / bits) / kf_log(1 - 1 / bits) / (double)probes + 0.5);
    stats->capacity = shard->parameters[CAPACITY];
    stats->fpr = kf_pow((double)set / bits, probes);
}

/* A key that has found only set bits so far. */
typedef struct {
    uint64_t state;
    uint64_t bit; /* The next to test, counting over all shards. */
    uint32_t shard;
    uint32_t number; /* Its index in the chunk. */
} candidate;

/* Each round tests one bit of every key that is left, so a miss costs two cache lines on average. */
static void contains_chunk(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits)
{
    const uint64_t *words = (const uint64_t *)filter->shards->data;
    uint64_t bits = 8 * filter->shards->bytes, probes = filter->shards->parameters[PROBES];
    candidate left[CHUNK];
    for (size_t i = 0; i < size; i++) {
        uint64_t state = kf_mix(hashes[i]), shard = kf_top_bits(hashes[i], filter->spec.shard_bits);
        left[i] = (candidate){state, shard * bits + kf_scale(state, bits), (uint32_t)shard, (uint32_t)i};
    }
    memset(hits, 0, size);
    for (uint64_t probe = 0; probe < probes && size > 0; probe++) {
        size_t kept = 0;
        for (size_t i = 0; i < size + AHEAD; i++) {
            if (i < size)
                kf_prefetch(words + left[i].bit / 64);
            if (i < AHEAD)
                continue;
            candidate key = left[i - AHEAD];
            uint64_t set = words[key.bit / 64] >> key.bit % 64 & 1;
            key.state = next_state(key.state);
            key.bit = key.shard * bits + kf_scale(key.state, bits);
            left[kept] = key;
            kept += set;
        }
        size = kept;
    }
    for (size_t i = 0; i < size; i++)
        hits[left[i].number] = 1;
}

static void contains(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits)
{
    for (size_t done = 0; done < size; done += CHUNK)
        contains_chunk(filter, hashes + done, KF_MIN(size - done, CHUNK), hits + done);
}

const kf_filter_ops kf_classic_ops = {
    .name = "classic",
    .byte_keys = true,
    .layout = layout,
    .insert = insert,
    .merge = kf_merge_bits,
    .valid = valid,
    .measure = measure,
    .contains = contains,
};
