/* A table that gives files and records their labels.
 *
 * Its first column holds the names and its second the labels. A table of two columns is read the other way
 * round if only that fits the input, or if a header or the full names of all inputs show it to be meant so. A
 * label is often a file's stem, so when the first column names no file, the choice waits until the first
 * record has been looked for there. */
#pragma once

#include "base/context.h"
#include "build/table_column.h"

typedef struct {
    kf_table_column column;
    /* These tell how it would do as the names. */
    kf_error contradiction; /* The first name with two labels; else an empty message. */
    uint8_t *row_uses;
    size_t files_named, files_named_in_full;
    kf_row_match file; /* The one being read. */
} kf_table_side;

/* All zero is empty. */
typedef struct {
    const char *path;
    kf_table_side sides[2];
    kf_table_column titles;
    kf_row_match file_title; /* The title that names the file being read, and so is a row without a label. */
    bool has_more_columns;
    bool decided, reversed;
    bool plainly_reversed; /* Then a label may be the name of a record too. */
    bool may_name_records;
} kf_label_table;

/* It is to be freed after a failure too. */
KF_MUST_USE kf_status kf_label_table_read(kf_label_table *table, const char *path, const char *const *inputs,
                                          size_t count, kf_error *err);

/* Before the look-ups for each input. */
KF_MUST_USE kf_status kf_label_table_open_file(kf_label_table *table, const char *path, kf_error *err);

/* The label of a record of that file, whose name it tidies, or with a null name of all the file. It lasts as
 * long as the table. The message does not name the file. */
KF_MUST_USE kf_status kf_label_table_find(kf_label_table *table, char *record, const char **label,
                                          kf_error *err);

/* After the last input: tells of what was assumed, and of rows that were not used. */
void kf_label_table_report(const kf_label_table *table, const kf_context *context);

void kf_label_table_free(kf_label_table *table);
