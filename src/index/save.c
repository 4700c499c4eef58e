#include "index/save.h"

#include "base/bits.h"
#include "base/checksum.h"
#include "base/files/fileio.h"
#include "seqio/content.h"

#include <stdlib.h>
#include <unistd.h>

/* Aligned writes of this size leave the file in huge pages of the page cache, where the kernel has them. */
#define WRITE_BYTES (2 * KF_MIB)

typedef struct {
    kf_shard shard;
    bool borrowed;
} slot;

struct kf_saver {
    const kf_context *context;
    kf_outfile *file;
    int scratch; /* The header is known last, so an index for a pipe is put together here first; else -1. */
    kf_header header;
    kf_filter_spec spec;
    kf_shard_range range;
    kf_entry *table;
    uint64_t done; /* Shards. */
    uint64_t written;
    kf_buffer pending;
    slot *slots;
    uint32_t labels;
    kf_shard_follower *follow;
    void *follower;

    /* Of the call of kf_saver_add. */
    kf_shard_maker *make;
    void *argument;
    kf_share share;
    uint64_t count;
};

kf_status kf_saver_open(kf_saver **out, const kf_context *context, const char *path, kf_error *err)
{
    kf_saver *saver = *out = calloc(1, sizeof *saver);
    if (!saver)
        return kf_fail_memory(err);
    saver->context = context;
    saver->scratch = -1;
    KF_TRY(kf_check_replacing(path, KF_CONTENT_INDEX, err));
    if (path)
        KF_TRY(kf_outfile_open_atomic(&saver->file, path, context->temps, err));
    return path && kf_outfile_seekable(saver->file) ? KF_OK
                                                    : kf_scratch_open(context->tmp_dir, &saver->scratch, err);
}

static kf_status write_at(kf_saver *saver, const void *data, size_t size, uint64_t offset, kf_error *err)
{
    if (saver->scratch < 0)
        return kf_outfile_write_at(saver->file, data, size, offset, err);
    return kf_write_at(saver->scratch, kf_scratch_folder(saver->context->tmp_dir), data, size, offset, err);
}

static kf_status flush(kf_saver *saver, kf_error *err)
{
    KF_TRY(write_at(saver, saver->pending.data, saver->pending.size, saver->written, err));
    saver->written += saver->pending.size;
    saver->pending.size = 0;
    return KF_OK;
}

static kf_status append(kf_saver *saver, const void *data, uint64_t size, kf_error *err)
{
    for (uint64_t at = 0, piece; at < size; at += piece) {
        piece = KF_MIN(size - at, WRITE_BYTES - saver->pending.size);
        if (piece == WRITE_BYTES) {
            KF_TRY(write_at(saver, (const char *)data + at, piece, saver->written, err));
            saver->written += piece;
            continue;
        }
        KF_TRY(kf_buffer_append(&saver->pending, (const char *)data + at, piece, err));
        if (saver->pending.size == WRITE_BYTES)
            KF_TRY(flush(saver, err));
    }
    return KF_OK;
}

kf_status kf_saver_begin(kf_saver *saver, const kf_header *header, kf_error *err)
{
    saver->header = *header;
    saver->header.version = kf_least_version(header);
    saver->spec = kf_header_spec(header, saver->context->cpu);
    saver->range = kf_header_shards(header);
    saver->table = calloc(1, kf_table_bytes(saver->range.count));
    saver->slots = calloc(kf_pipeline_slots(saver->context->threads), sizeof(slot));
    if (!saver->table || !saver->slots)
        return kf_fail_memory(err);
    KF_TRY(kf_buffer_reserve(&saver->pending, WRITE_BYTES, err));
    KF_TRY(append(saver, &(kf_header){0}, sizeof *header, err));
    return append(saver, saver->table, kf_table_bytes(saver->range.count), err);
}

void kf_saver_describe(kf_saver *saver, uint64_t number, const kf_shard *shard)
{
    saver->table[number - saver->range.first] = kf_entry_for(&saver->spec, shard);
}

kf_status kf_saver_add_described(kf_saver *saver, uint64_t count, const void *data, kf_error *err)
{
    uint64_t bytes = 0;
    for (uint64_t end = saver->done + count; saver->done < end; saver->done++) {
        saver->table[saver->done].offset = saver->written + saver->pending.size + bytes;
        bytes += saver->table[saver->done].bytes;
    }
    return append(saver, data, bytes, err);
}

static void release(slot *s)
{
    if (!s->borrowed)
        kf_shard_free(&s->shard);
    *s = (slot){0};
}

static kf_status make_shard(void *context, kf_job *job, kf_error *err)
{
    kf_saver *saver = context;
    slot *s = &saver->slots[job->slot];
    uint64_t number = saver->range.first + saver->done + job->number;
    KF_TRY(saver->make(saver->argument, number, job->worker, &s->shard, &s->borrowed, err));
    kf_saver_describe(saver, number, &s->shard);
    return KF_OK;
}

