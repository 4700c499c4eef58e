#include "seqio/fastx/sniff.h"

#include "base/bits.h"
#include "base/magic.h"
#include "seqio/fastx/text.h"

typedef struct {
    const char *start, *end, *next;
} line;

/* The line at `at`, without the blanks around it. */
static line line_at(const char *at, const char *end)
{
    while (at < end && kf_is_blank(*at))
        at++;
    line found = {at, at, end};
    while (found.end < end && !kf_is_line_end(*found.end))
        found.end++;
    if (found.end < end)
        found.next = found.end + 1 + (found.end + 1 < end && found.end[0] == '\r' && found.end[1] == '\n');
    return found;
}

static bool is_blank_or_comment(line each)
{
    return each.start == each.end || *each.start == ';' || *each.start == '#';
}

static bool starts_with(const char *at, const char *end, const char *prefix)
{
    size_t size = strlen(prefix);
    return (size_t)(end - at) >= size && memcmp(at, prefix, size) == 0;
}

static const char *foreign_format(const char *at, const char *end)
{
    static const struct {
        const char *prefix, *cause;
    } formats[] = {
        {"LOCUS ", "this is GenBank; convert it to FASTA"},
        {"ID   ", "this is EMBL or UniProt text; convert it to FASTA"},
        {"<", "this is HTML or XML, not sequences; did a download fail?"},
        {"{", "this is JSON, not sequences; did a download fail?"},
        {"PK\x03\x04", "this is a zip archive; unpack it"},
        {"@HD\tVN:", "this is SAM, which is read only plain or gzipped; convert it to BAM"},
        {"@SQ\tSN:", "this is SAM, which is read only plain or gzipped; convert it to BAM"},
        {"BAM\x01", "this is BAM in a compression that htslib does not read; decompress it once"},
        {"\x1b[", "the text has a terminal's colour codes; write it again with --color=never"},
        {"NCBI.sra", "this is an SRA archive; convert it with fasterq-dump"},
    };
    for (size_t i = 0; i < KF_COUNT_OF(formats); i++)
        if (starts_with(at, end, formats[i].prefix))
            return formats[i].cause;
    return NULL;
}

typedef struct {
    size_t letters, bases, amino_acids, lines;
    bool titles;
} letter_counts;

static void count_letters(line sequence, letter_counts *seen)
{
    /* Sets of letters, a bit each from A. The amino acids are those that are no IUPAC nucleotide code. */
#define BIT(letter) (1U << ((letter) - 'A'))
    const unsigned bases = BIT('A') | BIT('C') | BIT('G') | BIT('T') | BIT('U') | BIT('N');
    const unsigned amino_acids = BIT('E') | BIT('F') | BIT('I') | BIT('L') | BIT('P') | BIT('Q');
    for (const char *at = sequence.start; at < sequence.end; at++) {
        unsigned letter = ((unsigned char)*at & ~0x20U) - 'A';
        if (letter < 26) {
            seen->letters++;
            seen->bases += bases >> letter & 1;
            seen->amino_acids += amino_acids >> letter & 1;
        }
    }
}

/* Of FASTQ only the first sequence is counted, since quality lines look like anything. */
static letter_counts count_text(const char *at, const char *end, kf_format format)
{
    letter_counts seen = {0};
    for (line each; at < end; at = each.next, seen.lines++) {
        each = line_at(at, end);
        if (each.start < each.end && (*each.start == '>' || *each.start == '@'))
            seen.titles = true;
        else if (format != KF_FORMAT_FASTQ || seen.lines == 1)
            count_letters(each, &seen);
    }
    return seen;
}

static kf_status check_content(const char *at, const char *end, kf_sniffed *found, kf_error *err)
{
    letter_counts seen = count_text(at, end, found->format);
    found->line_bytes = (size_t)(end - at) / KF_MAX(seen.lines, 1);
    /* Proteins have about a third of each kind. */
    bool protein =
        seen.letters >= 10 && seen.amino_acids * 8 > seen.letters && seen.bases * 5 < seen.letters * 3;
    if (found->format != KF_FORMAT_LINES)
        return protein
                   ? kf_fail(err, KF_ERR_DATA, "the sequences look like protein; kmerfilt reads DNA and RNA")
                   : KF_OK;
    if (memchr(at, '\0', (size_t)(end - at)))
        return kf_fail(err, KF_ERR_DATA, "binary data, not FASTA, FASTQ, SAM, BAM or CRAM");
    if (seen.titles)
        return kf_fail(err, KF_ERR_DATA,
                       "line %llu: text above the first record; remove it, or start it with '#'",
                       (unsigned long long)found->skipped_lines + 1);
    if (protein || seen.bases * 2 <= seen.letters)
        return kf_fail(err, KF_ERR_DATA,
                       "not FASTA, FASTQ or a list of DNA sequences, but other text or protein");
    return KF_OK;
}

