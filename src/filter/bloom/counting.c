/* The `bloom` type with counts: a counting Bloom filter, blocked to one cache line.
 *
 * Each bit of a Bloom filter becomes a one-byte counter, and a key's counters all lie in one block of 64.
 * Adding a key raises its counters and removing it lowers them. Other keys can only have raised a counter
 * further, so the least of them is the best estimate of the key's count. A counter that saturates is never
 * lowered again, because its true value is lost.
 *
 * See Fan et al., "Summary Cache: A Scalable Wide-Area Web Cache Sharing Protocol" (2000), and
 * docs/format/counting.md for the layout. */
#include "filter/bloom/blocked.h"
#include "filter/filter.h"
#include "filter/mix.h"

#include <math.h>

enum { PROBES, CAPACITY }; /* The shard's parameters. */

enum {
    COUNTER_INDEX_BITS = 6,
    COUNTERS = 1 << COUNTER_INDEX_BITS, /* In a block. */
    CEILING = UINT8_MAX,
    MAX_PROBES = 16,
    MODELLED_KEYS = 64,   /* A block with more is taken to report every key as a hit. */
    AHEAD = 64,           /* A block is prefetched this many keys before it is used. */
    GROWTH_DIVISOR = 256, /* The search for a size goes up in steps of this fraction. */
};

/* No machine has this many, so the allocation fails before any size overflows. */
#define MAX_BLOCKS ((uint64_t)1 << 56)

/* The moments of a block's false-positive rate, indexed by the number of keys in the block. */
typedef struct {
    double rate[MODELLED_KEYS], square[MODELLED_KEYS], fourth[MODELLED_KEYS];
} block_model;

static double block_rate(unsigned nonzero, uint64_t probes)
{
    return kf_pow((double)nonzero / COUNTERS, probes);
}

/* Follows the distribution of the number of nonzero counters, probe by probe. In a block this small the
 * rate at the mean fill is well below the mean rate. */
static block_model model_for(unsigned probes)
{
    block_model model = {0};
    double chance[COUNTERS + 1] = {1}, rates[COUNTERS + 1];
    for (unsigned nonzero = 0; nonzero <= COUNTERS; nonzero++)
        rates[nonzero] = block_rate(nonzero, probes);
    for (unsigned keys = 1; keys < MODELLED_KEYS; keys++) {
        for (unsigned probe = 0; probe < probes; probe++) {
            for (unsigned nonzero = COUNTERS; nonzero > 0; nonzero--)
                chance[nonzero] =
                    (chance[nonzero] * nonzero + chance[nonzero - 1] * (COUNTERS + 1 - nonzero)) / COUNTERS;
            chance[0] = 0;
        }
        for (unsigned nonzero = 1; nonzero <= COUNTERS; nonzero++) {
            double square = rates[nonzero] * rates[nonzero];
            model.rate[keys] += chance[nonzero] * rates[nonzero];
            model.square[keys] += chance[nonzero] * square;
            model.fourth[keys] += chance[nonzero] * square * square;
        }
    }
    return model;
}

static double moment_at(unsigned keys, const void *table)
{
    return keys < MODELLED_KEYS ? ((const double *)table)[keys] : 1;
}

/* A rate that the real fill is most unlikely to exceed: the mean, five standard deviations, and the worst
 * single block of 100,000 such filters (by Markov's inequality), which is what spoils a small one. */
static double rate_bound(const block_model *model, double keys, double blocks)
{
    const double deviations = 5, filters = 1e5;
    double load = keys / blocks;
    double deviation = sqrt(blocks * kf_poisson_mean(load, moment_at, model->square));
    double worst = sqrt(sqrt(filters * blocks * kf_poisson_mean(load, moment_at, model->fourth)));
    return kf_poisson_mean(load, moment_at, model->rate) +
           (deviations * deviation + KF_MIN(worst, 1)) / blocks;
}

static void layout(const kf_filter_spec *spec, kf_shard *shard)
{
    block_model best = {0};
    double best_load = 0;
    unsigned probes = 0;
    for (; probes < MAX_PROBES; probes++) {
        block_model model = model_for(probes + 1);
        double load = kf_poisson_load(spec->fpr, moment_at, model.rate);
        if (load < best_load)
            break;
        best = model;
        best_load = load;
    }
    uint64_t keys = kf_div_up(spec->capacity, (uint64_t)1 << spec->shard_bits);
    uint64_t blocks = (uint64_t)KF_MIN((double)keys / best_load, (double)MAX_BLOCKS) + 1;
    while (blocks < MAX_BLOCKS && rate_bound(&best, (double)keys, (double)blocks) > spec->fpr)
        blocks += blocks / GROWTH_DIVISOR + 1;
    *shard = (kf_shard){.bytes = blocks * COUNTERS, .parameters = {[PROBES] = probes, [CAPACITY] = keys}};
}

/* `bytes` is the size of a shard, for a hash without its shard's number, or else of the whole filter. */
KF_INLINE uint64_t block_at(uint64_t hash, uint64_t bytes)
{
    return kf_scale(hash, bytes / COUNTERS) * COUNTERS;
}

/* Gives a key's counters in turn, from a state that starts as kf_mix(hash). */
KF_INLINE unsigned next_counter(uint64_t *state)
{
    unsigned counter = (unsigned)(*state >> (64 - COUNTER_INDEX_BITS));
    *state *= KF_MIX_MULTIPLIER;
    return counter;
}

KF_INLINE unsigned least_counter(const uint8_t *block, uint64_t hash, uint64_t probes)
{
    uint64_t state = kf_mix(hash);
    unsigned least = CEILING;
    for (uint64_t probe = 0; probe < probes; probe++) {
        unsigned value = block[next_counter(&state)];
        least = KF_MIN(least, value);
    }
    return least;
}

