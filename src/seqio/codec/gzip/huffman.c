#include "seqio/codec/gzip/huffman.h"

enum {
    END_OF_BLOCK = 256,
    FIRST_LENGTH = 257,
    USED_LITLENS = 286, /* The other symbols have a fixed code word, but no meaning. */
    USED_DISTANCES = 30,
    PRECODE_SYMBOLS = 19, /* The precode is the code in which the lengths of the other two are written. */
    PRECODE_BITS = 7,
    REPEAT_LAST = 16,
    FEW_ZEROS = 17,
    LONGEST_RUN = 138,
};

typedef uint32_t entry_maker(unsigned symbol, unsigned length);

static uint32_t make_entry(unsigned code_bits, unsigned extra_bits, unsigned copied, unsigned value)
{
    return value << KF_VALUE_AT | copied << KF_COPIED_AT | code_bits << KF_CODE_BITS_AT |
           (code_bits + extra_bits);
}

static uint32_t litlen_entry(unsigned symbol, unsigned length)
{
    if (symbol < END_OF_BLOCK)
        return make_entry(length, 0, 1, KF_FIRST_LITERAL - symbol);
    if (symbol == END_OF_BLOCK)
        return make_entry(length, 0, 0, KF_ENDS_BLOCK);
    if (symbol >= USED_LITLENS)
        return KF_NOT_IN_TABLE;
    /* After the first eight lengths, every four symbols take one more extra bit. The last stands alone. */
    unsigned number = symbol - FIRST_LENGTH, extra = number < 8 ? 0 : number / 4 - 1;
    unsigned least = number < 8 ? number : (4 + number % 4) << extra;
    if (symbol == USED_LITLENS - 1) {
        least = KF_LONGEST_MATCH - KF_LEAST_MATCH;
        extra = 0;
    }
    return make_entry(length, extra, 0, KF_LEAST_MATCH + least);
}

static uint32_t distance_entry(unsigned symbol, unsigned length)
{
    if (symbol >= USED_DISTANCES)
        return KF_NOT_IN_TABLE;
    /* After the first four distances, every two symbols take one more extra bit. */
    unsigned extra = symbol < 4 ? 0 : symbol / 2 - 1, least = symbol < 4 ? symbol : (2 + symbol % 2) << extra;
    return make_entry(length, extra, 0, least + 1);
}

static uint32_t precode_entry(unsigned symbol, unsigned length)
{
    return symbol << 8 | length;
}

/* Returns the code words of the longest length that are left unused, which is negative if too many are used.
 */
static int sort_code(kf_code *code, const uint8_t *lengths, unsigned count)
{
    uint16_t next[KF_LONGEST_CODE + 1];
    memset(code->counts, 0, sizeof code->counts);
    for (unsigned symbol = 0; symbol < count; symbol++)
        /* NOLINTNEXTLINE(clang-analyzer-core.uninitialized.ArraySubscript): the header gave every length. */
        code->counts[lengths[symbol]]++;
    int unused = 1;
    for (unsigned length = 1, sorted = 0; length <= KF_LONGEST_CODE; length++) {
        unused = 2 * unused - code->counts[length];
        next[length] = (uint16_t)sorted;
        sorted += code->counts[length];
    }
    for (unsigned symbol = 0; symbol < count; symbol++)
        if (lengths[symbol])
            code->symbols[next[lengths[symbol]]++] = (uint16_t)symbol;
    return unused;
}

/* Code words are stored highest bit first, so they index the table backwards. */
static unsigned reversed(unsigned word, unsigned length)
{
    word = (word & 0x5555) << 1 | (word >> 1 & 0x5555);
    word = (word & 0x3333) << 2 | (word >> 2 & 0x3333);
    word = (word & 0x0f0f) << 4 | (word >> 4 & 0x0f0f);
    return __builtin_bswap16((uint16_t)word) >> (16 - length);
}

/* The code words that fit in the index of `litlens`, as they are met in the input. Those of n bits are from
 * ends[n - 1] to ends[n]. */
typedef struct {
    struct {
        uint32_t bits, entry;
    } words[KF_LITLEN_SYMBOLS];
    unsigned ends[KF_LITLEN_TABLE_BITS + 1];
} word_list;

