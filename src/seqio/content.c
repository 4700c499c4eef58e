#include "seqio/content.h"

#include "base/bits.h"
#include "base/files/fileio.h"
#include "base/files/place.h"
#include "base/magic.h"
#include "seqio/codec/source.h"
#include "seqio/endings.h"
#include "seqio/fastx/sniff.h"
#include "seqio/files.h"
#include "seqio/hts/detect.h"

#include <unistd.h>

static kf_status read_content(kf_source *source, kf_content *content, kf_error *err)
{
    const char *text;
    size_t size;
    KF_TRY(kf_source_start(source, err));
    KF_TRY(kf_source_peek(source, KF_PEEK_BYTES, &text, &size, err));
    if (size >= KF_INDEX_MAGIC_BYTES && memcmp(text, KF_INDEX_MAGIC, KF_INDEX_MAGIC_BYTES) == 0)
        *content = KF_CONTENT_INDEX;
    else if (kf_is_surely_alignments(text, size) || kf_is_surely_fastx(text, size, size < KF_PEEK_BYTES))
        *content = KF_CONTENT_SEQUENCES;
    return KF_OK;
}

kf_status kf_content_of(const char *path, kf_content *content, kf_error *err)
{
    struct stat info;
    *content = KF_CONTENT_OTHER;
    if (kf_is_standard(path) || stat(path, &info) != 0 || !S_ISREG(info.st_mode) || info.st_size == 0)
        return KF_OK;
    if (access(path, R_OK) == 0) {
        kf_source *source;
        KF_TRY(kf_source_open(&source, path, 1, err));
        kf_status status = read_content(source, content, err);
        kf_source_close(source);
        if (status != KF_ERR_DATA)
            return status;
    }
    *content = kf_is_sequence_name(path) ? KF_CONTENT_SEQUENCES : KF_CONTENT_OTHER;
    return KF_OK;
}

kf_status kf_check_replacing(const char *path, kf_content written, kf_error *err)
{
    static const char *const outputs[] = {[KF_CONTENT_OTHER] = "a table or summary",
                                          [KF_CONTENT_SEQUENCES] = "reads",
                                          [KF_CONTENT_INDEX] = "the index"};
    kf_place place;
    /* A descriptor such as /dev/stdout is written where it stands, which replaces nothing. */
    if (!path || !kf_locate(&place, path) || !place.exists || kf_descriptor_at(&place) >= 0)
        return KF_OK;
    kf_content held;
    KF_TRY(kf_content_of(path, &held, err));
    /* Under such a name, sequences without titles or with a fault are likelier than a file to spare. */
    if (written == KF_CONTENT_INDEX && held == KF_CONTENT_OTHER && kf_is_sequence_name(path) &&
        kf_total_bytes(&path, 1) > 0)
        held = KF_CONTENT_SEQUENCES;
    if (held == KF_CONTENT_OTHER || held == written)
        return KF_OK;
    return kf_fail(
        err, KF_ERR_USAGE,
        "%s: %s would replace this %s; is the output's name missing? If not, remove the file first", path,
        outputs[written], held == KF_CONTENT_INDEX ? "index" : "file of sequences");
}
