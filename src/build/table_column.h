/* One column of a table of labels, in which files and records are looked up. */
#pragma once

#include "base/dictionary.h"

/* All zero is empty. Its rows are its distinct cells. */
typedef struct {
    kf_dictionary cells; /* With their zero bytes. */
    kf_buffer beside;    /* uint32_t, for each row: the row of the other column that it first stood beside. */
    kf_dictionary accessions;
    kf_buffer accession_rows;
} kf_table_column;

/* From the worst to the best. */
typedef enum {
    KF_NOT_NAMED,
    KF_NAMED_IN_OTHER_VERSION, /* It does not count as a match, but gets a note. */
    KF_NAMED_BY_ACCESSION,
    KF_NAMED_EXACTLY,
} kf_naming;

typedef struct {
    kf_naming naming;
    uint32_t row;
    uint32_t rival; /* A row that fits as well and stands beside something else; or else `row` again. */
    bool in_full;   /* The row has a file's name with its ending or folder, and not just its stem. */
} kf_row_match;

static inline const char *kf_column_cell(const kf_table_column *column, uint32_t row)
{
    return kf_dictionary_at(&column->cells, row);
}

static inline uint32_t kf_column_beside(const kf_table_column *column, uint32_t row)
{
    return ((const uint32_t *)column->beside.data)[row];
}

/* For the row that has just been added to `cells`. */
KF_MUST_USE kf_status kf_column_finish_row(kf_table_column *column, uint32_t beside, kf_error *err);

/* By its path, by less and less of that down to its name, by its stem, or by the accession that its name
 * starts with. */
KF_MUST_USE kf_status kf_column_find_file(const kf_table_column *column, const char *path,
                                          kf_row_match *match, kf_error *err);

/* By its name, as it is or as an accession. */
kf_row_match kf_column_find_record(const kf_table_column *column, const char *name);

void kf_column_free(kf_table_column *column);

/* An accession, such as GCF_000005845.2, NZ_CP009072.1 or U00096. It lies in the text in which it was found.
 */
typedef struct {
    const char *start;
    size_t size;       /* With its version, if it has one. */
    size_t plain_size; /* Without. */
} kf_accession;

enum { KF_LONGEST_ACCESSION = 40 };

/* Finds the accession that a text starts with, after any RS_ or GB_ of GTDB. No letter or digit follows it.
 */
bool kf_find_accession(const char *text, kf_accession *found);
