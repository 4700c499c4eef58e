/* For *_kernels.c files only: hashing k-mers of up to 32 bases, as many at once as this CPU path can. */
#pragma once

#include "base/simd.h"
#include "kmer/kmer.h"

#if defined(KF_PATH_AVX512)
#define LOOK_UP(table, x) \
    (kf_i8v) _mm512_shuffle_epi8(_mm512_broadcast_i32x4(_mm_loadu_si128((const void *)(table))), (__m512i)(x))
#elif defined(KF_PATH_AVX2)
#define LOOK_UP(table, x)                                                                             \
    (kf_i8v) _mm256_shuffle_epi8(_mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)(table))), \
                                 (__m256i)(x))
#endif

/* NEON and SSE2 cannot multiply 64-bit lanes, so those paths hash one k-mer at a time. */
#if KF_VECTOR_BYTES >= 32
typedef kf_u64v lanes;
enum { LANES = KF_LANES };

/* Does kf_reverse_bases in each lane: one table reverses the bytes, and two reverse the bases within a byte.
 */
KF_INLINE lanes reverse(lanes x)
{
    static const int8_t order[16] = {7, 6, 5, 4, 3, 2, 1, 0, 15, 14, 13, 12, 11, 10, 9, 8};
    static const uint8_t to_low[16] = {0, 4, 8, 12, 1, 5, 9, 13, 2, 6, 10, 14, 3, 7, 11, 15};
    static const uint8_t to_high[16] = {0,  64, 128, 192, 16, 80,  144, 208,
                                        32, 96, 160, 224, 48, 112, 176, 240};
#if defined(KF_PATH_AVX512)
    x = (lanes)_mm512_shuffle_epi8((__m512i)x, _mm512_broadcast_i32x4(_mm_loadu_si128((const void *)order)));
#else
    x = (lanes)_mm256_shuffle_epi8((__m256i)x,
                                   _mm256_broadcastsi128_si256(_mm_loadu_si128((const void *)order)));
#endif
    return (lanes)(LOOK_UP(to_high, x & 0x0f0f0f0f0f0f0f0fU) | LOOK_UP(to_low, x >> 4 & 0x0f0f0f0f0f0f0f0fU));
}

KF_INLINE lanes minimum(lanes a, lanes b)
{
#if defined(KF_PATH_AVX512)
    return (lanes)_mm512_min_epu64((__m512i)a, (__m512i)b);
#else
    return (lanes)_mm256_blendv_epi8((__m256i)b, (__m256i)a, (__m256i)(a < b));
#endif
}

#else
typedef uint64_t lanes;
enum { LANES = 1 };
#define reverse kf_reverse_bases
#define minimum KF_MIN
#endif

/* Each lane starts one base, or two bits, after the one before it. */
static const uint64_t lane_shifts[8] = {0, 2, 4, 6, 8, 10, 12, 14};

KF_INLINE lanes kmers_of(lanes windows, unsigned k, bool canonical)
{
    lanes x = reverse(windows) >> (64 - 2 * k);
    return canonical ? minimum(x, ~windows & kf_low_mask(2 * k)) : x;
}

/* XXH3 of 8 bytes, in two halves. */
KF_INLINE lanes start_hash(lanes x)
{
    x = KF_ROTATE(x, 32) ^ KF_XXH3_KEY;
    x ^= KF_ROTATE(x, 49) ^ KF_ROTATE(x, 24);
    return x * KF_XXH3_MULTIPLIER;
}

KF_INLINE lanes finish_hash(lanes x)
{
    x ^= (x >> 35) + 8;
    x *= KF_XXH3_MULTIPLIER;
    return x ^ x >> 28;
}

KF_INLINE lanes hash_windows(lanes windows, unsigned k, bool canonical)
{
    return finish_hash(start_hash(kmers_of(windows, k, canonical)));
}

/* The windows at LANES positions. */
KF_INLINE lanes gather_windows(const uint8_t *bases, const uint64_t *positions)
{
#if KF_VECTOR_BYTES >= 32
    /* Sixteen bytes for each, since gather instructions are slow on many CPUs. */
#define BYTES(i) _mm_loadu_si128((const __m128i *)(bases + positions[i] / 4))
#define PAIR(a, b) _mm256_inserti128_si256(_mm256_castsi128_si256(BYTES(a)), BYTES(b), 1)
#if defined(KF_PATH_AVX512)
    __m512i even = _mm512_inserti64x4(_mm512_castsi256_si512(PAIR(0, 2)), PAIR(4, 6), 1);
    __m512i odd = _mm512_inserti64x4(_mm512_castsi256_si512(PAIR(1, 3)), PAIR(5, 7), 1);
    lanes low = (lanes)_mm512_unpacklo_epi64(even, odd), high = (lanes)_mm512_unpackhi_epi64(even, odd);
#else
    __m256i even = PAIR(0, 2), odd = PAIR(1, 3);
    lanes low = (lanes)_mm256_unpacklo_epi64(even, odd), high = (lanes)_mm256_unpackhi_epi64(even, odd);
#endif
#undef PAIR
#undef BYTES
    lanes shifts = *(const lanes *)positions % 4 * 2;
    return low >> shifts | high << 1 << (63 - shifts);
#else
    return kf_window_at(bases, *positions);
#endif
}

/* The windows at LANES consecutive positions, from `offset` past `start`. A vector's offset is a multiple of
 * LANES, and so of a byte. */
KF_INLINE lanes windows_from(const uint8_t *bases, uint64_t start, uint64_t offset)
{
#if KF_VECTOR_BYTES >= 32
    const uint8_t *at = bases + start / 4 + offset / 4;
    lanes shifts = *(const lanes *)lane_shifts + 2 * (start % 4);
    return kf_load64(at) >> shifts | kf_load64(at + 4) << (32 - shifts);
#else
    return kf_window_at(bases, start + offset);
#endif
}
