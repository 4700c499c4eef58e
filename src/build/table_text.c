#include "build/table_text.h"

#include "base/bits.h"
#include "base/buffer.h"
#include "seqio/fastx/text.h"

typedef struct {
    const char *at, *end; /* What is left of a line. */
    size_t number;
} line;

typedef struct {
    kf_row_taker *take;
    void *context;
    char separator;
    kf_buffer cells[3]; /* The last is for each further one. */
    bool has_rows;
    line first_title;
} parser;

/* The bytes of the one of `characters` that the text starts with, or 0. The list ends in null. */
static size_t size_of_any(const char *text, const char *const *characters)
{
    for (; *characters; characters++)
        if (*text == **characters && strncmp(text, *characters, strlen(*characters)) == 0)
            return strlen(*characters);
    return 0;
}

/* Web pages and word processors put these characters where nobody can see them. */
void kf_tidy_spaces(char *text)
{
    static const char *const spaces[] = {" ", u8"\u00a0", u8"\u2007", u8"\u202f", NULL};
    static const char *const zero_width[] = {u8"\u200b", u8"\u2060", u8"\ufeff", NULL};
    enum { LAST_ASCII = 0x7f, LATIN1_NO_BREAK_SPACE = 0xa0 };
    char *out = text;
    for (const char *at = text; *at;) {
        size_t space = size_of_any(at, spaces), unseen = size_of_any(at, zero_width);
        /* In UTF-8 this byte never follows an ASCII one. */
        if ((unsigned char)*at == LATIN1_NO_BREAK_SPACE &&
            (out == text || (unsigned char)out[-1] <= LAST_ASCII))
            space = 1;
        if (space == 0 && unseen == 0)
            *out++ = *at++;
        else if (space > 0 && out > text)
            *out++ = ' ';
        at += space + unseen;
    }
    while (out > text && kf_is_blank(out[-1]))
        out--;
    *out = '\0';
}

/* Spreadsheets put a cell in quotes if it holds a separator or a quote, which they double. */
static bool take_quoted(line *l, char **out)
{
    for (l->at++; l->at < l->end; *(*out)++ = *l->at++)
        if (*l->at == '"' && (++l->at == l->end || *l->at != '"'))
            return true;
    return false;
}

static kf_status take_cell(line *l, char separator, kf_buffer *cell, kf_error *err)
{
    KF_TRY(kf_buffer_renew(cell, (size_t)(l->end - l->at) + 1, err));
    char *out = cell->data;
    while (l->at < l->end && *l->at == ' ')
        l->at++;
    bool closed = l->at == l->end || *l->at != '"' || take_quoted(l, &out);
    while (l->at < l->end && *l->at != separator)
        *out++ = *l->at++;
    l->at += l->at < l->end;
    *out = '\0';
    kf_tidy_spaces(cell->data);
    return closed ? KF_OK : kf_fail(err, KF_ERR_DATA, "a quote is not closed");
}

/* Takes the next line of `text` that is neither empty nor a comment. `text->number` counts the lines taken.
 */
static bool take_line(line *text, line *next)
{
    while (text->at < text->end) {
        const char *start = text->at, *at = start;
        while (at < text->end && !kf_is_line_end(*at))
            at++;
        *next = (line){start, at, ++text->number};
        at += at + 1 < text->end && at[0] == '\r' && at[1] == '\n';
        text->at = at + (at < text->end);
        if (next->end > start && *start != '#')
            return true;
    }
    return false;
}

static bool holds(line l, char c)
{
    return memchr(l.at, c, (size_t)(l.end - l.at)) != NULL;
}

/* A tab, or else the first comma or semicolon outside quotes: labels, such as lineages, often hold the other.
 * 0 if there is none. */
static char separator_of(line l)
{
    if (holds(l, '\t'))
        return '\t';
    for (bool quoted = false; l.at < l.end; l.at++) {
        quoted ^= *l.at == '"';
        if (!quoted && (*l.at == ';' || *l.at == ','))
            return *l.at;
    }
    return 0;
}

/* A title may hold a comma too, so the separator is the first that the next line also has. */
static char find_separator(line text)
{
    char separator = 0;
    for (line l; take_line(&text, &l);) {
        char own = separator_of(l);
        if (separator && holds(l, separator) && (own != '\t' || separator == '\t'))
            break;
        if (own)
            separator = own;
    }
    return (char)(separator ? separator : '\t');
}

static kf_status take_row(parser *p, line whole, kf_error *err)
{
    line l = whole;
    KF_TRY(take_cell(&l, p->separator, &p->cells[0], err));
    KF_TRY(take_cell(&l, p->separator, &p->cells[1], err));
    kf_table_row row = {l.number, {p->cells[0].data, p->cells[1].data}};
    while (l.at < l.end && !row.has_more) {
        kf_status status = take_cell(&l, p->separator, &p->cells[2], err);
        if (status == KF_ERR_MEMORY) /* An open quote in a further cell is ignored. */
            return status;
        row.has_more = *p->cells[2].data;
    }
    bool has_first = *row.cells[0], has_second = *row.cells[1];
    if (!has_first && !has_second)
        return KF_OK;
    if (has_first && has_second)
        p->has_rows = true;
    else if (row.has_more)
        return kf_fail(err, KF_ERR_DATA, "column %d is empty; the name and the label go in the first two",
                       has_first ? 2 : 1);
    else if (!has_first || p->has_rows)
        return kf_fail(err, KF_ERR_DATA,
                       "'%.200s' stands alone; a row is a file or record name, a tab and a label",
                       row.cells[has_second]);
    else if (!p->first_title.at)
        p->first_title = whole;
    return p->take(p->context, &row, err);
}

static kf_status take_numbered_row(parser *p, line l, kf_error *err)
{
    kf_status status = take_row(p, l, err);
    if (status != KF_OK)
        kf_error_prefix(err, "line %zu", l.number);
    return status;
}

static kf_status take_rows(parser *p, line text, kf_error *err)
{
    for (line l; take_line(&text, &l);)
        KF_TRY(take_numbered_row(p, l, err));
    if (p->has_rows)
        return KF_OK;
    if (!p->first_title.at)
        return kf_fail(err, KF_ERR_DATA, "the table has no row");
    p->has_rows = true; /* A title needs a row below it, so report the line as a bad row. */
    return take_numbered_row(p, p->first_title, err);
}

kf_status kf_take_table_rows(const char *text, size_t size, kf_row_taker *take, void *context, kf_error *err)
{
    line all = {text, text + size};
    parser p = {take, context, find_separator(all)};
    kf_status status = take_rows(&p, all, err);
    for (size_t i = 0; i < KF_COUNT_OF(p.cells); i++)
        kf_buffer_free(&p.cells[i]);
    return status;
}
