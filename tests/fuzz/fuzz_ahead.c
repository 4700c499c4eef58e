/* Decoding ahead, against the serial decoders and the text that was packed.
 *
 * Input: mode, CPU path and schedule, fetch size, repeats, recipe (4 bytes), damage (4 bytes); then the
 * subject. In mode RAW the subject is what follows a gzip header. Otherwise it is repeated with changes, and
 * packed in several members or frames. A batch of one byte makes pieces of a kilobyte, so that short inputs
 * have many. */
#include "seqio/codec/source.h"
#include "support.h"

#include <bzlib.h>
#include <lzma.h>
#include <unistd.h>
#include <zlib.h>
#include <zstd.h>

enum { RAW, GZIP, NESTED_GZIP, GZIP_AGAIN, ZSTD, XZ, BZIP2, MODES };
enum { WHOLE, FLIPPED, CUT, ZEROED, HARMS };
enum { MOST_TEXT = 1 << 20, MOST_SUBJECT = 60000 };

/* The team has one real thread, so that a finding can be repeated. It plays the part of `threads`. */
typedef struct {
    unsigned threads;
    bool eager; /* Tasks are done before the next fetch, as when the text's user is slow; else only when
                   awaited. */
} schedule;

typedef struct {
    kf_context context;
    const char *path;
    size_t want;
    bool eager;
    kf_buffer text;
} reading;

static void run_tasks(kf_team *team)
{
    kf_team_lock(team);
    while (kf_team_try_to_help(team, KF_MAIN_WORKER))
        continue;
    kf_team_unlock(team);
}

/* KF_ERR_FULL stands for more text than is worth the time. */
static kf_status read_all(kf_team *team, void *argument, kf_error *err)
{
    reading *r = argument;
    kf_source *source;
    kf_block block = {0};
    r->context.team = team;
    REQUIRE(kf_source_open(&source, r->path, 1, err) == KF_OK);
    kf_source_limit_window(source, 16 * KF_MIB);
    kf_source_decode_ahead(source, &r->context, 1, 256 * KF_MIB);
    kf_status status = kf_source_start(source, err);
    while (status == KF_OK && !block.last) {
        status = r->text.size > MOST_TEXT ? KF_ERR_FULL : kf_source_fetch(source, &block, r->want, err);
        if (status == KF_OK)
            status = kf_source_load(source, &block, 0, err);
        if (status == KF_OK)
            append(&r->text, block.text.data, block.text.size);
        if (r->eager)
            run_tasks(team);
    }
    kf_block_free(&block);
    kf_source_close(source);
    return status;
}

static void compare(const kf_buffer *file, const kf_buffer *expected, bool is_cut, kf_cpu cpu, size_t want,
                    schedule plan)
{
    memory_file stored = file_of(file->data, file->size);
    reading serial = {context_on(cpu, 1), stored.path, want}, ahead = serial;
    serial.context.threads = 1;
    ahead.context.threads = plan.threads;
    ahead.eager = plan.eager;
    kf_error serial_error, ahead_error;
    kf_status first = kf_team_run(1, read_all, &serial, &serial_error);
    kf_status second = kf_team_run(1, read_all, &ahead, &ahead_error);
    if (first != KF_ERR_FULL && second != KF_ERR_FULL) {
        REQUIRE(first == second);
        REQUIRE(first != KF_OK || same_bytes(&serial.text, &ahead.text));
        REQUIRE(first == KF_OK || !is_cut || strcmp(serial_error.message, ahead_error.message) == 0);
    }
    REQUIRE(!expected || (second == KF_OK && same_bytes(&ahead.text, expected)));
    kf_buffer_free(&serial.text);
    kf_buffer_free(&ahead.text);
    close(stored.fd);
}

static unsigned next_choice(uint32_t *recipe, unsigned range)
{
    *recipe = *recipe * 1664525 + 1013904223;
    return (unsigned)((uint64_t)*recipe * range >> 32);
}

/* The level, the strategy and the kind of flush change from step to step, which gives every kind of block. */
static void pack_gzip(const char *text, size_t size, bool stored, uint32_t *recipe, kf_buffer *file)
{
    static const int flushes[] = {Z_NO_FLUSH, Z_BLOCK, Z_PARTIAL_FLUSH, Z_SYNC_FLUSH, Z_FULL_FLUSH};
    enum { GZIP_WINDOW = 16 + 15, LONGEST_STEP = 9000 };
    z_stream stream = {.next_in = (Bytef *)text,
                       .next_out = (Bytef *)file->data + file->size,
                       .avail_out = (uInt)(file->capacity - file->size)};
    REQUIRE(deflateInit2(&stream, 1, Z_DEFLATED, GZIP_WINDOW, 1 + (int)next_choice(recipe, 5), 0) == Z_OK);
    while (stream.total_in < size) {
        int level = stored ? 0 : (int)next_choice(recipe, 7), strategy = (int)next_choice(recipe, 12);
        REQUIRE(deflateParams(&stream, level, strategy > Z_FIXED ? 0 : strategy) == Z_OK);
        size_t step = 1 + next_choice(recipe, LONGEST_STEP);
        stream.avail_in = (uInt)KF_MIN(size - stream.total_in, step);
        REQUIRE(deflate(&stream, flushes[next_choice(recipe, KF_COUNT_OF(flushes))]) == Z_OK);
    }
    REQUIRE(deflate(&stream, Z_FINISH) == Z_STREAM_END && deflateEnd(&stream) == Z_OK);
    file->size += stream.total_out;
}

