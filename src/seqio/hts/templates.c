#include "seqio/hts/templates.h"

#include "seqio/hts/bam_record.h"
#include "seqio/hts/options.h"
#include "seqio/names.h"

typedef struct {
    const kf_bam_stream *stream;
    kf_bam_chunk *chunk;
    kf_bam_template open;
} grouping;

static kf_alignment *alignments_of(const kf_bam_chunk *chunk)
{
    return (kf_alignment *)chunk->alignments.data;
}

static size_t alignment_count(const kf_bam_chunk *chunk)
{
    return chunk->alignments.size / sizeof(kf_alignment);
}

/* Puts the file and the number of the chunk's alignment before the cause. */
static kf_status locate(const kf_bam_stream *stream, const kf_bam_chunk *chunk, size_t alignment,
                        kf_status status, kf_error *err)
{
    kf_error_prefix(err, "%s: record %" PRIu64, stream->name, chunk->first + alignment + 1);
    return status;
}

static kf_status fail_record(const kf_bam_stream *stream, const kf_bam_chunk *chunk, kf_error *err)
{
    kf_error_set(err, "truncated or corrupt BAM record (BAM files are joined by samtools cat, not by cat)");
    return locate(stream, chunk, alignment_count(chunk), KF_ERR_DATA, err);
}

static bool same_name(const char *a, const char *b)
{
    size_t size = kf_bam_fields_of(a)->name_size;
    return size == kf_bam_fields_of(b)->name_size &&
           memcmp(a + sizeof(kf_bam_fields), b + sizeof(kf_bam_fields), size) == 0;
}

static bool flagged_as_mates(const char *a, const char *b)
{
    if (!kf_bam_mate(a) || !kf_bam_mate(b) || kf_bam_mate(a) == kf_bam_mate(b))
        return false;
    kf_record first = kf_bam_named(a), second = kf_bam_named(b);
    kf_name_relation kinship = same_name(a, b) ? KF_MATES : kf_compare_names(&first, &second);
    if (kinship != KF_MATES_OR_NEIGHBOURS)
        return kinship == KF_MATES;
    /* The names leave it open, so the mate must lie where the record says, if it does say. */
    int32_t expected = kf_bam_fields_of(a)->mate_position;
    return expected < 0 || expected == kf_bam_fields_of(b)->position;
}

static bool joins_template(const grouping *g, const char *record)
{
    kf_pairing pairing = g->stream->pairing;
    if (g->open.read_count == 0) /* Sorting by name may put a secondary record before its primary one. */
        return same_name(alignments_of(g->chunk)[g->open.first].record, record);
    if (g->open.read_count == 1 && pairing == KF_PAIRS_INTERLEAVED)
        return true;
    if (!kf_bam_is_primary(record))
        return same_name(g->open.reads[0], record) ||
               same_name(g->open.reads[g->open.read_count - 1], record);
    return g->open.read_count == 1 && pairing == KF_PAIRS_BY_FLAGS &&
           flagged_as_mates(g->open.reads[0], record);
}

static bool repeats_read(const char *record, const char *read)
{
    return same_name(record, read) && kf_bam_mate(record) == kf_bam_mate(read);
}

static kf_status close_template(grouping *g, kf_error *err)
{
    kf_bam_chunk *chunk = g->chunk;
    size_t first_read = kf_bam_chunk_reads(chunk), end = alignment_count(chunk);
    for (size_t i = g->open.first; i < end && end - g->open.first > g->open.read_count; i++) {
        kf_alignment *alignment = &alignments_of(chunk)[i];
        for (unsigned read = 0; read < g->open.read_count && alignment->read == KF_NO_READ; read++)
            if (repeats_read(alignment->record, g->open.reads[read]))
                alignment->read = first_read + read;
    }
    KF_TRY(kf_buffer_reserve(&chunk->starts, 2 * sizeof(size_t), err));
    KF_TRY(kf_buffer_reserve(&chunk->mated, 2 * sizeof(bool), err));
    for (unsigned read = 0; read < g->open.read_count; read++) {
        ((size_t *)chunk->starts.data)[first_read + read] = g->open.first;
        ((bool *)chunk->mated.data)[first_read + read] = read + 1 < g->open.read_count;
    }
    chunk->starts.size += g->open.read_count * sizeof(size_t);
    chunk->mated.size += g->open.read_count * sizeof(bool);
    g->open = (kf_bam_template){.first = end};
    return KF_OK;
}

