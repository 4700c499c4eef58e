/* Inserting and deleting in place, by shifting the slots up to the next gap. */
#include "filter/quotient/quotient_edit.h"

void kf_qf_update_offsets(const kf_qf *table, uint64_t home, uint64_t last)
{
    uint64_t first = home / 64 * 64, start = kf_qf_run_start(table, first);
    for (; first + KF_QF_BLOCK_SLOTS <= last && first + KF_QF_BLOCK_SLOTS < table->slots;
         first += KF_QF_BLOCK_SLOTS) {
        start = kf_qf_skip_runs(table, start, kf_qf_popcount(kf_qf_flags(table, KF_QF_OCCUPIED, first)));
        start = KF_MAX(start, first + KF_QF_BLOCK_SLOTS);
        kf_qf_block(table, first + KF_QF_BLOCK_SLOTS)[KF_QF_OFFSET] =
            (uint8_t)KF_MIN(start - first - KF_QF_BLOCK_SLOTS, KF_QF_SATURATED);
    }
}

static uint64_t occupied_between(const kf_qf *table, uint64_t from, uint64_t to)
{
    uint64_t total = 0;
    for (to = KF_MIN(to, table->slots); from < to; from = (from | 63) + 1) {
        uint64_t flags = kf_qf_flags(table, KF_QF_OCCUPIED, from) >> from % 64;
        total += kf_qf_popcount(flags & kf_low_mask((unsigned)KF_MIN(to - from, 64)));
    }
    return total;
}

/* Given that the runs of the homes up to `home` end at `slot`, finds the next slot that is free. Unless
 * `to_gap` is set, a run that starts at its own home ends the search too. */
static uint64_t end_of_pushed_runs(const kf_qf *table, uint64_t home, uint64_t slot, bool to_gap)
{
    for (uint64_t counted = home + 1;;) {
        uint64_t runs = occupied_between(table, counted, slot + to_gap);
        if (runs == 0)
            return slot;
        counted = slot + to_gap;
        slot = kf_qf_skip_runs(table, slot, runs);
    }
}

/* Like memmove, in bits. */
static void move_bits(uint8_t *bits, uint64_t to, uint64_t from, uint64_t size)
{
    for (uint64_t done = 0; done < size; done += KF_MAX_FIELD_BITS) {
        unsigned width = (unsigned)KF_MIN(size - done, KF_MAX_FIELD_BITS);
        uint64_t at = to < from ? done : size - done - width;
        kf_field_set(bits, to + at, width, kf_field_get(bits, from + at, width));
    }
}

static void set_value(const kf_qf *table, uint64_t slot, uint64_t value)
{
    unsigned width = kf_qf_width(table);
    kf_field_set(kf_qf_block(table, slot) + KF_QF_SLOTS, slot % 64 * width, width, value);
}

static void copy_slot(const kf_qf *table, uint64_t to, uint64_t from)
{
    set_value(table, to, kf_qf_get(table, from));
    kf_qf_set_flag(table, KF_QF_RUN_ENDS, to, kf_qf_flag(table, KF_QF_RUN_ENDS, from));
}

static void move_within_block(const kf_qf *table, uint64_t to, uint64_t from, uint64_t size)
{
    uint8_t *block = kf_qf_block(table, to);
    unsigned width = kf_qf_width(table);
    move_bits(block + KF_QF_RUN_ENDS, to % 64, from % 64, size);
    move_bits(block + KF_QF_SLOTS, to % 64 * width, from % 64 * width, size * width);
}

/* Moves slot `gap` to `goal`, and those between them one step the other way, and empties it. */
static void move_gap(const kf_qf *table, uint64_t gap, uint64_t goal)
{
    while (gap > goal) {
        uint64_t first = KF_MAX(gap / 64 * 64, goal);
        if (first == gap)
            copy_slot(table, gap, --first);
        else
            move_within_block(table, first + 1, first, gap - first);
        gap = first;
    }
    while (gap < goal) {
        uint64_t last = KF_MIN(gap | 63, goal);
        if (last == gap)
            copy_slot(table, gap, ++last);
        else
            move_within_block(table, gap, gap + 1, last - gap);
        gap = last;
    }
    set_value(table, goal, 0);
    kf_qf_set_flag(table, KF_QF_RUN_ENDS, goal, false);
}

