/* For *_kernels.c files only: the CPU path being compiled, and vectors of its width.
 *
 * A kernel is written once, on the compiler's vector types; intrinsics stand in only where those
 * have no operator. Exactly one of KF_PATH_AVX512, _AVX2, _NEON and _PORTABLE is defined. */
#pragma once

#include "base/bits.h"

/* KF_KERNEL(name) is the name of this path's table. */
#if defined(KF_PATH_AVX512)
#include <immintrin.h>
#define KF_KERNEL(name) name##_avx512
#define KF_VECTOR_BYTES 64
#elif defined(KF_PATH_AVX2)
#include <immintrin.h>
#define KF_KERNEL(name) name##_avx2
#define KF_VECTOR_BYTES 32
#elif defined(KF_PATH_NEON)
#include <arm_neon.h>
#define KF_KERNEL(name) name##_neon
#define KF_VECTOR_BYTES 16
#else
#define KF_KERNEL(name) name##_portable
#define KF_VECTOR_BYTES 16
#endif

/* These may be loaded from and stored to any address. */
typedef int8_t kf_i8v __attribute__((vector_size(KF_VECTOR_BYTES), aligned(1), may_alias));
typedef uint32_t kf_u32v __attribute__((vector_size(KF_VECTOR_BYTES), aligned(1), may_alias));
typedef uint64_t kf_u64v __attribute__((vector_size(KF_VECTOR_BYTES), aligned(1), may_alias));

enum { KF_LANES = KF_VECTOR_BYTES / 8 };
