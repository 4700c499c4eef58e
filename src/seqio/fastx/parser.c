#include "seqio/fastx/parser.h"

#include <inttypes.h>
#include <stdio.h>
#include <string.h>

/* The functions that read one record leave `at` where it was if the text ends before the record does. */

void kf_parsed_clear(kf_parsed *parsed)
{
    kf_buffer_clear(&parsed->records);
    kf_buffer_clear(&parsed->letters);
}

void kf_parsed_free(kf_parsed *parsed)
{
    kf_buffer_free(&parsed->records);
    kf_buffer_free(&parsed->letters);
}

kf_status kf_check_title(size_t size, kf_error *err)
{
    return size > KF_MAX_TITLE ? kf_fail(err, KF_ERR_DATA, "the title is longer than 16 MiB") : KF_OK;
}

/* Records point into `letters`, so it is given its full size at once. What is not used costs nothing. */
static kf_status begin(kf_parser *p, size_t letters, kf_error *err)
{
    kf_parsed_clear(p->out);
    KF_TRY(kf_buffer_reserve(&p->out->letters, KF_LETTERS_HEADROOM + letters, err));
    p->out->letters.size = KF_LETTERS_HEADROOM;
    return KF_OK;
}

static char *free_letters(const kf_parser *p)
{
    return p->out->letters.data + p->out->letters.size;
}

static kf_status emit(kf_parser *p, kf_error *err)
{
    KF_TRY(kf_buffer_append(&p->out->records, &p->current, sizeof p->current, err));
    p->current = (kf_record){0};
    return KF_OK;
}

static const char *past_line_end(const char *at)
{
    return at + 1 + (at[0] == '\r' && at[1] == '\n');
}

/* Whether a line ends at `at`. A CR that ends the text may yet be followed by its LF. */
static bool line_is_whole(const kf_parser *p, const char *at)
{
    return at < p->end && (p->last || *at == '\n' || at + 1 < p->end);
}

static const char *skip_blanks(const char *at)
{
    while (kf_is_blank(*at))
        at++;
    return at;
}

static kf_status bad_byte(const char *at, const char *where, kf_error *err)
{
    const char *hint = *at == '\xef' || *at == '\xff' ? "a byte-order mark? Give joined files one by one"
                       : (int8_t)*at < 0              ? "it is not ASCII"
                                                      : "is the file damaged, or binary?";
    return kf_fail(err, KF_ERR_DATA, "byte 0x%02x %s (%s)", (unsigned char)*at, where, hint);
}

/* Any sign may stand in a sequence, except those that show that a record has been swallowed. */
static kf_status check_sign(const kf_parser *p, const char *at, bool line_start, kf_error *err)
{
    bool fastq = p->format == KF_FORMAT_FASTQ;
    if ((int8_t)*at < '!')
        return bad_byte(at, "in the sequence", err);
    if (fastq && (*at == '@' || *at == '>'))
        return kf_fail(err, KF_ERR_DATA,
                       "'%c' in the sequence: the record is cut short, or lacks its '+' line", *at);
    if (*at == '>')
        return kf_fail(err, KF_ERR_DATA,
                       "'>' inside a sequence line: were files joined by cat, one without a final newline? "
                       "Give them one by one");
    if (*at == '@')
        return kf_fail(err, KF_ERR_DATA,
                       "'@' in a FASTA sequence: was FASTQ joined to it? Give the files one by one");
    if (line_start && (*at == ';' || *at == '#'))
        return kf_fail(err, KF_ERR_DATA, "a '%c' comment after the first record; remove it", *at);
    return KF_OK;
}

/* Copies the letters from `*at` up to a line that starts with `stop`, or to the end of the text. */
static kf_status read_sequence(kf_parser *p, const char **at, bool line_start, char stop, kf_error *err)
{
    const char *start = *at, *next = start;
    char *out = free_letters(p);
    p->current.bases = out;
    for (; (next = p->kernels->unwrap(next, &out)) < p->end; next++) {
        if (kf_is_line_end(*next) || kf_is_blank(*next))
            continue;
        bool first = next == start ? line_start : kf_is_line_end(next[-1]);
        if (first && *next == stop)
            break;
        KF_TRY(check_sign(p, next, first, err));
        *out++ = *next;
    }
    p->current.length = (size_t)(out - p->current.bases);
    p->out->letters.size += p->current.length;
    *at = next;
    return KF_OK;
}