/* Gives the entry one more slot at its end, from the next gap. */
static void lengthen(const kf_qf *table, uint64_t home, kf_qf_entry *entry, uint64_t gap)
{
    move_gap(table, gap, entry->end);
    if (entry->end == entry->run_end) {
        if (entry->run_end > entry->run_start)
            kf_qf_set_flag(table, KF_QF_RUN_ENDS, entry->end - 1, false);
        kf_qf_set_flag(table, KF_QF_RUN_ENDS, entry->end, true);
        kf_qf_set_flag(table, KF_QF_OCCUPIED, home, true);
    }
    entry->end++;
    entry->run_end++;
}

/* Takes the entry's last slot away. Returns the last slot that changed. */
static uint64_t shorten(const kf_qf *table, uint64_t home, kf_qf_entry *entry)
{
    uint64_t last = end_of_pushed_runs(table, home, entry->run_end, false) - 1;
    entry->end--;
    move_gap(table, entry->end, last);
    entry->run_end--;
    if (entry->run_end == entry->run_start)
        kf_qf_set_flag(table, KF_QF_OCCUPIED, home, false);
    else
        kf_qf_set_flag(table, KF_QF_RUN_ENDS, entry->run_end - 1, true);
    return last;
}

bool kf_qf_edit(kf_qf *table, uint64_t fingerprint, kf_qf_entry entry, uint64_t count)
{
    uint64_t home = kf_qf_home(table, fingerprint);
    uint64_t before = entry.end - entry.start, after = kf_qf_entry_length(table, count);

    /* An entry grows by one copy, or at most by a remainder and the 2-bit digits of a whole counter. */
    uint64_t gaps[1 + 64 / 2], needed = after > before ? after - before : 0;
    for (uint64_t i = 0; i < needed; i++) {
        gaps[i] = i == 0 ? end_of_pushed_runs(table, home, entry.run_end, true)
                         : end_of_pushed_runs(table, gaps[i - 1], gaps[i - 1] + 1, true);
        if (gaps[i] >= table->slots)
            return false;
    }
    for (uint64_t i = 0; i < needed; i++)
        lengthen(table, home, &entry, gaps[i]);
    uint64_t last = needed > 0 ? gaps[needed - 1] : home;
    for (uint64_t i = after; i < before; i++) {
        uint64_t changed = shorten(table, home, &entry);
        last = KF_MAX(last, changed);
    }
    if (last / 64 > home / 64)
        kf_qf_update_offsets(table, home, last);

    /* Any digit of a counter may have changed, but copies that were there stay as they are. */
    for (uint64_t i = table->counts ? 0 : before; i < after; i++)
        set_value(table, entry.start + i, kf_qf_entry_value(table, fingerprint, count, i));
    table->used += after - before;
    table->distinct += (uint64_t)(after > 0) - (before > 0);
    return true;
}

void kf_qf_save(const kf_qf *table, kf_shard *shard)
{
    uint64_t slots = table->slots;
    while (slots > kf_qf_least_slots(table) && kf_qf_block(table, slots - 1)[KF_QF_OFFSET] == 0)
        slots -= KF_QF_BLOCK_SLOTS;
    shard->bytes = kf_qf_bytes(table, slots);
    shard->parameters[KF_SLOTS_RANGE] = table->quotients;
    shard->parameters[KF_SLOTS_SHAPE] = table->spread << KF_SLOTS_SHAPE_SHIFT | table->remainder_bits;
    /* Only the totals of a damaged table can be too large. */
    shard->parameters[KF_SLOTS_USED] = KF_MIN(table->used, slots);
    shard->parameters[KF_SLOTS_DISTINCT] = KF_MIN(table->distinct, shard->parameters[KF_SLOTS_USED]);
}
