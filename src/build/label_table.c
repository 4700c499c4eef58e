#include "build/label_table.h"

#include "base/bits.h"
#include "base/emit.h"
#include "build/table_text.h"
#include "index/index.h"
#include "seqio/codec/source.h"

#include <inttypes.h>
#include <stdlib.h>
#include <strings.h>

/* Millions of rows. Anything larger is some other file, given by mistake. */
#define MOST_TABLE_BYTES (512 * KF_MIB)

enum { ROW_UNUSED, ROW_USED, ROW_IS_A_FILE_NAME };

static const kf_table_column *names_of(const kf_label_table *table)
{
    return &table->sides[table->reversed].column;
}

static const kf_table_column *labels_of(const kf_label_table *table)
{
    return &table->sides[!table->reversed].column;
}

static kf_status take_row(void *context, const kf_table_row *row, kf_error *err)
{
    kf_label_table *table = context;
    if (!*row->cells[1]) {
        uint32_t count = table->titles.cells.count, title;
        KF_TRY(
            kf_dictionary_add(&table->titles.cells, row->cells[0], strlen(row->cells[0]) + 1, &title, err));
        return title == count ? kf_column_finish_row(&table->titles, 0, err) : KF_OK;
    }
    table->has_more_columns |= row->has_more;
    uint32_t known[2], rows[2];
    for (unsigned i = 0; i < 2; i++) {
        kf_dictionary *cells = &table->sides[i].column.cells;
        known[i] = cells->count;
        KF_TRY(kf_dictionary_add(cells, row->cells[i], strlen(row->cells[i]) + 1, &rows[i], err));
    }
    for (unsigned i = 0; i < 2; i++) {
        kf_table_side *side = &table->sides[i];
        if (rows[i] == known[i])
            KF_TRY(kf_column_finish_row(&side->column, rows[!i], err));
        uint32_t first = kf_column_beside(&side->column, rows[i]);
        if (first != rows[!i] && !*side->contradiction.message)
            kf_error_set(&side->contradiction, "%s: line %zu: '%.200s' has two labels, '%.200s' and '%.200s'",
                         table->path, row->line, row->cells[i],
                         kf_column_cell(&table->sides[!i].column, first), row->cells[!i]);
    }
    return KF_OK;
}

static kf_status parse_source(kf_label_table *table, kf_source *source, kf_error *err)
{
    const char *text, *name = kf_source_name(source);
    size_t size;
    bool holds_sequences;
    KF_TRY(kf_source_whole_text(source, MOST_TABLE_BYTES, &text, &size, &holds_sequences, err));
    if (holds_sequences)
        return kf_fail(
            err, KF_ERR_USAGE,
            "%s: these are sequences, but " KF_SETTING("labels") " takes 'file', 'record' or a table", name);
    if (!text)
        return kf_fail(err, KF_ERR_DATA, "%s: not a table of labels; save it as text with tabs or commas",
                       name);
    kf_status status = kf_take_table_rows(text, size, take_row, table, err);
    if (status != KF_OK)
        kf_error_prefix(err, "%s", name);
    return status;
}

/* Through a source, so that it may be saved in any of the encodings that sequences may. */
static kf_status read_rows(kf_label_table *table, kf_error *err)
{
    kf_source *source;
    kf_status status = kf_source_open(&source, table->path, 1, err);
    if (status != KF_OK) {
        kf_error_append(err, " (" KF_SETTING("labels") " takes 'file', 'record' or a table)");
        return status;
    }
    status = parse_source(table, source, err);
    kf_source_close(source);
    return status;
}

static bool is_named(kf_row_match match)
{
    return match.naming >= KF_NAMED_BY_ACCESSION;
}

kf_status kf_label_table_open_file(kf_label_table *table, const char *path, kf_error *err)
{
    for (unsigned i = 0; i < 2; i++)
        KF_TRY(kf_column_find_file(&table->sides[i].column, path, &table->sides[i].file, err));
    return table->titles.cells.count > 0 ? kf_column_find_file(&table->titles, path, &table->file_title, err)
                                         : KF_OK;
}

static kf_status mark_files(kf_label_table *table, const char *const *inputs, size_t count, kf_error *err)
{
    for (kf_table_side *side = table->sides; side < table->sides + 2; side++) {
        side->row_uses = calloc(side->column.cells.count, sizeof *side->row_uses);
        if (!side->row_uses)
            return kf_fail_memory(err);
        for (size_t i = 0; i < count; i++) {
            kf_row_match file;
            KF_TRY(kf_column_find_file(&side->column, inputs[i], &file, err));
            side->files_named += is_named(file);
            side->files_named_in_full += file.in_full;
            if (is_named(file) && side->row_uses[file.row] != ROW_IS_A_FILE_NAME)
                side->row_uses[file.row] = file.naming == KF_NAMED_EXACTLY ? ROW_IS_A_FILE_NAME : ROW_USED;
        }
    }
    return KF_OK;
}