KF_INLINE void list_words(word_list *list, const kf_code *code, entry_maker *entry_for)
{
    list->ends[0] = 0;
    for (unsigned length = 1, word = 0, at = 0; length <= KF_LITLEN_TABLE_BITS; length++, word *= 2) {
        for (unsigned i = 0; i < code->counts[length]; i++, at++) {
            list->words[at].bits = reversed(word++, length);
            list->words[at].entry = entry_for(code->symbols[at], length);
        }
        list->ends[length] = at;
    }
}

static void enter_words(uint32_t *table, const word_list *list, unsigned length)
{
    /* The table for code words of one more bit starts as two copies of the last. */
    memcpy(table + (1 << (length - 1)), table, sizeof *table << (length - 1));
    for (unsigned at = list->ends[length - 1]; at < list->ends[length]; at++)
        table[list->words[at].bits] = list->words[at].entry;
}

static void fill_table(uint32_t *table, unsigned bits, const word_list *list)
{
    table[0] = KF_NOT_IN_TABLE;
    for (unsigned length = 1; length <= bits; length++)
        enter_words(table, list, length);
}

/* Enters a literal followed by each literal of `more` bits. Returns the new size of `literals`. */
static unsigned enter_pairs(kf_block_codes *codes, unsigned used, uint32_t bits, uint32_t first,
                            const word_list *litlens, unsigned more)
{
    unsigned length = first & 0xff;
    /* Among code words of one length, the literals come first. */
    for (unsigned at = litlens->ends[more - 1];
         at < litlens->ends[more] && kf_entry_copied(litlens->words[at].entry); at++) {
        codes->litlens[bits | litlens->words[at].bits << length] =
            make_entry(length + more, 0, 2, KF_FIRST_LITERAL - used);
        codes->literals[used++] = (uint16_t)(KF_FIRST_LITERAL - (first >> KF_VALUE_AT));
        codes->literals[used++] = (uint16_t)(KF_FIRST_LITERAL - (litlens->words[at].entry >> KF_VALUE_AT));
    }
    return used;
}

/* Enters a short length, with each value of its extra bits, followed by each distance of `more` bits. A match
 * that overlaps itself is no plain copy. */
static void enter_matches(kf_block_codes *codes, uint32_t bits, uint32_t first, const word_list *distances,
                          unsigned more)
{
    unsigned length = first & 0xff, code_bits = first >> KF_CODE_BITS_AT & KF_LONGEST_CODE,
             least = first >> KF_VALUE_AT;
    for (unsigned extra = 0; extra < 1U << (length - code_bits) && least + extra <= KF_LONGEST_COPY;
         extra++) {
        uint32_t start = bits | extra << code_bits, added = make_entry(length, 0, least + extra, 0);
        for (unsigned at = distances->ends[more - 1]; at < distances->ends[more]; at++)
            if (distances->words[at].entry >> KF_VALUE_AT >= least + extra)
                codes->litlens[start | distances->words[at].bits << length] =
                    distances->words[at].entry + added;
    }
}

static void fill_litlens(kf_block_codes *codes, const word_list *litlens, const word_list *distances)
{
    unsigned used = 0;
    for (; used < END_OF_BLOCK; used++)
        codes->literals[used] = (uint16_t)used;
    codes->litlens[0] = KF_NOT_IN_TABLE;
    for (unsigned length = 1; length <= KF_LITLEN_TABLE_BITS; length++) {
        enter_words(codes->litlens, litlens, length);
        for (unsigned at = 0; at < litlens->ends[length - 1]; at++) {
            uint32_t bits = litlens->words[at].bits, first = litlens->words[at].entry;
            if (kf_entry_copied(first))
                used = enter_pairs(codes, used, bits, first, litlens, length - (first & 0xff));
            else if (first >> KF_VALUE_AT >= KF_LEAST_MATCH && (first & 0xff) < length)
                enter_matches(codes, bits, first, distances, length - (first & 0xff));
        }
    }
}

static bool make_tables(kf_block_codes *codes, const uint8_t *lengths, unsigned litlens, unsigned distances,
                        bool strict)
{
    int unused = sort_code(&codes->litlen_code, lengths, litlens);
    /* NOLINTNEXTLINE(clang-analyzer-core.UndefinedBinaryOperatorResult): `litlens` counts that symbol. */
    if (unused < 0 || (strict && unused > 0) || lengths[END_OF_BLOCK] == 0)
        return false;
    unused = sort_code(&codes->distance_code, lengths + litlens, distances);
    bool one_at_most = codes->distance_code.counts[0] + 1U >= distances; /* That cannot be complete. */
    if (unused < 0 || (strict && unused > 0 && !one_at_most))
        return false;
    word_list litlen_words, distance_words;
    list_words(&litlen_words, &codes->litlen_code, litlen_entry);
    list_words(&distance_words, &codes->distance_code, distance_entry);
    fill_table(codes->distances, KF_DISTANCE_TABLE_BITS, &distance_words);
    fill_litlens(codes, &litlen_words, &distance_words);
    return true;
}

