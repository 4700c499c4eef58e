#include "seqio/codec/gzip/deflate.h"

#include "base/bits.h"
#include "base/sort.h"

#include <stdbool.h>
#include <stdlib.h>

enum {
    /* Of every STRIDE places, one is looked up and ENTERED are entered in the table. */
    STRIDE = 6,
    ENTERED = 4,
    HASH_BITS = 13,
    MIN_MATCH = 10,
    MAX_MATCH = 258,
    WINDOW = 32768,
    LONG_LINE = 1024,
    END_OF_BLOCK = 256,
    SYMBOLS = 286,
    DISTANCE_SYMBOLS = 30,
    WIDTH_SYMBOLS = 19,
    MAX_WIDTH = 14, /* The format allows 15, but four codes of 14 bits fit in one store. */
    MAX_WIDTH_WIDTH = 7,
    MAX_HEADER = 300, /* Bytes: 74 bits, then at most 7 for each symbol. */
};

typedef struct {
    uint16_t start, length, distance;
} match;

/* A Huffman code. */
typedef struct {
    uint32_t counts[SYMBOLS];
    uint16_t words[SYMBOLS]; /* Reversed, as they are written. */
    uint8_t widths[SYMBOLS];
} code;

/* A length or a distance, as a symbol and the bits that follow it. */
typedef struct {
    unsigned symbol, extra, extra_width;
} ranged;

typedef struct {
    char *at;
    uint64_t bits;
    unsigned count;
} bit_writer;

KF_INLINE size_t hash_at(const uint8_t *text)
{
    return (kf_load64(text) + (kf_load64(text + MIN_MATCH - 8) << 3)) * 0x9e3779b97f4a7c15U >>
           (64 - HASH_BITS);
}

KF_INLINE size_t common_length(const uint8_t *a, const uint8_t *b, size_t most)
{
    size_t length = 0;
    for (; length + 8 <= most; length += 8) {
        uint64_t difference = kf_load64(a + length) ^ kf_load64(b + length);
        if (difference)
            return length + (size_t)__builtin_ctzll(difference) / 8;
    }
    while (length < most && a[length] == b[length])
        length++;
    return length;
}

/* Lists the matches between `covered` and `size`, then an empty one at `size`. `seen` holds the latest
 * place of each hash. */
static void find_matches(const uint8_t *text, size_t covered, size_t size, uint16_t *seen, match *matches)
{
    for (size_t at = covered + STRIDE; at + MIN_MATCH <= size;) {
        size_t from = seen[hash_at(text + at)], distance = at - from;
#pragma GCC unroll 4
        for (size_t back = 0; back < ENTERED; back++)
            seen[hash_at(text + at - back)] = (uint16_t)(at - back);
        uint64_t difference = (kf_load64(text + at) ^ kf_load64(text + from)) |
                              (kf_load64(text + at + MIN_MATCH - 8) ^ kf_load64(text + from + MIN_MATCH - 8));
        if (difference || distance - 1 >= WINDOW) /* After a long match, a place may meet itself. */ {
            at += STRIDE;
            continue;
        }
        size_t start = at;
        while (start > covered && start > distance && text[start - 1] == text[start - 1 - distance])
            start--;
        size_t length = common_length(text + start, text + start - distance, KF_MIN(MAX_MATCH, size - start));
        *matches++ = (match){(uint16_t)start, (uint16_t)length, (uint16_t)distance};
        covered = start + length;
        at = covered + 1;
    }
    *matches = (match){.start = (uint16_t)size};
}

/* Each doubling of the value is split among 2^`precision` symbols. */
KF_INLINE ranged range_of(unsigned value, unsigned precision)
{
    unsigned width = 31 - (unsigned)__builtin_clz(value | 1U << precision) - precision;
    return (ranged){(width << precision) + (value >> width), value & ((1U << width) - 1), width};
}

KF_INLINE ranged length_range(unsigned length)
{
    ranged range = length == MAX_MATCH ? (ranged){.symbol = 28} : range_of(length - 3, 2);
    range.symbol += END_OF_BLOCK + 1;
    return range;
}

KF_INLINE ranged distance_range(unsigned distance)
{
    return range_of(distance - 1, 1);
}