static kf_status add_record(grouping *g, const char *record, kf_error *err)
{
    kf_bam_chunk *chunk = g->chunk;
    if (!kf_bam_is_whole(record))
        return fail_record(g->stream, chunk, err);
    if (g->open.bytes > 0 && !joins_template(g, record))
        KF_TRY(close_template(g, err));
    g->open.bytes += kf_bam_size(record);
    if (g->open.bytes > g->stream->max_record)
        return locate(g->stream, chunk, g->open.first, kf_fail_long_alignment(g->stream->max_record, err),
                      err);
    kf_alignment alignment = {record, KF_NO_READ};
    if (kf_bam_is_primary(record)) {
        alignment.read = kf_bam_chunk_reads(chunk) + g->open.read_count;
        g->open.reads[g->open.read_count++] = record;
    }
    KF_TRY(kf_buffer_reserve(&chunk->alignments, sizeof alignment, err));
    alignments_of(chunk)[alignment_count(chunk)] = alignment;
    chunk->alignments.size += sizeof alignment;
    return KF_OK;
}

/* The bytes that the record at `at` lacks; while its size is incomplete, those that the size lacks. */
static uint64_t bytes_missing(const kf_buffer *text, size_t at)
{
    size_t held = text->size - at;
    uint64_t needed = held < sizeof(uint32_t) ? sizeof(uint32_t) : kf_bam_size(text->data + at);
    return needed - KF_MIN(needed, held);
}

/* Adds the whole records from `*at` on, and leaves it at the first that is not. */
static kf_status add_records(grouping *g, const kf_buffer *text, size_t *at, kf_error *err)
{
    /* Each record's size leads to the next, so one cache miss would wait for another, in a serial stage. */
    enum { BYTES_AHEAD = 4096, CACHE_LINE = 64 };
    for (size_t fetched = *at; bytes_missing(text, *at) == 0; *at += kf_bam_size(text->data + *at)) {
        for (fetched = KF_MAX(fetched, *at); fetched < KF_MIN(*at + BYTES_AHEAD, text->size);
             fetched += CACHE_LINE)
            __builtin_prefetch(text->data + fetched);
        KF_TRY(add_record(g, text->data + *at, err));
    }
    return KF_OK;
}

/* Moves the rest of the record that the head ends inside from the block, as far as that has it. A record
 * starts at `at`. */
static kf_status complete_head(kf_bam_chunk *chunk, size_t at, const kf_buffer *text, kf_error *err)
{
    kf_buffer *head = &chunk->head;
    chunk->block_start = 0;
    while (at < head->size && chunk->block_start < text->size) {
        size_t taken = KF_MIN(bytes_missing(head, at), text->size - chunk->block_start);
        if (taken == 0)
            at += kf_bam_size(head->data + at);
        KF_TRY(kf_buffer_append(head, text->data + chunk->block_start, taken, err));
        chunk->block_start += taken;
    }
    return KF_OK;
}

static void swap_lists(kf_bam_stream *stream, kf_bam_chunk *chunk)
{
    kf_buffer_swap(&stream->alignments, &chunk->alignments);
    kf_buffer_swap(&stream->starts, &chunk->starts);
    kf_buffer_swap(&stream->mated, &chunk->mated);
}

/* Makes the head of what was carried, and groups its records, from where that had come to. */
static kf_status group_head(kf_bam_stream *stream, grouping *g, const kf_block *block, kf_error *err)
{
    kf_bam_chunk *chunk = g->chunk;
    kf_bam_progress done = stream->progress;
    stream->progress = (kf_bam_progress){0};
    if (done.bytes > 0)
        swap_lists(stream, chunk);
    chunk->head.size = 0;
    kf_buffer_swap(&stream->carry, &chunk->head);
    KF_TRY(complete_head(chunk, done.bytes, &block->text, err));
    /* A buffer grows by half, so starting again after each growth still takes linear time. */
    if (done.bytes == 0 || chunk->head.capacity != done.capacity)
        done = (kf_bam_progress){0};
    chunk->alignments.size = done.alignments * sizeof(kf_alignment);
    chunk->starts.size = done.reads * sizeof(size_t);
    chunk->mated.size = done.reads * sizeof(bool);
    g->open = done.open;
    KF_TRY(add_records(g, &chunk->head, &done.bytes, err));
    /* A file that has ended is joined again for each block of its mates' file. */
    if (block->last && block->text.size == 0)
        KF_TRY(close_template(g, err));
    chunk->progress = (kf_bam_progress){done.bytes, chunk->head.capacity, alignment_count(chunk),
                                        kf_bam_chunk_reads(chunk), g->open};
    return KF_OK;
}

