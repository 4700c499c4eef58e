/* The `bloom` type, which is the default: a blocked Bloom filter.
 *
 * A classic Bloom filter scatters a key's bits over the whole table, and each of them costs a cache miss.
 * Here the hash first picks a block of one cache line, and all the key's bits (its probes) lie in that
 * block. The block is eight 64-bit lanes with at most two probes in each, so that vector instructions set
 * or test them all at once. The price is some space: blocks are unevenly loaded, so the same rate takes
 * more bits.
 *
 * See Putze, Sanders and Singler, "Cache-, Hash- and Space-Efficient Bloom Filters" (2007), and
 * docs/format/bloom.md for the layout. */
#include "filter/bloom/bloom.h"

#include "base/bits.h"
#include "filter/bloom/blocked.h"
#include "filter/filter.h"

enum { PROBES, CAPACITY }; /* The shard's parameters. */

static kf_bloom_table table_of(const kf_shard *shard)
{
    return (kf_bloom_table){shard->data, shard->bytes / KF_BLOOM_BLOCK_BYTES,
                            (unsigned)shard->parameters[PROBES]};
}

/* A probe leaves a given bit of its 64-bit lane clear with a chance of 63/64. With half a block per key, each
 * half counts as a block of its own. */
static double block_rate(unsigned keys, const void *context)
{
    unsigned probes = *(const unsigned *)context;
    if (probes < KF_BLOOM_TWO_PER_LANE)
        return kf_pow(1 - kf_pow(63.0 / 64, keys), probes);
    /* A look-up's two probes in a lane fall on the same bit once in 64 times, and otherwise on two bits. */
    double one_clear = kf_pow(63.0 / 64, 2 * keys), two_clear = kf_pow(62.0 / 64, 2 * keys);
    double one_set = 1 - one_clear, two_set = 1 - 2 * one_clear + two_clear;
    return kf_pow((one_set + 63 * two_set) / 64, KF_BLOOM_LANES);
}

static void layout(const kf_filter_spec *spec, kf_shard *shard)
{
    double best_load = 0;
    *shard = (kf_shard){0};
    for (unsigned probes = KF_BLOOM_HALF_BLOCK; probes <= KF_BLOOM_TWO_PER_LANE; probes *= 2) {
        double load = kf_poisson_load(spec->fpr, block_rate, &probes);
        if (probes == KF_BLOOM_HALF_BLOCK)
            load *= 2;
        if (load > best_load) {
            best_load = load;
            shard->parameters[PROBES] = probes;
        }
    }
    /* The rate varies with how the keys happen to fall, the more so the fewer they are. */
    uint64_t keys =
        kf_div_up(spec->capacity + kf_chance_margin(spec->capacity), (uint64_t)1 << spec->shard_bits);
    uint64_t blocks = (uint64_t)((double)keys / best_load) + 1;
    shard->bytes = blocks * KF_BLOOM_BLOCK_BYTES;
    shard->parameters[CAPACITY] = (uint64_t)((double)blocks * best_load);
}

static kf_status insert(const kf_filter_spec *spec, kf_shard *shard, const kf_keys *keys, kf_error *err)
{
    (void)err;
    KF_KERNELS(kf_blooms, spec->cpu)->insert(table_of(shard), spec->shard_bits, keys->hashes, keys->size);
    return KF_OK;
}

static bool valid(const kf_filter_spec *spec, const kf_shard *shard)
{
    (void)spec;
    uint64_t probes = shard->parameters[PROBES];
    return shard->bytes >= KF_BLOOM_BLOCK_BYTES &&
           (probes == KF_BLOOM_HALF_BLOCK || probes == KF_BLOOM_ONE_PER_LANE ||
            probes == KF_BLOOM_TWO_PER_LANE);
}

static void measure(const kf_filter_spec *spec, const kf_shard *shard, kf_shard_stats *stats)
{
    kf_bloom_table table = table_of(shard);
    double bits = 8 * (double)shard->bytes;
    double set = (double)KF_KERNELS(kf_blooms, spec->cpu)->measure(table, &stats->fpr);
    double bits_per_key = table.probes;
    if (table.probes == KF_BLOOM_TWO_PER_LANE)
        bits_per_key -= KF_BLOOM_LANES / 64.0; /* A lane's two probes coincide once in 64 times. */
    /* After n keys, the expected share of clear bits is (1 - bits_per_key / bits)^n. Solve that for n. */
    stats->keys = (uint64_t)(kf_log(KF_MAX(bits - set, 1) / bits) / kf_log(1 - bits_per_key / bits) + 0.5);
    stats->capacity = shard->parameters[CAPACITY];
}

static kf_bloom_table whole_table(const kf_filter *filter)
{
    kf_bloom_table table = table_of(filter->shards);
    table.blocks <<= filter->spec.shard_bits;
    return table;
}

static void contains(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits)
{
    KF_KERNELS(kf_blooms, filter->spec.cpu)->contains(whole_table(filter), hashes, size, hits);
}

static void contains_kmers(const kf_filter *filter, const kf_kmer_groups *groups, uint8_t *hits)
{
    KF_KERNELS(kf_blooms, filter->spec.cpu)->contains_kmers(whole_table(filter), groups, hits);
}

const kf_filter_ops kf_bloom_ops = {
    .name = "bloom",
    .byte_keys = true,
    .layout = layout,
    .insert = insert,
    .merge = kf_merge_bits,
    .valid = valid,
    .measure = measure,
    .contains = contains,
    .contains_kmers = contains_kmers,
};
