/* A quotient filter's table, and how to find things in it. Private to the quotient*.c files.
 *
 * A fingerprint's quotient names its home slot. The remainders of one home form a run, in order, and runs
 * lie in the order of their homes, each as early as it can. The n-th `occupied` bit marks the home of the run
 * that ends at the n-th `run end` bit. Every search stops at the table's end, whatever the bits say. */
#pragma once

#include "filter/slots.h"

#ifdef KF_PATH_AVX512
#include <immintrin.h>
#endif

/* A block has as many slots as a word has bits, so that each kind of flag fills one word. Hence a slot's
 * block is `slot / 64`, its bit is `slot % 64`, and the block's last slot is `slot | 63`. */
enum { KF_QF_BLOCK_SLOTS = 64 };

/* The byte at which each field of a block starts. The offset says how far the runs of earlier blocks reach
 * into this one. */
enum { KF_QF_OFFSET = 0, KF_QF_OCCUPIED = 1, KF_QF_RUN_ENDS = 9, KF_QF_SLOTS = 17 };

enum {
    KF_QF_SATURATED = 255, /* This offset stands for itself and any greater one. */
    KF_QF_PADDING = 8,     /* Bytes after the last block, which a word at its last slot reaches into. */
    KF_QF_UNSPREAD = 64,   /* The spread at which each quotient has one slot. */
};

typedef struct {
    uint8_t *data;
    uint64_t slots;
    uint64_t quotients; /* A multiple of 64. */
    /* Slots for each 64 quotients. Counters get their room by spreading the homes out, which leaves the
     * fingerprints as they are. */
    uint64_t spread;
    uint64_t distinct, used; /* Different fingerprints held, and the slots that they take. */
    unsigned remainder_bits;
    bool counts; /* Slots then have one more bit, which marks a digit of a counter. */
} kf_qf;

/* A remainder with its copies or its counter, or the place where it would be. */
typedef struct {
    uint64_t run_start, run_end; /* Ends are exclusive. */
    uint64_t start, end;
    uint64_t count;
} kf_qf_entry;

KF_INLINE unsigned kf_qf_width(const kf_qf *table)
{
    return table->remainder_bits + table->counts;
}

KF_INLINE uint64_t kf_qf_block_bytes(const kf_qf *table)
{
    return KF_QF_SLOTS + KF_QF_BLOCK_SLOTS / 8 * kf_qf_width(table);
}

KF_INLINE uint8_t *kf_qf_block(const kf_qf *table, uint64_t slot)
{
    return table->data + slot / 64 * kf_qf_block_bytes(table);
}

KF_INLINE uint64_t kf_qf_homes(const kf_qf *table)
{
    return table->quotients / KF_QF_UNSPREAD * table->spread;
}

/* At least one block follows the last home's, so that a look-up may read the next without a check. */
KF_INLINE uint64_t kf_qf_least_slots(const kf_qf *table)
{
    return kf_round_up(kf_qf_homes(table), KF_QF_BLOCK_SLOTS) + KF_QF_BLOCK_SLOTS;
}

KF_INLINE uint64_t kf_qf_bytes(const kf_qf *table, uint64_t slots)
{
    return kf_round_up(kf_div_up(slots, KF_QF_BLOCK_SLOTS) * kf_qf_block_bytes(table) + KF_QF_PADDING,
                       KF_SHARD_ALIGNMENT);
}

KF_INLINE kf_qf kf_qf_open(const kf_shard *shard, bool counts)
{
    kf_qf table = {
        .data = shard->data,
        .quotients = shard->parameters[KF_SLOTS_RANGE],
        .spread = shard->parameters[KF_SLOTS_SHAPE] >> KF_SLOTS_SHAPE_SHIFT,
        .distinct = shard->parameters[KF_SLOTS_DISTINCT],
        .used = shard->parameters[KF_SLOTS_USED],
        .remainder_bits = kf_slots_stored_bits(shard),
        .counts = counts,
    };
    table.slots = (shard->bytes - KF_QF_PADDING) / kf_qf_block_bytes(&table) * KF_QF_BLOCK_SLOTS;
    return table;
}

