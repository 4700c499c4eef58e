/* The `cuckoo` type: a cuckoo filter.
 *
 * A key is stored as a short fingerprint in one of two buckets of four slots, and a look-up compares it
 * with both. Either bucket can be computed from the other and the fingerprint alone (partial-key cuckoo
 * hashing). So when both are full, a stored fingerprint can move to its other bucket to make room, without
 * its key being known. A fingerprint for which no room is found goes to the stash. Removing a key clears
 * one copy.
 *
 * See Fan, Andersen, Kaminsky and Mitzenmacher, "Cuckoo Filter: Practically Better Than Bloom" (2014), and
 * docs/format/cuckoo.md for the layout. */
#include "filter/cuckoo/cuckoo_stash.h"

static const kf_slot_costs costs = {.compared = KF_CF_PAIR_SLOTS, .reserved = 1};

/* A search tries to move the fingerprints of at most this many buckets. A stash with more than a few keys
 * shows that repeated keys have filled the buckets around them, and long searches would mostly be in vain. */
enum { LONG_SEARCH = 1024, SHORT_SEARCH = 16, FEW_STASHED = 64 };

/* The stash names a key by its pair and fingerprint in one word. */
#define MAX_PAIRS ((uint64_t)1 << 40)

#define NOWHERE UINT64_MAX

enum { PACE_BITS = 48 }; /* The fractional bits of a fixed-point number. */

/* A bucket that a search has reached, by moving the fingerprint in `slot` of step `from`. */
typedef struct {
    uint64_t bucket;
    uint32_t from, slot;
} step;

/* Returns the first bit of a slot of the bucket that holds the value, or NOWHERE. A match marks its slot's
 * last bit. In the high word it counts from the third slot, which is two widths further on. */
KF_INLINE uint64_t find_slot(const kf_cf *table, uint64_t bucket, uint64_t value)
{
    uint64_t bit = kf_cf_bucket_bit(table, bucket);
    kf_u128 matches = kf_cf_matches(table, bit, value);
    if ((uint64_t)matches != 0)
        return bit + (unsigned)__builtin_ctzll((uint64_t)matches) + 1 - table->width;
    return matches != 0 ? bit + (unsigned)__builtin_ctzll((uint64_t)(matches >> 64)) + 1 + table->width
                        : NOWHERE;
}

KF_INLINE uint64_t find_in_buckets(const kf_cf *table, kf_cf_key key, uint64_t value)
{
    uint64_t bit = find_slot(table, 2 * key.pair, value);
    if (bit != NOWHERE)
        return bit;
    return find_slot(table, kf_cf_other_bucket(table, 2 * key.pair, key.fingerprint), value);
}

KF_INLINE uint64_t slot_bit(const kf_cf *table, uint64_t bucket, unsigned slot)
{
    return kf_cf_bucket_bit(table, bucket) + slot * table->width;
}

/* Frees a slot in one of a key's two full buckets, and returns its first bit or NOWHERE. The search is
 * breadth first and moves nothing until it has a whole path, so no fingerprint is ever without a slot. */
static uint64_t free_a_slot(kf_cf table, kf_cf_key key, uint32_t max_steps)
{
    step steps[LONG_SEARCH + KF_CF_BUCKET_SLOTS];
    steps[0].bucket = 2 * key.pair;
    steps[1].bucket = kf_cf_other_bucket(&table, 2 * key.pair, key.fingerprint);
    for (uint32_t at = 0, size = 2; at < size; at++) {
        for (uint32_t slot = 0; slot < KF_CF_BUCKET_SLOTS; slot++) {
            uint64_t moved = kf_field_get(table.data, slot_bit(&table, steps[at].bucket, slot), table.width);
            steps[size] = (step){kf_cf_other_bucket(&table, steps[at].bucket, moved), at, slot};
            uint64_t hole = find_slot(&table, steps[size].bucket, 0);
            if (hole == NOWHERE) {
                size += size < max_steps; /* Once the queue is full, its last step is overwritten. */
                continue;
            }
            /* Move each fingerprint on the path, last first. Steps 0 and 1 are the key's own buckets. */
            for (uint32_t back = size; back >= 2; back = steps[back].from) {
                uint64_t bit = slot_bit(&table, steps[steps[back].from].bucket, steps[back].slot);
                kf_field_set(table.data, hole, table.width, kf_field_get(table.data, bit, table.width));
                hole = bit;
            }
            return hole;
        }
    }
    return NOWHERE;
}

