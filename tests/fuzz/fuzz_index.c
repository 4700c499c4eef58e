/* An index whose checksums are right, whatever else it holds, must be refused or be safe to use.
 *
 * Input: an index file; or a byte that picks a small sound index, and then changes to it, each a 16-bit
 * offset and a byte. The checksums are worked out afresh. */
#include "base/checksum.h"
#include "base/files/fileio.h"
#include "build/update.h"
#include "index/load.h"
#include "support.h"

#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

enum { KEYS = 64, MOST_SHARDS = 4, RECIPES = 256 };

/* The keys of a shard, in order. Sound indexes hold the first of them. */
static kf_keys keys_of(unsigned shard_bits, uint64_t number, size_t size, uint64_t hashes[KEYS])
{
    static const uint64_t counts[KEYS] = {1, 2, 3, 300, 70000, 1, 1, 1, 1, 1, 1, 1};
    for (uint64_t i = 0; i < size; i++) {
        uint64_t below = i << 58 | kf_checksum(KF_CPU_PORTABLE, &i, sizeof i) >> 6;
        hashes[i] = number << 1 << (63 - shard_bits) | below >> shard_bits;
    }
    return (kf_keys){hashes, size <= 12 ? counts : NULL, size};
}

static kf_shard sound_shard(const kf_filter_spec *spec, const kf_keys *keys)
{
    kf_error err;
    kf_buffer scratch = {0};
    kf_shard shard = {0}, shape = {0};
    const kf_filter_ops *ops = kf_filter_ops_for(spec->type, spec->counts);
    if (ops->sorted) {
        REQUIRE(ops->build(spec, keys, &scratch, &shard, &err) == KF_OK);
        kf_buffer_free(&scratch);
        return shard;
    }
    ops->layout(spec, &shape);
    REQUIRE(kf_shard_alloc(&shard, shape.bytes, &err) == KF_OK);
    memcpy(shard.parameters, shape.parameters, sizeof shard.parameters);
    REQUIRE(ops->insert(spec, &shard, keys, &err) == KF_OK);
    return shard;
}

static void make_sound(unsigned recipe, kf_buffer *file)
{
    static const double rates[] = {0.01, KF_MAX_FPR, KF_MIN_FPR, 0.001};
    kmerfilt_type type = recipe % 8 % KF_TYPES;
    bool roomy = recipe & 16;
    kf_filter_spec spec = {.type = type,
                           .counts = recipe & 8 && kf_filter_ops_for(type, true),
                           .fpr = rates[recipe / 32 % 4],
                           .shard_bits = recipe / 128};
    if (type != KMERFILT_STATIC && (roomy || !kf_filter_ops_for(type, spec.counts)->sorted))
        spec.capacity = 150;
    kf_header header = kf_header_for((kf_kmer_spec){31, true}, &spec);
    header.version = kf_least_version(&header);
    uint64_t shards = (uint64_t)1 << spec.shard_bits, hashes[KEYS];
    kf_entry table[MOST_SHARDS] = {{0}};
    append(file, &header, sizeof header);
    append(file, table, kf_table_bytes(shards));
    for (uint64_t i = 0; i < shards; i++) {
        kf_keys keys = keys_of(spec.shard_bits, i, roomy ? 12 : 60, hashes);
        kf_shard shard = sound_shard(&spec, &keys);
        table[i] = kf_entry_for(&spec, &shard);
        table[i].offset = file->size;
        append(file, shard.data, shard.bytes);
        kf_shard_free(&shard);
    }
    header.file_bytes = file->size;
    memcpy(file->data, &header, sizeof header);
    memcpy(file->data + sizeof header, table, shards * sizeof *table);
}

static void mend_checksums(kf_buffer *file, kf_cpu cpu)
{
    if (file->size < sizeof(kf_header))
        return;
    kf_header *header = (kf_header *)file->data;
    kf_entry *table = (kf_entry *)(header + 1);
    bool sane = header->shard_bits <= KF_MAX_SHARD_BITS && header->part <= header->parts &&
                (header->part > 0) == (header->parts > 0);
    uint64_t shards = sane ? kf_header_shards(header).count : 0;
    if (kf_table_bytes(shards) <= file->size - sizeof *header) {
        for (kf_entry *entry = table; entry < table + shards; entry++)
            if (entry->offset <= file->size && entry->bytes <= file->size - entry->offset)
                entry->checksum = kf_checksum(cpu, file->data + entry->offset, entry->bytes);
        header->table_checksum = kf_checksum(cpu, table, kf_table_bytes(shards));
    }
    header->checksum = kf_header_checksum(header);
}

static void look_up(const kf_filter *filter, bool sound)
{
    uint64_t hashes[KEYS], counts[KEYS];
    uint8_t hits[KEYS];
    for (uint64_t number = 0; number >> filter->spec.shard_bits == 0; number++) {
        keys_of(filter->spec.shard_bits, number, KEYS, hashes);
        hashes[KEYS - 1] |= UINT64_MAX >> filter->spec.shard_bits;
        hashes[KEYS - 2] &= ~(UINT64_MAX >> filter->spec.shard_bits);
        filter->ops->contains(filter, hashes, KEYS, hits);
        if (filter->spec.counts)
            filter->ops->count(filter, hashes, KEYS, counts);
        REQUIRE(!sound || (memchr(hits, 0, 12) == NULL && (!filter->spec.counts || counts[0] >= 1)));
    }
}

