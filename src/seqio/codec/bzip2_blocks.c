#include "seqio/codec/bzip2_blocks.h"

#include "base/bits.h"
#include "seqio/codec/frames.h"

#include <bzlib.h>

#define BLOCK_MAGIC 0x314159265359U
#define END_MAGIC 0x177245385090U
enum { HEADER_BYTES = 4, MAGIC_BITS = 48, CRC_BITS = 32, MARK_BITS = MAGIC_BITS + CRC_BITS };

enum {
    MOST_STORED = 2400000, /* 900,000 symbols of 20 bits, and their tables. */
    USUAL_TEXT = 2 << 20,
    /* Five of a block's 900,000 bytes can stand for a run: four of its bytes, and a count of up to 255 more.
     * bzip2 itself stops the count at 251, but 7-Zip and lbzip2 do not. */
    MOST_TEXT = 900000 / 5 * (4 + 255),
    WORK_BYTES = 4 << 20,
    MOST_FAILURES = 32,
};

typedef struct {
    kf_frame frame;
    kf_bzip2_place before;
    bool follows_stream; /* The end of one stream, and the header of the next, come before the block. */
    uint32_t stream_crc; /* Of that one. */
    char level;
    uint64_t start, end; /* Bits of the stored bytes. */
} bzip2_frame;

/* Up to 56 bits. bzip2 stores the highest bit first. */
static uint64_t bits_at(const uint8_t *data, uint64_t at, unsigned count)
{
    return __builtin_bswap64(kf_load64(data + at / 8)) << at % 8 >> (64 - count);
}

/* The first magic number from bit `at` that ends within `size` bytes; else 0. */
static uint64_t find_magic(const uint8_t *data, size_t size, uint64_t at)
{
    /* Whatever the bit at which it starts in a byte, it fills the next two. A bit for each such start. */
    uint8_t by_second[256] = {0}, by_third[256] = {0};
    for (unsigned bit = 0; bit < 16; bit++) {
        uint64_t placed = (bit < 8 ? BLOCK_MAGIC : END_MAGIC) << (16 - bit % 8);
        by_second[(uint8_t)(placed >> 48)] |= (uint8_t)(1 << bit % 8);
        by_third[(uint8_t)(placed >> 40)] |= (uint8_t)(1 << bit % 8);
    }
    for (size_t byte = at / 8; byte + MAGIC_BITS / 8 <= size; byte++) {
        for (unsigned bits = by_second[data[byte + 1]] & by_third[data[byte + 2]]; bits; bits &= bits - 1) {
            uint64_t start = byte * 8 + (unsigned)__builtin_ctz(bits),
                     found = bits_at(data, start, MAGIC_BITS);
            if ((found == BLOCK_MAGIC || found == END_MAGIC) && start >= at && start + MAGIC_BITS <= size * 8)
                return start;
        }
    }
    return 0;
}

/* Moves `*at` from one magic number to the next, or to 0 if the input or the longest block ends first. */
static kf_status find_next_magic(kf_decoding *decoding, uint64_t *at, kf_error *err)
{
    const kf_raw *raw = &decoding->raw;
    for (uint64_t from = *at + 1;;) {
        size_t size = KF_MIN(kf_raw_held(raw), MOST_STORED);
        *at = find_magic(kf_raw_data(raw), size, from);
        bool held = false;
        if (!*at && size < MOST_STORED)
            KF_TRY(kf_frames_hold(decoding, size + 1, &held, err));
        if (!held)
            return KF_OK;
        from = KF_MAX(from, size * 8 - MAGIC_BITS);
    }
}

static bool is_header(const uint8_t *data)
{
    return memcmp(data, "BZh", 3) == 0 && data[3] >= '1' && data[3] <= '9';
}

/* pbzip2 makes each block a stream, so a frame may start with the end of one. `*found` says if a block is
 * there. */
static kf_status find_start(kf_decoding *decoding, bzip2_frame *frame, bool *found, kf_error *err)
{
    const kf_raw *raw = &decoding->raw;
    size_t next_stream = kf_div_up(frame->start + MARK_BITS, 8);
    KF_TRY(kf_frames_hold(decoding, next_stream, found, err));
    frame->follows_stream = *found && bits_at(kf_raw_data(raw), frame->start, MAGIC_BITS) == END_MAGIC;
    if (frame->follows_stream) {
        KF_TRY(kf_frames_hold(decoding, next_stream + HEADER_BYTES + MARK_BITS / 8, found, err));
        *found = *found && is_header(kf_raw_data(raw) + next_stream);
        if (!*found)
            return KF_OK;
        frame->stream_crc = (uint32_t)bits_at(kf_raw_data(raw), frame->start + MAGIC_BITS, CRC_BITS);
        frame->level = (char)kf_raw_data(raw)[next_stream + HEADER_BYTES - 1];
        frame->start = (next_stream + HEADER_BYTES) * 8;
    }
    *found = *found && bits_at(kf_raw_data(raw), frame->start, MAGIC_BITS) == BLOCK_MAGIC;
    return KF_OK;
}

