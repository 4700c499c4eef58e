#include "build/label_tally.h"

#include "base/sort.h"
#include "filter/mix.h"
#include "labels/set.h"

#include <stdlib.h>

enum { LEAST_SLOTS = 1024, AHEAD = 64 };

/* A slot whose word is 0 is free. */
typedef struct {
    uint64_t hash, word;
} entry;

/* With linear probing. Once it is sorted, its memory holds the hashes and then the words instead. */
typedef struct {
    entry *slots;
    size_t slot_count, size;
    size_t sorted_size; /* As it was when it was sorted; else 0. */
    bool owns_slots;    /* It got more keys than was planned. */
} table;

struct kf_label_tally {
    unsigned threads, shard_bits;
    uint64_t shards, first;
    size_t slot_count;
    entry *memory;
    table *tables;
    kf_buffer *scratch; /* One per worker. */
};

/* A table is planned to be two thirds full, and grows at seven eighths. */
static size_t slots_for(uint64_t distinct)
{
    return distinct + distinct / 2 + LEAST_SLOTS;
}

static size_t most_entries(size_t slots)
{
    return slots - slots / 8;
}

/* With many keys at once for each page of a table, the CPU looks the page's address up once for them all. */
static uint64_t bucket_bytes(size_t slots)
{
    enum { SLOTS_PER_KEY = 4 };
    return slots / SLOTS_PER_KEY * sizeof(entry);
}

uint64_t kf_label_tally_bytes(uint64_t distinct)
{
    return slots_for(distinct) * sizeof(entry) + bucket_bytes(slots_for(distinct));
}

uint64_t kf_label_tally_scratch_bytes(uint64_t distinct)
{
    return most_entries(slots_for(distinct)) * (sizeof(uint64_t) + sizeof(entry));
}

static size_t memory_bytes(const kf_label_tally *tally)
{
    return tally->shards * tally->slot_count * sizeof(entry);
}

kf_status kf_label_tally_create(kf_label_tally **out, unsigned threads, uint64_t distinct,
                                unsigned shard_bits, uint64_t shards, kf_error *err)
{
    kf_label_tally *tally = *out = malloc(sizeof *tally);
    if (!tally)
        return kf_fail_memory(err);
    *tally = (kf_label_tally){threads, shard_bits, shards, .slot_count = slots_for(distinct)};
    tally->memory = kf_pages_alloc(memory_bytes(tally));
    tally->tables = calloc(shards, sizeof(table));
    tally->scratch = calloc(threads, sizeof(kf_buffer));
    return tally->memory && tally->tables && tally->scratch ? KF_OK : kf_fail_memory(err);
}

/* Each block's entries lie in the order of their hashes, from a place of its own, so that sorting reads them
 * in a few streams, and a k-mer of very many blocks makes no cluster. */
KF_INLINE entry *home_of(const table *t, unsigned shard_bits, entry key)
{
    return t->slots +
           kf_scale((key.hash << shard_bits) + kf_word_block(key.word) * KF_MIX_MULTIPLIER, t->slot_count);
}

KF_INLINE void insert(table *t, unsigned shard_bits, entry key)
{
    entry *at = home_of(t, shard_bits, key);
    while (at->word && (at->hash != key.hash || kf_word_block(at->word) != kf_word_block(key.word)))
        at = at + 1 < t->slots + t->slot_count ? at + 1 : t->slots;
    t->size += at->word == 0;
    *at = (entry){key.hash, at->word | key.word};
}

static void release(table *t)
{
    if (t->owns_slots)
        free(t->slots);
    *t = (table){0};
}

static kf_status grow(table *t, unsigned shard_bits, kf_error *err)
{
    table larger = {.slot_count = slots_for(t->slot_count), .owns_slots = true};
    larger.slots = calloc(larger.slot_count, sizeof(entry));
    if (!larger.slots)
        return kf_fail_memory(err);
    for (size_t i = 0; i < t->slot_count; i++)
        if (t->slots[i].word)
            insert(&larger, shard_bits, t->slots[i]);
    release(t);
    *t = larger;
    return KF_OK;
}

/* Keys without counts come from kf_scatter_hashes, where a word follows each hash. */
KF_INLINE entry key_at(const kf_keys *keys, size_t i)
{
    return keys->counts ? (entry){keys->hashes[i], keys->counts[i]}
                        : (entry){keys->hashes[2 * i], keys->hashes[2 * i + 1]};
}

