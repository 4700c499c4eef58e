#include "build/table_column.h"

#include "build/table_text.h"
#include "seqio/endings.h"

#include <errno.h>
#include <stdlib.h>
#include <string.h>

/* An entry of `accession_rows`. */
typedef struct {
    uint32_t row, rival;
} accession_rows;

static bool is_accession(const char *text, kf_accession *accession)
{
    return kf_find_accession(text, accession) && accession->start[accession->size] == '\0';
}

/* An accession is entered as it is. One with a version is entered once more up to its dot, which stands for
 * any version. */
static kf_status enter_accession(kf_table_column *column, const char *key, size_t size, uint32_t row,
                                 kf_error *err)
{
    uint32_t known = column->accessions.count, entry;
    KF_TRY(kf_dictionary_add(&column->accessions, key, size, &entry, err));
    if (entry == known)
        return kf_buffer_append(&column->accession_rows, &(accession_rows){row, row}, sizeof(accession_rows),
                                err);
    accession_rows *rows = (accession_rows *)column->accession_rows.data + entry;
    if (kf_column_beside(column, row) != kf_column_beside(column, rows->row))
        rows->rival = row;
    return KF_OK;
}

kf_status kf_column_finish_row(kf_table_column *column, uint32_t beside, kf_error *err)
{
    uint32_t row = column->cells.count - 1;
    KF_TRY(kf_buffer_append(&column->beside, &beside, sizeof beside, err));
    kf_accession accession;
    if (!is_accession(kf_column_cell(column, row), &accession))
        return KF_OK;
    KF_TRY(enter_accession(column, accession.start, accession.size, row, err));
    if (accession.size == accession.plain_size)
        return KF_OK;
    return enter_accession(column, accession.start, accession.plain_size + 1, row, err);
}

/* A row of the same version comes first, then one without a version. Other versions fit only a name that has
 * none, since they are other sequences. */
static kf_row_match find_accession(const kf_table_column *column, kf_accession accession)
{
    char any_version[KF_LONGEST_ACCESSION + 1];
    memcpy(any_version, accession.start, accession.plain_size);
    any_version[accession.plain_size] = '.';
    kf_naming naming = KF_NAMED_BY_ACCESSION;
    uint32_t entry;
    if (!kf_dictionary_find(&column->accessions, accession.start, accession.size, &entry) &&
        !kf_dictionary_find(&column->accessions, accession.start, accession.plain_size, &entry)) {
        if (!kf_dictionary_find(&column->accessions, any_version, accession.plain_size + 1, &entry))
            return (kf_row_match){KF_NOT_NAMED};
        if (accession.size > accession.plain_size)
            naming = KF_NAMED_IN_OTHER_VERSION;
    }
    accession_rows rows = ((const accession_rows *)column->accession_rows.data)[entry];
    return (kf_row_match){naming, rows.row, rows.rival};
}

static bool find_name(const kf_table_column *column, const char *name, kf_row_match *match)
{
    uint32_t row;
    bool found = kf_dictionary_find(&column->cells, name, strlen(name) + 1, &row);
    if (found)
        *match = (kf_row_match){KF_NAMED_EXACTLY, row, row};
    return found;
}

kf_row_match kf_column_find_record(const kf_table_column *column, const char *name)
{
    kf_row_match match = {KF_NOT_NAMED};
    kf_accession accession;
    if (!find_name(column, name, &match) && is_accession(name, &accession))
        return find_accession(column, accession);
    return match;
}

/* Finds the longest end of the path that is a row. `path` has two bytes to spare before it, for the "./" that
 * `find .` writes. */
static void find_end(const kf_table_column *column, char *path, kf_row_match *match)
{
    for (char *end = path; end; end = strchr(end, '/'), end = end ? end + 1 : NULL) {
        char kept[2] = {end[-2], end[-1]};
        end[-2] = '.';
        end[-1] = '/';
        bool found = find_name(column, end, match) || find_name(column, end - 2, match);
        memcpy(end - 2, kept, sizeof kept);
        if (found)
            return;
    }
}

static kf_status find_path(const kf_table_column *column, const char *path, kf_row_match *match,
                           kf_error *err)
{
    size_t size = strlen(path) + 1;
    char *copy = calloc(1, size + 2);
    if (!copy)
        return kf_fail_memory(err);
    kf_tidy_spaces(memcpy(copy + 2, path, size));
    find_end(column, copy + 2, match);
    free(copy);
    return KF_OK;
}

kf_status kf_column_find_file(const kf_table_column *column, const char *path, kf_row_match *match,
                              kf_error *err)
{
    *match = (kf_row_match){KF_NOT_NAMED};
    KF_TRY(find_path(column, path, match, err));
    if (match->naming == KF_NOT_NAMED) { /* The table may have more of the path than the caller gave. */
        char *whole = realpath(path, NULL);
        if (!whole && errno == ENOMEM)
            return kf_fail_memory(err);
        kf_status status = whole ? find_path(column, whole, match, err) : KF_OK;
        free(whole);
        KF_TRY(status);
    }
    if (match->naming != KF_NOT_NAMED) {
        match->in_full = strpbrk(kf_column_cell(column, match->row), "./") != NULL;
        return KF_OK;
    }
    char *stem;
    KF_TRY(kf_stem(&stem, path, err));
    kf_tidy_spaces(stem);
    const char *slash = strrchr(path, '/');
    kf_accession accession;
    if (!find_name(column, stem, match) && kf_find_accession(slash ? slash + 1 : path, &accession))
        *match = find_accession(column, accession);
    free(stem);
    return KF_OK;
}

void kf_column_free(kf_table_column *column)
{
    kf_dictionary_free(&column->cells);
    kf_buffer_free(&column->beside);
    kf_dictionary_free(&column->accessions);
    kf_buffer_free(&column->accession_rows);
}
