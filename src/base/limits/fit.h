/* Fits a job's threads to its limits on memory and address space. */
#pragma once

#include "base/bits.h"
#include "base/context.h"

/* What any job takes: the program, its libraries, the write buffer and the allocator's slack. */
#define KF_FIXED_BYTES (24 * KF_MIB)

/* A limit below `least` is a KF_ERR_MEMORY that names the least that would do. */
KF_MUST_USE kf_status kf_require_memory(const kf_context *context, uint64_t least, kf_error *err);

/* The address space that may be planned with, beyond `least_bytes` for the first thread. Buffers reserve up
 * to half as much again as they hold, so it is two thirds of what is left. A result of 0 is no reason to
 * refuse a job: `least_bytes` is an upper bound, and a small job on one thread takes less. */
uint64_t kf_spare_address_space(uint64_t file_bytes, uint64_t least_bytes);

/* Lowers the context's threads to as many as fit its limit, if each takes `thread_bytes`. A limit too small
 * for one thread alone, which takes `least_bytes`, is refused as by kf_require_memory. */
KF_MUST_USE kf_status kf_fit_threads(kf_context *context, uint64_t least_bytes, uint64_t thread_bytes,
                                     kf_error *err);

/* Under RLIMIT_AS or RLIMIT_DATA, lowers the context's threads to as many as fit, each with its stack and
 * `thread_bytes`, beside files of `file_bytes` that are yet to be mapped. kf_fit_threads calls it with no
 * files.
 */
void kf_fit_address_space(kf_context *context, uint64_t file_bytes, uint64_t thread_bytes);

/* What is left of the context's limit if each of its threads takes so many bytes. */
uint64_t kf_memory_beyond(const kf_context *context, uint64_t thread_bytes);
