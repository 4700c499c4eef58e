#include "seqio/content.h"

#include "base/bits.h"
#include "base/files/fileio.h"
#include "base/files/place.h"
#include "base/magic.h"
#include "seqio/codec/source.h"
#include "seqio/endings.h"
#include "seqio/fastx/sniff.h"
#include "seqio/fastx/text.h"
#include "seqio/files.h"
#include "seqio/hts/detect.h"

#include <unistd.h>

static bool starts_with(const char *text, size_t size, const char *start)
{
    return size >= strlen(start) && memcmp(text, start, strlen(start)) == 0;
}

/* Moves past a number and the byte `after` it, if they come next. */
static bool take_number(const char **at, const char *end, char after)
{
    const char *next = *at;
    while (next < end && kf_is_digit(*next))
        next++;
    if (next == *at || next == end || *next != after)
        return false;
    *at = next + 1;
    return true;
}

/* Whether the text starts as a table or summary of kmerfilt's does. */
static bool is_own_text(const char *text, size_t size)
{
    static const char *const starts[] = {"{\n", "name\t", "label\treads\t", "bin\treads\t"};
    for (size_t i = 0; i < KF_COUNT_OF(starts); i++)
        if (starts_with(text, size, starts[i]))
            return true;
    const char *at = text, *end = text + size;
    if (take_number(&at, end, ' ')) /* A histogram. */
        return take_number(&at, end, '\n');
    bool is_kmer = true;
    for (; at < end && *at != '\t' && *at != '\n'; at++)
        is_kmer &= *at == 'A' || *at == 'C' || *at == 'G' || *at == 'T';
    if (at == end || *at++ != '\t')
        return false;
    /* A dump has a k-mer and its count, and BED a name and two positions. */
    return is_kmer ? at < end && kf_is_digit(*at)
                   : take_number(&at, end, '\t') && take_number(&at, end, '\n');
}

static kf_status read_content(kf_source *source, bool named_as_sequences, kf_content *content, kf_error *err)
{
    const char *text;
    size_t size;
    kf_status status = kf_source_start(source, err);
    if (status == KF_OK)
        status = kf_source_peek(source, KF_PEEK_BYTES, &text, &size, err);
    if (status == KF_ERR_DATA)
        kf_source_salvage(source, &text, &size);
    else if (status != KF_OK)
        return status;
    bool whole = status == KF_OK && size < KF_PEEK_BYTES;
    if (size == 0 && !whole)
        *content = named_as_sequences ? KF_CONTENT_SEQUENCES : KF_CONTENT_UNDECODED;
    else if (size == 0)
        *content = KF_CONTENT_OTHER;
    else if (size >= KF_INDEX_MAGIC_BYTES && memcmp(text, KF_INDEX_MAGIC, KF_INDEX_MAGIC_BYTES) == 0)
        *content = KF_CONTENT_INDEX;
    else if (kf_is_surely_alignments(text, size) || kf_is_surely_fastx(text, size, whole) ||
             (named_as_sequences && !is_own_text(text, size)))
        *content = KF_CONTENT_SEQUENCES;
    return KF_OK;
}

kf_status kf_content_of(const char *path, kf_content *content, kf_error *err)
{
    struct stat info;
    *content = KF_CONTENT_OTHER;
    if (kf_is_standard(path) || stat(path, &info) != 0 || !S_ISREG(info.st_mode) || info.st_size == 0)
        return KF_OK;
    if (access(path, R_OK) != 0) {
        *content = kf_is_sequence_name(path) ? KF_CONTENT_SEQUENCES : KF_CONTENT_OTHER;
        return KF_OK;
    }
    kf_source *source;
    KF_TRY(kf_source_open(&source, path, 1, err));
    kf_status status = read_content(source, kf_is_sequence_name(path), content, err);
    kf_source_close(source);
    return status;
}

kf_status kf_check_replacing(const char *path, kf_content written, kf_error *err)
{
    static const char *const outputs[] = {[KF_CONTENT_OTHER] = "a table or summary",
                                          [KF_CONTENT_SEQUENCES] = "reads",
                                          [KF_CONTENT_INDEX] = "the index"};
    static const char *const files[] = {[KF_CONTENT_SEQUENCES] = "file of sequences",
                                        [KF_CONTENT_INDEX] = "index",
                                        [KF_CONTENT_UNDECODED] =
                                            "file, which cannot be decoded and may hold sequences"};
    kf_place place;
    /* A descriptor such as /dev/stdout is written where it stands, which replaces nothing. */
    if (!path || !kf_locate(&place, path) || !place.exists || kf_descriptor_at(&place) >= 0)
        return KF_OK;
    kf_content held;
    KF_TRY(kf_content_of(path, &held, err));
    /* Under such a name, a list of k-mers is likelier an input than a file to spare. */
    if (written == KF_CONTENT_INDEX && held == KF_CONTENT_OTHER && kf_is_sequence_name(path) &&
        kf_total_bytes(&path, 1) > 0)
        held = KF_CONTENT_SEQUENCES;
    if (held == KF_CONTENT_OTHER || held == written ||
        (held == KF_CONTENT_UNDECODED && written == KF_CONTENT_SEQUENCES))
        return KF_OK;
    return kf_fail(
        err, KF_ERR_USAGE,
        "%s: %s would replace this %s; is the output's name missing? If not, remove the file first", path,
        outputs[written], files[held]);
}
