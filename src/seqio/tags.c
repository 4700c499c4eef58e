#include "seqio/tags.h"

#include "base/bits.h"
#include "seqio/fastx/text.h"

enum {
    FEWEST_BASES = 8,        /* Fewer in a row may be a word, and tell nothing of whom they are from. */
    FEWEST_MATE_BASES = 20,  /* Fewer in a row are rather a barcode than a read. */
    K = 12,                  /* Bases that a barcode seldom shares with its read by chance. */
    MOST_BARCODE_KMERS = 32, /* Two barcodes of 24 bases have 26. */
    MOST_JOINED_KMERS = 64,  /* Three such barcodes have 61, if their separators are left out. */
    NO_BASE = 4,
};

/* Differences from the reference, modified bases, second-best and colour calls, and the mate's sequence. */
static const char revealing[] = "MD cs ds MM ML Mm Ml MN E2 CS R2 ";

/* These hold the letters of bases for another reason: barcodes, names made of them, and qualities. */
static const char barcode_like[] = "BC BX CB CR OX RX UB UR MI RG LB PU OQ Q2 U2 BQ QT QX BZ CY UY ";

static bool is_among(const char *name, const char *names)
{
    for (; name && *names; names += strlen("XX "))
        if (memcmp(name, names, 2) == 0)
            return true;
    return false;
}

static bool may_be_barcode(const kf_tag *tag)
{
    return !tag->name || is_among(tag->name, barcode_like);
}

static unsigned code_of(char letter)
{
    switch (letter | ('a' - 'A')) {
    case 'a':
        return 0;
    case 'c':
        return 1;
    case 'g':
        return 2;
    case 't':
    case 'u':
        return 3;
    default:
        return NO_BASE;
    }
}

/* The last K bases of a text on both strands, two bits each. */
typedef struct {
    uint32_t forward, reverse;
    size_t run; /* Bases in a row. */
} window;

/* Returns the canonical k-mer, which is whole once `run` has reached K. */
static uint32_t slide(window *w, unsigned code)
{
    w->run = code == NO_BASE ? 0 : w->run + 1;
    w->forward = (w->forward << 2 | (code & 3)) & ((1U << 2 * K) - 1);
    w->reverse = w->reverse >> 2 | (~code & 3) << 2 * (K - 1);
    return KF_MIN(w->forward, w->reverse);
}

/* The bases in a tag's text, up to where they are too many for barcodes. Signs between bases hide nothing of
 * them, so they are passed over; but they also part barcodes, so `longest_piece` ends at them. */
typedef struct {
    size_t longest_run, longest_piece, count;
    bool too_many;
    uint32_t kmers[MOST_JOINED_KMERS];
} tag_bases;

static bool is_sign(char c)
{
    int lower = c | ('a' - 'A');
    return !kf_is_digit(c) && (lower < 'a' || lower > 'z');
}

static tag_bases find_bases(const kf_tag *tag)
{
    tag_bases found = {0};
    window w = {0};
    for (size_t i = 0, piece = 0, piece_kmers = 0; i < tag->size && !found.too_many; i++) {
        char letter = tag->text[i];
        if (letter == 'N' || letter == ',' || letter == ' ') /* These do not part barcodes. */
            continue;
        unsigned code = code_of(letter);
        piece = code == NO_BASE ? 0 : piece + 1;
        if (code == NO_BASE && is_sign(letter))
            continue;
        uint32_t kmer = slide(&w, code);
        found.longest_run = KF_MAX(found.longest_run, w.run);
        found.longest_piece = KF_MAX(found.longest_piece, piece);
        if (w.run >= K)
            found.kmers[found.count++] = kmer;
        piece_kmers += piece >= K;
        found.too_many = piece_kmers == MOST_BARCODE_KMERS || found.count == MOST_JOINED_KMERS;
    }
    return found;
}

static bool are_in_read(const tag_bases *found, const kf_record *read)
{
    window w = {0};
    for (size_t at = 0; found->count > 0 && at < read->length; at++) {
        uint32_t kmer = slide(&w, code_of(read->bases[at]));
        for (size_t i = 0; w.run >= K && i < found->count; i++)
            if (found->kmers[i] == kmer)
                return true;
    }
    return false;
}

bool kf_tag_reveals_bases(const kf_tag *tag, const kf_record *read)
{
    if (is_among(tag->name, revealing))
        return true;
    /* Numbers can hold bases in any code, or the signal that they were called from. CG is a long CIGAR. */
    if (tag->type == 'B' || tag->type == 'H')
        return tag->size >= FEWEST_BASES && !is_among(tag->name, "CG ");
    if (tag->type != 'Z')
        return false;
    tag_bases found = find_bases(tag);
    if (!may_be_barcode(tag))
        return found.longest_run >= FEWEST_BASES;
    return found.too_many || are_in_read(&found, read);
}

bool kf_tag_reveals_mate(const kf_tag *tag, const kf_record *read)
{
    if (is_among(tag->name, "R2 "))
        return true;
    if (tag->type != 'Z' || may_be_barcode(tag))
        return false;
    tag_bases found = find_bases(tag);
    return (found.longest_piece >= FEWEST_MATE_BASES || found.count >= MOST_BARCODE_KMERS) &&
           !are_in_read(&found, read);
}

const char *kf_parse_title_tag(const char *at, const char *end, kf_tag *tag)
{
    enum { HEAD = sizeof "XX:Z:" - 1 };
    const char *start = at + 1, *stop = start;
    bool is_tag = end - start >= HEAD && start[2] == ':' && start[4] == ':' && !kf_is_blank(start[0]) &&
                  !kf_is_blank(start[1]) && start[3] && strchr("AifZHB", start[3]);
    bool may_hold_spaces = is_tag && start[3] == 'Z' && *at == '\t';
    size_t commas = 0;
    for (; stop < end && (may_hold_spaces ? *stop != '\t' : !kf_is_blank(*stop)); stop++)
        commas += *stop == ',';
    if (is_tag)
        *tag =
            (kf_tag){start, start[3], start + HEAD, start[3] == 'B' ? commas : (size_t)(stop - start - HEAD)};
    else
        *tag = (kf_tag){NULL, 'Z', start, (size_t)(stop - start)};
    return stop;
}