static kf_status find_frame(kf_decoding *decoding, kf_frame *plain, size_t most_bytes, kf_error *err)
{
    (void)most_bytes;
    kf_bzip2_blocks *blocks = decoding->state;
    bzip2_frame *frame = (bzip2_frame *)plain;
    if (blocks->retrying) /* A retried block may take much memory, so no other is decoded beside it. */
        return KF_OK;
    frame->before = blocks->place;
    frame->start = blocks->place.bit;
    frame->level = blocks->place.level;
    bool found;
    KF_TRY(find_start(decoding, frame, &found, err));
    /* After a first failure only the room is raised, as a block of long runs needs. */
    frame->end = found ? frame->start + MARK_BITS : 0;
    for (unsigned passed = 0; frame->end && passed < KF_MAX(blocks->failures, 1); passed++)
        KF_TRY(find_next_magic(decoding, &frame->end, err));
    if (!frame->end)
        return KF_OK;
    plain->stored = frame->end / 8;
    plain->shared = 1;
    plain->most_text = blocks->failures ? MOST_TEXT : blocks->text_room;
    plain->work_bytes = WORK_BYTES;
    plain->oversized = blocks->retrying = blocks->failures > 0;
    blocks->place = (kf_bzip2_place){frame->end % 8, frame->level};
    return KF_OK;
}

static uint32_t block_crc(const bzip2_frame *frame)
{
    return (uint32_t)bits_at((const uint8_t *)frame->frame.segment.side_data.data, frame->start + MAGIC_BITS,
                             CRC_BITS);
}

/* Appends to bytes of which the last has `*bit` % 8 bits in use, and the others zero. */
static void put_bits(uint8_t *data, uint64_t *bit, uint64_t value, unsigned count)
{
    uint64_t kept = (uint64_t)data[*bit / 8] << 56;
    kf_store64(data + *bit / 8, __builtin_bswap64(kept | value << (64 - count) >> *bit % 8));
    *bit += count;
}

/* Writes a stream's header, and the bits [start, end) of the data. Returns the bits written. */
static uint64_t start_stream(uint8_t *stream, char level, const uint8_t *data, uint64_t start, uint64_t end)
{
    uint64_t bit = 0;
    stream[0] = 0;
    put_bits(stream, &bit, 'B' << 24 | 'Z' << 16 | 'h' << 8 | level, HEADER_BYTES * 8);
    for (uint64_t at = start; at < end; at += MAGIC_BITS) {
        unsigned count = (unsigned)KF_MIN(end - at, MAGIC_BITS);
        put_bits(stream, &bit, bits_at(data, at, count), count);
    }
    return bit;
}

/* The CRC of a stream of one block is that block's. */
static size_t make_stream(const bzip2_frame *frame, uint8_t *stream)
{
    uint64_t bit = start_stream(stream, frame->level, (const uint8_t *)frame->frame.segment.side_data.data,
                                frame->start, frame->end);
    put_bits(stream, &bit, END_MAGIC, MAGIC_BITS);
    put_bits(stream, &bit, block_crc(frame), CRC_BITS);
    return kf_div_up(bit, 8);
}

static bool decode_frame(kf_frame *plain)
{
    kf_buffer stream = {0}, *text = &plain->segment.memory;
    int result = BZ_MEM_ERROR;
    unsigned size = (unsigned)plain->most_text;
    if (kf_buffer_reserve(&stream, plain->stored + 1 + HEADER_BYTES + MARK_BITS / 8, &(kf_error){0}) == KF_OK)
        result = BZ2_bzBuffToBuffDecompress(
            text->data, &size, stream.data,
            (unsigned)make_stream((bzip2_frame *)plain, (uint8_t *)stream.data), 0, 0);
    kf_buffer_free(&stream);
    text->size = size;
    plain->lacked_memory = result == BZ_MEM_ERROR;
    return result == BZ_OK;
}

static kf_status fail_corrupt(const kf_decoding *decoding, uint64_t offset, kf_error *err)
{
    return kf_decoding_corrupt_at(decoding, offset, "invalid compressed data or wrong checksum", err);
}