kf_status kf_bam_join(kf_bam_stream *stream, kf_bam_chunk *chunk, const kf_block *block, kf_error *err)
{
    grouping g = {stream, chunk};
    chunk->first = stream->records;
    KF_TRY(group_head(stream, &g, block, err));
    size_t in_head = chunk->progress.bytes;
    chunk->unfinished = chunk->block_start;
    KF_TRY(add_records(&g, &block->text, &chunk->unfinished, err));
    size_t left_over = chunk->head.size - in_head + block->text.size - chunk->unfinished;
    if (left_over > stream->max_record)
        return locate(stream, chunk, alignment_count(chunk), kf_fail_long_alignment(stream->max_record, err),
                      err);
    if (block->last && left_over > 0)
        return fail_record(stream, chunk, err);
    if (block->last)
        KF_TRY(close_template(&g, err));

    if (g.open.bytes > 0)
        chunk->open = alignments_of(chunk)[g.open.first].record;
    else
        chunk->open = in_head < chunk->head.size ? chunk->head.data + in_head : NULL;
    chunk->alignments.size = g.open.first * sizeof(kf_alignment);
    return KF_OK;
}

static bool lies_in(const kf_buffer *buffer, const char *at)
{
    return (uintptr_t)at - (uintptr_t)buffer->data < buffer->size;
}

/* For a chunk that keeps nothing. A record or template of many blocks is not copied again for each. */
static void carry_whole_head(kf_bam_stream *stream, kf_bam_chunk *chunk)
{
    kf_buffer_swap(&stream->carry, &chunk->head);
    stream->progress = chunk->progress;
    if (stream->progress.bytes > 0)
        swap_lists(stream, chunk);
    chunk->alignments.size = chunk->mated.size = 0;
}

kf_status kf_bam_keep(kf_bam_stream *stream, kf_bam_chunk *chunk, const kf_block *block, size_t reads,
                      kf_error *err)
{
    const char *first_back = chunk->open;
    if (reads < kf_bam_chunk_reads(chunk)) {
        size_t kept = ((const size_t *)chunk->starts.data)[reads];
        first_back = alignments_of(chunk)[kept].record;
        chunk->alignments.size = kept * sizeof(kf_alignment);
        chunk->mated.size = reads * sizeof(bool);
    }
    stream->records += alignment_count(chunk);

    size_t from_block = chunk->unfinished;
    if (first_back && lies_in(&chunk->head, first_back)) {
        size_t from_head = (size_t)(first_back - chunk->head.data);
        from_block = chunk->block_start;
        if (from_head == 0)
            carry_whole_head(stream, chunk);
        else
            KF_TRY(kf_buffer_append(&stream->carry, first_back, chunk->head.size - from_head, err));
    } else if (first_back) {
        from_block = (size_t)(first_back - block->text.data);
    }
    if (from_block == block->text.size)
        return KF_OK;
    return kf_buffer_append(&stream->carry, block->text.data + from_block, block->text.size - from_block,
                            err);
}

kf_status kf_bam_decode(const kf_bam_stream *stream, kf_bam_chunk *chunk, kf_error *err)
{
    const kf_alignment *alignments = alignments_of(chunk);
    size_t count = alignment_count(chunk), letters = 0;
    for (size_t i = 0; i < count; i++) {
        const char *fault = stream->unchecked ? kf_bam_fault(alignments[i].record, stream->sequences) : NULL;
        if (fault)
            return locate(stream, chunk, i, kf_fail(err, KF_ERR_DATA, "corrupt BAM record: %s", fault), err);
        if (kf_bam_is_primary(alignments[i].record))
            letters += kf_bam_fields_of(alignments[i].record)->length;
    }
    KF_TRY(kf_buffer_renew(&chunk->letters, letters, err));
    KF_TRY(kf_buffer_renew(&chunk->reads, kf_bam_chunk_reads(chunk) * sizeof(kf_record), err));
    char *bases = chunk->letters.data;
    for (size_t i = 0; i < count; i++) {
        const char *record = alignments[i].record;
        if (!kf_bam_is_primary(record))
            continue;
        kf_record *read = (kf_record *)chunk->reads.data + alignments[i].read;
        *read = kf_bam_named(record);
        read->bases = bases;
        read->length = kf_bam_fields_of(record)->length;
        kf_bam_unpack_bases(record, bases);
        bases += read->length;
    }
    return KF_OK;
}

void kf_bam_chunk_trim(kf_bam_chunk *chunk)
{
    kf_buffer_clear(&chunk->head);
    kf_buffer_clear(&chunk->alignments);
    kf_buffer_clear(&chunk->letters);
}

void kf_bam_chunk_free(kf_bam_chunk *chunk)
{
    kf_buffer *buffers[] = {&chunk->head,  &chunk->alignments, &chunk->starts,
                            &chunk->mated, &chunk->reads,      &chunk->letters};
    for (size_t i = 0; i < KF_COUNT_OF(buffers); i++)
        kf_buffer_free(buffers[i]);
}

void kf_bam_stream_free(kf_bam_stream *stream)
{
    kf_buffer_free(&stream->carry);
    kf_buffer_free(&stream->alignments);
    kf_buffer_free(&stream->starts);
    kf_buffer_free(&stream->mated);
}