/* Whether or not a change succeeds, it must leave a shard that is safe. */
static void change(const kf_index *index, uint64_t number, const kf_shard *original, const kf_shard *other)
{
    kf_error err;
    kf_shard shard;
    kf_shard_stats stats;
    uint64_t hashes[KEYS];
    const kf_filter_ops *ops = index->filter.ops;
    const kf_filter_spec *spec = &index->filter.spec;
    static const size_t sizes[] = {1, 12, KEYS};
    REQUIRE(kf_shard_alloc(&shard, original->bytes, &err) == KF_OK);
    memcpy(shard.data, original->data, original->bytes);
    memcpy(shard.parameters, original->parameters, sizeof shard.parameters);
    for (size_t step = 0; step <= 2 * KF_COUNT_OF(sizes); step++) {
        kf_keys keys = keys_of(spec->shard_bits, number, sizes[step / 2 % KF_COUNT_OF(sizes)], hashes);
        kf_status status = KF_OK;
        if (step == 2 * KF_COUNT_OF(sizes) && ops->merge)
            status = ops->merge(spec, &shard, other, &err);
        else if (step % 2 == 0 && ops->remove)
            status = ops->remove(spec, &shard, &keys, &err);
        else if (step % 2 == 1 && ops->insert)
            status = ops->insert(spec, &shard, &keys, &err);
        REQUIRE(status != KF_ERR_IO && ops->valid(spec, &shard));
    }
    ops->measure(spec, &shard, &stats);
    kf_shard_free(&shard);
}

/* Each shard gets memory of its own, so that the sanitizer sees a step outside it, unlike in the map. */
static void use_shards(const kf_index *index, bool sound)
{
    kf_error err;
    kf_shard_stats stats;
    kf_buffer hashes = {0}, counts = {0};
    kf_shard shards[MOST_SHARDS];
    kf_filter filter = {index->filter.ops, index->filter.spec, shards};
    uint64_t count = KF_MIN(index->range.count, MOST_SHARDS), first = index->range.first;
    for (uint64_t i = 0; i < count; i++)
        REQUIRE(kf_index_read_shard(index, first + i, &shards[i], &err) == KF_OK);
    if (count >> filter.spec.shard_bits && (count == 1 || filter.ops->sorted))
        look_up(&filter, sound);
    for (uint64_t i = 0; i < count; i++) {
        filter.ops->measure(&filter.spec, &shards[i], &stats);
        if (filter.ops->list)
            REQUIRE(kf_index_list_shard(index, first + i, &hashes, &counts, &err) == KF_OK || !sound);
        change(index, first + i, &shards[i], &shards[count - 1]);
    }
    for (uint64_t i = 0; i < count; i++)
        kf_shard_free(&shards[i]);
    kf_buffer_free(&hashes);
    kf_buffer_free(&counts);
}

/* The commands, which also plan from the header. They may refuse, but what they write must open. */
static void use_commands(const kf_context *context, const kf_buffer *file, const char *original)
{
    static const char sequence[] =
        ">a\nGATTACAGGCTTAACCGTGCATGCCATAGTCAGTTACGGATCCATGAACTGATCGTTAGCAATCCGGTTA\n";
    kf_error err;
    kf_saved saved;
    kf_index *index;
    char path[4096];
    snprintf(path, sizeof path, "%s/kmerfilt-fuzz-XXXXXX", kf_scratch_folder(NULL));
    int fd = mkstemp(path);
    REQUIRE(fd >= 0 && write(fd, file->data, file->size) == (ssize_t)file->size && close(fd) == 0);
    memory_file input = file_of(sequence, sizeof sequence - 1);
    const char *inputs[] = {input.path}, *indexes[] = {path, original};
    for (int step = 0; step < 3; step++) {
        kf_status status = step == 2 ? kf_merge(context, path, indexes, 2, &saved, &err)
                                     : kf_update(context, path, step ? KMERFILT_REMOVE : KMERFILT_ADD, inputs,
                                                 1, NULL, &saved, &err);
        REQUIRE(status != KF_ERR_IO && kf_index_open(&index, context, path, &err) == KF_OK);
        kf_index_close(index);
    }
    close(input.fd);
    unlink(path);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    static kf_buffer sound_files[RECIPES];
    kf_buffer file = {0};
    span input = {data, size};
    bool sound = size == 1;
    if (size >= KF_INDEX_MAGIC_BYTES && memcmp(data, KF_INDEX_MAGIC, KF_INDEX_MAGIC_BYTES) == 0) {
        append(&file, data, size);
    } else {
        unsigned recipe = take(&input);
        if (!sound_files[recipe].size)
            make_sound(recipe, &sound_files[recipe]);
        append(&file, sound_files[recipe].data, sound_files[recipe].size);
        for (; input.size >= 3; input.data += 3, input.size -= 3)
            file.data[(input.data[0] | input.data[1] << 8) % file.size] = (char)input.data[2];
    }
    uint64_t chance = kf_checksum(KF_CPU_PORTABLE, data, size);
    kf_context context = context_on(pick_cpu(chance % 256), 4096);
    mend_checksums(&file, context.cpu);

    kf_error err;
    kf_index *index;
    memory_file stored = file_of(file.data, file.size);
    kf_status status = kf_index_open(&index, &context, stored.path, &err);
    REQUIRE(status == KF_OK || (status == KF_ERR_DATA && !sound));
    if (status == KF_OK) {
        if (kf_index_load(index, &context, KF_LOAD_AUTO, true, &err) == KF_OK)
            look_up(&index->filter, sound);
        use_shards(index, sound);
        if (sound || chance / 256 % 16 == 0) /* They take ten times as long as all the rest. */
            use_commands(&context, &file, stored.path);
    }
    kf_index_close(index);
    close(stored.fd);
    kf_buffer_free(&file);
    return 0;
}