/* A stash entry counts any number of copies, so the key's other copies give up their slots. */
static kf_status stash(kf_cf *table, kf_shard *shard, kf_cf_key key, uint64_t copies, kf_error *err)
{
    KF_TRY(kf_cf_stash_add(shard, key, copies, err));
    table->data = shard->data;
    for (uint64_t bit; (bit = find_in_buckets(table, key, key.fingerprint)) != NOWHERE;) {
        KF_TRY(kf_cf_stash_add(shard, key, 1, err));
        kf_field_set(table->data, bit, table->width, 0);
    }
    return KF_OK;
}

/* Stores copies of a key, and leaves the totals to the caller. */
KF_INLINE kf_status store(kf_cf *table, kf_shard *shard, kf_cf_key key, uint64_t copies, kf_error *err)
{
    if (kf_cf_stashed(shard) > 0 && kf_cf_stash_holds(shard, key))
        return kf_cf_stash_add(shard, key, copies, err);
    for (; copies > 0; copies--) {
        uint64_t bit = find_in_buckets(table, key, 0);
        if (bit == NOWHERE)
            bit = free_a_slot(*table, key, kf_cf_stashed(shard) > FEW_STASHED ? SHORT_SEARCH : LONG_SEARCH);
        if (bit == NOWHERE)
            return stash(table, shard, key, copies, err);
        kf_field_set(table->data, bit, table->width, key.fingerprint);
    }
    return KF_OK;
}

static bool holds(const kf_cf *table, const kf_shard *shard, kf_cf_key key)
{
    return find_in_buckets(table, key, key.fingerprint) != NOWHERE || kf_cf_stash_holds(shard, key);
}

/* A fingerprint that is there already gets another copy, or removing one key would lose the other. */
static kf_status add(kf_cf *table, kf_shard *shard, kf_cf_key key, uint64_t copies, kf_error *err)
{
    bool known = holds(table, shard, key);
    KF_TRY(store(table, shard, key, copies, err));
    shard->parameters[KF_SLOTS_DISTINCT] += !known;
    shard->parameters[KF_SLOTS_USED] += copies;
    return KF_OK;
}

static uint64_t limit_of(const kf_filter_spec *spec, const kf_shard *shard)
{
    uint64_t slots = shard->parameters[KF_SLOTS_RANGE] * KF_CF_PAIR_SLOTS;
    return kf_slot_limit(&costs, spec->fpr, kf_slots_stored_bits(shard), slots);
}

static kf_status check_room(const kf_filter_spec *spec, const kf_shard *shard, uint64_t copies, kf_error *err)
{
    if (kf_add_saturating(shard->parameters[KF_SLOTS_USED], copies) > limit_of(spec, shard))
        return kf_fail_full(err);
    return KF_OK;
}

static uint64_t bytes_for(const kf_filter_spec *spec, uint64_t keys)
{
    uint64_t pairs = kf_div_up(kf_slots_needed(&costs, spec->fpr, keys), KF_CF_PAIR_SLOTS);
    return kf_cf_bucket_bytes(pairs, kf_slot_bits(&costs, spec->fpr));
}

/* Puts the keys into an empty table, without a branch, as far as their own buckets have room. Returns how
 * many are left over. `filled` is a zeroed byte for each odd bucket. */
