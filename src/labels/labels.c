#include "labels/labels.h"

#include "base/checksum.h"

#include <stdlib.h>

_Static_assert(sizeof(kf_label_head) == 88 && sizeof(kf_label_shard) == 48, "the layout is frozen");

static kf_status fail_impossible(kf_error *err)
{
    return kf_fail(err, KF_ERR_DATA, "the index is corrupt: its labels are impossible");
}

static kf_status fail_checksum(kf_error *err)
{
    return kf_fail(err, KF_ERR_DATA,
                   "the index is corrupt: its labels fail their checksum; copy or build it again");
}

static kf_status find_arrays(kf_label_section *section, kf_cpu cpu, const char *data, uint64_t size,
                             kf_error *err)
{
    static const size_t item_bytes[KF_LABEL_ARRAYS] = {sizeof(uint64_t), sizeof(kf_label_shard),
                                                       sizeof(uint64_t), sizeof(uint32_t), 1};
    uint64_t at = sizeof section->head;
    for (kf_label_array array = 0; array < KF_LABEL_ARRAYS; array++) {
        uint64_t bytes = section->head.bytes[array];
        if (bytes > size - at || bytes % item_bytes[array] != 0)
            return fail_impossible(err);
        if (kf_checksum(cpu, data + at, bytes) != section->head.checksums[array])
            return fail_checksum(err);
        section->arrays[array] = data + at;
        at += bytes;
    }
    return at == size ? KF_OK : fail_impossible(err);
}

static bool find_names(kf_labels *labels)
{
    const char *at = labels->section.arrays[KF_LABEL_NAMES],
               *end = at + labels->section.head.bytes[KF_LABEL_NAMES];
    for (uint32_t label = 0; label < labels->count; label++) {
        const char *zero = memchr(at, '\0', (size_t)(end - at));
        if (!zero || zero == at)
            return false;
        labels->names[label] = at;
        at = zero + 1;
    }
    return at == end;
}

/* Checks that a set that starts at any word ends within the array, and has only labels that exist. */
static bool check_sets(kf_labels *labels, uint64_t words)
{
    const uint64_t *sets = labels->sets;
    if (words == 0 || sets[KF_EMPTY_SET] != KF_LAST_WORD || !(sets[words - 1] & KF_LAST_WORD))
        return false;
    uint32_t size = 0;
    for (uint64_t i = 1; i < words; i++) {
        uint64_t members = kf_word_members(sets[i]);
        bool first = sets[i - 1] & KF_LAST_WORD;
        if (!members || (!first && kf_word_block(sets[i]) <= kf_word_block(sets[i - 1])) ||
            kf_word_block(sets[i]) * KF_BLOCK_LABELS + 63 - (unsigned)__builtin_clzll(members) >=
                labels->count)
            return false;
        size = (first ? 0 : size) + (uint32_t)kf_count_bits(members);
        labels->largest_set = KF_MAX(labels->largest_set, size);
    }
    return true;
}

static bool check_maps(const kf_labels *labels, uint64_t shards, uint64_t words)
{
    uint64_t entries = 0;
    uint32_t greatest = 0;
    for (uint64_t i = 0; i < shards; entries += labels->shards[i++].sets)
        if (labels->shards[i].map_start != entries)
            return false;
    if (entries != labels->section.head.bytes[KF_LABEL_MAPS] / sizeof *labels->maps)
        return false;
    for (uint64_t i = 0; i < entries; i++)
        greatest = KF_MAX(greatest, labels->maps[i]);
    return greatest < words;
}

kf_status kf_labels_parse(kf_labels *labels, kf_cpu cpu, const void *data, uint64_t size,
                          uint64_t head_checksum, uint64_t shards, kf_error *err)
{
    kf_label_section *section = &labels->section;
    if (size < sizeof section->head)
        return fail_impossible(err);
    if (kf_checksum(cpu, data, sizeof section->head) != head_checksum)
        return fail_checksum(err);
    memcpy(&section->head, data, sizeof section->head);
    KF_TRY(find_arrays(section, cpu, data, size, err));
    const uint64_t *bytes = section->head.bytes;
    uint64_t count = bytes[KF_LABEL_KMERS] / sizeof(uint64_t),
             words = bytes[KF_LABEL_SETS] / sizeof(uint64_t);
    if (count == 0 || count > KF_MAX_LABELS || section->head.labelling > KF_BY_TABLE ||
        bytes[KF_LABEL_SHARDS] != shards * sizeof(kf_label_shard))
        return fail_impossible(err);
    labels->count = (uint32_t)count;
    labels->kmers = section->arrays[KF_LABEL_KMERS];
    labels->shards = section->arrays[KF_LABEL_SHARDS];
    labels->sets = section->arrays[KF_LABEL_SETS];
    labels->maps = section->arrays[KF_LABEL_MAPS];
    labels->names = calloc(count, sizeof *labels->names);
    if (!labels->names)
        return kf_fail_memory(err);
    return find_names(labels) && check_sets(labels, words) && check_maps(labels, shards, words)
               ? KF_OK
               : fail_impossible(err);
}

bool kf_label_shard_fits(const kf_label_shard *record, kmerfilt_type type, const kf_shard *shard)
{
    if (record->frequent >= record->sets)
        return record->frequent == record->sets;
    return type == KMERFILT_STATIC &&
           kf_ribbon_fits(&record->rare,
                          shard->bytes - kf_ribbon_layout_of((const kf_ribbon_shape *)shard->parameters).end);
}

bool kf_find_label(const kf_labels *labels, const char *name, uint32_t *label)
{
    for (*label = 0; *label < labels->count; ++*label)
        if (strcmp(labels->names[*label], name) == 0)
            return true;
    return false;
}

void kf_labels_free(kf_labels *labels)
{
    free((void *)labels->names);
    *labels = (kf_labels){0};
}
