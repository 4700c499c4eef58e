#include "seqio/hts/alignments.h"

#include "seqio/hts/cram.h"
#include "seqio/hts/hts_decoder.h"

#include <stdlib.h>

struct kf_alignments {
    kf_source *source;
    kf_alignment_format format;
    kf_alignment_options options;
    uint64_t records; /* Of SAM or CRAM, fetched so far. */
    kf_cram *cram;

    /* For the header of BAM, and for all of a file that htslib reads as a stream: SAM, and CRAM of a version
     * that cram.h does not know. */
    kf_hts_decoder decoder;
    kf_cram_reference *reference;
    uint64_t record_bytes; /* Supplied since the current record or the header began. */
    char last_byte;
    bool ended;
};

/* Puts the file's name before the cause, and with `record` above 0 that number too. */
static kf_status locate(const kf_alignments *file, uint64_t record, kf_status status, kf_error *err)
{
    const char *name = kf_source_name(file->source);
    size_t size = strlen(name);
    if (status == KF_OK)
        return KF_OK;
    if (strncmp(err->message, name, size) == 0 &&
        strncmp(err->message + size, ": ", 2) == 0) /* The source has named the file already. */
        memmove(err->message, err->message + size + 2, sizeof err->message - size - 2);
    if (record > 0)
        kf_error_prefix(err, "record %" PRIu64, record);
    kf_error_prefix(err, "%s", name);
    return status;
}

static kf_status supply(void *context, const char **data, size_t *size, kf_error *err)
{
    kf_alignments *file = context;
    if (file->record_bytes > file->options.max_record)
        return kf_fail_long_alignment(file->options.max_record, err);
    KF_TRY(kf_source_peek(file->source, 1, data, size, err));
    kf_source_skip(file->source, *size);
    file->record_bytes += *size;
    if (*size > 0)
        file->last_byte = (*data)[*size - 1];
    else if (file->last_byte != '\n' && kf_source_lacks_end_marker(file->source))
        return kf_source_fail_unmarked(file->source, err);
    return KF_OK;
}

static kf_status open_stream(kf_alignments *file, kf_error *err)
{
    kf_hts_decoder *decoder = &file->decoder;
    hFILE *stream;
    KF_TRY(kf_hts_stream_open(&stream, supply, file, err));
    KF_TRY(kf_hts_decoder_open(decoder, stream, file->options.restore_tags, err));
    if (file->format == KF_CRAM && file->options.reference && sam_hdr_nref(decoder->header) > 0)
        KF_TRY(kf_cram_reference_open(&file->reference, decoder->file, decoder->header,
                                      file->options.reference, err));
    decoder->reference = file->reference;
    return KF_OK;
}

/* Reads the number at `*size` bytes into a BAM header, and moves past it. */
static kf_status take_header_number(kf_alignments *file, uint64_t *size, uint32_t *number, kf_error *err)
{
    const char *text;
    size_t held;
    *size += sizeof *number;
    if (*size > file->options.max_record)
        return kf_fail_long_alignment(file->options.max_record, err);
    KF_TRY(kf_source_peek(file->source, *size, &text, &held, err));
    if (held < *size)
        return kf_fail(err, KF_ERR_DATA, "truncated BAM file: it ends inside its header");
    memcpy(number, text + *size - sizeof *number, sizeof *number);
    return KF_OK;
}

/* Finds the end of the header, so that htslib gets no more: it would keep what it had read ahead. */
static kf_status open_bam(kf_alignments *file, kf_error *err)
{
    uint64_t size = strlen("BAM\1");
    uint32_t text_bytes, sequences, name_bytes, length;
    KF_TRY(take_header_number(file, &size, &text_bytes, err));
    size += text_bytes;
    KF_TRY(take_header_number(file, &size, &sequences, err));
    for (; sequences > 0; sequences--) {
        KF_TRY(take_header_number(file, &size, &name_bytes, err));
        size += name_bytes;
        KF_TRY(take_header_number(file, &size, &length, err));
    }
    const char *text;
    KF_TRY(kf_source_peek(file->source, size, &text, &(size_t){0}, err));
    kf_source_skip(file->source, size);
    return kf_hts_decoder_open_header(&file->decoder, text, size, false, err);
}

static kf_status read_header(kf_alignments *file, kf_error *err)
{
    const char *start;
    KF_TRY(kf_source_peek(file->source, KF_PEEK_BYTES, &start, &(size_t){0}, err));
    if (file->format == KF_BAM)
        return open_bam(file, err);
    if (file->format == KF_CRAM && kf_cram_version_is_known(start))
        return kf_cram_open(&file->cram, file->source, &file->options, err);
    return open_stream(file, err);
}

kf_status kf_alignments_open(kf_alignments **file, kf_source *source, kf_alignment_format format,
                             const kf_alignment_options *options, kf_error *err)
{
    *file = malloc(sizeof **file);
    if (!*file)
        return kf_fail_memory(err);
    **file = (kf_alignments){source, format, *options};
    return locate(*file, 0, read_header(*file, err), err);
}

sam_hdr_t *kf_alignments_header(const kf_alignments *file)
{
    return file->cram ? kf_cram_header(file->cram) : file->decoder.header;
}

static kf_status decode_stream(kf_alignments *file, kf_block *block, size_t want, kf_error *err)
{
    block->text.size = 0;
    while (!file->ended && block->text.size < want) {
        file->record_bytes = 0;
        KF_TRY(kf_hts_decoder_next(&file->decoder, &block->text, &file->ended, err));
        file->records += !file->ended;
    }
    block->last = file->ended;
    return KF_OK;
}

kf_status kf_alignments_fetch(kf_alignments *file, kf_block *block, size_t want, kf_error *err)
{
    if (file->format == KF_BAM) {
        KF_TRY(kf_source_fetch(file->source, block, want, err));
        bool truncated = block->last && kf_source_lacks_end_marker(file->source);
        return truncated ? kf_source_fail_unmarked(file->source, err) : KF_OK;
    }
    kf_status status = file->cram ? kf_cram_fetch(file->cram, block, want, &file->records, err)
                                  : decode_stream(file, block, want, err);
    return locate(file, file->records + 1, status, err);
}

kf_status kf_alignments_load(kf_alignments *file, kf_block *block, unsigned worker, kf_error *err)
{
    if (file->format == KF_BAM)
        return kf_source_load(file->source, block, worker, err);
    uint64_t records = 0;
    kf_status status = file->cram ? kf_cram_load(file->cram, block, worker, &records, err) : KF_OK;
    return locate(file, records + 1, status, err);
}

void kf_alignments_close(kf_alignments *file)
{
    if (!file)
        return;
    kf_cram_close(file->cram);
    kf_cram_reference_free(file->reference);
    kf_hts_decoder_close(&file->decoder);
    free(file);
}
