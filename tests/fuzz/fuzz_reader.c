/* Any batch size, thread count and CPU path must give the same records, or all an error. Pieces must add
 * up to the whole sequences.
 *
 * Input: mode, batch size, CPU path, overlap; then the text, in which a form feed starts the mates. */
#include "seqio/codec/compression.h"
#include "seqio/hts/detect.h"
#include "seqio/reader.h"
#include "support.h"

#include <unistd.h>

enum { WHOLE, PIECES, INTERLEAVED, MATES, MODES };

typedef struct {
    kf_reader *reader;
    kf_reader_options options;
    kf_status status;
    kf_format format;
    uint64_t count;
    kf_buffer sequences; /* A line each; an empty sequence leaves no trace. */
    kf_buffer records;
    size_t open_length; /* Of the last of `sequences`. */
} reading;

static void append_sized(kf_buffer *buffer, const char *data, size_t size)
{
    append(buffer, &size, sizeof size);
    append(buffer, data, size);
}

static void end_sequence(reading *r)
{
    if (r->open_length)
        append(&r->sequences, "\n", 1);
    r->open_length = 0;
}

static kf_status collect(void *context, kf_job *job, kf_error *err)
{
    (void)err;
    reading *r = context;
    const kf_batch *batch = kf_reader_batch(r->reader, job->slot);
    bool pieces = r->options.pieces && r->format == KF_FORMAT_FASTA;
    for (size_t i = 0; i < batch->count; i++) {
        const kf_record *record = &batch->records[i];
        size_t repeated = i == 0 ? KF_MIN(r->open_length, r->options.overlap) : 0;
        REQUIRE(record->length >= repeated && (i > 0 || batch->carried + repeated == r->open_length));
        REQUIRE(!repeated ||
                memcmp(record->bases, r->sequences.data + r->sequences.size - repeated, repeated) == 0);
        append(&r->sequences, record->bases + repeated, record->length - repeated);
        r->open_length += record->length - repeated;
        if (i + 1 < batch->count || !batch->open)
            end_sequence(r);
        if (!pieces) {
            append_sized(&r->records, record->text, record->text_size);
            append_sized(&r->records, record->title, record->title_size);
        }
    }
    return KF_OK;
}

static reading read_all(kf_context context, kf_reader_options options, const char *path, const char *mates)
{
    kf_error err;
    reading r = {.options = options};
    REQUIRE(kf_reader_create(&r.reader, &context, &options, &err) == KF_OK);
    r.status = kf_reader_open(r.reader, path, mates, &err);
    r.format = kf_reader_format(r.reader);
    if (r.status == KF_OK)
        r.status = kf_reader_run(r.reader, &(kf_stage){KF_STAGE_SERIAL, collect, &r}, 1, &err);
    REQUIRE(r.status == KF_OK || strstr(err.message, "/proc/self/fd/"));
    r.count = kf_reader_records(r.reader);
    kf_reader_free(r.reader);
    return r;
}

static void forget(reading *r)
{
    kf_buffer_free(&r->sequences);
    kf_buffer_free(&r->records);
}

/* Compressed input is the subject of another target, and alignments are parsed by htslib. */
static bool is_plain_text(span text)
{
    return kf_detect_alignments((const char *)text.data, text.size) == KF_NOT_ALIGNMENTS &&
           !kf_compression_name(text.data, text.size);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    span text = {data, size}, second = {data, 0};
    unsigned choice = take(&text), mode = choice % MODES, batch = take(&text) + 1, cpu = take(&text);
    kf_reader_options options = {.pairing = mode == INTERLEAVED ? KF_PAIRS_INTERLEAVED : KF_PAIRS_NONE,
                                 .ignore_names = choice / MODES % 2,
                                 .overlap = take(&text) % 64,
                                 .max_record = UINT64_MAX};
    const uint8_t *cut = mode == MATES ? memchr(text.data, '\f', text.size) : NULL;
    if (cut) {
        second = (span){cut + 1, text.size - (size_t)(cut + 1 - text.data)};
        text.size = (size_t)(cut - text.data);
    }
    if (!is_plain_text(text) || !is_plain_text(second))
        return 0;
    memory_file first = file_of(text.data, text.size), other = file_of(second.data, second.size);
    const char *mates = mode == MATES ? other.path : NULL;

    reading whole = read_all(context_on(KF_CPU_PORTABLE, size + 1), options, first.path, mates);
    kf_context context = context_on(pick_cpu(cpu), batch);
    context.threads = cpu == 'T' ? 3 : 1; /* Rare, since threads make a run slow. */
    options.pieces = mode == PIECES;
    reading batched = read_all(context, options, first.path, mates);
    REQUIRE(batched.status == whole.status);
    if (whole.status == KF_OK) {
        REQUIRE(batched.count == whole.count);
        REQUIRE(same_bytes(&batched.sequences, &whole.sequences));
        REQUIRE((options.pieces && whole.format == KF_FORMAT_FASTA) ||
                same_bytes(&batched.records, &whole.records));
    }
    forget(&whole);
    forget(&batched);
    close(first.fd);
    close(other.fd);
    return 0;
}
