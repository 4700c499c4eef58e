/* The rows of tables that have some for each read. */
#pragma once

#include "match/label_sweep.h"
#include "match/scan.h"

/* name length kmers hits covered match */
KF_MUST_USE kf_status kf_put_read_row(kf_buffer *out, const kf_record *record, const kf_verdict *verdict,
                                      kf_error *err);

/* name label kmers hits covered */
KF_MUST_USE kf_status kf_put_label_row(kf_buffer *out, const kf_record *record, const char *label,
                                       uint64_t kmers, const kf_label_match *match, kf_error *err);

/* Starts a row. A pair has its first mate's name, without any "/1". */
KF_MUST_USE kf_status kf_put_fragment_name(kf_buffer *out, const kf_record *record, bool paired,
                                           kf_error *err);

/* Any text, and then a separator. In a list, a comma in the text is escaped too. */
KF_MUST_USE kf_status kf_put_cell(kf_buffer *out, const char *text, char after, kf_error *err);
KF_MUST_USE kf_status kf_put_listed(kf_buffer *out, const char *text, char after, kf_error *err);

/* name start end, for each covered interval */
KF_MUST_USE kf_status kf_put_bed_rows(kf_buffer *out, const kf_record *record, kf_scan *scan, size_t sequence,
                                      kf_error *err);

/* name position kmer count, for the k-mers that start at the batch's positions [start, end) */
KF_MUST_USE kf_status kf_put_kmer_rows(kf_buffer *out, const kf_record *records, const kf_scan *scan,
                                       uint64_t start, uint64_t end, kf_error *err);

/* At least the bytes of one of a record's k-mer rows. */
size_t kf_kmer_row_room(const kf_record *record, unsigned k);
