#include "base/limits/fit.h"

#include "base/limits/resources.h"

#include <inttypes.h>

/* The program, its libraries and the write buffer. */
#define PROGRAM_BYTES (12 * KF_MIB)

uint64_t kf_memory_beyond(const kf_context *context, uint64_t thread_bytes)
{
    return context->max_memory -
           KF_MIN(context->max_memory, KF_FIXED_BYTES + context->threads * thread_bytes);
}

kf_status kf_require_memory(const kf_context *context, uint64_t least, kf_error *err)
{
    uint64_t limit = context->max_memory;
    if (limit >= least)
        return KF_OK;
    return kf_fail(err, KF_ERR_MEMORY,
                   "a memory limit of %" PRIu64
                   "%s is too small; the least that would do is " KF_SETTING("max_memory") " %" PRIu64 "M",
                   limit < KF_MIB ? limit : limit / KF_MIB, limit < KF_MIB ? " bytes" : "M",
                   kf_div_up(least, KF_MIB));
}

uint64_t kf_spare_address_space(uint64_t file_bytes, uint64_t least_bytes)
{
    uint64_t usable = kf_address_space_left(file_bytes) / 3 * 2;
    return usable - KF_MIN(usable, least_bytes);
}

void kf_fit_address_space(kf_context *context, uint64_t file_bytes, uint64_t thread_bytes)
{
    if (!kf_address_space_is_limited())
        return;
    uint64_t spare = kf_spare_address_space(file_bytes, KF_FIXED_BYTES + thread_bytes);
    uint64_t further = spare / (thread_bytes + kf_thread_stack_bytes());
    context->threads = (unsigned)KF_MIN(context->threads, 1 + further);
}

kf_status kf_fit_threads(kf_context *context, uint64_t least_bytes, uint64_t thread_bytes, kf_error *err)
{
    context->threads =
        (unsigned)KF_MAX(1, KF_MIN(context->threads, kf_memory_beyond(context, 0) / KF_MAX(thread_bytes, 1)));
    kf_fit_address_space(context, 0, thread_bytes);
    return kf_require_memory(context, PROGRAM_BYTES + least_bytes, err);
}
