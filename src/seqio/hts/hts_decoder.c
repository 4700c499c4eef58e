#include "seqio/hts/hts_decoder.h"

#include "seqio/hts/bam_record.h"

#include <errno.h>
#include <htslib/cram.h>

enum { END_OF_FILE = -1, BAD_RECORD = -2, CRAM_ENDED_WELL = 1 };

/* htslib reports every failure alike, so the cause is worked out from errno and the header. */
static kf_status explain_bad_record(const kf_hts_decoder *decoder, kf_error *err)
{
    if (errno == ENOMEM)
        return kf_fail_memory(err);
    bool has_sequences = sam_hdr_nref(decoder->header) > 0;
    if (decoder->format == sam)
        return kf_fail(err, KF_ERR_DATA, "invalid or truncated SAM record%s",
                       has_sequences ? "" : "; aligned reads need their header (samtools view -h)");
    if (!has_sequences)
        return kf_fail(err, KF_ERR_DATA, "corrupt CRAM data");
    return kf_fail(err, KF_ERR_DATA, "cannot decode the CRAM data: %s, or it is corrupt",
                   decoder->reference
                       ? KF_SETTING("reference") " is not the FASTA file that it was written with"
                       : "it needs " KF_SETTING("reference") ", the FASTA file that it was written with");
}

static kf_status read_header(kf_hts_decoder *decoder, kf_error *err)
{
    static const char *const names[] = {[sam] = "SAM", [bam] = "BAM", [cram] = "CRAM"};
    /* hts_hopen would follow an htsget ticket to a server, so it gets nothing but these three formats. */
    htsFormat detected;
    if (hts_detect_format(decoder->stream, &detected) != 0 ||
        (detected.format != sam && detected.format != bam && detected.format != cram))
        return kf_fail(err, KF_ERR_DATA, "starts like SAM, BAM or CRAM, but is none of them");
    decoder->format = detected.format;
    errno = 0;
    decoder->file = hts_hopen(decoder->stream, "input", "r");
    if (decoder->file)
        decoder->header = sam_hdr_read(decoder->file);
    /* Text is parsed on first use; doing so now leaves the header unchanged while records are read. */
    if (!decoder->header || (decoder->format != bam && sam_hdr_count_lines(decoder->header, "SQ") < 0))
        return errno == ENOMEM ? kf_fail_memory(err)
                               : kf_fail(err, KF_ERR_DATA, "invalid %s header", names[decoder->format]);
    (void)sam_hdr_str(decoder->header);
    return KF_OK;
}

kf_status kf_hts_decoder_open(kf_hts_decoder *decoder, hFILE *stream, bool restore_tags, kf_error *err)
{
    *decoder = (kf_hts_decoder){.stream = stream, .record = bam_init1()};
    if (!decoder->record)
        return kf_fail_memory(err);
    kf_status status = read_header(decoder, err);
    KF_TRY(kf_hts_stream_status(stream, err));
    if (status != KF_OK || decoder->format != cram)
        return status;
    if (!restore_tags && hts_set_opt(decoder->file, CRAM_OPT_DECODE_MD, 0) != 0)
        return kf_fail(err, KF_ERR_DATA, "htslib cannot decode CRAM without adding MD and NM tags");
    return kf_cram_forbid_search(decoder->file, err);
}

kf_status kf_hts_decoder_open_header(kf_hts_decoder *decoder, const char *header, size_t size,
                                     bool restore_tags, kf_error *err)
{
    hFILE *stream;
    KF_TRY(kf_hts_stream_open(&stream, NULL, NULL, err));
    kf_hts_stream_give(stream, header, size);
    return kf_hts_decoder_open(decoder, stream, restore_tags, err);
}

/* As sam_read1, which takes a blank line for a bad record. */
static int read_sam_line(kf_hts_decoder *decoder)
{
    kstring_t *line = &decoder->file->line; /* Reading the header may have left a record here. */
    while (!line->l) {
        int result = hts_getline(decoder->file, '\n', line);
        if (result < 0)
            return result;
    }
    int result = sam_parse1(line, decoder->header, decoder->record);
    line->l = 0;
    return result < 0 ? BAD_RECORD : 0;
}

kf_status kf_hts_decoder_next(kf_hts_decoder *decoder, kf_buffer *out, bool *ended, kf_error *err)
{
    errno = 0;
    int result = decoder->format == sam ? read_sam_line(decoder)
                                        : sam_read1(decoder->file, decoder->header, decoder->record);
    /* The supplier's failure comes first: htslib may have taken it for anything, the file's end included. */
    KF_TRY(kf_hts_stream_status(decoder->stream, err));
    if (result >= 0) {
        if (decoder->reference)
            KF_TRY(kf_cram_reference_verify(decoder->reference, decoder->record->core.tid, err));
        return kf_bam_encode(decoder->record, out, err);
    }
    if (result != END_OF_FILE || errno == ENOMEM || !ended)
        return explain_bad_record(decoder, err);
    if (decoder->format == cram && cram_eof(decoder->file->fp.cram) != CRAM_ENDED_WELL)
        return kf_fail(err, KF_ERR_DATA, "truncated CRAM file: it ends without an end marker");
    *ended = true;
    return KF_OK;
}

void kf_hts_decoder_close(kf_hts_decoder *decoder)
{
    bam_destroy1(decoder->record);
    sam_hdr_destroy(decoder->header);
    if (decoder->stream)
        hclearerr(decoder->stream); /* htslib abandons a close halfway if the stream has ever failed. */
    if (decoder->file)
        (void)hts_close(decoder->file); /* Nothing was written. */
    else if (decoder->stream)
        hclose_abruptly(decoder->stream);
    *decoder = (kf_hts_decoder){0};
}
