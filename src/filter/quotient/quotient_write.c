/* Writing a whole table from two streams of fingerprints in order: a table's own, and a change to it. */
#include "filter/quotient/quotient_write.h"

#include "filter/quotient/quotient_edit.h"

#define NO_FINGERPRINT UINT64_MAX

/* Reads a table, or else keys. A fingerprint may come several times in a row. */
typedef struct {
    uint64_t fingerprint, count;
    const kf_qf *table;
    uint64_t next_home, quotient, slot, run_end;
    kf_keys keys;
    size_t next_key;
} stream;

/* The sum or difference of two streams, each fingerprint once. */
typedef struct {
    const kf_qf *table;
    const kf_qf_change *change;
    stream held, changed;
    uint64_t fingerprint, count;
    bool absent; /* More was to be removed than the table held. */
} merger;

static bool start_next_run(stream *from)
{
    const kf_qf *table = from->table;
    uint64_t home = from->next_home, homes = kf_qf_homes(table), flags = 0;
    while (home < homes && (flags = kf_qf_flags(table, KF_QF_OCCUPIED, home) >> home % 64) == 0)
        home = (home | 63) + 1;
    if (flags == 0)
        return false;
    home += (unsigned)__builtin_ctzll(flags);
    from->next_home = home + 1;
    from->quotient = table->spread == KF_QF_UNSPREAD ? home : kf_div_up(home * KF_QF_UNSPREAD, table->spread);
    from->slot = from->run_end = KF_MAX(from->slot, home);
    if (from->quotient >= table->quotients || from->slot >= table->slots)
        return false;
    while (from->run_end < table->slots && !kf_qf_flag(table, KF_QF_RUN_ENDS, from->run_end++))
        continue;
    return true;
}

static void read_table(stream *from)
{
    const kf_qf *table = from->table;
    from->fingerprint = NO_FINGERPRINT;
    if (table->slots == 0 || (from->slot == from->run_end && !start_next_run(from)))
        return;
    from->fingerprint =
        from->quotient << table->remainder_bits | kf_qf_remainder(table, kf_qf_get(table, from->slot));
    from->count = kf_qf_read_entry(table, &from->slot, from->run_end);
}

KF_INLINE void read_change(merger *both)
{
    stream *from = &both->changed;
    if (from->table) {
        read_table(from);
    } else if (from->next_key == from->keys.size) {
        from->fingerprint = NO_FINGERPRINT;
    } else {
        size_t i = from->next_key++;
        from->fingerprint = kf_qf_fingerprint(both->table, from->keys.hashes[i], both->change->shard_bits);
        from->count = both->table->counts && from->keys.counts ? from->keys.counts[i] : 1;
    }
}

static merger start_merging(const kf_qf *table, const kf_qf_change *change)
{
    merger both = {table, change, .held = {.table = table},
                   .changed = {.table = change->table, .keys = change->keys}};
    read_table(&both.held);
    read_change(&both);
    return both;
}

KF_INLINE bool merge_next(merger *both)
{
    do {
        both->fingerprint = KF_MIN(both->held.fingerprint, both->changed.fingerprint);
        if (both->fingerprint == NO_FINGERPRINT)
            return false;
        both->count = 0;
        if (both->held.fingerprint == both->fingerprint) {
            both->count = both->held.count;
            read_table(&both->held);
        }
        for (; both->changed.fingerprint == both->fingerprint; read_change(both))
            both->absent |= !kf_qf_change_count(&both->count, both->changed.count, both->change->removing);
    } while (both->count == 0);
    return true;
}

uint64_t kf_qf_spread_for(const kf_qf *table, uint64_t used)
{
    /* Steps of a sixteenth waste little, and spread the cost of rewriting over many insertions. */
    kf_qf wider = *table;
    wider.spread = KF_QF_UNSPREAD;
    while (table->counts && (double)used > KF_SLOT_LOAD * (double)kf_qf_homes(&wider))
        wider.spread += wider.spread / 16;
    return wider.spread;
}

/* Moves the table, if there is one yet, to a shard of at least `slots` slots. */
static kf_status make_room(kf_qf *table, kf_shard *shard, uint64_t slots, kf_error *err)
{
    kf_shard larger;
    KF_TRY(kf_shard_alloc(&larger, kf_qf_bytes(table, slots), err));
    if (shard->data)
        memcpy(larger.data, shard->data, shard->bytes);
    kf_shard_free(shard);
    *shard = larger;
    table->data = larger.data;
    table->slots = kf_round_up(slots, KF_QF_BLOCK_SLOTS);
    return KF_OK;
}

/* Fills an empty slot. Whole words at fixed places let the CPU forward each store to the next load. */
KF_INLINE void fill_slot(const kf_qf *table, uint64_t slot, uint64_t value)
{
    uint64_t bit = slot % 64 * kf_qf_width(table);
    uint8_t *word = kf_qf_block(table, slot) + KF_QF_SLOTS + bit / 64 * 8;
    kf_store64(word, kf_load64(word) | value << bit % 64);
    kf_store64(word + 8, kf_load64(word + 8) | value >> 1 >> (63 - bit % 64));
}

static kf_status write_entries(kf_qf table, merger both, kf_shard *shard, kf_error *err)
{
    KF_TRY(make_room(&table, shard, kf_qf_least_slots(&table), err));
    uint64_t slot = 0, previous_home = UINT64_MAX;
    while (merge_next(&both)) {
        uint64_t home = kf_qf_home(&table, both.fingerprint), length = kf_qf_entry_length(&table, both.count);
        if (slot > 0)
            kf_qf_set_flag(&table, KF_QF_RUN_ENDS, slot - 1, home != previous_home);
        previous_home = home;
        slot = KF_MAX(slot, home);
        /* Doubling the overhang past the last home keeps the number of copies small. */
        if (slot + length > table.slots)
            KF_TRY(make_room(&table, shard, 2 * (slot + length) - kf_qf_homes(&table), err));
        kf_qf_set_flag(&table, KF_QF_OCCUPIED, home, true);
        for (uint64_t i = 0; i < length; i++)
            fill_slot(&table, slot++, kf_qf_entry_value(&table, both.fingerprint, both.count, i));
        table.used += length;
        table.distinct++;
    }
    if (both.absent)
        return kf_fail_absent(err);
    if (slot > 0)
        kf_qf_set_flag(&table, KF_QF_RUN_ENDS, slot - 1, true);
    kf_qf_update_offsets(&table, 0, table.slots);
    kf_qf_save(&table, shard);
    return KF_OK;
}

kf_status kf_qf_write(const kf_qf *table, const kf_qf_change *change, uint64_t limit, kf_shard *shard,
                      kf_error *err)
{
    uint64_t keys = 0, used = 0;
    if (table->counts) {
        for (merger both = start_merging(table, change); merge_next(&both); keys++)
            used += kf_qf_entry_length(table, both.count);
    } else {
        keys = table->used + (change->table ? change->table->used : change->keys.size);
    }
    if (keys > limit && !change->removing)
        return kf_fail_full(err);

    kf_qf empty = {.quotients = table->quotients,
                   .spread = kf_qf_spread_for(table, used),
                   .remainder_bits = table->remainder_bits,
                   .counts = table->counts};
    *shard = (kf_shard){0};
    kf_status status = write_entries(empty, start_merging(table, change), shard, err);
    if (status != KF_OK)
        kf_shard_free(shard);
    return status;
}