static size_t place_directly(kf_shard *shard, unsigned shard_bits, kf_keys keys, uint8_t *filled,
                             uint64_t *left_over)
{
    const kf_cf table = kf_cf_open(shard);
    kf_cf_key previous = {0};
    uint64_t distinct = 0, in_even = 0;
    /* If the odd buckets fill evenly, each holds i * pace fingerprints after i keys. */
    uint64_t pace = ((uint64_t)KF_CF_BUCKET_SLOTS << PACE_BITS) / keys.size;
    size_t left = 0;
    for (size_t i = 0; i < keys.size; i++) {
        /* Keys in order come pair by pair, with equal fingerprints next to each other. */
        kf_cf_key key = kf_cf_key_of(&table, keys.hashes[i], shard_bits);
        distinct += ((key.pair ^ previous.pair) | (key.fingerprint ^ previous.fingerprint)) != 0;
        in_even &= -(uint64_t)(key.pair == previous.pair);
        previous = key;

        /* The keys that the even bucket cannot take should be those whose odd buckets lag behind the rest. */
        uint64_t odd = kf_cf_other_bucket(&table, 2 * key.pair, key.fingerprint), in_odd = filled[odd / 2];
        uint64_t lookahead = keys.hashes[KF_MIN(i + KF_CF_BUCKET_SLOTS - in_even, keys.size - 1)];
        bool crowded = kf_cf_key_of(&table, lookahead, shard_bits).pair == key.pair;
        uint64_t to_odd = (in_even == KF_CF_BUCKET_SLOTS) | (crowded & (in_odd <= i * pace >> PACE_BITS));
        /* a ^ ((a ^ b) & -flag) is b if the flag is set and a otherwise, without a branch to mispredict. */
        uint64_t slot = in_even ^ ((in_even ^ in_odd) & -to_odd), fits = slot < KF_CF_BUCKET_SLOTS;
        uint64_t bucket = 2 * key.pair ^ ((2 * key.pair ^ odd) & -to_odd);
        in_even += !to_odd;
        filled[odd / 2] = (uint8_t)(in_odd + (to_odd & fits));

        uint64_t bit = slot_bit(&table, bucket, slot % KF_CF_BUCKET_SLOTS);
        uint8_t *word = table.data + bit / 8;
        kf_store64(word, kf_load64(word) | key.fingerprint * fits << bit % 8);
        left_over[left] = keys.hashes[i];
        left += !fits;
    }
    shard->parameters[KF_SLOTS_DISTINCT] = distinct;
    shard->parameters[KF_SLOTS_USED] = keys.size;
    return left;
}

static kf_status fill(const kf_filter_spec *spec, kf_shard *shard, const kf_keys *keys, kf_buffer *scratch,
                      kf_error *err)
{
    KF_TRY(check_room(spec, shard, keys->size, err));
    if (keys->size == 0)
        return KF_OK;
    kf_cf table = kf_cf_open(shard);
    KF_TRY(kf_buffer_renew(scratch, keys->size * sizeof(uint64_t) + table.pairs, err));
    uint64_t *left_over = (uint64_t *)scratch->data;
    uint8_t *filled = memset(left_over + keys->size, 0, table.pairs);
    size_t left = place_directly(shard, spec->shard_bits, *keys, filled, left_over);
    for (size_t i = 0; i < left; i++)
        KF_TRY(store(&table, shard, kf_cf_key_of(&table, left_over[i], spec->shard_bits), 1, err));
    return KF_OK;
}

static kf_status build(const kf_filter_spec *spec, const kf_keys *keys, kf_buffer *scratch, kf_shard *shard,
                       kf_error *err)
{
    uint64_t room = spec->capacity ? kf_shard_capacity(spec) : keys->size;
    KF_TRY(kf_shard_alloc(shard, bytes_for(spec, room), err));
    unsigned width = kf_slot_bits(&costs, spec->fpr);
    /* The eight slots of a pair take `width` bytes. */
    shard->parameters[KF_SLOTS_RANGE] = (shard->bytes - KF_CF_PADDING) / width;
    shard->parameters[KF_SLOTS_SHAPE] = width;
    kf_status status = fill(spec, shard, keys, scratch, err);
    if (status != KF_OK)
        kf_shard_free(shard);
    return status;
}

static uint64_t work_bytes(const kf_filter_spec *spec, uint64_t keys)
{
    /* The shard is copied when its stash doubles. That stash, which repeats may fill with one key in ten,
     * and the scratch space of a build each take less than this. */
    enum { EXTRA_BYTES_PER_KEY = 10 };
    uint64_t room = KF_MAX(keys, spec->capacity ? kf_shard_capacity(spec) : 0);
    return 2 * bytes_for(spec, room) + EXTRA_BYTES_PER_KEY * keys + KF_KIB;
}