static kf_status decide(kf_label_table *table, bool reversed, kf_error *err)
{
    table->decided = true;
    table->reversed = reversed;
    const char *contradiction = table->sides[reversed].contradiction.message;
    return *contradiction ? kf_fail(err, KF_ERR_DATA, "%s", contradiction) : KF_OK;
}

static bool is_headed(const kf_table_side *side, const char *const *words)
{
    for (; *words; words++)
        if (strcasecmp(kf_column_cell(&side->column, 0), *words) == 0)
            return true;
    return false;
}

/* An index needs no row if it has labels of its own. */
static bool names_all_in_full(const kf_table_side *side, const char *const *inputs, size_t count)
{
    if (side->files_named_in_full == 0)
        return false;
    size_t indexes = 0;
    for (size_t i = 0; i < count && side->files_named_in_full + indexes < count; i++)
        indexes += kf_is_index(inputs[i]);
    return side->files_named_in_full + indexes >= count;
}

/* Labels are often the stems of files or the names of records, so that the first column fits by accident. */
static kf_status find_plain_order(kf_label_table *table, const char *const *inputs, size_t count,
                                  kf_error *err)
{
    static const char *const labels[] = {"label", "labels", NULL};
    static const char *const names[] = {"file", "files",  "filename", "file name", "file_name",
                                        "path", "record", "records",  NULL};
    const kf_table_side *first = &table->sides[0], *second = &table->sides[1];
    if (first->files_named_in_full > 0 || is_headed(first, names) || is_headed(second, labels))
        return KF_OK;
    table->plainly_reversed = is_headed(first, labels) && is_headed(second, names);
    /* A file that stands beside several cells is rather the label of those records. */
    if (table->plainly_reversed || *second->contradiction.message ||
        !names_all_in_full(second, inputs, count))
        return KF_OK;
    if (table->has_more_columns)
        return kf_fail(
            err, KF_ERR_DATA,
            "%s: its second column names the input files; put the names in the first column and the labels in the second, or if they are so, head the second 'label'",
            table->path);
    table->plainly_reversed = true;
    return KF_OK;
}

/* With further columns there is no telling which holds the labels, unless it is the second. */
static kf_status decide_by_files(kf_label_table *table, kf_error *err)
{
    const kf_table_side *first = &table->sides[0], *second = &table->sides[1];
    if (table->plainly_reversed || table->has_more_columns)
        return decide(table, table->plainly_reversed, err);
    if (*first->contradiction.message && second->files_named > first->files_named)
        return decide(table, true, err);
    return first->files_named > 0 ? decide(table, false, err) : KF_OK;
}

kf_status kf_label_table_read(kf_label_table *table, const char *path, const char *const *inputs,
                              size_t count, kf_error *err)
{
    table->path = path;
    KF_TRY(read_rows(table, err));
    KF_TRY(mark_files(table, inputs, count, err));
    KF_TRY(find_plain_order(table, inputs, count, err));
    KF_TRY(decide_by_files(table, err));
    /* A row that is not an input's name may be a record's, and so may what looks like a title. */
    const kf_table_side *names = &table->sides[table->reversed];
    table->may_name_records = table->titles.cells.count > 0;
    for (uint32_t row = 0; row < names->column.cells.count; row++)
        table->may_name_records |= names->row_uses[row] != ROW_IS_A_FILE_NAME;
    return KF_OK;
}

/* A name goes before an accession, and after that a record's row before its file's. But a row that is the
 * name of an input is that file's: "1" may be both a file and a chromosome. */
static kf_row_match best_row(const kf_table_side *side, const char *record)
{
    kf_row_match own = record ? kf_column_find_record(&side->column, record) : (kf_row_match){KF_NOT_NAMED};
    if (is_named(own) && side->file.naming == KF_NAMED_EXACTLY &&
        side->row_uses[own.row] == ROW_IS_A_FILE_NAME)
        return side->file;
    return own.naming >= side->file.naming ? own : side->file;
}

