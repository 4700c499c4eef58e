#include "seqio/names.h"

#include "base/bits.h"
#include "seqio/fastx/text.h"

size_t kf_name_size(const kf_record *record)
{
    /* Eight bytes at a time, looking closer only at those below '!'. */
    const uint64_t ones = 0x0101010101010101U;
    size_t at = 0;
    while (at < record->title_size) {
        uint64_t word = kf_load64(record->title + at), low = (word - '!' * ones) & ~word & 0x80 * ones;
        if (!low) {
            at += 8;
            continue;
        }
        at += (size_t)__builtin_ctzll(low) / 8;
        if (at >= record->title_size || record->title[at] == ' ' || record->title[at] == '\t')
            break;
        at++;
    }
    return KF_MIN(at, record->title_size);
}

/* Whether a name ends in a dot and a number, as an SRA spot's does. */
static bool names_a_spot(const char *name, size_t size)
{
    size_t at = size;
    while (at > 0 && kf_is_digit(name[at - 1]))
        at--;
    return at > 0 && at < size && name[at - 1] == '.';
}

/* Names that differ only in a last digit. X.7.1 and X.7.2 are the mates of spot 7, but X.1 and X.2 are two
 * spots. */
static bool end_in_mate_numbers(const char *a, const char *b, size_t size)
{
    return size >= 2 && kf_is_digit(a[size - 1]) && kf_is_digit(b[size - 1]) &&
           (a[size - 2] == '/' || (a[size - 2] == '.' && names_a_spot(a, size - 2)));
}

/* Whether the digit at `at` is a mate number as SRA writes it, in X.7.1, or as files have it, in X_R1. */
static bool is_marked_as_mate(const char *name, size_t at)
{
    return (name[at - 1] == '.' && names_a_spot(name, at - 1)) ||
           (name[at - 1] == 'R' && at >= 2 && (name[at - 2] == '_' || name[at - 2] == '.'));
}

/* Trimmers append a UMI or a count to a name, which leaves the mate number inside it: X/1:ACGT. It may be
 * repeated, as in X/1;1 and X.7.1/1. Any other number before it is that of a lane, a tile or a read. */
static kf_name_relation compare_mate_numbers(const char *a, const char *b, size_t size)
{
    kf_name_relation found = KF_NOT_MATES;
    char first_number = 0;
    for (size_t at = 0; at < size; at++) {
        if (a[at] == b[at])
            continue;
        bool one_and_two = (a[at] == '1' && b[at] == '2') || (a[at] == '2' && b[at] == '1');
        if (!one_and_two || (first_number && a[at] != first_number))
            return KF_NOT_MATES;
        first_number = a[at];
        bool last = at + 1 == size;
        /* Not a digit of a longer number, such as PacBio's movie/1001/ccs. */
        if (at == 0 || kf_is_digit(a[at - 1]) || (!last && kf_is_digit(a[at + 1])))
            return KF_NOT_MATES;
        if (found != KF_NOT_MATES)
            continue;
        if (a[at - 1] == '/')
            found = KF_MATES;
        else if ((a[at - 1] == '_' && (last || a[at + 1] == '/')) || (a[at - 1] == ':' && last))
            found = KF_MATES_OR_NEIGHBOURS;
        else if (!is_marked_as_mate(a, at))
            return KF_NOT_MATES;
    }
    return found;
}

kf_name_relation kf_compare_names(const kf_record *a, const kf_record *b)
{
    size_t size = kf_name_size(a);
    if (size != kf_name_size(b))
        return KF_NOT_MATES;
    if (size == 0)
        return KF_MATES;
    if (memcmp(a->title, b->title, size - 1) == 0 &&
        (a->title[size - 1] == b->title[size - 1] || end_in_mate_numbers(a->title, b->title, size)))
        return KF_MATES;
    return compare_mate_numbers(a->title, b->title, size);
}

kf_shown_name kf_show_name(const kf_record *record)
{
    kf_shown_name shown = {{0}};
    size_t size = KF_MIN(kf_name_size(record), sizeof shown.text - 1);
    for (size_t i = 0; i < size; i++)
        shown.text[i] = (char)(record->title[i] > ' ' && record->title[i] <= '~' ? record->title[i] : '?');
    return shown;
}