KF_INLINE uint64_t kf_qf_fingerprint(const kf_qf *table, uint64_t hash, unsigned shard_bits)
{
    return kf_scale(hash << shard_bits, table->quotients << table->remainder_bits);
}

KF_INLINE uint64_t kf_qf_home(const kf_qf *table, uint64_t fingerprint)
{
    return (fingerprint >> table->remainder_bits) * table->spread / KF_QF_UNSPREAD;
}

KF_INLINE uint64_t kf_qf_remainder(const kf_qf *table, uint64_t fingerprint)
{
    return fingerprint & (((uint64_t)1 << table->remainder_bits) - 1);
}

KF_INLINE uint64_t kf_qf_get(const kf_qf *table, uint64_t slot)
{
    unsigned width = kf_qf_width(table);
    return kf_field_get(kf_qf_block(table, slot) + KF_QF_SLOTS, slot % 64 * width, width);
}

/* The `occupied` or `run end` bits of a slot's block. */
KF_INLINE uint64_t kf_qf_flags(const kf_qf *table, unsigned field, uint64_t slot)
{
    return kf_load64(kf_qf_block(table, slot) + field);
}

KF_INLINE bool kf_qf_flag(const kf_qf *table, unsigned field, uint64_t slot)
{
    return kf_qf_flags(table, field, slot) >> slot % 64 & 1;
}

KF_INLINE void kf_qf_set_flag(const kf_qf *table, unsigned field, uint64_t slot, bool value)
{
    uint64_t others = kf_qf_flags(table, field, slot) & ~((uint64_t)1 << slot % 64);
    kf_store64(kf_qf_block(table, slot) + field, others | (uint64_t)value << slot % 64);
}

KF_INLINE unsigned kf_qf_popcount(uint64_t word)
{
    return (unsigned)__builtin_popcountll(word);
}

/* Finds the set bit that has `rank` (0 to 63) set bits below it. Returns 64 to 72 if there is none. */
KF_INLINE unsigned kf_qf_select(uint64_t word, unsigned rank)
{
#ifdef KF_PATH_AVX512
    /* Only this path uses pdep, because some CPUs with AVX2 take hundreds of cycles for it. */
    return (unsigned)_tzcnt_u64(_pdep_u64((uint64_t)1 << rank, word));
#else
    /* Each byte of a word is a lane, and multiplying by `low` gives the running totals of the lanes. The
     * first step counts the set bits up to each byte, and skips the bytes whose total is at most `rank`.
     * The second spreads the bits of the next byte over the lanes, and skips bits in the same way. */
    const uint64_t low = 0x0101010101010101U, high = low << 7;
    uint64_t totals = word - (word >> 1 & 0x55 * low);
    totals = (totals & 0x33 * low) + (totals >> 2 & 0x33 * low);
    totals = ((totals + (totals >> 4)) & 0x0f * low) * low;
    unsigned skipped = ((((rank * low | high) - totals) & high) >> 7) * low >> 56 << 3;
    uint64_t rest = rank - (totals << 8 >> skipped % 64 & 0xff);
    uint64_t bits = ((((word >> skipped % 64 & 0xff) * low & 0x8040201008040201U) + 0x7f * low) & high) >> 7;
    return skipped + (unsigned)(((((rest * low | high) - bits * low) & high) >> 7) * low >> 56);
#endif
}

/* Passes `runs` run ends from `slot` on, and returns the slot after the last. */
static inline uint64_t kf_qf_skip_runs(const kf_qf *table, uint64_t slot, uint64_t runs)
{
    while (runs > 0 && slot < table->slots) {
        uint64_t ends = kf_qf_flags(table, KF_QF_RUN_ENDS, slot) >> slot % 64;
        if (kf_qf_popcount(ends) >= runs)
            return slot + kf_qf_select(ends, (unsigned)runs - 1) + 1;
        runs -= kf_qf_popcount(ends);
        slot = (slot | 63) + 1;
    }
    return KF_MIN(slot, table->slots);
}

