#include "screen/reports/tables.h"

#include "base/emit.h"
#include "seqio/names.h"

/* Clears the bit that makes a letter lower case, in each byte of a word. */
#define UPPER_CASE_OF_EIGHT 0xdfdfdfdfdfdfdfdfU

/* Starts a row with the record's name, and makes room for `rest` more bytes at `*at`. */
static kf_status start_row(kf_buffer *out, const kf_record *record, size_t rest, char **at, kf_error *err)
{
    size_t size = kf_name_size(record);
    KF_TRY(kf_buffer_reserve(out, KF_ESCAPE_ROOM * size + 1 + rest, err));
    *at = kf_emit_text(out->data + out->size, record->title, size);
    *(*at)++ = '\t';
    return KF_OK;
}

static kf_status end_row(kf_buffer *out, const char *at)
{
    out->size = (size_t)(at - out->data);
    return KF_OK;
}

kf_status kf_put_read_row(kf_buffer *out, const kf_record *record, const kf_verdict *verdict, kf_error *err)
{
    char *at;
    KF_TRY(start_row(out, record, 5 * KF_NUMBER_ROOM, &at, err));
    at = kf_emit_number(at, record->length, '\t');
    at = kf_emit_number(at, verdict->kmers, '\t');
    at = kf_emit_number(at, verdict->hits, '\t');
    at = kf_emit_number(at, verdict->covered, '\t');
    return end_row(out, kf_emit_number(at, verdict->match, '\n'));
}

static kf_status put_text(kf_buffer *out, const char *text, size_t size, char after, kf_error *err)
{
    KF_TRY(kf_buffer_reserve(out, KF_ESCAPE_ROOM * size + 1, err));
    char *at = kf_emit_text(out->data + out->size, text, size);
    *at++ = after;
    return end_row(out, at);
}

kf_status kf_put_cell(kf_buffer *out, const char *text, char after, kf_error *err)
{
    return put_text(out, text, strlen(text), after, err);
}

kf_status kf_put_listed(kf_buffer *out, const char *text, char after, kf_error *err)
{
    for (const char *comma; (comma = strchr(text, ',')); text = comma + 1) {
        KF_TRY(put_text(out, text, (size_t)(comma - text), '\\', err));
        KF_TRY(kf_buffer_append(out, "x2c", strlen("x2c"), err));
    }
    return kf_put_cell(out, text, after, err);
}

kf_status kf_put_fragment_name(kf_buffer *out, const kf_record *record, bool paired, kf_error *err)
{
    size_t size = kf_name_size(record), mark = strlen("/1");
    if (paired && size > mark && memcmp(record->title + size - mark, "/1", mark) == 0)
        size -= mark;
    return put_text(out, record->title, size, '\t', err);
}

kf_status kf_put_label_row(kf_buffer *out, const kf_record *record, const char *label, uint64_t kmers,
                           const kf_label_match *match, kf_error *err)
{
    KF_TRY(kf_put_fragment_name(out, record, false, err));
    KF_TRY(kf_put_cell(out, label, '\t', err));
    KF_TRY(kf_buffer_reserve(out, 3 * KF_NUMBER_ROOM, err));
    char *at = kf_emit_number(out->data + out->size, kmers, '\t');
    at = kf_emit_number(at, match->hits, '\t');
    return end_row(out, kf_emit_number(at, match->covered, '\n'));
}

static kf_status put_interval(kf_buffer *out, const kf_record *record, uint64_t start, uint64_t end,
                              kf_error *err)
{
    char *at;
    KF_TRY(start_row(out, record, 2 * KF_NUMBER_ROOM, &at, err));
    return end_row(out, kf_emit_number(kf_emit_number(at, start, '\t'), end, '\n'));
}

kf_status kf_put_bed_rows(kf_buffer *out, const kf_record *record, kf_scan *scan, size_t sequence,
                          kf_error *err)
{
    const kf_span *span = &scan->packed->spans[sequence];
    uint64_t at = span->start, start, end, next_start, next_end;
    if (!kf_scan_next_stretch(scan, span, &at, &start, &end))
        return KF_OK;
    for (; kf_scan_next_stretch(scan, span, &at, &next_start, &next_end); end = next_end) {
        if (next_start > end) {
            KF_TRY(put_interval(out, record, start - span->start, end - span->start, err));
            start = next_start;
        }
    }
    return put_interval(out, record, start - span->start, end - span->start, err);
}

size_t kf_kmer_row_room(const kf_record *record, unsigned k)
{
    return kf_name_size(record) + k + 2 * KF_NUMBER_ROOM;
}

static kf_status put_run(kf_buffer *out, const kf_record *record, const kf_span *span, const kf_scan *scan,
                         kf_run run, kf_error *err)
{
    unsigned k = scan->matcher->kmer.k;
    uint64_t counts[KF_COUNTS_AT_ONCE];
    for (size_t size; run.start < run.end; run.start += size) {
        size = KF_MIN(run.end - run.start, KF_COUNTS_AT_ONCE);
        kf_scan_counts(scan, run.start, size, counts);
        for (size_t i = 0, offset = run.start - span->start; i < size; i++, offset++) {
            char *at;
            KF_TRY(start_row(out, record, 2 * KF_NUMBER_ROOM + k + 1, &at, err));
            at = kf_emit_number(at, offset + 1, '\t');
            for (unsigned letter = 0; letter < k; letter += 8) /* The buffers have slack. */
                kf_store64(at + letter, kf_load64(record->bases + offset + letter) & UPPER_CASE_OF_EIGHT);
            at[k] = '\t';
            end_row(out, kf_emit_number(at + k + 1, counts[i], '\n'));
        }
    }
    return KF_OK;
}

kf_status kf_put_kmer_rows(kf_buffer *out, const kf_record *records, const kf_scan *scan, uint64_t start,
                           uint64_t end, kf_error *err)
{
    const kf_packed *packed = scan->packed;
    unsigned k = scan->matcher->kmer.k;
    size_t sequence = 0;
    kf_run run;
    for (uint64_t at = start; kf_next_run(packed, k, &at, KF_MIN(end + k - 1, packed->positions), &run);) {
        while (packed->spans[sequence].end <= run.start)
            sequence++;
        KF_TRY(put_run(out, &records[sequence], &packed->spans[sequence], scan, run, err));
    }
    return KF_OK;
}
