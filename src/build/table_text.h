/* The rows of a table, as a person or a spreadsheet writes it. */
#pragma once

#include "base/error.h"

#include <stdbool.h>

typedef struct {
    size_t line;
    const char *cells[2]; /* The second is empty in a title: a line of one cell above the first row. */
    bool has_more;        /* A later cell is not empty. */
} kf_table_row;

typedef kf_status kf_row_taker(void *context, const kf_table_row *row, kf_error *err);

/* Gives each title and row to `take`. Text without a row is an error. The message does not name the file. */
KF_MUST_USE kf_status kf_take_table_rows(const char *text, size_t size, kf_row_taker *take, void *context,
                                         kf_error *err);

/* Makes no-break spaces ordinary ones, and takes away zero-width spaces and the blanks at both ends, as is
 * done to each cell. */
void kf_tidy_spaces(char *text);
