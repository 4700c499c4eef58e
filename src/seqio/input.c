#include "seqio/input.h"

#include "base/bits.h"
#include "seqio/hts/bam_record.h"

kf_status kf_input_open(kf_input_file *input, const kf_context *context, const char *path, kf_error *err)
{
    *input = (kf_input_file){.context = context};
    KF_TRY(kf_source_open(&input->source, path, context->threads, err));
    input->name = kf_source_name(input->source);
    return KF_OK;
}

static kf_status start_alignments(kf_input_file *input, kf_alignment_format format,
                                  const kf_reader_options *options, unsigned files, kf_error *err)
{
    const kf_context *context = input->context;
    kf_alignment_options settings = {.reference = context->reference,
                                     .restore_tags = options->restore_tags,
                                     .threads = context->threads,
                                     .files = files,
                                     .max_record = options->max_record,
                                     .max_memory = context->max_memory};
    input->sniffed.format = KF_FORMAT_ALIGNMENTS;
    KF_TRY(kf_alignments_open(&input->alignments, input->source, format, &settings, err));
    input->bam = (kf_bam_stream){.name = input->name,
                                 .pairing = files == 1 ? options->pairing : KF_PAIRS_NONE,
                                 .max_record = options->max_record,
                                 .unchecked = format == KF_BAM,
                                 .sequences = sam_hdr_nref(kf_alignments_header(input->alignments))};
    return KF_OK;
}

static kf_status start_text(kf_input_file *input, const char *text, size_t size,
                            const kf_reader_options *options, kf_error *err)
{
    kf_sniffed *sniffed = &input->sniffed;
    if (kf_sniff(text, size, size < KF_PEEK_BYTES, sniffed, err) != KF_OK) {
        kf_error_prefix(err, "%s", input->name);
        return KF_ERR_DATA;
    }
    if (sniffed->format == KF_FORMAT_LINES)
        kf_note(input->context, input->name,
                "no titles: each line is a sequence, named by its line number; counts are ignored");
    input->text = (kf_text_stream){
        .name = input->name,
        .kernels = KF_KERNELS(kf_texts, input->context->cpu),
        .format = sniffed->format,
        .line_end = sniffed->line_end,
        .max_record = options->max_record,
        .line = sniffed->skipped_lines + 1,
        .pieces = options->pieces && sniffed->format == KF_FORMAT_FASTA,
        .overlap = options->overlap,
    };
    return KF_OK;
}

kf_status kf_input_start(kf_input_file *input, const kf_reader_options *options, unsigned files,
                         kf_error *err)
{
    const char *text;
    size_t size;
    kf_source_limit_window(input->source, input->context->max_memory / 2 / files);
    if (options->ahead_bytes > 0)
        kf_source_decode_ahead(input->source, input->context, files, options->ahead_bytes / files);
    KF_TRY(kf_source_start(input->source, err));
    KF_TRY(kf_source_peek(input->source, KF_PEEK_BYTES, &text, &size, err));
    size = KF_MIN(size, KF_PEEK_BYTES); /* How much more there is depends on the compression. */
    kf_alignment_format format = kf_detect_alignments(text, size);
    return format == KF_NOT_ALIGNMENTS ? start_text(input, text, size, options, err)
                                       : start_alignments(input, format, options, files, err);
}

void kf_input_close(kf_input_file *input)
{
    kf_alignments_close(input->alignments);
    kf_source_close(input->source);
    kf_buffer_free(&input->text.carry);
    kf_bam_stream_free(&input->bam);
    *input = (kf_input_file){0};
}

kf_status kf_input_fetch(kf_input_file *input, kf_chunk *chunk, size_t want, bool first, kf_error *err)
{
    kf_block *block = &chunk->text.block;
    chunk->text.begin = first ? input->sniffed.skip : 0;
    chunk->text.carried = 0;
    if (input->alignments)
        KF_TRY(kf_alignments_fetch(input->alignments, block, want, err));
    else
        KF_TRY(kf_source_fetch(input->source, block, chunk->text.begin + want, err));
    input->fetched += block->text.size;
    return KF_OK;
}

