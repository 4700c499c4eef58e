#include "base/checksum.h"
#include "base/simd.h"

/* xxHash picks its vector code from the compiler's flags. */
#define XXH_INLINE_ALL
#include <xxhash.h>

static uint64_t xxh3(const void *data, size_t size)
{
    return XXH3_64bits(data, size);
}

const kf_checksum_kernels KF_KERNEL(kf_checksums) = {xxh3};