void kf_blame_joined_compression(const char *text, size_t size, kf_error *err)
{
    /* Longer signatures than those that start a file, since "BZh" is also three quality letters. */
    static const struct {
        const char *name, *signature;
    } formats[] = {
        {"gzip", "\x1f\x8b\x08"},
        {"zstd", "\x28\xb5\x2f\xfd"},
        {"xz", "\xfd\x37\x7a\x58\x5a"},
        {"bzip2", "1AY&SY"},
    };
    const char *name = NULL;
    for (size_t i = 0; i < KF_COUNT_OF(formats); i++) {
        const char *found = memmem(text, size, formats[i].signature, strlen(formats[i].signature));
        if (found) {
            name = formats[i].name;
            size = (size_t)(found - text);
        }
    }
    if (name)
        kf_error_set(err,
                     "%s data follows plain text: a compressed file was joined to it; give them one by one",
                     name);
}

kf_status kf_sniff(const char *text, size_t size, bool whole, kf_sniffed *found, kf_error *err)
{
    *found = (kf_sniffed){.format = KF_FORMAT_EMPTY};
    for (const char *at = text, *end = text + size; at < end; found->skipped_lines++) {
        line first = line_at(at, end);
        if (is_blank_or_comment(first)) {
            at = first.next;
            continue;
        }
        if (starts_with(first.start, end, KF_INDEX_MAGIC))
            return kf_fail_with_remedy(err, KF_ERR_DATA, KF_REMEDY_NAME_INDEX,
                                       "this is a kmerfilt index, where sequences belong");
        const char *cause = foreign_format(first.start, end);
        if (cause)
            return kf_fail(err, KF_ERR_DATA, "%s", cause);
        found->format = *first.start == '>'   ? KF_FORMAT_FASTA
                        : *first.start == '@' ? KF_FORMAT_FASTQ
                                              : KF_FORMAT_LINES;
        found->skip = (size_t)(first.start - text);
        found->line_end = starts_with(first.end, end, "\r\n") ? "\r\n"
                          : starts_with(first.end, end, "\r") ? "\r"
                                                              : "\n";
        kf_status status = check_content(first.start, end, found, err);
        if (status != KF_OK && !memchr(first.start, '\0', (size_t)(first.end - first.start)))
            kf_blame_joined_compression(first.start, (size_t)(end - first.start), err);
        return status;
    }
    return whole ? KF_OK
                 : kf_fail(err, KF_ERR_DATA, "no record in the first 64 KiB, only comments and blank lines");
}

/* One word of letters and gaps, or else mostly bases. A number after a tab makes it a row of a table. */
static bool is_sequence(line each)
{
    while (kf_is_blank(each.end[-1]))
        each.end--;
    size_t gaps = 0, blanks = 0, size = (size_t)(each.end - each.start);
    for (const char *at = each.start; at < each.end; at++) {
        if (*at == '\t' && kf_is_digit(at[1]))
            return false;
        gaps += *at == '-' || *at == '.' || *at == '*';
        blanks += kf_is_blank(*at);
    }
    letter_counts seen = {0};
    count_letters(each, &seen);
    return seen.letters + gaps == size || seen.bases * 2 > size - blanks;
}

bool kf_is_surely_fastx(const char *text, size_t size, bool whole)
{
    const char *end = text + size;
    char mark = 0; /* The sign that the first title starts with. */
    bool has_sequence = false;
    for (line each = {.next = text}; each.next < end;) {
        each = line_at(each.next, end);
        if (is_blank_or_comment(each))
            continue;
        if (!mark) {
            mark = *each.start;
            if (mark != '>' && mark != '@')
                return false;
            if (each.end == end) /* No name in a table is as long as this title. */
                return !whole;
        } else if (mark == '@' && *each.start == '+') {
            if (has_sequence)
                return true;
        } else if (*each.start != mark && !has_sequence) { /* The first records may be empty. */
            if (!is_sequence(each))
                return false;
            has_sequence = true;
        }
    }
    return has_sequence && (mark == '>' || !whole);
}