/* Sets `*at` to the end of the title that starts there. */
static kf_status read_title(kf_parser *p, const char **at, kf_error *err)
{
    p->current.title = *at;
    *at = p->kernels->line_end(*at, p->end);
    p->current.title_size = (size_t)(*at - p->current.title);
    return kf_check_title(p->current.title_size, err);
}

static kf_status finish_record(kf_parser *p, const char *end, kf_error *err)
{
    p->current.text = p->at;
    p->current.text_size = (size_t)(end - p->at);
    p->at = end;
    return emit(p, err);
}

static kf_status read_fasta(kf_parser *p, kf_error *err)
{
    const char *at = p->at + 1;
    KF_TRY(read_title(p, &at, err));
    const char *title_end = at;
    KF_TRY(read_sequence(p, &at, false, '>', err));
    if (at == p->end && !p->last)
        return KF_OK;
    /* Blank lines after the last letter lie between records. */
    while (at > title_end && (kf_is_line_end(at[-1]) || kf_is_blank(at[-1])))
        at--;
    return finish_record(p, past_line_end(skip_blanks(at)), err);
}

/* Counts the quality letters of one line, and sets `*at` to its end. */
static kf_status read_quality_line(const kf_parser *p, const char **at, size_t *count, kf_error *err)
{
    for (;; ++*at) {
        const char *stop = p->kernels->skip_printable(*at);
        *count += (size_t)(stop - *at);
        *at = stop;
        if (stop == p->end || kf_is_line_end(*stop))
            return KF_OK;
        if (!kf_is_blank(*stop))
            return bad_byte(stop, "in the quality", err);
    }
}

static kf_status cut_short(const kf_parser *p, const char *part, kf_error *err)
{
    return p->last ? kf_fail(err, KF_ERR_DATA, "the record is cut short: the file ends before its %s", part)
                   : KF_OK;
}

/* Whether the text up to `end` is a whole four-line record with a bare '+' line. As the rest of a wrapped
 * quality, its lines would be too unequal to be true. */
static bool is_record(const kf_parser *p, const char *at, const char *end)
{
    const char *lines[4];
    size_t sizes[4], count = 0;
    for (; count < 4 && at < end; count++) {
        lines[count] = at;
        sizes[count] = (size_t)(p->kernels->line_end(at, end) - at);
        at = past_line_end(at + sizes[count]);
    }
    return count == 4 && at == end && sizes[0] > 1 && sizes[1] == sizes[3] && sizes[2] == 1 &&
           *lines[2] == '+' && strspn(lines[1], "ACGTUNacgtun") == sizes[1];
}

static kf_status read_fastq(kf_parser *p, kf_error *err)
{
    const char *at = p->at + 1;
    KF_TRY(read_title(p, &at, err));
    KF_TRY(read_sequence(p, &at, false, '+', err));
    at = p->kernels->line_end(at, p->end);
    if (!line_is_whole(p, at))
        return cut_short(p, "'+' line", err);
    at = past_line_end(at);

    /* A quality line can start with any letter, so only the count tells where the quality ends. */
    size_t length = p->current.length, count = 0;
    if (length == 0 && *at == '@')
        return finish_record(p, at, err);
    const char *swallowed = NULL;
    size_t count_before_swallowed = 0;
    do {
        if (*at == '@' && count > 0 && !swallowed) {
            swallowed = at;
            count_before_swallowed = count;
        }
        KF_TRY(read_quality_line(p, &at, &count, err));
        if (!line_is_whole(p, at) && !p->last)
            return KF_OK;
        if (at == p->end)
            return kf_fail(err, KF_ERR_DATA,
                           "the record is cut short: %zu bases, but the file ends after %zu quality letters",
                           length, count);
        at = past_line_end(at);
    } while (count < length);
    /* A short quality takes the next record's lines for its own, and their sizes may happen to add up. */
    if (count > length || (swallowed && is_record(p, swallowed, at)))
        return kf_fail(err, KF_ERR_DATA,
                       "sequence and quality differ in length: %zu bases, %zu quality letters", length,
                       swallowed ? count_before_swallowed : count);
    return finish_record(p, at, err);
}

