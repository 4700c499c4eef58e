#include "base/simd.h"
#include "seqio/codec/gzip/symbols.h"

#define RARELY(condition) __builtin_expect(!!(condition), 0)

/* Symbols that are copied at once. That is more than most matches in FASTQ have. */
enum { STRIDE = 16, WRITE_AHEAD = 512 };
typedef kf_symbol stride __attribute__((vector_size(STRIDE * sizeof(kf_symbol)), aligned(1), may_alias));

typedef struct {
    const uint8_t *next;
    uint64_t bits;
    uint32_t count; /* Of `bits`, in its low six bits only: whole entries are subtracted from it. */
} bit_reader;

/* To at least 56 bits, which hold a length and a distance. */
KF_INLINE void refill(bit_reader *in)
{
    in->bits |= kf_load64(in->next) << (in->count & 63);
    in->next += (~in->count & 63) / 8;
    in->count |= 56;
}

KF_INLINE void drop(bit_reader *in, uint32_t entry)
{
    in->bits >>= entry & 63;
    in->count -= entry;
}

KF_INLINE size_t take_value(bit_reader *in, uint32_t entry)
{
#if defined(KF_PATH_AVX2) || defined(KF_PATH_AVX512)
    uint32_t own_bits = _bzhi_u32((uint32_t)in->bits, entry);
#else
    uint32_t own_bits = (uint32_t)in->bits & ((1U << (entry & 31)) - 1);
#endif
    drop(in, entry);
    return (entry >> KF_VALUE_AT) + (own_bits >> (entry >> KF_CODE_BITS_AT & 31));
}

KF_INLINE uint32_t next_litlen(const kf_block_codes *codes, const bit_reader *in)
{
    return codes->litlens[in->bits & kf_low_mask(KF_LITLEN_TABLE_BITS)];
}

KF_INLINE bool is_literal(uint32_t entry)
{
    return entry >= (uint32_t)(KF_FURTHEST_LEAST_DISTANCE + 1) << KF_VALUE_AT;
}

/* Takes at most 24 bits, and has no branch. */
KF_INLINE kf_symbol *put_copy(const kf_block_codes *codes, kf_symbol *out, bit_reader *in, uint32_t entry)
{
    uintptr_t literals = (uintptr_t)codes->literals + KF_FIRST_LITERAL * sizeof(kf_symbol);
    uintptr_t from = __builtin_expect_with_probability(is_literal(entry), 1, 0.5) ? literals : (uintptr_t)out;
    from -= take_value(in, entry) * sizeof(kf_symbol);
    *(stride *)out =
        *(const stride *)from; /* NOLINT(performance-no-int-to-ptr): `literals` points past its array. */
    return out + kf_entry_copied(entry);
}

/* A copy from fewer than STRIDE symbols back is right only for that many, so it advances by no more. */
KF_INLINE void copy_match(kf_symbol *out, size_t distance, size_t length)
{
    const kf_symbol *from = out - distance;
    *(stride *)out = *(const stride *)from;
    if (length <= KF_MIN(distance, STRIDE))
        return;
    if (distance == 1) {
        stride run = (stride){0} + *from;
        for (size_t done = 0; done < length; done += STRIDE)
            *(stride *)(out + done) = run;
        return;
    }
    for (size_t step = KF_MIN(distance, STRIDE), done = step; done < length; done += step)
        *(stride *)(out + done) = *(const stride *)(from + done);
}