static kf_status accept_frame(kf_decoding *decoding, const kf_frame *plain, kf_error *err)
{
    kf_bzip2_blocks *blocks = decoding->state;
    const bzip2_frame *frame = (const bzip2_frame *)plain;
    if (frame->follows_stream && frame->stream_crc != blocks->crc)
        return fail_corrupt(decoding, plain->offset, err);
    blocks->crc = (frame->follows_stream ? 0 : blocks->crc << 1 | blocks->crc >> 31) ^ block_crc(frame);
    blocks->failures = 0;
    if (plain->segment.size >
        blocks->text_room) /* Blocks of long runs, as of masked reads, seldom come alone. */
        blocks->text_room = KF_MIN(2 * plain->segment.size, MOST_TEXT);
    return KF_OK;
}

static void rewind_frame(kf_decoding *decoding, const kf_frame *plain)
{
    kf_bzip2_blocks *blocks = decoding->state;
    blocks->place = ((const bzip2_frame *)plain)->before;
    blocks->failures++;
    blocks->rewound = true;
}

/* For a block that has no end, near the end of the input. Only libbz2 can tell whether it is cut or damaged.
 */
static kf_status explain_last_block(kf_decoding *decoding, kf_error *err)
{
    const kf_bzip2_place *place = &((const kf_bzip2_blocks *)decoding->state)->place;
    const kf_raw *raw = &decoding->raw;
    kf_buffer bytes = {0};
    bz_stream stream = {0};
    KF_TRY(kf_buffer_reserve(&bytes, HEADER_BYTES + kf_raw_held(raw), err));
    int result = BZ2_bzDecompressInit(&stream, 0, 0);
    stream.next_in = bytes.data;
    stream.avail_in = (unsigned)(start_stream((uint8_t *)bytes.data, place->level, kf_raw_data(raw),
                                              place->bit, kf_raw_held(raw) * 8) /
                                 8);
    for (char ignored[4096]; result == BZ_OK && stream.avail_out == 0; result = BZ2_bzDecompress(&stream)) {
        stream.next_out = ignored;
        stream.avail_out = sizeof ignored;
    }
    BZ2_bzDecompressEnd(&stream);
    kf_buffer_free(&bytes);
    return result == BZ_OK          ? kf_decoding_truncated(decoding, err)
           : result == BZ_MEM_ERROR ? kf_decoding_no_memory(decoding, err)
                                    : fail_corrupt(decoding, raw->taken, err);
}

/* Where no frame is found, the stream must end. */
static kf_status end_stream(kf_decoding *decoding, kf_error *err)
{
    const kf_bzip2_blocks *blocks = decoding->state;
    kf_raw *raw = &decoding->raw;
    size_t size = kf_div_up(blocks->place.bit + MARK_BITS, 8);
    bool held;
    KF_TRY(kf_frames_hold(decoding, size, &held, err));
    if (!held || bits_at(kf_raw_data(raw), blocks->place.bit, MAGIC_BITS) != END_MAGIC) {
        KF_TRY(kf_frames_hold(decoding, MOST_STORED, &held, err));
        return held ? fail_corrupt(decoding, raw->taken, err) : explain_last_block(decoding, err);
    }
    if (blocks->failures ||
        bits_at(kf_raw_data(raw), blocks->place.bit + MAGIC_BITS, CRC_BITS) != blocks->crc)
        return fail_corrupt(decoding, raw->taken, err);
    kf_raw_take(raw, size);
    decoding->in_member = false;
    return KF_OK;
}

static kf_status step_ahead(kf_decoding *decoding, kf_block *block, size_t want, kf_error *err)
{
    static const kf_framing framing = {sizeof(bzip2_frame), find_frame, decode_frame, accept_frame,
                                       rewind_frame};
    kf_bzip2_blocks *blocks = decoding->state;
    KF_TRY(kf_frames_step(decoding, &framing, block, want, err));
    if (decoding->step_ahead)
        return KF_OK;
    if (blocks->failures > MOST_FAILURES || !(blocks->rewound || blocks->retrying))
        return end_stream(decoding, err);
    blocks->rewound = blocks->retrying = false;
    decoding->step_ahead = step_ahead;
    return KF_OK;
}

kf_status kf_bzip2_blocks_begin(kf_decoding *decoding, kf_error *err)
{
    bool held = false;
    if (decoding->ahead.context && decoding->ahead.memory >= 2 * (uint64_t)MOST_TEXT)
        KF_TRY(kf_frames_hold(decoding, HEADER_BYTES, &held, err));
    if (!held || !is_header(kf_raw_data(&decoding->raw)))
        return KF_OK;
    *(kf_bzip2_blocks *)decoding->state = (kf_bzip2_blocks){
        .place.level = (char)kf_raw_data(&decoding->raw)[HEADER_BYTES - 1], .text_room = USUAL_TEXT};
    kf_raw_take(&decoding->raw, HEADER_BYTES);
    decoding->in_member = true;
    decoding->step_ahead = step_ahead;
    return KF_OK;
}