static unsigned take_bits(const uint8_t *data, uint64_t *at, unsigned count)
{
    unsigned value = (unsigned)(kf_bits_from(data, *at) & kf_low_mask(count));
    *at += count;
    return value;
}

static bool read_precode(const uint8_t *data, uint64_t *at, uint32_t *table)
{
    static const uint8_t order[PRECODE_SYMBOLS] = {16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                                   11, 4,  12, 3, 13, 2, 14, 1, 15};
    uint8_t lengths[PRECODE_SYMBOLS] = {0};
    unsigned count = 4 + take_bits(data, at, 4);
    for (unsigned i = 0; i < count; i++)
        lengths[order[i]] = (uint8_t)take_bits(data, at, 3);
    kf_code code;
    if (sort_code(&code, lengths, PRECODE_SYMBOLS) < 0)
        return false;
    word_list words;
    list_words(&words, &code, precode_entry);
    fill_table(table, PRECODE_BITS, &words);
    return true;
}

bool kf_read_codes(const uint8_t *data, uint64_t *at, bool strict, kf_block_codes *codes)
{
    unsigned litlens = FIRST_LENGTH + take_bits(data, at, 5), distances = 1 + take_bits(data, at, 5);
    uint32_t precode[1 << PRECODE_BITS];
    if (litlens > USED_LITLENS || distances > USED_DISTANCES || !read_precode(data, at, precode))
        return false;
    uint8_t lengths[USED_LITLENS + USED_DISTANCES + LONGEST_RUN];
    unsigned count = 0;
    while (count < litlens + distances) {
        uint32_t entry = precode[kf_bits_from(data, *at) & kf_low_mask(PRECODE_BITS)];
        unsigned symbol = entry >> 8;
        if (entry == KF_NOT_IN_TABLE || (symbol == REPEAT_LAST && count == 0))
            return false;
        *at += entry & 0xff;
        if (symbol < REPEAT_LAST) {
            lengths[count++] = (uint8_t)symbol;
            continue;
        }
        unsigned run = symbol == REPEAT_LAST ? 3 + take_bits(data, at, 2)
                       : symbol == FEW_ZEROS ? 3 + take_bits(data, at, 3)
                                             : 11 + take_bits(data, at, 7);
        memset(lengths + count, symbol == REPEAT_LAST ? lengths[count - 1] : 0, run);
        count += run;
    }
    return count == litlens + distances && make_tables(codes, lengths, litlens, distances, strict);
}

void kf_fixed_codes(kf_block_codes *codes)
{
    uint8_t lengths[KF_LITLEN_SYMBOLS + KF_DISTANCE_SYMBOLS];
    for (unsigned symbol = 0; symbol < KF_LITLEN_SYMBOLS; symbol++) /* RFC 1951, section 3.2.6. */
        lengths[symbol] = symbol < 144 ? 8 : symbol < 256 ? 9 : symbol < 280 ? 7 : 8;
    memset(lengths + KF_LITLEN_SYMBOLS, 5, KF_DISTANCE_SYMBOLS);
    (void)make_tables(codes, lengths, KF_LITLEN_SYMBOLS, KF_DISTANCE_SYMBOLS, true);
}

/* The code words of one length are consecutive numbers, so a bit at a time finds the length. */
KF_INLINE uint32_t decode_slowly(const kf_code *code, uint64_t bits, entry_maker *entry_for)
{
    for (unsigned length = 1, rank = 0, shorter = 0; length <= KF_LONGEST_CODE; length++, bits >>= 1) {
        rank = 2 * rank + (bits & 1);
        if (rank < code->counts[length])
            return entry_for(code->symbols[shorter + rank], length);
        rank -= code->counts[length];
        shorter += code->counts[length];
    }
    return KF_NOT_IN_TABLE;
}

uint32_t kf_long_litlen(const kf_block_codes *codes, uint64_t bits)
{
    return decode_slowly(&codes->litlen_code, bits, litlen_entry);
}

uint32_t kf_long_distance(const kf_block_codes *codes, uint64_t bits)
{
    return decode_slowly(&codes->distance_code, bits, distance_entry);
}
