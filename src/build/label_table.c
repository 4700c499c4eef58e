#include "build/label_table.h"

#include "base/bits.h"
#include "seqio/codec/source.h"
#include "seqio/endings.h"
#include "seqio/fastx/text.h"

#include <errno.h>
#include <stdlib.h>

/* Millions of rows. Anything larger is some other file, given by mistake. */
#define MOST_TABLE_BYTES (512 * KF_MIB)

typedef struct {
    const char *at, *end; /* What is left of a line. */
    char separator;
} line;

/* Spreadsheets put a cell in quotes if it holds a separator or a quote, which they double. */
static bool take_quoted(line *l, char **out)
{
    for (l->at++; l->at < l->end; *(*out)++ = *l->at++)
        if (*l->at == '"' && (++l->at == l->end || *l->at != '"'))
            return true;
    return false;
}

/* Writes the next cell without the blanks around it, and with a zero byte. */
static kf_status take_cell(line *l, kf_buffer *cell, kf_error *err)
{
    KF_TRY(kf_buffer_renew(cell, (size_t)(l->end - l->at) + 1, err));
    char *out = cell->data;
    while (l->at < l->end && *l->at == ' ')
        l->at++;
    if (l->at < l->end && *l->at == '"' && !take_quoted(l, &out))
        return kf_fail(err, KF_ERR_DATA, "a quote is not closed");
    while (l->at < l->end && *l->at != l->separator)
        *out++ = *l->at++;
    l->at += l->at < l->end;
    while (out > cell->data && kf_is_blank(out[-1]))
        out--;
    *out++ = '\0';
    cell->size = (size_t)(out - cell->data);
    return KF_OK;
}

/* A tab, or else the first comma or semicolon outside quotes: labels, such as lineages, often hold the other.
 */
static char separator_of(const char *at, const char *end)
{
    char found = '\t';
    for (bool quoted = false; at < end; at++) {
        quoted ^= *at == '"';
        if (*at == '\t')
            return '\t';
        if (!quoted && found == '\t' && (*at == ';' || *at == ','))
            found = *at;
    }
    return found;
}

/* Cells after the second are ignored. */
static kf_status take_row(kf_label_table *table, line l, kf_buffer cells[2], kf_error *err)
{
    KF_TRY(take_cell(&l, &cells[0], err));
    KF_TRY(take_cell(&l, &cells[1], err));
    const char *name = cells[0].data, *label = cells[1].data;
    if (!*name && !*label)
        return KF_OK;
    if (!*name || !*label)
        return kf_fail(err, KF_ERR_DATA,
                       "'%.200s' stands alone; a row is a file or record name, a tab and a label",
                       *name ? name : label);
    uint32_t rows = table->names.count, row, number;
    KF_TRY(kf_dictionary_add(&table->labels, label, cells[1].size, &number, err));
    KF_TRY(kf_dictionary_add(&table->names, name, cells[0].size, &row, err));
    if (row == rows)
        return kf_buffer_append(&table->label_of_row, &number, sizeof number, err);
    if (strcmp(kf_label_of_row(table, row), label) != 0)
        return kf_fail(err, KF_ERR_DATA, "'%.200s' has two labels, '%.200s' and '%.200s'", name,
                       kf_label_of_row(table, row), label);
    return KF_OK;
}

static kf_status take_rows(kf_label_table *table, const char *at, const char *end, kf_buffer cells[2],
                           kf_error *err)
{
    char separator = 0;
    for (size_t number = 1; at < end; number++) {
        const char *start = at;
        while (at < end && !kf_is_line_end(*at))
            at++;
        if (at > start && *start != '#') {
            if (!separator)
                separator = separator_of(start, at);
            kf_status status = take_row(table, (line){start, at, separator}, cells, err);
            if (status != KF_OK) {
                kf_error_prefix(err, "line %zu", number);
                return status;
            }
        }
        at += at + 1 < end && at[0] == '\r' && at[1] == '\n';
        at += at < end;
    }
    return table->names.count ? KF_OK : kf_fail(err, KF_ERR_DATA, "the table has no row");
}