/* With `near_start`, a member has begun less than a window before, so each distance is checked. */
KF_INLINE kf_codes_result decode_with(const kf_block_codes *codes, const uint8_t *data, size_t size,
                                      uint64_t *at, kf_symbols *symbols, bool near_start)
{
    /* The reader is up to eight bytes ahead of the bits that have been used. */
    const uint8_t *const stop = data + size + sizeof(uint64_t);
    const kf_symbol *const oldest = symbols->oldest;
    const kf_symbol *const full = near_start ? KF_MIN(symbols->full, oldest + KF_WINDOW) : symbols->full;
    kf_symbol *out = symbols->next;
    kf_codes_result result = KF_CODES_PAUSED;
    bit_reader in = {data + *at / 8};
    refill(&in);
    drop(&in, *at % 8);
    refill(&in);
    uint32_t entry = next_litlen(codes, &in);
    /* At the top, `in` is full and `entry` is its next. Looking that up before a refill shortens the chain of
     * loads; a refill leaves all 64 bits valid, so 16 of them outlast a match or two copies. */
    do {
        if (kf_entry_copied(entry)) {
            if (near_start && !is_literal(entry) &&
                take_value(&(bit_reader){.bits = in.bits}, entry) > (size_t)(out - oldest)) {
                result = KF_CODES_INVALID;
                break;
            }
            __builtin_prefetch(out + WRITE_AHEAD, 1);
            out = put_copy(codes, out, &in, entry);
            entry = next_litlen(codes, &in);
            if (!near_start && kf_entry_copied(entry)) {
                out = put_copy(codes, out, &in, entry);
                entry = next_litlen(codes, &in);
            }
            refill(&in);
            continue;
        }
        if (RARELY(entry == KF_NOT_IN_TABLE)) {
            entry = kf_long_litlen(codes, in.bits);
            if (entry != KF_NOT_IN_TABLE)
                continue;
            result = KF_CODES_INVALID;
            break;
        }
        size_t length = take_value(&in, entry);
        if (RARELY(length == KF_ENDS_BLOCK)) {
            result = KF_CODES_ENDED;
            break;
        }
        entry = codes->distances[in.bits & kf_low_mask(KF_DISTANCE_TABLE_BITS)];
        if (RARELY(entry == KF_NOT_IN_TABLE))
            entry = kf_long_distance(codes, in.bits);
        size_t distance = take_value(&in, entry);
        if (RARELY(entry == KF_NOT_IN_TABLE || (near_start && distance > (size_t)(out - oldest)))) {
            result = KF_CODES_INVALID;
            break;
        }
        entry = next_litlen(codes, &in);
        refill(&in);
        copy_match(out, distance, length);
        out += length;
    } while (in.next < stop && out < full);
    *at = (uint64_t)(in.next - data) * 8 - (in.count & 63);
    symbols->next = out;
    return result;
}

static kf_codes_result decode(const kf_block_codes *codes, const uint8_t *data, size_t size, uint64_t *at,
                              kf_symbols *symbols)
{
    return symbols->next - symbols->oldest < KF_WINDOW ? decode_with(codes, data, size, at, symbols, true)
                                                       : decode_with(codes, data, size, at, symbols, false);
}

#if defined(KF_PATH_AVX512)
/* Writes the low byte of every symbol, lists the markers with their places, and then looks up only those.
 * Neither loop has a branch that depends on the data. */
static size_t resolve_most(const kf_symbol *symbols, size_t count, const uint8_t *byte_for, uint8_t *text)
{
    enum { AT_ONCE = 2048, PLACE_SHIFT = 16 };
    uint32_t markers[AT_ONCE + STRIDE];
    size_t size = KF_MIN(count, AT_ONCE) / STRIDE * STRIDE, found = 0;
    kf_u32v places = (kf_u32v){0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15} << PLACE_SHIFT;
    for (size_t at = 0; at < size; at += STRIDE, places += STRIDE << PLACE_SHIFT) {
        __builtin_prefetch(symbols + at + AT_ONCE);
        __m512i some = _mm512_cvtepu16_epi32(_mm256_loadu_si256((const __m256i *)(symbols + at)));
        __mmask16 marked = _mm512_cmpge_epu32_mask(some, _mm512_set1_epi32(KF_FIRST_MARKER));
        _mm_storeu_si128((__m128i *)(text + at), _mm512_cvtepi32_epi8(some));
        __m512i placed = some | (__m512i)places;
        _mm512_storeu_si512(markers + found, _mm512_mask_compress_epi32(placed, marked, placed));
        found += (size_t)__builtin_popcount(marked);
    }
#pragma GCC unroll 8
    for (size_t i = 0; i < found; i++)
        text[markers[i] >> PLACE_SHIFT] = byte_for[(kf_symbol)markers[i]];
    return size;
}
#else
/* Markers come in runs, so many strides have none. */
static size_t resolve_most(const kf_symbol *symbols, size_t count, const uint8_t *byte_for, uint8_t *text)
{
    typedef uint8_t bytes __attribute__((vector_size(STRIDE), aligned(1), may_alias));
    typedef uint64_t words __attribute__((vector_size(sizeof(stride))));
    size_t done = 0;
    for (; done + STRIDE <= count; done += STRIDE) {
        stride some = *(const stride *)(symbols + done);
        words markers = (words)(some >> 8);
        if (!(markers[0] | markers[1] | markers[2] | markers[3])) {
            *(bytes *)(text + done) = __builtin_convertvector(some, bytes);
            continue;
        }
#pragma GCC unroll 16
        for (size_t i = done; i < done + STRIDE; i++)
            text[i] = byte_for[symbols[i]];
    }
    return done;
}
#endif

