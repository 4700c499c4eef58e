#include "base/cpu.h"

#include <stdlib.h>
#include <string.h>

const char *kf_cpu_name(kf_cpu cpu)
{
    static const char *const names[KF_CPU_PATHS] = {"portable", "neon", "avx2", "avx512"};
    return names[cpu];
}

bool kf_cpu_supported(kf_cpu cpu)
{
#if defined(__x86_64__)
    /* The sets of the compiler flags in src/CMakeLists.txt. Every CPU with BMI2 also has LZCNT. */
    bool avx2 = __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
                __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt");
    if (cpu == KF_CPU_AVX2)
        return avx2;
    if (cpu == KF_CPU_AVX512)
        return avx2 && __builtin_cpu_supports("avx512f") && __builtin_cpu_supports("avx512bw") &&
               __builtin_cpu_supports("avx512dq") && __builtin_cpu_supports("avx512vl");
#elif defined(__aarch64__)
    if (cpu == KF_CPU_NEON)
        return true;
#endif
    return cpu == KF_CPU_PORTABLE;
}

kf_status kf_cpu_choose(kf_cpu *cpu, kf_error *err)
{
    const char *wanted = getenv("KMERFILT_CPU");
    bool forced = wanted && *wanted;
    for (int path = KF_CPU_PATHS - 1; path >= 0; path--) {
        if (forced && strcmp(wanted, kf_cpu_name(path)) != 0)
            continue;
        if (kf_cpu_supported(path)) {
            *cpu = path;
            return KF_OK;
        }
        if (forced)
            return kf_fail(err, KF_ERR_USAGE, "KMERFILT_CPU=%s: this CPU cannot run that path", wanted);
    }
    return kf_fail(err, KF_ERR_USAGE, "KMERFILT_CPU=%s: choose portable, avx2, avx512 or neon", wanted);
}