static kf_status fail_without_row(const kf_label_table *table, const char *record, kf_row_match nearest,
                                  kf_error *err)
{
    if (is_named(table->file_title))
        return kf_fail(err, KF_ERR_DATA, "%s: '%.200s' stands alone; give it a label", table->path,
                       kf_column_cell(&table->titles, table->file_title.row));
    kf_error_set(err, "%s has no row for this file", table->path);
    if (record)
        kf_error_append(err, ", nor for its record '%.200s'", record);
    if (nearest.naming == KF_NAMED_IN_OTHER_VERSION)
        kf_error_append(err, "; '%s' is another version, and a row without a version would fit any",
                        kf_column_cell(names_of(table), nearest.row));
    else if (is_named(best_row(&table->sides[!table->reversed], record)))
        kf_error_append(
            err,
            "; it stands among the labels, so put the names in the first column and the labels in the second");
    return KF_ERR_DATA;
}

/* A record without a row of its own would get its file's label, though the table may mean to give it another.
 */
static kf_status check_unnamed_record(const kf_label_table *table, const char *record, kf_error *err)
{
    if (is_named(kf_column_find_record(names_of(table), record)))
        return KF_OK;
    if (kf_dictionary_find(&table->titles.cells, record, strlen(record) + 1, &(uint32_t){0}))
        return kf_fail(err, KF_ERR_DATA, "%s: the record '%.200s' stands alone; give it a label", table->path,
                       record);
    if (table->reversed && !table->plainly_reversed &&
        is_named(kf_column_find_record(labels_of(table), record)))
        return kf_fail(
            err, KF_ERR_DATA,
            "%s: either column may hold the names, since the first has the record '%.200s'; put the names first, with a row for each file or record",
            table->path, record);
    return KF_OK;
}

kf_status kf_label_table_find(kf_label_table *table, char *record, const char **label, kf_error *err)
{
    if (record)
        kf_tidy_spaces(record);
    if (!table->decided)
        KF_TRY(decide(table,
                      !is_named(best_row(&table->sides[0], record)) &&
                          is_named(best_row(&table->sides[1], record)),
                      err));
    if (record && (table->reversed || table->titles.cells.count > 0))
        KF_TRY(check_unnamed_record(table, record, err));
    kf_table_side *side = &table->sides[table->reversed];
    kf_row_match match = best_row(side, record);
    if (!is_named(match))
        return fail_without_row(table, record, match, err);
    if (match.rival != match.row)
        return kf_fail(err, KF_ERR_DATA,
                       "%s: the rows '%s' and '%s' both fit, but differ in their labels; keep one",
                       table->path, kf_column_cell(&side->column, match.row),
                       kf_column_cell(&side->column, match.rival));
    if (side->row_uses[match.row] == ROW_UNUSED)
        side->row_uses[match.row] = ROW_USED;
    *label = kf_column_cell(labels_of(table), kf_column_beside(&side->column, match.row));
    return KF_OK;
}

/* A spreadsheet may have saved the table in a code page, which cannot be told from the bytes. */
static void note_other_encoding(const kf_label_table *table, const kf_context *context)
{
    enum { LOOKED_AT = 256 };
    for (uint32_t row = 0; row < labels_of(table)->cells.count; row++) {
        const char *label = kf_column_cell(labels_of(table), row);
        char shown[KF_ESCAPE_ROOM * LOOKED_AT];
        size_t size = strlen(label);
        if (size <= LOOKED_AT && kf_emit_text(shown, label, size) != shown + size) {
            kf_tell(context, KF_NOTE, table->path,
                    "the label '%s' is not printable UTF-8, and will be shown so; save the table as UTF-8",
                    label);
            return;
        }
    }
}

void kf_label_table_report(const kf_label_table *table, const kf_context *context)
{
    if (table->reversed)
        kf_note(context, table->path,
                "its second column names the input, so its first was taken for the labels");
    note_other_encoding(table, context);
    uint32_t unused = 0, example = 0;
    for (uint32_t row = 1; row < names_of(table)->cells.count; row++) /* The first may be a header. */
        if (table->sides[table->reversed].row_uses[row] == ROW_UNUSED && unused++ == 0)
            example = row;
    if (unused > 0)
        kf_tell(context, KF_NOTE, table->path,
                "%" PRIu32 " of its rows named no file or record of the input, such as '%.200s'", unused,
                kf_column_cell(names_of(table), example));
}

void kf_label_table_free(kf_label_table *table)
{
    for (unsigned i = 0; i < 2; i++) {
        kf_column_free(&table->sides[i].column);
        free(table->sides[i].row_uses);
    }
    kf_column_free(&table->titles);
}
