#include "screen/numbering.h"

#include "seqio/names.h"

#include <stdlib.h>

#define XXH_INLINE_ALL
#include <xxhash.h>

/* A read that waits for its mate. A hash of 128 bits stands for its name: no two in a file will share one. */
typedef struct {
    XXH128_hash_t key;
    uint64_t number; /* 0 in a free entry. */
} entry;

enum { FIRST_ENTRIES = 1024 };

struct kf_numbering {
    const kf_reader *reader;
    uint64_t memory;
    uint64_t last; /* The highest number so far. */
    entry *table;  /* A hash table with linear probing. A read leaves it when its mate comes. */
    size_t entries, waiting;
    unsigned slots;
    kf_buffer numbers[];
};

kf_status kf_numbering_create(kf_numbering **numbering, const kf_reader *reader, unsigned slots,
                              uint64_t memory, kf_error *err)
{
    *numbering = calloc(1, sizeof **numbering + slots * sizeof(kf_buffer));
    if (!*numbering)
        return kf_fail_memory(err);
    **numbering = (kf_numbering){reader, memory, .slots = slots};
    return KF_OK;
}

/* The key's entry, or else the free one where it belongs. */
static entry *entry_for(const kf_numbering *n, XXH128_hash_t key)
{
    for (size_t at = key.low64;; at++) {
        entry *each = &n->table[at & (n->entries - 1)];
        if (each->number == 0 || XXH128_isEqual(each->key, key))
            return each;
    }
}

static kf_status grow_table(kf_numbering *n, kf_error *err)
{
    size_t old_entries = n->entries, entries = KF_MAX(2 * old_entries, FIRST_ENTRIES);
    if ((old_entries + entries) * sizeof(entry) > n->memory)
        return kf_fail(
            err, KF_ERR_MEMORY,
            "%s: over %zu reads lie apart from their mates, too many for " KF_SETTING(
                "rename") " to remember; bring mates together with samtools collate, or raise " KF_SETTING("max_memory"),
            kf_reader_input(n->reader, 0)->name, n->waiting);
    entry *old = n->table, *table = calloc(entries, sizeof *table);
    if (!table)
        return kf_fail_memory(err);
    n->table = table;
    n->entries = entries;
    for (size_t i = 0; i < old_entries; i++)
        if (old[i].number)
            *entry_for(n, old[i].key) = old[i];
    free(old);
    return KF_OK;
}

/* The entries after it are put in again, since a search for them would stop at the gap. */
static void remove_entry(kf_numbering *n, entry *gone)
{
    gone->number = 0;
    n->waiting--;
    for (size_t at = (size_t)(gone - n->table) + 1; n->table[at & (n->entries - 1)].number; at++) {
        entry *place = &n->table[at & (n->entries - 1)], moved = *place;
        place->number = 0;
        *entry_for(n, moved.key) = moved;
    }
}

/* `mate` is as kf_bam_mate gives it. */
static XXH128_hash_t key_of(const kf_record *read, unsigned mate)
{
    return XXH3_128bits_withSeed(read->title, read->title_size, mate);
}

/* Some converters leave the mate's number in the name, as in X/1 and X/2. */
static entry *entry_of_mate(const kf_numbering *n, const kf_record *read, unsigned mate)
{
    static const unsigned others[] = {0, 2, 1};
    entry *found = entry_for(n, key_of(read, others[mate]));
    size_t size = read->title_size;
    if (found->number || !mate || size == 0 || read->title[size - 1] != (char)('0' + mate))
        return found;
    char name[UINT8_MAX + KF_SLACK] = "";
    memcpy(name, read->title, size);
    name[size - 1] = (char)('0' + others[mate]);
    kf_record other = {.title = name, .title_size = size};
    return kf_compare_names(read, &other) == KF_MATES ? entry_for(n, key_of(&other, others[mate])) : found;
}

static kf_status number_lone_mate(kf_numbering *n, const kf_record *read, uint64_t *number, kf_error *err)
{
    if (n->waiting >= n->entries / 4 * 3)
        KF_TRY(grow_table(n, err));
    unsigned mate = kf_bam_mate(read->text);
    entry *earlier = entry_of_mate(n, read, mate);
    if (earlier->number) {
        *number = earlier->number;
        remove_entry(n, earlier);
        return KF_OK;
    }
    XXH128_hash_t key = key_of(read, mate);
    entry *own = entry_for(n, key);
    n->waiting += own->number == 0;
    *number = ++n->last;
    *own = (entry){key, *number};
    return KF_OK;
}

static kf_status number_batch(void *context, kf_job *job, kf_error *err)
{
    kf_numbering *n = context;
    const kf_batch *batch = kf_reader_batch(n->reader, job->slot);
    KF_TRY(kf_buffer_renew(&n->numbers[job->slot], batch->count * sizeof(uint64_t), err));
    uint64_t *numbers = (uint64_t *)n->numbers[job->slot].data;
    for (size_t i = 0, size; i < batch->count; i += size) {
        size = kf_fragment_size(batch, i);
        if (kf_is_lone_mate(batch, i))
            KF_TRY(number_lone_mate(n, &batch->records[i], &numbers[i], err));
        else
            numbers[i] = numbers[i + size - 1] = ++n->last;
    }
    return KF_OK;
}

kf_stage kf_numbering_stage(kf_numbering *numbering)
{
    return (kf_stage){KF_STAGE_SERIAL, number_batch, numbering};
}

const uint64_t *kf_numbers(const kf_numbering *numbering, unsigned slot)
{
    return (const uint64_t *)numbering->numbers[slot].data;
}

void kf_numbering_free(kf_numbering *numbering)
{
    if (!numbering)
        return;
    for (unsigned slot = 0; slot < numbering->slots; slot++)
        kf_buffer_free(&numbering->numbers[slot]);
    free(numbering->table);
    free(numbering);
}
