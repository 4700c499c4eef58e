#include "seqio/codec/decoder.h"

#include <inttypes.h>

kf_status kf_decoding_truncated(const kf_decoding *decoding, kf_error *err)
{
    const kf_raw *raw = &decoding->raw;
    return kf_fail(err, KF_ERR_DATA, "%s: truncated %s data: the input ends early, after %" PRIu64 " bytes",
                   raw->name, decoding->decoder->name, raw->taken + kf_raw_held(raw));
}

kf_status kf_decoding_require(kf_decoding *decoding, size_t size, kf_error *err)
{
    KF_TRY(kf_raw_need(&decoding->raw, size, err));
    return kf_raw_held(&decoding->raw) < size ? kf_decoding_truncated(decoding, err) : KF_OK;
}

kf_status kf_decoding_corrupt(const kf_decoding *decoding, const char *cause, kf_error *err)
{
    return kf_decoding_corrupt_at(decoding, decoding->raw.taken, cause, err);
}

kf_status kf_decoding_corrupt_at(const kf_decoding *decoding, uint64_t offset, const char *cause,
                                 kf_error *err)
{
    return kf_fail(err, KF_ERR_DATA, "%s: corrupt %s data near byte %" PRIu64 ": %s", decoding->raw.name,
                   decoding->decoder->name, offset, cause);
}

kf_status kf_decoding_no_memory(const kf_decoding *decoding, kf_error *err)
{
    return kf_fail(err, KF_ERR_MEMORY, "%s: out of memory for decompressing %s data", decoding->raw.name,
                   decoding->decoder->name);
}

kf_status kf_decoding_wide_window(const kf_decoding *decoding, kf_error *err)
{
    return kf_fail(err, KF_ERR_MEMORY,
                   "%s: the %s data needs a window of over %" PRIu64
                   " bytes, which does not fit the memory limit; raise " KF_SETTING(
                       "max_memory") ", or unpack the file first",
                   decoding->raw.name, decoding->decoder->name, decoding->max_window);
}