kf_status kf_input_load(const kf_input_file *input, kf_chunk *chunk, unsigned worker, kf_error *err)
{
    if (input->alignments)
        return kf_alignments_load(input->alignments, &chunk->text.block, worker, err);
    KF_TRY(kf_source_load(input->source, &chunk->text.block, worker, err));
    return kf_stream_guess(&input->text, &chunk->text, err);
}

/* Only FASTQ shows by itself that its last record is whole. The other formats need their last line end. */
static bool may_end_unmarked(const kf_input_file *input)
{
    return input->alignments || input->sniffed.format == KF_FORMAT_FASTQ || kf_is_line_end(input->last_byte);
}

kf_status kf_input_join(kf_input_file *input, kf_chunk *chunk, kf_error *err)
{
    const kf_block *block = &chunk->text.block;
    bool unmarked = block->last && !input->ended && kf_source_lacks_end_marker(input->source);
    input->ended = block->last;
    input->joined += block->text.size;
    if (block->text.size > 0)
        input->last_byte = block->text.data[block->text.size - 1];
    if (unmarked && !may_end_unmarked(input))
        return kf_source_fail_unmarked(input->source, err);
    kf_status status = input->alignments ? kf_bam_join(&input->bam, &chunk->bam, block, err)
                                         : kf_stream_join(&input->text, &chunk->text, err);
    if (unmarked && status == KF_OK)
        kf_note(
            input->context, input->name,
            "its BGZF data has no end marker, as from bcl2fastq2; it ends on a whole record, so a cut there cannot be told");
    return status;
}

size_t kf_input_reads(const kf_input_file *input, const kf_chunk *chunk)
{
    return input->alignments ? kf_bam_chunk_reads(&chunk->bam) : kf_chunk_count(&chunk->text);
}

kf_record kf_input_named(const kf_input_file *input, const kf_chunk *chunk, size_t read)
{
    if (!input->alignments)
        return *kf_chunk_record(&chunk->text, read);
    const kf_alignment *alignment = (const kf_alignment *)chunk->bam.alignments.data;
    while (alignment->read != read)
        alignment++;
    return kf_bam_named(alignment->record);
}

kf_status kf_input_keep(kf_input_file *input, kf_chunk *chunk, size_t reads, kf_error *err)
{
    if (input->alignments) {
        input->reads += reads;
        return kf_bam_keep(&input->bam, &chunk->bam, &chunk->text.block, reads, err);
    }
    KF_TRY(kf_stream_keep(&input->text, &chunk->text, reads, err));
    input->reads = input->text.records; /* A sequence in pieces counts once. */
    return KF_OK;
}

uint64_t kf_input_used(const kf_input_file *input)
{
    return input->joined - KF_MIN(input->joined, input->text.carry.size + input->bam.carry.size);
}

kf_status kf_input_records(const kf_input_file *input, kf_chunk *chunk, size_t reads, kf_record *records,
                           size_t stride, kf_error *err)
{
    if (input->alignments) {
        KF_TRY(kf_bam_decode(&input->bam, &chunk->bam, err));
        for (size_t i = 0; i < reads; i++)
            records[i * stride] = ((const kf_record *)chunk->bam.reads.data)[i];
    } else {
        for (size_t i = 0; i < reads; i++)
            records[i * stride] = *kf_chunk_record(&chunk->text, i);
    }
    return KF_OK;
}

void kf_input_trim(const kf_input_file *input, kf_chunk *chunk)
{
    kf_chunk_trim(&chunk->text);
    kf_bam_chunk_trim(&chunk->bam);
    if (input->alignments) /* A block of SAM or CRAM grows to hold a whole record. */
        kf_buffer_clear(&chunk->text.block.text);
}

void kf_input_suggest_damage(const kf_input_file *input, kf_error *err)
{
    const char *compression = kf_source_unverified(input->source);
    if (strncmp(err->message, input->name, strlen(input->name)) != 0)
        return;
    if (compression)
        kf_error_append(err, " (or the %s data is corrupt: its checksum lies further on)", compression);
    else if (input->ended && kf_source_lacks_end_marker(input->source) && !strstr(err->message, "end marker"))
        kf_error_append(err, " (its BGZF data has no end marker, so the file may be truncated)");
}
