/* Brings an index into memory for look-ups, in huge pages wherever the kernel can give them. */
#pragma once

#include "index/index.h"

typedef enum {
    KF_LOAD_AUTO, /* Mapped, until kf_index_expect finds that huge pages would repay their cost. */
    KF_LOAD_MAP,  /* Mapped, so that processes share one copy. */
    KF_LOAD_COPY, /* Copied into the process's own memory. */
} kf_load_mode;

/* Makes a whole index ready for look-ups. With `verify` it is read in from start to end and its checksums
 * are checked. */
KF_MUST_USE kf_status kf_index_load(kf_index *index, const kf_context *context, kf_load_mode mode,
                                    bool verify, kf_error *err);

/* Tells a loaded index of `lookups` that are being made, and of about how many more will follow. It may then
 * move to huge pages, on the job's threads: the file's own, or a copy that kf_fastest then gives. Any threads
 * may call it and look keys up at the same time. It cannot fail, since the file stays mapped. */
void kf_index_expect(const kf_index *shared, kf_job *job, uint64_t lookups, uint64_t to_follow);
