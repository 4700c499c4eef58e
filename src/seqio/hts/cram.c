#include "seqio/hts/cram.h"

#include "base/bits.h"
#include "seqio/hts/cram_container.h"
#include "seqio/hts/hts_decoder.h"

#include <htslib/cram.h>
#include <htslib/kstring.h>
#include <pthread.h>
#include <stdlib.h>

enum {
    FILE_DEFINITION_BYTES = 26,
    VERSION_OFFSET = 4,
    USUAL_HEADER_BYTES = 256, /* Of a container. */
    /* Sorted reads need one sequence at a time, but htslib keeps the last one, and threads are at most a few
     * sequences apart wherever those are long. */
    SEQUENCES_IN_FLIGHT = 4,
};

/* A thread's share of the containers in flight, each as stored, as htslib's records, as BAM and as output. */
#define PARALLEL_THREAD_BYTES (96 * KF_MIB)

/* Each thread's decoder parses the header for itself, and htslib then holds it in several forms. */
enum { HEADER_BYTES_PER_SEQUENCE = 450, HEADER_COPIES = 6 };

/* The program and one container. */
#define BASE_BYTES (48 * KF_MIB)

struct kf_cram {
    kf_source *source;
    kf_alignment_options options;
    unsigned version;
    bool marker_due; /* The file cannot end here. */
    kf_buffer header_bytes;
    kf_cram_reference *reference;

    /* What htslib holds of the reference. Once it has met unsorted reads, it frees no sequence again. */
    bool declared_sorted, keeps_sequences;
    bool *held; /* For each sequence. */
    uint64_t held_bases, all_bases, longest;

    bool parallel;
    uint32_t unread; /* If not: records of the current container that are still to be decoded. */
    pthread_mutex_t opening;
    kf_hts_decoder decoders[]; /* One for each thread. The first is opened at once. */
};

bool kf_cram_version_is_known(const char *start)
{
    return start[VERSION_OFFSET] == 2 || start[VERSION_OFFSET] == 3;
}

sam_hdr_t *kf_cram_header(const kf_cram *file)
{
    return file->decoders[0].header;
}

static kf_status fail_truncated(const kf_cram *file, kf_error *err)
{
    return kf_fail(err, KF_ERR_DATA, "truncated CRAM file: it ends %s",
                   file->decoders[0].header ? "without an end marker" : "inside its header");
}

static kf_status fail_corrupt(kf_error *err)
{
    return kf_fail(err, KF_ERR_DATA, "corrupt CRAM data: wrong checksum");
}

/* Has the source show the whole container that starts `offset` bytes ahead. */
static kf_status peek_container(kf_cram *file, size_t offset, const char **data, kf_cram_container *container,
                                kf_error *err)
{
    kf_cram_verdict verdict = KF_CRAM_CUT_SHORT;
    size_t held = 0;
    for (size_t want = offset + USUAL_HEADER_BYTES; verdict == KF_CRAM_CUT_SHORT; want = 2 * held) {
        if (held > file->options.max_record)
            return kf_fail_long_alignment(file->options.max_record, err);
        KF_TRY(kf_source_peek(file->source, want, data, &held, err));
        if (held > offset)
            verdict = kf_cram_read_header(*data + offset, held - offset, file->version, container);
        if (verdict == KF_CRAM_CUT_SHORT && held < want)
            return fail_truncated(file, err);
    }
    if (verdict == KF_CRAM_CORRUPT)
        return fail_corrupt(err);
    if (container->bytes > file->options.max_record)
        return kf_fail_long_alignment(file->options.max_record, err);
    KF_TRY(kf_source_peek(file->source, offset + container->bytes, data, &held, err));
    return held < offset + container->bytes ? fail_truncated(file, err) : KF_OK;
}

/* The memory limit that holds so much of the reference. A third of it is left to the rest of the job. */
static uint64_t limit_for(const kf_cram *file, uint64_t bases)
{
    return BASE_BYTES + bases * file->options.files * 3 / 2;
}

static kf_status open_reference(kf_cram *file, kf_error *err)
{
    kf_hts_decoder *first = &file->decoders[0];
    int sequences = sam_hdr_nref(first->header);
    if (!file->options.reference || sequences == 0)
        return KF_OK;
    KF_TRY(
        kf_cram_reference_open(&file->reference, first->file, first->header, file->options.reference, err));
    first->reference = file->reference;
    file->held = calloc((size_t)sequences, sizeof *file->held);
    if (!file->held)
        return kf_fail_memory(err);
    for (int sequence = 0; sequence < sequences; sequence++) {
        uint64_t length = kf_cram_reference_length(file->reference, sequence);
        file->all_bases += length;
        file->longest = KF_MAX(file->longest, length);
    }
    kstring_t order = KS_INITIALIZE;
    file->declared_sorted =
        sam_hdr_find_tag_hd(first->header, "SO", &order) == 0 && strcmp(order.s, "coordinate") == 0;
    ks_free(&order);
    return KF_OK;
}