static kf_status write_shard(void *context, kf_job *job, kf_error *err)
{
    kf_saver *saver = context;
    slot *s = &saver->slots[job->slot];
    uint64_t index = saver->done + job->number;
    saver->table[index].offset = saver->written + saver->pending.size;
    KF_TRY(append(saver, s->shard.data, s->shard.bytes, err));
    release(s);
    if (saver->follow)
        KF_TRY(saver->follow(saver->follower, saver->range.first + index, err));
    return kf_progress_in(saver->context, saver->share, job->number + 1, saver->count, err);
}

kf_status kf_saver_add(kf_saver *saver, uint64_t count, kf_shard_maker *make, void *context, kf_share share,
                       kf_error *err)
{
    if (count == 0)
        return KF_OK;

    saver->make = make;
    saver->argument = context;
    saver->share = share;
    saver->count = count;
    const kf_stage stages[] = {
        kf_counted_stage(&count),
        {KF_STAGE_PARALLEL, make_shard, saver},
        {KF_STAGE_SERIAL, write_shard, saver},
    };
    kf_status status = kf_run_stages(saver->context, stages, KF_COUNT_OF(stages), err);
    for (unsigned i = 0; i < kf_pipeline_slots(saver->context->threads); i++)
        release(&saver->slots[i]);
    saver->done += count;
    return status;
}

void kf_saver_follow(kf_saver *saver, kf_shard_follower *follow, void *context)
{
    saver->follow = follow;
    saver->follower = context;
}

kf_status kf_saver_add_labels(kf_saver *saver, const kf_label_section *section, kf_error *err)
{
    saver->labels = (uint32_t)(section->head.bytes[KF_LABEL_KMERS] / sizeof(uint64_t));
    saver->header.label_checksum = kf_checksum(saver->context->cpu, &section->head, sizeof section->head);
    saver->header.label_bytes = sizeof section->head;
    KF_TRY(append(saver, &section->head, sizeof section->head, err));
    for (kf_label_array array = 0; array < KF_LABEL_ARRAYS; array++) {
        KF_TRY(append(saver, section->arrays[array], section->head.bytes[array], err));
        saver->header.label_bytes += section->head.bytes[array];
    }
    return KF_OK;
}

static kf_status copy_scratch(kf_saver *saver, kf_error *err)
{
    for (uint64_t at = 0, piece; at < saver->written; at += piece) {
        piece = KF_MIN(saver->written - at, WRITE_BYTES);
        KF_TRY(kf_read_at(saver->scratch, kf_scratch_folder(saver->context->tmp_dir), saver->pending.data,
                          piece, at, err));
        KF_TRY(kf_outfile_write(saver->file, saver->pending.data, piece, err));
    }
    return KF_OK;
}

kf_status kf_saver_commit(kf_saver *saver, kf_saved *saved, kf_error *err)
{
    kf_header *header = &saver->header;
    kf_shard_stats stats = kf_table_stats(saver->table, saver->range.count);
    if (header->parts == 0 && stats.fpr > header->fpr)
        return kf_fail(err, KF_ERR_FULL,
                       "the false-positive rate would be %.3g, above the %g that was asked for", stats.fpr,
                       header->fpr);
    KF_TRY(flush(saver, err));
    uint64_t table_bytes = kf_table_bytes(saver->range.count);
    header->file_bytes = saver->written;
    header->table_checksum = kf_checksum(saver->context->cpu, saver->table, table_bytes);
    header->checksum = kf_header_checksum(header);
    KF_TRY(write_at(saver, saver->table, table_bytes, sizeof *header, err));
    KF_TRY(write_at(saver, header, sizeof *header, 0, err));
    *saved = (kf_saved){*header, stats, saver->labels, .fd = -1};
    if (!saver->file) {
        saved->fd = saver->scratch;
        saver->scratch = -1;
        return KF_OK;
    }
    if (saver->scratch >= 0)
        KF_TRY(copy_scratch(saver, err));
    return kf_outfile_commit(&saver->file, 1, err);
}

kf_status kf_saver_write(kf_saver *saver, const kf_header *header, kf_shard_maker *make, void *context,
                         const kf_label_section *labels, kf_saved *saved, kf_error *err)
{
    KF_TRY(kf_saver_begin(saver, header, err));
    KF_TRY(kf_saver_add(saver, saver->range.count, make, context, KF_ALL_OF("writing"), err));
    if (labels)
        KF_TRY(kf_saver_add_labels(saver, labels, err));
    return kf_saver_commit(saver, saved, err);
}

void kf_saver_free(kf_saver *saver)
{
    if (!saver)
        return;
    if (saver->scratch >= 0)
        close(saver->scratch);
    kf_outfile_free(saver->file);
    kf_buffer_free(&saver->pending);
    free(saver->table);
    free(saver->slots);
    free(saver);
}
