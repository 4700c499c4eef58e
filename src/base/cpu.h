/* CPU paths. A file named *_kernels.c is compiled once for each path (see base/simd.h) and defines a
 * table of functions; KF_KERNELS picks the table at run time. Every path gives the same results. */
#pragma once

#include "base/error.h"

#include <stdbool.h>

typedef enum { KF_CPU_PORTABLE, KF_CPU_NEON, KF_CPU_AVX2, KF_CPU_AVX512, KF_CPU_PATHS } kf_cpu;

/* The path that $KMERFILT_CPU names, else the fastest that this CPU runs. */
KF_MUST_USE kf_status kf_cpu_choose(kf_cpu *cpu, kf_error *err);

bool kf_cpu_supported(kf_cpu cpu);
const char *kf_cpu_name(kf_cpu cpu);

#define KF_DECLARE_KERNELS(type, name) \
    extern const type name##_portable, name##_neon, name##_avx2, name##_avx512

#if defined(__x86_64__)
#define KF_KERNELS(name, cpu) \
    ((cpu) == KF_CPU_AVX512 ? &name##_avx512 : (cpu) == KF_CPU_AVX2 ? &name##_avx2 : &name##_portable)
#elif defined(__aarch64__)
#define KF_KERNELS(name, cpu) ((cpu) == KF_CPU_NEON ? &name##_neon : &name##_portable)
#else
#define KF_KERNELS(name, cpu) ((void)(cpu), &name##_portable)
#endif