/* Returns the number of extra bits. */
static size_t count_symbols(const uint8_t *text, size_t at, const match *matches, code *symbols,
                            code *distances)
{
    /* Several tallies, so that a run of one letter does not wait on one counter. */
    uint32_t tallies[8][256] = {0};
    size_t extra = 0;
    for (;; at += matches++->length) {
        for (; at + 8 <= matches->start; at += 8)
#pragma GCC unroll 8
            for (size_t i = 0; i < 8; i++)
                tallies[i][text[at + i]]++;
        for (; at < matches->start; at++)
            tallies[at % 8][text[at]]++;
        if (!matches->length)
            break;
        ranged length = length_range(matches->length), distance = distance_range(matches->distance);
        symbols->counts[length.symbol]++;
        distances->counts[distance.symbol]++;
        extra += length.extra_width + distance.extra_width;
    }
    for (size_t i = 0; i < 8; i++)
        for (size_t letter = 0; letter < 256; letter++)
            symbols->counts[letter] += tallies[i][letter];
    symbols->counts[END_OF_BLOCK] = 1;
    return extra;
}

/* Huffman's method, on two or more weights in rising order. The first leaf ends up deepest. */
static void tree_depths(uint32_t *weights, size_t leaves, uint8_t *depths)
{
    uint16_t parents[2 * SYMBOLS] = {0};
    size_t root = 2 * leaves - 2, leaf = 0, inner = leaves;
    for (size_t node = leaves; node <= root; node++) {
        weights[node] = 0;
        for (int side = 0; side < 2; side++) {
            size_t child =
                leaf < leaves && (inner == node || weights[leaf] <= weights[inner]) ? leaf++ : inner++;
            weights[node] += weights[child];
            parents[child] = (uint16_t)node;
        }
    }
    depths[root] = 0;
    for (size_t node = root; node-- > 0;)
        depths[node] = depths[parents[node]] + 1;
}

static void choose_widths(code *c, size_t size, unsigned max_width)
{
    uint32_t keys[SYMBOLS], weights[2 * SYMBOLS] = {0};
    uint8_t depths[2 * SYMBOLS] = {0};
    size_t used = 0;
    for (uint32_t symbol = 0; symbol < size; symbol++)
        if (c->counts[symbol])
            keys[used++] = c->counts[symbol] << 9 | symbol;
    for (uint32_t symbol = 0; used < 2; symbol++) /* Not every reader takes a code of fewer words. */
        if (!c->counts[symbol])
            keys[used++] = symbol;
    qsort(keys, used, sizeof *keys, kf_compare_u32);

    /* Counting the rarest symbols as more common makes the tree shallower, and in the end balanced. */
    uint32_t least = 1;
    do {
        for (size_t i = 0; i < used; i++)
            weights[i] = KF_MAX(keys[i] >> 9, least);
        tree_depths(weights, used, depths);
        least *= 2;
    } while (depths[0] > max_width);
    for (size_t i = 0; i < used; i++)
        c->widths[keys[i] & 511] = depths[i];
}

/* Makes the canonical code for the counts, and returns the bits that the counted symbols take. */
static size_t make_code(code *c, size_t size, unsigned max_width)
{
    choose_widths(c, size, max_width);
    unsigned next[MAX_WIDTH + 2] = {0};
    for (size_t symbol = 0; symbol < size; symbol++)
        next[c->widths[symbol] + 1]++;
    next[1] = 0;
    for (unsigned width = 2; width <= max_width; width++)
        next[width] = (next[width - 1] + next[width]) << 1;

    size_t bits = 0;
    for (size_t symbol = 0; symbol < size; symbol++) {
        unsigned width = c->widths[symbol], word = next[width]++;
        for (unsigned bit = 0; bit < width; bit++)
            c->words[symbol] = (uint16_t)(c->words[symbol] << 1 | (word >> bit & 1));
        bits += (size_t)width * c->counts[symbol];
    }
    return bits;
}

/* At most 56 bits may be added between flushes. */
KF_INLINE void add_bits(bit_writer *out, uint64_t bits, unsigned count)
{
    out->bits |= bits << out->count;
    out->count += count;
}

KF_INLINE void add_symbol(bit_writer *out, const code *c, unsigned symbol)
{
    add_bits(out, c->words[symbol], c->widths[symbol]);
}

KF_INLINE void add_ranged(bit_writer *out, const code *c, ranged range)
{
    add_symbol(out, c, range.symbol);
    add_bits(out, range.extra, range.extra_width);
}

/* Stores eight bytes, and moves past those that are complete. */
KF_INLINE void flush(bit_writer *out)
{
    kf_store64(out->at, out->bits);
    out->at += out->count / 8;
    out->bits >>= out->count & 56;
    out->count %= 8;
}

