/* Quotient filter look-ups. Nearly every run lies whole in its home's block or in the next, and is found
 * and compared without a branch that depends on the data. */
#include "base/simd.h"
#include "filter/quotient/quotient_table.h"

enum {
    AHEAD = 32, /* Lines are prefetched from memory this many keys early. It is a power of two. */
    NEAR = 6,   /* They are brought into the first-level cache this many keys early. */
    CACHE_LINE = 64,
    COUNT_CHUNK = 256,
};

/* The remainder's width at a rate of 1%, which gets a loop with its constants folded in. */
enum { USUAL_BITS = 7 };

/* What all shards have in common. */
typedef struct {
    const kf_shard *shards;
    unsigned shard_bits;
    kf_qf shape;
    unsigned lane_count;
    kf_slot_lanes lanes;
} layout;

typedef struct {
    const uint8_t *block;
    uint32_t home, remainder; /* The home within the block. */
} probe;

KF_INLINE layout layout_of(const kf_filter *filter, unsigned remainder_bits, bool counts)
{
    layout all = {filter->shards, filter->spec.shard_bits, .shape.counts = counts};
    all.shape.remainder_bits = remainder_bits;
    all.lane_count = KF_MAX_FIELD_BITS / kf_qf_width(&all.shape);
    all.lanes = kf_slot_lanes_of(kf_qf_width(&all.shape), all.lane_count);
    return all;
}

KF_INLINE const uint8_t *home_slot(const layout *all, probe key)
{
    return key.block + KF_QF_SLOTS + key.home * kf_qf_width(&all->shape) / 8;
}

KF_INLINE probe start_probe(const layout *all, uint64_t hash)
{
    const kf_shard *shard = &all->shards[kf_top_bits(hash, all->shard_bits)];
    kf_qf table = all->shape;
    table.data = shard->data;
    table.quotients = shard->parameters[KF_SLOTS_RANGE];
    table.spread = shard->parameters[KF_SLOTS_SHAPE] >> KF_SLOTS_SHAPE_SHIFT;
    uint64_t fingerprint = kf_qf_fingerprint(&table, hash, all->shard_bits);
    uint64_t home = table.counts ? kf_qf_home(&table, fingerprint) : fingerprint >> table.remainder_bits;
    probe key = {kf_qf_block(&table, home), home % 64, (uint32_t)kf_qf_remainder(&table, fingerprint)};

    /* Fetch the flags, and the slots from the home on: at full load a run is pushed 10 slots on average. */
    kf_prefetch(key.block);
    kf_prefetch(key.block + KF_QF_SLOTS);
    kf_prefetch(home_slot(all, key));
    kf_prefetch(home_slot(all, key) + KF_MIN(CACHE_LINE, 8 * kf_qf_width(&table)));
    return key;
}

static __attribute__((noinline)) uint64_t count_anywhere(const kf_filter *filter, uint64_t hash)
{
    unsigned shard_bits = filter->spec.shard_bits;
    kf_qf table = kf_qf_open(&filter->shards[kf_top_bits(hash, shard_bits)], filter->spec.counts);
    return kf_qf_find(&table, kf_qf_fingerprint(&table, hash, shard_bits)).count;
}

/* Returns false if the run is too far away or lies across two blocks, which leaves the key to the general
 * search. `present` (the home has a run) and `in_next` (the run ends in the next block) are masks of all
 * ones or all zeros, which stand in for branches. */
KF_INLINE bool finish_probe(const layout *all, probe key, uint8_t *hit)
{
    uint64_t offset = key.block[KF_QF_OFFSET], width = kf_qf_width(&all->shape);
    uint64_t occupied = kf_load64(key.block + KF_QF_OCCUPIED) << (63 - key.home);
    uint64_t present = (uint64_t)((int64_t)occupied >> 63);
    uint64_t own_ends = kf_load64(key.block + KF_QF_RUN_ENDS), own_count = kf_qf_popcount(own_ends);

    /* The run's end has this many others before it in the block. */
    uint64_t rank = kf_qf_popcount(occupied << 1) + own_count - kf_qf_popcount(own_ends >> offset % 64);
    uint64_t in_next = -(uint64_t)(rank >= own_count) & present;
    const uint8_t *block = key.block + (kf_qf_block_bytes(&all->shape) & in_next);
    uint64_t ends = kf_load64(block + KF_QF_RUN_ENDS);
    uint64_t last = kf_qf_select(ends, (rank - (own_count & in_next)) % 64);

    /* It starts after the run end before it, but not before its home. */
    uint64_t bounds = ends << 1 | (uint64_t)1 << (key.home & ~in_next);
    uint64_t length = (unsigned)__builtin_clzll(bounds << (63 - last) % 64 | 1) + 1;
    uint64_t first = (last + 1 - length) % 64;
    uint64_t straddles = in_next & (first == 0) & ~own_ends >> 63;
    if ((offset / 64 | last / 64 | straddles) & present)
        return false;

    /* A damaged run may reach into the next block, but only from the home's, so never past the table. */
    uint64_t bit = first * width, left = length * width & present, matches = 0;
    for (uint64_t step = all->lane_count * width; left > step; left -= step, bit += step)
        matches |= kf_slot_matches(all->lanes, kf_bits_from(block + KF_QF_SLOTS, bit), key.remainder);
    matches |= kf_slot_matches(all->lanes, kf_bits_from(block + KF_QF_SLOTS, bit), key.remainder) &
               (((uint64_t)1 << left) - 1);
    *hit = matches != 0;
    return true;
}

KF_INLINE void look_up(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits,
                       unsigned remainder_bits, bool counts)
{
    const layout all = layout_of(filter, remainder_bits, counts);
    probe ring[AHEAD];
    for (size_t i = 0; i < size && i < AHEAD; i++)
        ring[i] = start_probe(&all, hashes[i]);
    for (size_t i = 0; i < size; i++) {
        probe key = ring[i % AHEAD];
        if (i + NEAR < size) {
            __builtin_prefetch(ring[(i + NEAR) % AHEAD].block);
            __builtin_prefetch(home_slot(&all, ring[(i + NEAR) % AHEAD]) + 2 * kf_qf_width(&all.shape));
        }
        if (i + AHEAD < size)
            ring[i % AHEAD] = start_probe(&all, hashes[i + AHEAD]);
        if (!finish_probe(&all, key, &hits[i]))
            hits[i] = count_anywhere(filter, hashes[i]) > 0;
    }
}

static void contains(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits)
{
    if (size == 0)
        return;
    unsigned bits = kf_slots_filter_bits(filter, hashes[0]);
    if (bits != USUAL_BITS)
        look_up(filter, hashes, size, hits, bits, filter->spec.counts);
    else if (filter->spec.counts)
        look_up(filter, hashes, size, hits, USUAL_BITS, true);
    else
        look_up(filter, hashes, size, hits, USUAL_BITS, false);
}

static void count(const kf_filter *filter, const uint64_t *hashes, size_t size, uint64_t *counts)
{
    /* The chunks are small, so the runs of the hits are still in the cache when their counters are read. */
    uint8_t hits[COUNT_CHUNK];
    for (size_t done = 0; done < size; done += sizeof hits) {
        size_t chunk = KF_MIN(size - done, sizeof hits);
        contains(filter, hashes + done, chunk, hits);
        for (size_t i = 0; i < chunk; i++)
            counts[done + i] = hits[i] ? count_anywhere(filter, hashes[done + i]) : 0;
    }
}

const kf_quotient_kernels KF_KERNEL(kf_quotient_lookups) = {contains, count};