/* Decoders share one copy of the reference, which htslib then loads a whole sequence at a time. */
static kf_status share_reference(const kf_cram *file, kf_hts_decoder *decoder, kf_error *err)
{
    decoder->reference = file->reference;
    if (file->reference &&
        hts_set_opt(decoder->file, CRAM_OPT_SHARED_REF, cram_get_refs(file->decoders[0].file)) != 0)
        return kf_fail_memory(err);
    return KF_OK;
}

static bool threads_fit(const kf_cram *file)
{
    const kf_alignment_options *options = &file->options;
    uint64_t bases = file->all_bases;
    if (file->declared_sorted)
        bases = KF_MIN(bases, SEQUENCES_IN_FLIGHT * file->longest);
    sam_hdr_t *header = kf_cram_header(file);
    uint64_t thread_bytes = PARALLEL_THREAD_BYTES + HEADER_COPIES * (uint64_t)sam_hdr_length(header) +
                            HEADER_BYTES_PER_SEQUENCE * (uint64_t)sam_hdr_nref(header);
    return options->threads > 1 && options->files == 1 &&
           limit_for(file, bases) + options->threads * thread_bytes <= options->max_memory;
}

static kf_status open_decoder(kf_cram *file, kf_hts_decoder *decoder, kf_error *err)
{
    return kf_hts_decoder_open_header(decoder, file->header_bytes.data, file->header_bytes.size,
                                      file->options.restore_tags, err);
}

kf_status kf_cram_open(kf_cram **opened, kf_source *source, const kf_alignment_options *options,
                       kf_error *err)
{
    kf_cram *file = *opened = calloc(1, sizeof *file + options->threads * sizeof *file->decoders);
    if (!file)
        return kf_fail_memory(err);
    *file = (kf_cram){source, *options, .opening = PTHREAD_MUTEX_INITIALIZER};
    const char *data;
    size_t size;
    KF_TRY(kf_source_peek(source, FILE_DEFINITION_BYTES, &data, &size, err));
    file->version = (unsigned)data[VERSION_OFFSET];

    /* The blocks of the first container are left to htslib, since writers pad them in their own ways. */
    kf_cram_container container;
    KF_TRY(peek_container(file, FILE_DEFINITION_BYTES, &data, &container, err));
    size_t header_size = FILE_DEFINITION_BYTES + container.bytes;
    /* In CRAM 2.1, htslib may state a size for it that is a byte or two short of its only block. */
    size_t block_end =
        FILE_DEFINITION_BYTES + kf_cram_first_block_end(data + FILE_DEFINITION_BYTES, &container);
    if (file->version == 2 && block_end > header_size && block_end < header_size + USUAL_HEADER_BYTES)
        header_size = block_end;
    KF_TRY(kf_source_peek(source, header_size, &data, &size, err));
    if (size < header_size)
        return fail_truncated(file, err);
    KF_TRY(kf_buffer_append(&file->header_bytes, data, header_size, err));
    kf_source_skip(source, file->header_bytes.size);
    file->marker_due = true;
    KF_TRY(open_decoder(file, &file->decoders[0], err));
    KF_TRY(open_reference(file, err));
    file->parallel = threads_fit(file);
    return file->parallel ? share_reference(file, &file->decoders[0], err) : KF_OK;
}

/* Refuses a container whose decoding would take htslib past the memory limit. */
static kf_status account_for_reference(kf_cram *file, const kf_cram_container *container, kf_error *err)
{
    int32_t sequence = container->sequence;
    file->keeps_sequences |= !container->sorted && !file->declared_sorted;
    if (!file->reference || !file->keeps_sequences || !container->needs_reference)
        return KF_OK;
    if (sequence == KF_CRAM_MANY_SEQUENCES) {
        file->held_bases = file->all_bases;
    } else if (sequence >= 0 && sequence < sam_hdr_nref(kf_cram_header(file)) && !file->held[sequence]) {
        file->held[sequence] = true;
        file->held_bases =
            KF_MIN(file->held_bases + kf_cram_reference_length(file->reference, sequence), file->all_bases);
    }
    if (file->held_bases == 0 || limit_for(file, file->held_bases) <= file->options.max_memory)
        return KF_OK;
    return kf_fail(
        err, KF_ERR_MEMORY,
        "CRAM that is not sorted by position needs its reference in memory; the least that would do is " KF_SETTING(
            "max_memory") " %" PRIu64 "M",
        kf_div_up(limit_for(file, file->all_bases), KF_MIB));
}

