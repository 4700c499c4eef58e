/* Look-ups in bumped ribbons, a block of keys at a time: a block is planned and its groups are asked for, and
 * then an earlier block is finished. A CPU overlaps only the misses that are close together in its stream of
 * instructions, so the prefetches have a loop of their own. */
#include "filter/static/bumped.h"
#include "filter/static/columns.h"

enum { BLOCK = 16, BLOCKS_AHEAD = 4 };

typedef struct {
    uint64_t picks[BLOCK], fingerprints[BLOCK];
    const uint8_t *groups[BLOCK];
    uint32_t widths[BLOCK], values[BLOCK];
} plan;

/* Either each key has its ribbon, or the ribbons are a filter's shards. */
KF_INLINE kf_ribbon ribbon_of(const kf_ribbon *ribbons, const kf_shard *shards, unsigned shard_bits,
                              const uint64_t *hashes, size_t i)
{
    if (!shards)
        return ribbons[i];
    const kf_shard *shard = &shards[kf_top_bits(hashes[i], shard_bits)];
    return (kf_ribbon){(const kf_ribbon_shape *)shard->parameters, shard->data};
}

KF_INLINE bool is_bumped(kf_ribbon ribbon, uint64_t start)
{
    return start % KF_BUCKET_SLOTS < kf_bump_threshold(kf_bump_code(ribbon.data, start / KF_BUCKET_SLOTS));
}

/* Follows a key that the first layer has bumped. In the last layer it stays, whatever the bucket says. */
KF_INLINE void follow(kf_ribbon ribbon, uint64_t *key, uint64_t *start)
{
    const uint32_t *buckets = ribbon.shape->buckets;
    uint64_t first_slot = 0;
    for (unsigned layer = 1; layer < KF_LAYERS && buckets[layer] > 0; layer++) {
        first_slot += (uint64_t)buckets[layer - 1] * KF_BUCKET_SLOTS;
        *key = kf_bumped_key(*key, buckets[layer]);
        *start = first_slot + kf_ribbon_start(*key, buckets[layer]);
        if (!is_bumped(ribbon, *start))
            break;
    }
}

KF_INLINE void find_groups(plan *p, size_t i, kf_ribbon ribbon, uint64_t start)
{
    const kf_ribbon_shape *shape = ribbon.shape;
    uint64_t group = start / KF_GROUP_SLOTS, width = shape->width, words = group * width;
    if (shape->narrow_buckets > 0) {
        /* A group starts where it would if all were narrow. A wide one is further on by the groups that
         * end the narrow section, and by a word per wide group before it. The mask saves a branch. */
        uint64_t narrow = (uint64_t)shape->narrow_buckets * KF_BUCKET_GROUPS, wide = group >= narrow;
        words += (-wide & ((KF_SPAN_GROUPS - 1) * (width - 1) + group - narrow)) - group;
        width += wide - 1;
    }
    p->groups[i] = ribbon.data + kf_ribbon_layout_of(shape).narrow + words * sizeof(uint16_t);
    p->widths[i] = (uint32_t)width;
    p->values[i] = shape->keys ? shape->values : 0;
}

KF_INLINE void plan_block(plan *p, const kf_ribbon *ribbons, const kf_shard *shards, const uint64_t *hashes,
                          size_t size, unsigned shard_bits)
{
    uint64_t keys[BLOCK] = {0}, starts[BLOCK] = {0};
    for (size_t i = 0; i < size; i++) {
        kf_ribbon ribbon = ribbon_of(ribbons, shards, shard_bits, hashes, i);
        uint64_t key = hashes[i] << shard_bits, start = kf_ribbon_start(key, ribbon.shape->buckets[0]);
        if (__builtin_expect(is_bumped(ribbon, start), 0))
            follow(ribbon, &key, &start);
        find_groups(p, i, ribbon, start);
        keys[i] = key;
        starts[i] = start;
    }
    for (size_t i = 0; i < size; i++)
        kf_prefetch(p->groups[i]);
    for (size_t i = 0; i < size; i++)
        kf_prefetch_rest(p->groups[i], p->widths[i]);
    for (size_t i = 0; i < BLOCK; i++) {
        uint64_t mixed = kf_mix(keys[i]);
        p->picks[i] = kf_ribbon_picks(mixed, starts[i]);
        p->fingerprints[i] = kf_ribbon_fingerprint(mixed);
    }
}

KF_INLINE void finish_block(const plan *p, size_t first, size_t size, uint32_t *numbers, uint8_t *hits)
{
    uint64_t sums[BLOCK] = {0};
    uint32_t found[BLOCK];
    for (size_t i = 0; i < size; i++)
        /* NOLINTNEXTLINE(clang-analyzer-core.CallAndMessage): the block was planned with this size. */
        sums[i] = kf_picked_sum(p->groups[i], p->widths[i], p->picks[i]);
    for (size_t i = 0; i < size; i++) {
        uint64_t number = (sums[i] ^ p->fingerprints[i]) & ~(UINT64_MAX << p->widths[i]);
        found[i] = number < p->values[i] ? (uint32_t)number : KF_NO_NUMBER;
    }
    for (size_t i = 0; i < size; i++) {
        if (numbers)
            numbers[first + i] = found[i];
        else
            hits[first + i] = found[i] != KF_NO_NUMBER;
    }
}

KF_INLINE void look_up_all(const kf_ribbon *ribbons, const kf_shard *shards, const uint64_t *hashes,
                           size_t size, unsigned shard_bits, uint32_t *numbers, uint8_t *hits)
{
    plan plans[BLOCKS_AHEAD];
    size_t blocks = size / BLOCK, left = size % BLOCK;
    for (size_t block = 0; block < blocks + BLOCKS_AHEAD; block++) {
        plan *p = &plans[block % BLOCKS_AHEAD];
        size_t first = block * BLOCK;
        if (block >= BLOCKS_AHEAD)
            finish_block(p, first - BLOCKS_AHEAD * BLOCK, BLOCK, numbers, hits);
        if (block <= blocks)
            plan_block(p, shards ? NULL : ribbons + first, shards, hashes + first,
                       block < blocks ? BLOCK : left, shard_bits);
    }
    finish_block(&plans[blocks % BLOCKS_AHEAD], size - left, left, numbers, hits);
}

/* In these, the tests of pointers let the compiler drop the same tests from the loop. */

static void look_up(const kf_ribbon *ribbons, const uint64_t *hashes, size_t size, unsigned shard_bits,
                    uint32_t *numbers)
{
    if (numbers)
        look_up_all(ribbons, NULL, hashes, size, shard_bits, numbers, NULL);
}

static void numbers_of(const kf_filter *filter, const uint64_t *hashes, size_t size, uint32_t *numbers)
{
    if (filter->shards && numbers)
        look_up_all(NULL, filter->shards, hashes, size, filter->spec.shard_bits, numbers, NULL);
}

static void contains(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits)
{
    if (filter->shards)
        look_up_all(NULL, filter->shards, hashes, size, filter->spec.shard_bits, NULL, hits);
}

const kf_ribbon_kernels KF_KERNEL(kf_ribbons) = {look_up, numbers_of, contains};