static kf_status take_keys(void *context, uint64_t shard, const kf_keys *given, unsigned worker,
                           kf_error *err)
{
    (void)worker;
    const kf_label_tally *tally = context;
    const kf_keys keys = *given;
    const unsigned shard_bits = tally->shard_bits;
    table *shared = &tally->tables[shard - tally->first];
    for (size_t size = keys.counts ? keys.size : keys.size / 2, i = 0; i < size;) {
        if (shared->size == most_entries(shared->slot_count))
            KF_TRY(grow(shared, shard_bits, err));
        table t = *shared; /* A copy, since other threads write the tables next to it. */
        for (size_t end = KF_MIN(size, i + most_entries(t.slot_count) - t.size); i < end; i++) {
            /* In bursts, whose misses overlap although the insertions between them are often mispredicted. */
            for (size_t next = i ? i + AHEAD : 0; i % AHEAD == 0 && next < KF_MIN(i + 2 * AHEAD, size);
                 next++)
                kf_prefetch(home_of(&t, shard_bits, key_at(&keys, next)));
            insert(&t, shard_bits, key_at(&keys, i));
        }
        shared->size = t.size;
    }
    return KF_OK;
}

static kf_status empty_table(void *context, size_t item, unsigned worker, kf_error *err)
{
    (void)worker, (void)err;
    kf_label_tally *tally = context;
    release(&tally->tables[item]);
    tally->tables[item] = (table){tally->memory + item * tally->slot_count, tally->slot_count};
    /* Fresh pages are cleared too: one that is first read, not written, may not become a huge page. */
    memset(tally->tables[item].slots, 0, tally->slot_count * sizeof(entry));
    return KF_OK;
}

kf_status kf_label_tally_collect(kf_label_tally *tally, const kf_store *store, kf_shard_range group,
                                 kf_share share, kf_error *err)
{
    tally->first = group.first;
    KF_TRY(kf_run_each(kf_store_context(store), group.count, empty_table, tally, err));
    return kf_store_distribute(store, tally->shard_bits, group, bucket_bytes(tally->slot_count), share,
                               take_keys, tally, err);
}

static int by_hash_and_block(const void *a, const void *b)
{
    const entry *x = a, *y = b;
    if (x->hash != y->hash)
        return x->hash < y->hash ? -1 : 1;
    return (x->word > y->word) - (x->word < y->word);
}

static void sort_entries(entry *entries, size_t size)
{
    enum { FEW = 16 };
    if (size > FEW)
        qsort(entries, size, sizeof *entries, by_hash_and_block);
    for (size_t i = 1; i < size; i++) {
        entry moved = entries[i];
        size_t at = i;
        for (; at > 0 && by_hash_and_block(&entries[at - 1], &moved) > 0; at--)
            entries[at] = entries[at - 1];
        entries[at] = moved;
    }
}

/* Sorts numbers that have the top of a hash above the entry's slot, and then the entries whose tops are
 * equal. */
static kf_status sort_table(table *t, unsigned shard_bits, kf_buffer *scratch, kf_error *err)
{
    KF_TRY(kf_buffer_renew(scratch, (t->size + 1) * (sizeof(uint64_t) + sizeof(entry)), err));
    uint64_t *order = (uint64_t *)scratch->data, slot_mask = UINT64_MAX >> __builtin_clzll(t->slot_count);
    entry *sorted = (entry *)(order + t->size + 1);
    size_t size = 0;
    for (size_t slot = 0; slot < t->slot_count; slot++) {
        order[size] = (t->slots[slot].hash << shard_bits & ~slot_mask) | slot;
        size += t->slots[slot].word != 0;
    }
    kf_sort(order, (uint64_t *)sorted, size);
    for (size_t i = 0, start = 0; i < size; i++) {
        __builtin_prefetch(&t->slots[order[KF_MIN(i + AHEAD, size - 1)] & slot_mask]);
        sorted[i] = t->slots[order[i] & slot_mask];
        if (i + 1 == size || (order[i] ^ order[i + 1]) > slot_mask) {
            sort_entries(sorted + start, i + 1 - start);
            start = i + 1;
        }
    }
    uint64_t *hashes = (uint64_t *)t->slots;
    for (size_t i = 0; i < size; i++) {
        hashes[i] = sorted[i].hash;
        hashes[size + i] = sorted[i].word;
    }
    t->sorted_size = size;
    return KF_OK;
}

kf_status kf_label_tally_get(kf_label_tally *tally, uint64_t shard, unsigned worker, kf_tallied *keys,
                             kf_error *err)
{
    table *t = &tally->tables[shard - tally->first];
    if (t->sorted_size < t->size)
        KF_TRY(sort_table(t, tally->shard_bits, &tally->scratch[worker], err));
    *keys = (kf_tallied){(uint64_t *)t->slots, (uint64_t *)t->slots + t->sorted_size, &t->size};
    return KF_OK;
}

void kf_label_tally_free(kf_label_tally *tally)
{
    if (!tally)
        return;
    for (uint64_t i = 0; tally->tables && i < tally->shards; i++)
        release(&tally->tables[i]);
    kf_pages_free(tally->memory, memory_bytes(tally));
    free(tally->tables);
    kf_buffer_array_free(tally->scratch, tally->threads);
    free(tally);
}