static kf_status take_text(kf_label_table *table, kf_source *source, kf_error *err)
{
    const char *text, *name = kf_source_name(source);
    size_t size;
    bool holds_sequences;
    KF_TRY(kf_source_start_as_text(source, &holds_sequences, err));
    if (holds_sequences)
        return kf_fail(
            err, KF_ERR_USAGE,
            "%s: these are sequences, but " KF_SETTING("labels") " takes 'file', 'record' or a table", name);
    KF_TRY(kf_source_peek(source, MOST_TABLE_BYTES, &text, &size, err));
    if (size >= MOST_TABLE_BYTES || (size > 0 && memchr(text, '\0', size)))
        return kf_fail(err, KF_ERR_DATA, "%s: not a table of labels; save it as text with tabs or commas",
                       name);
    kf_buffer cells[2] = {{0}};
    kf_status status = take_rows(table, size ? text : name, size ? text + size : name, cells, err);
    kf_buffer_free(&cells[0]);
    kf_buffer_free(&cells[1]);
    if (status != KF_OK)
        kf_error_prefix(err, "%s", name);
    return status;
}

/* Through a source, so that it may be saved in any of the encodings that sequences may. */
kf_status kf_label_table_read(kf_label_table *table, const char *path, kf_error *err)
{
    kf_source *source;
    kf_status status = kf_source_open(&source, path, 1, err);
    if (status != KF_OK) {
        kf_error_append(err, " (" KF_SETTING("labels") " takes 'file', 'record' or a table)");
        return status;
    }
    status = take_text(table, source, err);
    kf_source_close(source);
    return status;
}

static bool find_name(const kf_label_table *table, const char *name, uint32_t *row)
{
    return kf_dictionary_find(&table->names, name, strlen(name) + 1, row);
}

/* Returns the length of the longest end of the path that is a row, or 0. `path` has two bytes to spare before
 * it, for the "./" that `find .` writes. */
static size_t find_end(const kf_label_table *table, char *path, uint32_t *row)
{
    for (char *end = path; end; end = strchr(end, '/'), end = end ? end + 1 : NULL) {
        char kept[2] = {end[-2], end[-1]};
        end[-2] = '.';
        end[-1] = '/';
        bool found = find_name(table, end, row) || find_name(table, end - 2, row);
        memcpy(end - 2, kept, sizeof kept);
        if (found)
            return strlen(end);
    }
    return 0;
}

static kf_status find_path(const kf_label_table *table, const char *path, size_t *length, uint32_t *row,
                           kf_error *err)
{
    size_t size = strlen(path) + 1;
    char *copy = calloc(1, size + 2);
    if (!copy)
        return kf_fail_memory(err);
    *length = find_end(table, memcpy(copy + 2, path, size), row);
    free(copy);
    return KF_OK;
}

kf_status kf_label_table_find_file(const kf_label_table *table, const char *path, bool *found, uint32_t *row,
                                   kf_error *err)
{
    size_t length;
    KF_TRY(find_path(table, path, &length, row, err));
    if (length == 0) { /* The table may have more of the path than the caller gave. */
        char *whole = realpath(path, NULL);
        if (!whole && errno == ENOMEM)
            return kf_fail_memory(err);
        kf_status status = whole ? find_path(table, whole, &length, row, err) : KF_OK;
        free(whole);
        KF_TRY(status);
    }
    char *stem;
    KF_TRY(kf_stem(&stem, path, err));
    *found = length > 0 || find_name(table, stem, row);
    free(stem);
    return KF_OK;
}

void kf_label_table_free(kf_label_table *table)
{
    kf_dictionary_free(&table->names);
    kf_dictionary_free(&table->labels);
    kf_buffer_free(&table->label_of_row);
}
