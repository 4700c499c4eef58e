/* The `quotient` type: a rank-and-select quotient filter, with or without counts.
 *
 * A key's fingerprint is split into a quotient, which picks its home slot, and a remainder, which is all
 * that is stored. Remainders with the same home form a sorted run, which earlier runs may push to the
 * right. Two bits per slot mark the homes in use and the ends of runs, so counting the first (rank) and
 * finding the matching one of the second (select) locates a run. A count is stored in the slots after its
 * remainder; unlike in the paper, an extra bit per slot marks those. A few keys are edited in place, and
 * many by rewriting the table.
 *
 * See Pandey, Bender, Johnson and Patro, "A General-Purpose Counting Filter: Making Every Bit Count"
 * (2017), and docs/format/quotient.md for the layout. */
#include "base/exactmath.h"
#include "filter/quotient/quotient_edit.h"
#include "filter/quotient/quotient_write.h"

/* A slot has two flag bits, and its share of the block's 8-bit offset. */
static const kf_slot_costs costs = {.metadata_bits = 2 + 8.0 / KF_QF_BLOCK_SLOTS, .compared = 1};

/* Rewriting a table costs about as much as editing it for one key per this many slots. */
enum { SLOTS_PER_EDIT = 64 };

/* Up to this many slots, a rewrite is quick enough for a call with one key. */
enum { SMALL_TABLE = 4096 };

/* Returns the geometry of a table for this many keys. It has no slots yet. */
static kf_qf plan(const kf_filter_spec *spec, uint64_t keys)
{
    return (kf_qf){.quotients = kf_round_up(kf_slots_needed(&costs, spec->fpr, keys), KF_QF_BLOCK_SLOTS),
                   .spread = KF_QF_UNSPREAD,
                   .remainder_bits = kf_slot_bits(&costs, spec->fpr),
                   .counts = spec->counts};
}

static uint64_t limit_of(const kf_filter_spec *spec, const kf_qf *table)
{
    return kf_slot_limit(&costs, spec->fpr, table->remainder_bits, table->quotients);
}

static kf_status build(const kf_filter_spec *spec, const kf_keys *keys, kf_buffer *scratch, kf_shard *shard,
                       kf_error *err)
{
    (void)scratch;
    kf_qf table = plan(spec, spec->capacity ? kf_shard_capacity(spec) : keys->size);
    kf_qf_change change = {.keys = *keys, .shard_bits = spec->shard_bits};
    return kf_qf_write(&table, &change, limit_of(spec, &table), shard, err);
}

static uint64_t work_bytes(const kf_filter_spec *spec, uint64_t keys)
{
    /* There may be three tables at once: the old one, the new one, and a copy of that if a run passes its
     * end. Counts are taken to be below 2^32. */
    kf_qf table = plan(spec, KF_MAX(keys, spec->capacity ? kf_shard_capacity(spec) : 0));
    table.spread = kf_qf_spread_for(&table, keys * kf_qf_entry_length(&table, spec->counts ? UINT32_MAX : 1));
    return 3 * kf_qf_bytes(&table, kf_qf_least_slots(&table));
}

static kf_status rewrite(const kf_filter_spec *spec, kf_shard *shard, const kf_qf_change *change,
                         kf_error *err)
{
    kf_qf table = kf_qf_open(shard, spec->counts);
    kf_shard rewritten;
    KF_TRY(kf_qf_write(&table, change, limit_of(spec, &table), &rewritten, err));
    kf_shard_free(shard);
    *shard = rewritten;
    return KF_OK;
}

/* The spread follows from the content, so a removal restores the bytes from before the insertion. But one
 * key going in and out of a large table must not rewrite it each time: `lazy` narrows the spread only when a
 * quarter more content would still fit the narrower one. */
static bool keeps_spread(const kf_qf *table, uint64_t used, bool lazy)
{
    return kf_qf_spread_for(table, used) <= table->spread &&
           kf_qf_spread_for(table, lazy ? used + used / 4 : used) >= table->spread;
}

/* Applies key `i` of the change in place. Returns false, with nothing changed, if the table must be
 * rewritten for this key or if `status` has been set to a failure. */
static bool edit(const kf_filter_spec *spec, kf_qf *table, const kf_qf_change *change, size_t i,
                 kf_status *status, kf_error *err)
{
    uint64_t fingerprint = kf_qf_fingerprint(table, change->keys.hashes[i], spec->shard_bits);
    kf_qf_entry entry = kf_qf_find(table, fingerprint);
    uint64_t count = entry.count, amount = spec->counts && change->keys.counts ? change->keys.counts[i] : 1;
    uint64_t keys = spec->counts ? table->distinct + (count == 0) : table->used + 1;
    if (!change->removing && keys > limit_of(spec, table))
        *status = kf_fail_full(err);
    else if (!kf_qf_change_count(&count, amount, change->removing))
        *status = kf_fail_absent(err);
    if (*status != KF_OK)
        return false;
    uint64_t others = table->used - KF_MIN(table->used, entry.end - entry.start);
    bool lazy = change->keys.size == 1 && table->slots > SMALL_TABLE;
    return keeps_spread(table, others + kf_qf_entry_length(table, count), lazy) &&
           kf_qf_edit(table, fingerprint, entry, count);
}