static kf_status insert(const kf_filter_spec *spec, kf_shard *shard, const kf_keys *keys, kf_error *err)
{
    KF_TRY(check_room(spec, shard, keys->size, err));
    kf_cf table = kf_cf_open(shard);
    for (size_t i = 0; i < keys->size; i++)
        KF_TRY(add(&table, shard, kf_cf_key_of(&table, keys->hashes[i], spec->shard_bits), 1, err));
    return KF_OK;
}

static kf_status remove_keys(const kf_filter_spec *spec, kf_shard *shard, const kf_keys *keys, kf_error *err)
{
    kf_cf table = kf_cf_open(shard);
    uint64_t *used = &shard->parameters[KF_SLOTS_USED], *distinct = &shard->parameters[KF_SLOTS_DISTINCT];
    for (size_t i = 0; i < keys->size; i++) {
        kf_cf_key key = kf_cf_key_of(&table, keys->hashes[i], spec->shard_bits);
        if (!kf_cf_stash_take(shard, key)) {
            uint64_t bit = find_in_buckets(&table, key, key.fingerprint);
            if (bit == NOWHERE)
                return kf_fail_absent(err);
            kf_field_set(table.data, bit, table.width, 0);
        }
        /* The totals of a damaged shard may be too small, and must stay valid. */
        if (*used > 0)
            (*used)--;
        if (*distinct > 0 && (*distinct > *used || !holds(&table, shard, key)))
            (*distinct)--;
    }
    return KF_OK;
}

static kf_status merge(const kf_filter_spec *spec, kf_shard *shard, const kf_shard *other, kf_error *err)
{
    KF_TRY(kf_slots_check_mergeable(shard, other, err));
    KF_TRY(check_room(spec, shard, other->parameters[KF_SLOTS_USED], err));
    kf_cf table = kf_cf_open(shard);
    for (uint64_t slot = 0; slot < table.pairs * KF_CF_PAIR_SLOTS; slot++) {
        uint64_t bucket = slot / KF_CF_BUCKET_SLOTS;
        uint64_t fingerprint = kf_field_get(other->data, slot * table.width, table.width);
        uint64_t even = bucket % 2 ? kf_cf_other_bucket(&table, bucket, fingerprint) : bucket;
        if (fingerprint != 0)
            KF_TRY(add(&table, shard, (kf_cf_key){even / 2, fingerprint}, 1, err));
    }
    for (uint64_t slot = 0; slot < kf_cf_stash_slots(other); slot++) {
        kf_cf_key key;
        uint64_t copies = kf_cf_stash_read(other, slot, &key);
        if (copies == 0)
            continue;
        KF_TRY(check_room(spec, shard, copies, err));
        KF_TRY(add(&table, shard, key, copies, err));
    }
    return KF_OK;
}

static bool valid(const kf_filter_spec *spec, const kf_shard *shard)
{
    uint64_t pairs = shard->parameters[KF_SLOTS_RANGE];
    unsigned width = kf_slots_stored_bits(shard);
    return width == kf_slot_bits(&costs, spec->fpr) && pairs > 0 && pairs <= MAX_PAIRS &&
           kf_cf_bucket_bytes(pairs, width) <= shard->bytes &&
           kf_cf_stashed(shard) <= kf_cf_stash_slots(shard) / 2 &&
           shard->parameters[KF_SLOTS_DISTINCT] <= shard->parameters[KF_SLOTS_USED];
}

static void measure(const kf_filter_spec *spec, const kf_shard *shard, kf_shard_stats *stats)
{
    double possible =
        (double)shard->parameters[KF_SLOTS_RANGE] * (double)kf_low_mask(kf_slots_stored_bits(shard));
    stats->keys = shard->parameters[KF_SLOTS_USED];
    stats->capacity = limit_of(spec, shard);
    stats->fpr = (double)shard->parameters[KF_SLOTS_DISTINCT] / possible;
}

static void contains(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits)
{
    KF_KERNELS(kf_cuckoo_lookups, filter->spec.cpu)->contains(filter, hashes, size, hits);
}

const kf_filter_ops kf_cuckoo_ops = {
    .name = "cuckoo",
    .byte_keys = true,
    .sorted = true,
    .build = build,
    .work_bytes = work_bytes,
    .insert = insert,
    .remove = remove_keys,
    .merge = merge,
    .valid = valid,
    .measure = measure,
    .contains = contains,
};