/* Takes the next container that has records. It stays until the next call; `*data` is null at the end. */
static kf_status take_container(kf_cram *file, const char **data, kf_cram_container *container, kf_error *err)
{
    do {
        size_t held;
        KF_TRY(kf_source_peek(file->source, 1, data, &held, err));
        if (held == 0) {
            *data = NULL;
            bool has_markers =
                file->version > 2 || file->header_bytes.data[VERSION_OFFSET + 1] > 0; /* Since 2.1. */
            return file->marker_due && has_markers ? fail_truncated(file, err) : KF_OK;
        }
        KF_TRY(peek_container(file, 0, data, container, err));
        if (kf_cram_check_blocks(*data, file->version, container) != KF_CRAM_SOUND)
            return fail_corrupt(err);
        kf_source_skip(file->source, container->bytes);
        file->marker_due = !container->is_end_marker;
    } while (container->records == 0);
    return account_for_reference(file, container, err);
}

static kf_status decode_serially(kf_cram *file, kf_block *block, size_t want, uint64_t *records,
                                 kf_error *err)
{
    for (kf_hts_decoder *decoder = &file->decoders[0]; block->text.size < want; file->unread--, ++*records) {
        if (file->unread == 0) {
            const char *data;
            kf_cram_container container;
            KF_TRY(take_container(file, &data, &container, err));
            block->last = !data;
            if (block->last)
                break;
            kf_hts_stream_give(decoder->stream, data, container.bytes);
            file->unread = container.records;
        }
        KF_TRY(kf_hts_decoder_next(decoder, &block->text, NULL, err));
    }
    return KF_OK;
}

/* The block's `offset` gets the number of records before it, and `claimed` the number in it. */
static kf_status set_aside(kf_cram *file, kf_block *block, size_t want, uint64_t *records, kf_error *err)
{
    enum { BYTES_PER_RECORD = 64 }; /* Beside its bases and qualities; a guess is enough. */
    block->offset = *records;
    for (uint64_t expected = 0; expected < want;) {
        const char *data;
        kf_cram_container container;
        KF_TRY(take_container(file, &data, &container, err));
        block->last = !data;
        if (block->last)
            break;
        KF_TRY(kf_buffer_append(&block->compressed, data, container.bytes, err));
        block->claimed += container.records;
        *records += container.records;
        expected += KF_MIN(container.bases, want) + (uint64_t)container.records * BYTES_PER_RECORD;
    }
    return KF_OK;
}

kf_status kf_cram_fetch(kf_cram *file, kf_block *block, size_t want, uint64_t *records, kf_error *err)
{
    block->text.size = block->compressed.size = block->claimed = 0;
    block->last = false;
    return file->parallel ? set_aside(file, block, want, records, err)
                          : decode_serially(file, block, want, records, err);
}

static kf_status open_further_decoder(kf_cram *file, kf_hts_decoder *decoder, kf_error *err)
{
    kf_status status = open_decoder(file, decoder, err);
    if (status == KF_OK) {
        pthread_mutex_lock(&file->opening); /* htslib counts the sharers of a reference without a lock. */
        status = share_reference(file, decoder, err);
        pthread_mutex_unlock(&file->opening);
    }
    if (status != KF_OK)
        kf_hts_decoder_close(decoder);
    return status;
}

kf_status kf_cram_load(kf_cram *file, kf_block *block, unsigned worker, uint64_t *records, kf_error *err)
{
    kf_hts_decoder *decoder = &file->decoders[worker];
    *records = block->offset;
    if (block->claimed == 0)
        return KF_OK;
    if (!decoder->file)
        KF_TRY(open_further_decoder(file, decoder, err));
    kf_hts_stream_give(decoder->stream, block->compressed.data, block->compressed.size);
    for (size_t i = 0; i < block->claimed; i++, ++*records)
        KF_TRY(kf_hts_decoder_next(decoder, &block->text, NULL, err));
    return KF_OK;
}

void kf_cram_close(kf_cram *file)
{
    if (!file)
        return;
    kf_cram_reference_free(file->reference);
    for (unsigned worker = 0; worker < file->options.threads; worker++)
        kf_hts_decoder_close(&file->decoders[worker]);
    pthread_mutex_destroy(&file->opening);
    kf_buffer_free(&file->header_bytes);
    free(file->held);
    free(file);
}
