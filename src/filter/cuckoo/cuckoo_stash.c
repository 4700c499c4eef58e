/* The cuckoo filter's stash is a hash table with linear probing, at most half full. With it, no key within
 * the capacity is ever refused, however unlucky the keys are and however often they repeat. */
#include "filter/cuckoo/cuckoo_stash.h"

enum { FINGERPRINT_BITS = 24, ONE_STASHED = 1 << KF_SLOTS_SHAPE_SHIFT };

typedef struct {
    uint64_t name;   /* The pair, above the fingerprint. */
    uint64_t copies; /* 0 for an empty slot. */
} entry;

typedef struct {
    entry *entries;
    uint64_t slots;
} stash;

static stash stash_of(const kf_shard *shard)
{
    uint64_t slots = kf_cf_stash_slots(shard);
    return (stash){(entry *)(shard->data + shard->bytes) - slots, slots};
}

static uint64_t name_of(kf_cf_key key)
{
    return key.pair << FINGERPRINT_BITS | key.fingerprint;
}

static uint64_t steps_between(stash table, uint64_t from, uint64_t to)
{
    return to >= from ? to - from : to + table.slots - from;
}

/* Returns the entry of that name, or the empty one where it would go. A damaged stash may have neither. */
static entry *find(stash table, uint64_t name)
{
    uint64_t slot = kf_scale(kf_mix(name), table.slots);
    for (uint64_t tried = 0; tried < table.slots; tried++) {
        if (table.entries[slot].copies == 0 || table.entries[slot].name == name)
            return &table.entries[slot];
        slot = slot + 1 < table.slots ? slot + 1 : 0;
    }
    return NULL;
}

static entry *find_held(const kf_shard *shard, kf_cf_key key)
{
    entry *found = kf_cf_stashed(shard) > 0 ? find(stash_of(shard), name_of(key)) : NULL;
    return found && found->copies > 0 ? found : NULL;
}

uint64_t kf_cf_stash_slots(const kf_shard *shard)
{
    uint64_t start = kf_cf_bucket_bytes(shard->parameters[KF_SLOTS_RANGE], kf_slots_stored_bits(shard));
    return (shard->bytes - start) / sizeof(entry);
}

uint64_t kf_cf_stash_read(const kf_shard *shard, uint64_t slot, kf_cf_key *key)
{
    entry held = stash_of(shard).entries[slot];
    *key = (kf_cf_key){held.name >> FINGERPRINT_BITS, held.name & kf_low_mask(FINGERPRINT_BITS)};
    bool possible = key->pair < shard->parameters[KF_SLOTS_RANGE] && key->fingerprint != 0 &&
                    key->fingerprint >> kf_slots_stored_bits(shard) == 0;
    return possible ? held.copies : 0;
}

bool kf_cf_stash_holds(const kf_shard *shard, kf_cf_key key)
{
    return find_held(shard, key) != NULL;
}

static kf_status grow(kf_shard *shard, kf_error *err)
{
    stash old = stash_of(shard);
    uint64_t stash_bytes = old.slots * sizeof(entry);
    kf_shard larger;
    KF_TRY(kf_shard_alloc(&larger, shard->bytes + KF_MAX(stash_bytes, KF_SHARD_ALIGNMENT), err));
    memcpy(larger.data, shard->data, shard->bytes - stash_bytes);
    memcpy(larger.parameters, shard->parameters, sizeof larger.parameters);
    for (uint64_t slot = 0; slot < old.slots; slot++) {
        if (old.entries[slot].copies == 0)
            continue;
        entry *to = find(stash_of(&larger), old.entries[slot].name);
        if (to)
            *to = old.entries[slot];
    }
    kf_shard_free(shard);
    *shard = larger;
    return KF_OK;
}

kf_status kf_cf_stash_add(kf_shard *shard, kf_cf_key key, uint64_t copies, kf_error *err)
{
    entry *held = find_held(shard, key);
    if (held) {
        held->copies += copies;
        return KF_OK;
    }
    if (2 * (kf_cf_stashed(shard) + 1) > kf_cf_stash_slots(shard))
        KF_TRY(grow(shard, err));
    entry *empty = find(stash_of(shard), name_of(key));
    if (!empty)
        return kf_fail(err, KF_ERR_DATA, "the cuckoo filter is damaged; build it again");
    *empty = (entry){name_of(key), copies};
    shard->parameters[KF_SLOTS_SHAPE] += ONE_STASHED;
    return KF_OK;
}

bool kf_cf_stash_take(kf_shard *shard, kf_cf_key key)
{
    entry *held = find_held(shard, key);
    if (!held)
        return false;
    held->copies--;
    if (held->copies > 0)
        return true;

    /* A search stops at an empty slot, so later entries whose search passes the hole must move into it. */
    stash table = stash_of(shard);
    uint64_t hole = (uint64_t)(held - table.entries), slot = hole;
    for (uint64_t tried = 1; tried < table.slots; tried++) {
        slot = slot + 1 < table.slots ? slot + 1 : 0;
        if (table.entries[slot].copies == 0)
            break;
        uint64_t first = kf_scale(kf_mix(table.entries[slot].name), table.slots);
        if (steps_between(table, first, slot) >= steps_between(table, hole, slot)) {
            table.entries[hole] = table.entries[slot];
            hole = slot;
        }
    }
    table.entries[hole] = (entry){0};
    shard->parameters[KF_SLOTS_SHAPE] -= ONE_STASHED;
    return true;
}