/* Where the run of a home starts, or would start. */
static inline uint64_t kf_qf_run_start(const kf_qf *table, uint64_t home)
{
    uint64_t first = home / 64 * 64;
    uint64_t runs = kf_qf_popcount(kf_qf_flags(table, KF_QF_OCCUPIED, home) & kf_low_mask(home % 64));
    while (first > 0 && kf_qf_block(table, first)[KF_QF_OFFSET] == KF_QF_SATURATED) {
        first -= 64;
        runs += kf_qf_popcount(kf_qf_flags(table, KF_QF_OCCUPIED, first));
    }
    uint64_t start = kf_qf_skip_runs(table, first + kf_qf_block(table, first)[KF_QF_OFFSET], runs);
    return KF_MAX(start, home);
}

/* Reads the entry at *slot, which is before `run_end`, and moves past it. Returns its count. */
KF_INLINE uint64_t kf_qf_read_entry(const kf_qf *table, uint64_t *slot, uint64_t run_end)
{
    uint64_t remainder = kf_qf_get(table, *slot), extra = 0;
    for (uint64_t shift = 0; ++*slot < run_end; shift += table->remainder_bits) {
        uint64_t value = kf_qf_get(table, *slot);
        if (table->counts ? value >> table->remainder_bits == 0 : value != remainder)
            break;
        extra += table->counts ? kf_qf_remainder(table, value) << shift % 64 : 1;
    }
    return kf_add_saturating(extra, 1);
}

static inline kf_qf_entry kf_qf_find(const kf_qf *table, uint64_t fingerprint)
{
    uint64_t home = kf_qf_home(table, fingerprint), remainder = kf_qf_remainder(table, fingerprint);
    kf_qf_entry entry = {.run_start = kf_qf_run_start(table, home)};
    entry.run_end = kf_qf_skip_runs(table, entry.run_start, kf_qf_flag(table, KF_QF_OCCUPIED, home));
    entry.start = entry.run_start;
    while (entry.start < entry.run_end && kf_qf_get(table, entry.start) < remainder)
        kf_qf_read_entry(table, &entry.start, entry.run_end);
    entry.end = entry.start;
    if (entry.start < entry.run_end && kf_qf_get(table, entry.start) == remainder)
        entry.count = kf_qf_read_entry(table, &entry.end, entry.run_end);
    return entry;
}

/* The slots that an entry takes: its copies, or its remainder and the digits of count - 1. */
KF_INLINE uint64_t kf_qf_entry_length(const kf_qf *table, uint64_t count)
{
    if (!table->counts || count <= 1)
        return count;
    unsigned highest_bit = 63 - (unsigned)__builtin_clzll(count - 1);
    unsigned digits = highest_bit / table->remainder_bits + 1;
    return 1 + digits;
}

/* What slot `index` of an entry holds. */
KF_INLINE uint64_t kf_qf_entry_value(const kf_qf *table, uint64_t fingerprint, uint64_t count, uint64_t index)
{
    if (!table->counts || index == 0)
        return kf_qf_remainder(table, fingerprint);
    uint64_t digit = kf_qf_remainder(table, (count - 1) >> (index - 1) * table->remainder_bits);
    return digit | (uint64_t)1 << table->remainder_bits;
}

/* Fails if there is less to remove than asked. A saturated count stays, since its true value is lost. */
KF_INLINE bool kf_qf_change_count(uint64_t *count, uint64_t change, bool removing)
{
    if (removing && change > *count)
        return false;
    if (*count != UINT64_MAX)
        *count = removing ? *count - change : kf_add_saturating(*count, change);
    return true;
}

typedef struct {
    void (*contains)(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits);
    void (*count)(const kf_filter *filter, const uint64_t *hashes, size_t size, uint64_t *counts);
} kf_quotient_kernels;

KF_DECLARE_KERNELS(kf_quotient_kernels, kf_quotient_lookups);