static kf_status update(const kf_filter_spec *spec, kf_shard *shard, kf_qf_change change, kf_error *err)
{
    kf_qf table = kf_qf_open(shard, spec->counts);
    kf_status status = KF_OK;
    size_t done = 0;
    if (change.keys.size <= table.slots / SLOTS_PER_EDIT) {
        while (done < change.keys.size && edit(spec, &table, &change, done, &status, err)) {
            kf_qf_save(&table, shard);
            table = kf_qf_open(shard, spec->counts);
            done++;
        }
    }
    if (status != KF_OK || done == change.keys.size)
        return status;
    change.keys.hashes += done;
    if (change.keys.counts)
        change.keys.counts += done;
    change.keys.size -= done;
    return rewrite(spec, shard, &change, err);
}

static kf_status insert(const kf_filter_spec *spec, kf_shard *shard, const kf_keys *keys, kf_error *err)
{
    return update(spec, shard, (kf_qf_change){*keys, spec->shard_bits, .removing = false}, err);
}

static kf_status remove_keys(const kf_filter_spec *spec, kf_shard *shard, const kf_keys *keys, kf_error *err)
{
    return update(spec, shard, (kf_qf_change){*keys, spec->shard_bits, .removing = true}, err);
}

static kf_status merge(const kf_filter_spec *spec, kf_shard *shard, const kf_shard *other, kf_error *err)
{
    KF_TRY(kf_slots_check_mergeable(shard, other, err));
    kf_qf added = kf_qf_open(other, spec->counts);
    return rewrite(spec, shard, &(kf_qf_change){.table = &added}, err);
}

static bool valid(const kf_filter_spec *spec, const kf_shard *shard)
{
    if (shard->bytes < KF_SHARD_ALIGNMENT || kf_slots_stored_bits(shard) != kf_slot_bits(&costs, spec->fpr))
        return false;
    kf_qf table = kf_qf_open(shard, spec->counts);
    bool fingerprints_overflow = table.quotients >> (63 - table.remainder_bits) != 0;
    if (table.quotients == 0 || table.quotients % KF_QF_BLOCK_SLOTS != 0 || fingerprints_overflow)
        return false;
    uint64_t widest = spec->counts ? table.slots / (table.quotients / KF_QF_UNSPREAD) : KF_QF_UNSPREAD;
    return table.spread >= KF_QF_UNSPREAD && table.spread <= widest &&
           kf_qf_least_slots(&table) <= table.slots && table.distinct <= table.used &&
           table.used <= table.slots;
}

/* Keys with the same fingerprint share a counter, so their number is estimated: n keys are expected to use
 * a share 1 - e^(-n / possible) of the fingerprints. Only a damaged table exceeds the cap of a half. */
static uint64_t estimate_keys(uint64_t fingerprints, double possible)
{
    double share = KF_MIN((double)fingerprints / possible, 0.5);
    return (uint64_t)(0.5 - possible * kf_log(1 - share));
}

static void measure(const kf_filter_spec *spec, const kf_shard *shard, kf_shard_stats *stats)
{
    kf_qf table = kf_qf_open(shard, spec->counts);
    double possible = (double)(table.quotients << table.remainder_bits);
    stats->keys = spec->counts ? estimate_keys(table.distinct, possible) : table.used;
    stats->capacity = KF_MAX(limit_of(spec, &table), stats->keys);
    stats->fpr = (double)table.distinct / possible;
}

static void contains(const kf_filter *filter, const uint64_t *hashes, size_t size, uint8_t *hits)
{
    KF_KERNELS(kf_quotient_lookups, filter->spec.cpu)->contains(filter, hashes, size, hits);
}

static void count_keys(const kf_filter *filter, const uint64_t *hashes, size_t size, uint64_t *counts)
{
    KF_KERNELS(kf_quotient_lookups, filter->spec.cpu)->count(filter, hashes, size, counts);
}

static kf_status list_counts(const kf_shard *shard, kf_buffer *counts, kf_error *err)
{
    kf_qf table = kf_qf_open(shard, true);
    counts->size = 0;
    for (uint64_t home = 0, slot = 0; home < kf_qf_homes(&table); home++) {
        if (!kf_qf_flag(&table, KF_QF_OCCUPIED, home))
            continue;
        slot = KF_MAX(slot, home);
        for (uint64_t run_end = kf_qf_skip_runs(&table, slot, 1); slot < run_end;) {
            uint64_t count = kf_qf_read_entry(&table, &slot, run_end);
            KF_TRY(kf_buffer_append(counts, &count, sizeof count, err));
        }
    }
    return KF_OK;
}

#define SHARED_OPS                                                                                   \
    .name = "quotient", .sorted = true, .byte_keys = true, .build = build, .work_bytes = work_bytes, \
    .insert = insert, .remove = remove_keys, .merge = merge, .valid = valid, .measure = measure,     \
    .contains = contains

const kf_filter_ops kf_quotient_ops = {SHARED_OPS};
const kf_filter_ops kf_counting_quotient_ops = {SHARED_OPS, .count_limit = UINT64_MAX, .count = count_keys,
                                                .list_counts = list_counts};