/* Lists the widths of both codes, with runs of unused symbols shortened. */
static size_t list_widths(const code *symbols, const code *distances, ranged *list)
{
    uint8_t widths[SYMBOLS + DISTANCE_SYMBOLS];
    memcpy(widths, symbols->widths, SYMBOLS);
    memcpy(widths + SYMBOLS, distances->widths, DISTANCE_SYMBOLS);
    size_t count = 0;
    for (size_t at = 0; at < sizeof widths;) {
        unsigned zeros = 0;
        while (zeros < 138 && at + zeros < sizeof widths && !widths[at + zeros])
            zeros++;
        list[count++] = zeros >= 11  ? (ranged){18, zeros - 11, 7}
                        : zeros >= 3 ? (ranged){17, zeros - 3, 3}
                                     : (ranged){.symbol = widths[at]};
        at += zeros >= 3 ? zeros : 1;
    }
    return count;
}

static bit_writer write_header(bit_writer out, bool last, const code *symbols, const code *distances)
{
    static const uint8_t order[] = {16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15};
    ranged list[SYMBOLS + DISTANCE_SYMBOLS];
    size_t count = list_widths(symbols, distances, list);
    code widths = {0};
    for (size_t i = 0; i < count; i++)
        widths.counts[list[i].symbol]++;
    make_code(&widths, WIDTH_SYMBOLS, MAX_WIDTH_WIDTH);

    add_bits(&out, last, 1);
    add_bits(&out, 2, 2); /* A block with codes of its own. */
    add_bits(&out, SYMBOLS - 257, 5);
    add_bits(&out, DISTANCE_SYMBOLS - 1, 5);
    add_bits(&out, WIDTH_SYMBOLS - 4, 4);
    for (size_t i = 0; i < WIDTH_SYMBOLS; i++) {
        add_bits(&out, widths.widths[order[i]], 3);
        flush(&out);
    }
    for (size_t i = 0; i < count; i++) {
        add_ranged(&out, &widths, list[i]);
        flush(&out);
    }
    return out;
}

static bit_writer write_symbols(bit_writer out, const uint8_t *text, size_t at, const match *matches,
                                const code *symbols, const code *distances)
{
    for (;; at += matches++->length) {
        size_t end = matches->start;
        for (; at + 4 <= end; at += 4) {
            /* Gathered apart, so that one group need not wait for the last. */
            bit_writer group = {0};
#pragma GCC unroll 4
            for (size_t i = 0; i < 4; i++)
                add_symbol(&group, symbols, text[at + i]);
            add_bits(&out, group.bits, group.count);
            flush(&out);
        }
        for (; at < end; at++)
            add_symbol(&out, symbols, text[at]);
        flush(&out);
        if (!matches->length)
            break;
        add_ranged(&out, symbols, length_range(matches->length));
        add_ranged(&out, distances, distance_range(matches->distance));
        flush(&out);
    }
    add_symbol(&out, symbols, END_OF_BLOCK);
    flush(&out);
    return out;
}

/* A long line ends a block: bases and qualities save a bit each if they do not share a code. */
static size_t block_end(const uint8_t *text, size_t start, size_t size)
{
    for (size_t at = start; at + LONG_LINE <= size; at += LONG_LINE) {
        const uint8_t *line_end = memchr(text + at, '\n', size - at);
        if (!line_end)
            break;
        if (line_end >= text + at + LONG_LINE)
            return (size_t)(line_end + 1 - text);
    }
    return size;
}

size_t kf_deflate(const char *text, size_t size, char *packed, size_t room)
{
    const uint8_t *bytes = (const uint8_t *)text;
    uint16_t seen[1 << HASH_BITS] = {0};
    match matches[KF_DEFLATE_MAX_TEXT / MIN_MATCH + 1];
    bit_writer out = {.at = packed};
    size_t start = 0;
    do {
        size_t end = block_end(bytes, start, size);
        find_matches(bytes, start, end, seen, matches);
        code symbols = {0}, distances = {0};
        size_t bits = count_symbols(bytes, start, matches, &symbols, &distances);
        bits += make_code(&symbols, SYMBOLS, MAX_WIDTH) + make_code(&distances, DISTANCE_SYMBOLS, MAX_WIDTH);
        if ((size_t)(out.at - packed) + MAX_HEADER + bits / 8 + sizeof(uint64_t) > room)
            return 0;
        out = write_header(out, end == size, &symbols, &distances);
        out = write_symbols(out, bytes, start, matches, &symbols, &distances);
        start = end;
    } while (start < size);
    return (size_t)(out.at - packed) + (out.count != 0);
}