static void resolve(const kf_symbol *symbols, size_t count, const uint8_t *byte_for, uint8_t *text)
{
    size_t done = 0;
    while (count - done >= STRIDE)
        done += resolve_most(symbols + done, count - done, byte_for, text + done);
    for (; done < count; done++)
        text[done] = byte_for[symbols[done]];
}

/* A header's fields, by their first bit: last block, type (2), literal and length codes less 257 (5),
 * distance codes less 1 (5), precode lengths less 4 (4), and those lengths (3 each). */
enum { LITLENS_AT = 3, DISTANCES_AT = 8, PRECODES_AT = 13, LENGTHS_AT = 17, TESTED_AT_ONCE = 40 };

/* A bit for each position at which the first fields are possible. Neither count may be 30 or 31. */
KF_INLINE uint64_t possible_starts(uint64_t bits)
{
    const uint64_t byte_boundaries = 0x0101010101010101U;
    uint64_t four_ones = bits & bits >> 1 & bits >> 2 & bits >> 3;
    return (~bits | byte_boundaries) & ~(bits >> 1) & bits >> 2 & ~(four_ones >> (LITLENS_AT + 1)) &
           ~(four_ones >> (DISTANCES_AT + 1)) & kf_low_mask(TESTED_AT_ONCE);
}

/* Kraft's sum: a code word of n bits takes 2^(7 - n) of the 128 longest ones, and a whole code takes all. */
enum { ALL_CODE_WORDS = 128, SUMMED_BITS = 9 };

/* That sum for each three lengths. */
#define ONE_LENGTH(s) (s), (s) + 64, (s) + 32, (s) + 16, (s) + 8, (s) + 4, (s) + 2, (s) + 1
#define TWO_LENGTHS(s)                                                                                    \
    ONE_LENGTH(s), ONE_LENGTH((s) + 64), ONE_LENGTH((s) + 32), ONE_LENGTH((s) + 16), ONE_LENGTH((s) + 8), \
        ONE_LENGTH((s) + 4), ONE_LENGTH((s) + 2), ONE_LENGTH((s) + 1)
static const uint8_t taken[1 << SUMMED_BITS] = {TWO_LENGTHS(0),  TWO_LENGTHS(64), TWO_LENGTHS(32),
                                                TWO_LENGTHS(16), TWO_LENGTHS(8),  TWO_LENGTHS(4),
                                                TWO_LENGTHS(2),  TWO_LENGTHS(1)};

static uint64_t find(const uint8_t *data, size_t size, uint64_t at)
{
    uint64_t passed = kf_low_mask(at % 8);
    for (at -= at % 8; at / 8 < size; at += TESTED_AT_ONCE, passed = 0) {
        for (uint64_t starts = possible_starts(kf_load64(data + at / 8)) & ~passed; starts;
             starts &= starts - 1) {
            uint64_t start = at + (uint64_t)__builtin_ctzll(starts), sum = 0;
            unsigned count = 4 + (kf_bits_from(data, start) >> PRECODES_AT & 15);
            uint64_t lengths = kf_bits_from(data, start + LENGTHS_AT) & (((uint64_t)1 << 3 * count) - 1);
#pragma GCC unroll 7
            for (unsigned shift = 0; shift < 57; shift += SUMMED_BITS)
                sum += taken[lengths >> shift & kf_low_mask(SUMMED_BITS)];
            if (RARELY(sum == ALL_CODE_WORDS))
                return start;
        }
    }
    return at;
}

const kf_symbol_kernels KF_KERNEL(kf_symbol_decoders) = {decode, resolve, find};
