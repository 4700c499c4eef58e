#include "screen/step5_write.h"

#include "screen/numbering.h"
#include "seqio/edit.h"
#include "seqio/hts/bam_record.h"

typedef struct {
    kf_read_writer *writer;
    const kf_screen_options *options;
    const kf_outputs *outputs;
    const kf_batch *batch;
    const uint64_t *bins, *numbers;
    unsigned slot;
    kf_format format;
    size_t kept_bin; /* Where masked reads go. */
} delivery;

void kf_losses_add(kf_losses *sum, const kf_losses *more)
{
    if (more->untagged > 0 && (sum->untagged == 0 || strcmp(more->tag, sum->tag) < 0))
        memcpy(sum->tag, more->tag, sizeof sum->tag);
    sum->dropped += more->dropped;
    sum->untagged += more->untagged;
}

static size_t output_for(const delivery *d, size_t read, size_t bin)
{
    if (!kf_read_output(d->outputs, 2 * bin + 1)->path)
        return 2 * bin;
    /* Two outputs are only for input that is all pairs. In one file of alignments, either mate may be first.
     */
    bool second = read % 2;
    if (d->format == KF_FORMAT_ALIGNMENTS && !d->options->given->mates &&
        kf_bam_mate(d->batch->records[read - second].text) == 2)
        second = !second;
    return 2 * bin + second;
}

static kf_status name_anew(const delivery *d, size_t read, kf_edit *edit, kf_error *err)
{
    kf_buffer *name = &d->writer->name;
    size_t prefix_size = strlen(d->options->given->rename);
    KF_TRY(kf_buffer_renew(name, prefix_size + KF_NUMBER_ROOM, err));
    char *number = mempcpy(name->data, d->options->given->rename, prefix_size);
    kf_emit_number(number, d->numbers[read], '\0');
    edit->name = name->data;
    return KF_OK;
}

static void note_lost_tags(const delivery *d, const kf_output *file, const char *record)
{
    const char *tag = kf_bam_first_tag(record);
    if (tag && strcmp(file->path, "/dev/null") != 0)
        kf_losses_add(&d->writer->losses, &(kf_losses){.untagged = 1, .tag = {tag[0], tag[1]}});
}

static const kf_record *mate_of(const kf_batch *batch, size_t read)
{
    if (batch->paired)
        return &batch->records[read % 2 ? read - 1 : read + 1];
    if (batch->mated && batch->mated[read])
        return &batch->records[read + 1];
    return batch->mated && read > 0 && batch->mated[read - 1] ? &batch->records[read - 1] : NULL;
}

/* Writes a read to a bin's output if that is for text, or one of the read's alignments if it is for BAM. */
KF_INLINE kf_status put(const delivery *d, size_t read, const char *alignment, size_t bin, bool mask,
                        kf_error *err)
{
    size_t output = output_for(d, read, bin);
    const kf_output *file = kf_read_output(d->outputs, output);
    if (!file->path || (file->kind == KF_OUTPUT_BAM) != (alignment != NULL))
        return KF_OK;
    kf_buffer *out;
    if (d->outputs->late)
        KF_TRY(kf_late_bins_buffer(d->outputs->late, d->slot, output, &out, err));
    else
        out = kf_writer_buffer(d->outputs->writer, d->slot, output);
    const kf_record *record = &d->batch->records[read];
    kf_edit edit = {.mask = mask, .mate = mask ? mate_of(d->batch, read) : NULL};
    if (d->options->given->rename)
        KF_TRY(name_anew(d, read, &edit, err));
    if (alignment) {
        /* A mate that is judged elsewhere may be masked there. */
        edit.mask_mate = d->options->given->mask && bin == d->kept_bin && kf_is_lone_mate(d->batch, read);
        return kf_put_alignment(alignment, record, edit, out, err);
    }
    if (d->format == KF_FORMAT_ALIGNMENTS)
        note_lost_tags(d, file, record->text);
    return kf_put_read(record, d->format, edit, out, err);
}

KF_INLINE kf_status send_to_bin(const delivery *d, size_t read, const char *alignment, kf_error *err)
{
    KF_TRY(put(d, read, alignment, d->bins[read], false, err));
    if (d->options->given->mask && d->bins[read] != d->kept_bin)
        return put(d, read, alignment, d->kept_bin, true, err);
    return KF_OK;
}

static kf_status send_alignments(const delivery *d, unsigned file, kf_error *err)
{
    const kf_alignment *alignments = d->batch->alignments[file];
    size_t files = d->options->given->mates ? 2 : 1;
    bool only_primary = files == 1 && kf_pairing_of(d->options) == KF_PAIRS_NONE;
    for (size_t i = 0; i < d->batch->alignment_counts[file]; i++) {
        const kf_alignment *each = &alignments[i];
        if (each->read == KF_NO_READ || (only_primary && !kf_bam_is_primary(each->record)))
            d->writer->losses.dropped++;
        else
            KF_TRY(send_to_bin(d, each->read * files + file, each->record, err));
    }
    return KF_OK;
}

kf_status kf_write_reads(kf_read_writer *writer, const kf_screening *screening, const kf_batch *batch,
                         const uint64_t *bins, const uint64_t *numbers, unsigned slot, kf_error *err)
{
    const kf_screen_options *options = screening->options;
    if (options->job == KMERFILT_CLASSIFY && !options->given->prefix)
        return KF_OK;
    const delivery d = {writer,
                        options,
                        &screening->outputs,
                        batch,
                        bins,
                        numbers,
                        slot,
                        kf_reader_format(screening->reader),
                        options->given->deplete ? kf_extra_bin(&screening->bins, KF_BIN_NONE) : 0};
    for (size_t read = 0; read < batch->count; read++)
        KF_TRY(send_to_bin(&d, read, NULL, err));
    for (unsigned file = 0; d.outputs->any_bam && file < 2; file++)
        KF_TRY(send_alignments(&d, file, err));
    return KF_OK;
}

void kf_read_writer_free(kf_read_writer *writer)
{
    kf_buffer_free(&writer->name);
}
