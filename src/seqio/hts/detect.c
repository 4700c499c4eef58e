#include "seqio/hts/detect.h"

#include "base/bits.h"

enum { SAM_COLUMNS = 11, HIGHEST_CRAM_VERSION = 7 /* As htslib takes it; a letter there is text. */ };

static bool is_number(const char *text, const char *end)
{
    const char *digit = text + (text < end && (*text == '-' || *text == '+'));
    if (digit == end)
        return false;
    while (digit < end && *digit >= '0' && *digit <= '9')
        digit++;
    return digit == end;
}

/* A long read's CIGAR or SEQ may run past the text at hand, so the first five columns can be enough. */
static bool starts_as_sam_record(const char *text, size_t size)
{
    static const bool numeric[SAM_COLUMNS] = {[1] = true, [3] = true, [4] = true, [7] = true, [8] = true};
    if (!size || *text == '@' || *text == '>' || *text == '#' || *text == ';')
        return false;
    const char *line_end = memchr(text, '\n', size), *end = line_end ? line_end : text + size;
    for (size_t column = 0; column + 1 < SAM_COLUMNS; column++) {
        const char *tab = memchr(text, '\t', (size_t)(end - text));
        if (!tab)
            return !line_end && column >= 5;
        if (numeric[column] && !is_number(text, tab))
            return false;
        text = tab + 1;
    }
    return true;
}

/* A FASTQ record could be named HD too, but its second line would start with no '@' and have no tab. */
static bool starts_as_sam_header(const char *text, size_t size)
{
    static const char kinds[][5] = {"@HD\t", "@SQ\t", "@RG\t", "@PG\t", "@CO\t"};
    bool known = false;
    for (size_t i = 0; size >= 4 && i < KF_COUNT_OF(kinds); i++)
        known |= memcmp(text, kinds[i], 4) == 0;
    const char *end = text + size, *line = known ? memchr(text, '\n', size) : NULL;
    if (!line)
        return known;
    line++;
    const char *line_end = memchr(line, '\n', (size_t)(end - line));
    return !line_end || *line == '@' || line_end + 1 == end || line_end[1] != '+' ||
           memchr(line, '\t', (size_t)(line_end - line));
}

kf_alignment_format kf_detect_alignments(const char *text, size_t size)
{
    if (size >= 4 && memcmp(text, "BAM\1", 4) == 0)
        return KF_BAM;
    if (size >= 5 && memcmp(text, "CRAM", 4) == 0 && text[4] >= 1 && text[4] <= HIGHEST_CRAM_VERSION)
        return KF_CRAM;
    return starts_as_sam_header(text, size) || starts_as_sam_record(text, size) ? KF_SAM : KF_NOT_ALIGNMENTS;
}

bool kf_is_surely_alignments(const char *text, size_t size)
{
    static const char comment[] = "@CO\t", field[] = "@HD\tVN:";
    /* A comment may hold anything, so the line after it decides. */
    while (size >= strlen(comment) && memcmp(text, comment, strlen(comment)) == 0) {
        const char *line_end = memchr(text, '\n', size);
        if (!line_end)
            return false;
        size -= (size_t)(line_end + 1 - text);
        text = line_end + 1;
    }
    if (kf_detect_alignments(text, size) == KF_NOT_ALIGNMENTS)
        return false;
    return *text != '@' || (size >= strlen(field) && text[strlen(field) - 1] == ':');
}