static void pack(unsigned mode, char *text, size_t size, uint32_t *recipe, kf_buffer *file)
{
    unsigned room = (unsigned)(2 * size + 4096);
    REQUIRE(kf_buffer_reserve(file, room, &(kf_error){0}) == KF_OK);
    char *end = file->data + file->size;
    if (mode == ZSTD) {
        file->size += ZSTD_compress(end, room, text, size, 1);
    } else if (mode == XZ) {
        REQUIRE(lzma_easy_buffer_encode(0, LZMA_CHECK_CRC32, NULL, (uint8_t *)text, size,
                                        (uint8_t *)file->data, &file->size, file->size + room) == LZMA_OK);
    } else if (mode == BZIP2) {
        REQUIRE(BZ2_bzBuffToBuffCompress(end, &room, text, (unsigned)size, 1, 0, 0) == BZ_OK);
        file->size += room;
    } else {
        pack_gzip(text, size, mode == NESTED_GZIP, recipe, file);
    }
}

static void make_text(unsigned mode, span subject, unsigned repeats, uint32_t *recipe, kf_buffer *text)
{
    append(text, ">a\n", 3); /* Neither compressed data nor UTF-16. */
    append(text, "ACGTACGTACGTACGT", 16);
    kf_buffer body = {0};
    for (unsigned i = 0; i <= repeats && subject.size && body.size < MOST_SUBJECT; i++) {
        append(&body, subject.data, subject.size);
        for (unsigned changes = next_choice(recipe, (unsigned)subject.size / 4); changes > 0; changes--)
            body.data[body.size - 1 - next_choice(recipe, (unsigned)subject.size)] =
                "ACGT"[next_choice(recipe, 4)];
    }
    if (mode == NESTED_GZIP) /* Stored, its headers are false ones. */
        pack(GZIP, body.data, body.size, recipe, text);
    else
        append(text, body.data, body.size);
    kf_buffer_free(&body);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    enum { MAGIC = 6, MOST_MEMBERS = 6, FEW_THREADS = 0x40, EAGER = 0x80 };
    span input = {data, size};
    unsigned mode = take(&input) % MODES;
    unsigned setting = take(&input);
    kf_cpu cpu = pick_cpu(setting);
    schedule plan = {setting & FEW_THREADS ? 3 : 8, setting & EAGER};
    size_t want = 100 + 50 * (size_t)take(&input);
    unsigned repeats = take(&input);
    uint32_t recipe = 0, damage = 0;
    for (unsigned i = 0; i < 4; i++)
        recipe = recipe << 8 | take(&input);
    for (unsigned i = 0; i < 4; i++)
        damage = damage << 8 | take(&input);

    kf_buffer text = {0}, file = {0};
    unsigned harm = mode == RAW ? WHOLE : damage % HARMS;
    if (mode == RAW) {
        append(&file, "\x1f\x8b\x08\0\0\0\0\0\0\3", 10);
        append(&file, input.data, input.size);
        /* Padding, so that the file is long enough to be inflated ahead. */
        while (file.size < 4 * KF_KIB)
            append(&file, "\0\0\0\0\0\0\0\0", 8);
    } else {
        /* Starting the source takes so much text at one go, and the schedule matters only after that. */
        while (plan.eager && text.size < KF_PEEK_BYTES)
            append(&text, ">filler\nACGTACGTACGTACGTACGTACG\n", 32);
        make_text(mode, input, repeats, &recipe, &text);
        for (size_t done = 0, left = 1 + next_choice(&recipe, MOST_MEMBERS), part; left > 0;
             left--, done += part) {
            part = left == 1 ? text.size - done : next_choice(&recipe, (unsigned)(text.size - done));
            pack(mode, text.data + done, part, &recipe, &file);
        }
    }
    size_t at = MAGIC + (damage >> 8) % (file.size - MAGIC);
    if (harm == FLIPPED)
        ((uint8_t *)file.data)[at] ^= 1U << damage / HARMS % 8;
    if (harm == ZEROED)
        memset(file.data + at, 0, KF_MIN(file.size - at, damage / HARMS % 64));
    if (harm == CUT)
        file.size = at;
    compare(&file, mode != RAW && harm == WHOLE ? &text : NULL, harm == CUT, cpu, want, plan);
    kf_buffer_free(&text);
    kf_buffer_free(&file);
    return 0;
}