/* All counters are read before any is written, so one that two probes share changes once. */
KF_INLINE void change_counters(uint8_t *block, uint64_t hash, uint64_t probes, int by)
{
    uint8_t before[COUNTERS];
    memcpy(before, block, COUNTERS);
    uint64_t state = kf_mix(hash);
    for (uint64_t probe = 0; probe < probes; probe++) {
        unsigned counter = next_counter(&state);
        int value = before[counter];
        block[counter] = (uint8_t)(by < 0 && value == CEILING ? CEILING : KF_MIN(value + by, CEILING));
    }
}

KF_INLINE kf_status update(const kf_filter_spec *spec, kf_shard shard, kf_keys keys, bool adding,
                           kf_error *err)
{
    unsigned shard_bits = spec->shard_bits;
    for (size_t i = 0; i < keys.size; i++) {
        if (i + AHEAD < keys.size)
            kf_prefetch(shard.data + block_at(keys.hashes[i + AHEAD] << shard_bits, shard.bytes));
        uint8_t *block = shard.data + block_at(keys.hashes[i] << shard_bits, shard.bytes);
        int count = keys.counts ? (int)KF_MIN(keys.counts[i], CEILING) : 1;
        if (!adding && (int)least_counter(block, keys.hashes[i], shard.parameters[PROBES]) < count)
            return kf_fail(err, KF_ERR_ABSENT, "a key to remove is not in the index, or not that often");
        change_counters(block, keys.hashes[i], shard.parameters[PROBES], adding ? count : -count);
    }
    return KF_OK;
}

static kf_status insert(const kf_filter_spec *spec, kf_shard *shard, const kf_keys *keys, kf_error *err)
{
    return update(spec, *shard, *keys, true, err);
}

static kf_status remove_keys(const kf_filter_spec *spec, kf_shard *shard, const kf_keys *keys, kf_error *err)
{
    return update(spec, *shard, *keys, false, err);
}

static kf_status merge(const kf_filter_spec *spec, kf_shard *shard, const kf_shard *other, kf_error *err)
{
    (void)spec;
    if (shard->bytes != other->bytes || shard->parameters[PROBES] != other->parameters[PROBES])
        return kf_fail(err, KF_ERR_DATA, "the filters differ in size");
    uint8_t *counters = shard->data;
    const uint8_t *more = other->data;
    for (uint64_t i = 0, bytes = shard->bytes; i < bytes; i++)
        counters[i] = (uint8_t)KF_MIN(counters[i] + more[i], CEILING);
    return KF_OK;
}

static bool valid(const kf_filter_spec *spec, const kf_shard *shard)
{
    (void)spec;
    return shard->bytes >= COUNTERS && shard->parameters[PROBES] >= 1 &&
           shard->parameters[PROBES] <= MAX_PROBES;
}

static void measure(const kf_filter_spec *spec, const kf_shard *shard, kf_shard_stats *stats)
{
    (void)spec;
    uint64_t blocks_with[COUNTERS + 1] = {0}, probes = shard->parameters[PROBES];
    for (uint64_t at = 0; at < shard->bytes; at += COUNTERS) {
        uint8_t nonzero = 0;
        for (unsigned counter = 0; counter < COUNTERS; counter++)
            nonzero += shard->data[at + counter] != 0;
        blocks_with[nonzero]++;
    }
    double counters = (double)shard->bytes, blocks = counters / COUNTERS, zeros = 0, rates = 0;
    for (unsigned nonzero = 0; nonzero <= COUNTERS; nonzero++) {
        zeros += (double)(blocks_with[nonzero] * (COUNTERS - nonzero));
        rates += (double)blocks_with[nonzero] * block_rate(nonzero, probes);
    }
    /* One key touches a given counter with this chance, so n keys leave a share (1 - touched)^n at zero. */
    double touched = (1 - block_rate(COUNTERS - 1, probes)) / blocks;
    stats->keys = (uint64_t)(kf_log(KF_MAX(zeros, 1) / counters) / kf_log(1 - touched) + 0.5);
    stats->capacity = shard->parameters[CAPACITY];
    stats->fpr = rates / blocks;
}

/* Fills `hits` or `counts`, whichever is not null. The shards lie end to end, as one table. */
KF_INLINE void query(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits,
                     uint64_t *counts)
{
    const uint8_t *table = filter->shards->data;
    uint64_t bytes = filter->shards->bytes << filter->spec.shard_bits;
    uint64_t probes = filter->shards->parameters[PROBES];
    for (size_t step = 0; step < size + AHEAD; step++) {
        if (step < size)
            kf_prefetch(table + block_at(hashes[step], bytes));
        if (step < AHEAD)
            continue;
        size_t i = step - AHEAD;
        unsigned least = least_counter(table + block_at(hashes[i], bytes), hashes[i], probes);
        if (counts)
            counts[i] = least;
        else
            hits[i] = least > 0;
    }
}

static void contains(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits)
{
    query(filter, hashes, size, hits, NULL);
}

static void count(const kf_filter *filter, const uint64_t *hashes, size_t size, uint64_t *counts)
{
    query(filter, hashes, size, NULL, counts);
}

const kf_filter_ops kf_counting_bloom_ops = {
    .name = "bloom",
    .byte_keys = true,
    .count_limit = CEILING,
    .layout = layout,
    .insert = insert,
    .remove = remove_keys,
    .merge = merge,
    .valid = valid,
    .measure = measure,
    .contains = contains,
    .count = count,
};