/* A sequence, then perhaps a count. The record is named by its line number. */
static kf_status read_line(kf_parser *p, kf_error *err)
{
    const char *end = p->kernels->line_end(p->at, p->end), *bases = skip_blanks(p->at), *at = bases;
    if (!line_is_whole(p, end))
        return KF_OK;
    while ((int8_t)*at >= 'A' || *at == '-' || *at == '.' || *at == '*')
        at++;
    size_t length = (size_t)(at - bases);
    for (at = skip_blanks(at + (*at == ',' || *at == ';')); kf_is_digit(*at);)
        at++;
    if (*bases == '>' || *bases == '@')
        return kf_fail(err, KF_ERR_DATA,
                       "a title, but there is text above the first record; remove it, or give it a title");
    if (length == 0 || skip_blanks(at) != end)
        return kf_fail(
            err, KF_ERR_DATA,
            "not a sequence with perhaps a count after it, as each line of a file without titles must be");
    size_t digits = (size_t)sprintf(free_letters(p), "%" PRIu64, p->line++);
    p->current =
        (kf_record){.title = free_letters(p), .title_size = digits, .bases = bases, .length = length};
    p->out->letters.size += digits;
    return finish_record(p, past_line_end(end), err);
}

static kf_status read_clean_fastq(kf_parser *p, kf_error *err)
{
    enum { ROOM = 256 };
    kf_buffer *records = &p->out->records;
    for (size_t count = ROOM; count == ROOM; records->size += count * sizeof(kf_record)) {
        KF_TRY(kf_buffer_reserve(records, ROOM * sizeof(kf_record), err));
        count = p->kernels->clean_fastq(&p->at, p->end, (kf_record *)(records->data + records->size), ROOM);
    }
    return KF_OK;
}

static kf_status read_record(kf_parser *p, kf_error *err)
{
    if (p->format == KF_FORMAT_LINES)
        return read_line(p, err);
    char mark = p->format == KF_FORMAT_FASTA ? '>' : '@';
    if (*p->at == mark)
        return mark == '>' ? read_fasta(p, err) : read_fastq(p, err);
    if ((int8_t)*p->at < ' ' && !kf_is_blank(*p->at))
        return bad_byte(p->at, "where a title should start", err);
    return kf_fail(err, KF_ERR_DATA, "the title starts with '%c', not '%c': %s", *p->at, mark,
                   *p->at == '>'
                       ? "was FASTA joined to FASTQ? Give the files one by one"
                       : "a line is missing or extra, or the quality before it has the wrong length");
}

/* Room for the line numbers that name the records of a file without titles. */
static size_t room_for_names(const kf_parser *p)
{
    size_t lines = 1;
    for (const char *at = p->at; at < p->end; at++)
        lines += kf_is_line_end(*at);
    return lines * sizeof "18446744073709551615";
}

kf_status kf_parse(kf_parser *p, kf_error *err)
{
    KF_TRY(begin(p, p->format == KF_FORMAT_LINES ? room_for_names(p) : (size_t)(p->end - p->at), err));
    for (const char *before = NULL; p->at != before;) {
        p->current = (kf_record){0};
        if (p->format == KF_FORMAT_FASTQ)
            KF_TRY(read_clean_fastq(p, err));
        before = p->at;
        const char *first = skip_blanks(p->at);
        if (first < p->end && !kf_is_line_end(*first)) {
            KF_TRY(read_record(p, err));
        } else if (line_is_whole(p, first)) {
            p->at = past_line_end(first);
            p->line++;
        }
    }
    return KF_OK;
}

kf_status kf_parse_pieces(kf_parser *p, kf_line_position *place, kf_error *err)
{
    KF_TRY(begin(p, (size_t)(p->end - p->at), err));
    p->current = (kf_record){0};
    for (;; p->at++, *place = KF_IN_TITLE) {
        if (*place == KF_IN_TITLE)
            KF_TRY(read_title(p, &p->at, err));
        const char *start = p->at;
        KF_TRY(read_sequence(p, &p->at, *place == KF_AT_LINE_START, '>', err));
        KF_TRY(emit(p, err));
        if (p->at > start)
            *place = kf_is_line_end(p->at[-1]) ? KF_AT_LINE_START : KF_IN_SEQUENCE;
        if (p->at == p->end)
            return KF_OK;
    }
}
