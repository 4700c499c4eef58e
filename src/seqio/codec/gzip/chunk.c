#include "seqio/codec/gzip/chunk.h"

#include "seqio/codec/gzip/member.h"

#include <isa-l/crc.h>

enum { BLOCK_HEADER_BITS = 3, STORED_HEADER_BYTES = 4, FIXED_END_BITS = 7 };

/* The decoding of a chunk, in one of its pieces. */
typedef struct {
    kf_gzip_chunk *chunk;
    kf_inflater *inflater;
    const kf_piece *piece;
    uint64_t at; /* The bit, within the piece. */
    kf_symbols out;
} decoder;

static kf_symbol *first_symbol(const kf_gzip_chunk *chunk)
{
    return (kf_symbol *)chunk->segment.memory.data + KF_WINDOW;
}

static kf_inflate_place after_block(const decoder *d)
{
    return d->inflater->last_block ? KF_AT_TRAILER : KF_AT_BLOCK;
}

static kf_inflate_place start_block(decoder *d)
{
    const uint8_t *data = d->piece->data;
    uint64_t header = kf_bits_from(data, d->at);
    d->at += BLOCK_HEADER_BITS;
    d->inflater->last_block = header & 1;
    switch (header >> 1 & 3) {
    case KF_STORED_BLOCK: {
        uint64_t sizes = kf_load64(data + kf_div_up(d->at, 8)); /* The size, and its complement. */
        d->at = (kf_div_up(d->at, 8) + STORED_HEADER_BYTES) * 8;
        d->inflater->stored_left = (uint16_t)sizes;
        return (uint16_t)sizes == (uint16_t) ~(sizes >> 16) ? KF_IN_STORED_BLOCK : KF_AT_INVALID_DATA;
    }
    case KF_FIXED_BLOCK:
        /* pigz pads with empty blocks, which are not worth making tables for. */
        if ((header >> BLOCK_HEADER_BITS & kf_low_mask(FIXED_END_BITS)) == 0) {
            d->at += FIXED_END_BITS;
            return after_block(d);
        }
        kf_fixed_codes(&d->inflater->codes);
        return KF_IN_CODED_BLOCK;
    case KF_DYNAMIC_BLOCK:
        return kf_read_codes(data, &d->at, false, &d->inflater->codes) ? KF_IN_CODED_BLOCK
                                                                       : KF_AT_INVALID_DATA;
    default:
        return KF_AT_INVALID_DATA;
    }
}

static kf_inflate_place copy_stored(decoder *d)
{
    size_t size = KF_MIN(d->inflater->stored_left, d->piece->size - d->at / 8);
    size = KF_MIN(size, (size_t)(d->out.full - d->out.next));
    const uint8_t *restrict bytes = d->piece->data + d->at / 8;
    kf_symbol *restrict symbols = d->out.next;
    for (size_t i = 0; i < size; i++)
        symbols[i] = bytes[i];
    d->out.next += size;
    d->at += size * 8;
    d->inflater->stored_left -= size;
    return d->inflater->stored_left ? KF_IN_STORED_BLOCK : after_block(d);
}

static kf_inflate_place decode_codes(decoder *d)
{
    kf_codes_result result =
        d->chunk->kernels->decode(&d->inflater->codes, d->piece->data, d->piece->size, &d->at, &d->out);
    return result == KF_CODES_ENDED    ? after_block(d)
           : result == KF_CODES_PAUSED ? KF_IN_CODED_BLOCK
                                       : KF_AT_INVALID_DATA;
}

static bool note_member(decoder *d, kf_member_text member)
{
    member.end = (size_t)(d->out.next - first_symbol(d->chunk));
    return kf_buffer_append(&d->chunk->segment.side_data, &member, sizeof member, &(kf_error){0}) == KF_OK;
}

static kf_inflate_place pass_trailer(decoder *d)
{
    const kf_piece *piece = d->piece;
    size_t end = kf_div_up(d->at, 8) + KF_GZIP_TRAILER_BYTES;
    size_t held = piece->size + (piece->last ? 0 : KF_OVERLAP_BYTES);
    if (end > held)
        return KF_AT_EARLY_END;
    uint64_t trailer = kf_load64(piece->data + end - KF_GZIP_TRAILER_BYTES);
    if (!note_member(d, (kf_member_text){.ends_member = true,
                                         .stated_crc = (uint32_t)trailer,
                                         .stated_size = (uint32_t)(trailer >> 32),
                                         .trailer_end = piece->offset + end}))
        return KF_AT_LACK_OF_MEMORY;
    /* Not up to the very end of the overlap, so that the next piece is sure to hold the bit that follows. */
    size_t header = kf_plain_gzip_header(piece->data + end, KF_MIN(held - end, KF_OVERLAP_BYTES / 2));
    d->at = (end + header) * 8;
    d->out.oldest = d->out.next;
    return header ? KF_AT_BLOCK : KF_AT_OTHER_DATA;
}

/* True if it stopped only because the piece has ended. */
static bool decode_piece(decoder *d, const kf_piece *piece, uint64_t stop_bit)
{
    kf_inflater *inflater = d->inflater;
    d->piece = piece;
    d->at = inflater->bit - piece->offset * 8;
    while (kf_inflater_can_go_on(inflater) && d->at < piece->size * 8) {
        bool arrived =
            inflater->place == KF_AT_BLOCK && inflater->bit >= stop_bit && kf_is_findable(piece->data, d->at);
        if (arrived || d->out.next >= d->out.full)
            return false;
        if (inflater->place == KF_AT_BLOCK)
            inflater->place = start_block(d);
        else if (inflater->place == KF_IN_STORED_BLOCK)
            inflater->place = copy_stored(d);
        else if (inflater->place == KF_IN_CODED_BLOCK)
            inflater->place = decode_codes(d);
        else
            inflater->place = pass_trailer(d);
        inflater->bit = piece->offset * 8 + d->at;
    }
    /* The zeros after the input may have been read as data, valid or not. An invalid code is left unread, but
     * where no trailer could follow it, the input has ended early in any case. */
    uint64_t reached = d->at + (inflater->place == KF_AT_INVALID_DATA ? KF_GZIP_TRAILER_BYTES * 8 : 0);
    if (piece->last && reached >= piece->size * 8 && inflater->place != KF_AT_OTHER_DATA &&
        inflater->place != KF_AT_LACK_OF_MEMORY)
        inflater->place = KF_AT_EARLY_END;
    return kf_inflater_can_go_on(inflater);
}

void kf_gzip_chunk_decode(kf_gzip_chunk *chunk, uint64_t stop_bit)
{
    kf_symbol *first = first_symbol(chunk), *window = first - KF_WINDOW;
    for (unsigned i = 0; i < KF_WINDOW; i++)
        window[i] = (kf_symbol)(KF_FIRST_MARKER + i);
    chunk->first_bit = chunk->inflater.bit;
    chunk->segment.side_data.size = 0;
    decoder d = {chunk, &chunk->inflater, .out = {window, first, first + chunk->most_symbols}};
    if (decode_piece(&d, &chunk->pieces[0], stop_bit))
        (void)decode_piece(&d, &chunk->pieces[1], stop_bit);
    chunk->count = (size_t)(d.out.next - first);
    if (!note_member(&d, (kf_member_text){0}))
        chunk->inflater.place = KF_AT_LACK_OF_MEMORY;
}

void kf_gzip_chunk_guess(kf_queued_task *task)
{
    /* Chance hardly ever makes a header, but stored data may be full of them. */
    enum { MOST_FALSE_HEADERS = 4 };
    kf_gzip_chunk *chunk = (kf_gzip_chunk *)task;
    const kf_piece *piece = &chunk->pieces[0];
    kf_inflater *inflater = &chunk->inflater;
    for (uint64_t at = 0, failures = 0; failures < MOST_FALSE_HEADERS; at++) {
        at = chunk->kernels->find(piece->data, piece->size, at);
        if (at >= piece->size * 8)
            break;
        if (!kf_read_codes(piece->data, &(uint64_t){at + BLOCK_HEADER_BITS}, true, &inflater->codes))
            continue;
        inflater->bit = piece->offset * 8 + at;
        inflater->place = KF_AT_BLOCK;
        kf_gzip_chunk_decode(chunk, kf_piece_end_bit(piece));
        if (inflater->place != KF_AT_INVALID_DATA)
            return;
        failures++;
    }
    chunk->first_bit = KF_NO_BLOCK;
}

/* Any marker was first copied from the window, by a match that starts within a window's length. */
static bool reaches_before_member(const kf_gzip_chunk *chunk, size_t known)
{
    const kf_symbol *symbols = first_symbol(chunk);
    size_t count = KF_MIN(chunk->count, KF_WINDOW);
    bool reaches = false;
    for (size_t i = 0; known < KF_WINDOW && i < count; i++)
        reaches |= symbols[i] >= KF_FIRST_MARKER && symbols[i] < KF_SYMBOL_VALUES - known;
    return reaches;
}

void kf_gzip_chunk_join(kf_gzip_chunk *chunk, uint8_t window[KF_WINDOW], size_t *known)
{
    /* After an early end, such a match may have been read from the zeros that follow the input. */
    if (chunk->inflater.place != KF_AT_EARLY_END && reaches_before_member(chunk, *known))
        chunk->inflater.place = KF_AT_INVALID_DATA;
    for (unsigned byte = 0; byte < KF_FIRST_MARKER; byte++)
        chunk->byte_for[byte] = (uint8_t)byte;
    memcpy(chunk->byte_for + KF_FIRST_MARKER, window, KF_WINDOW);
    chunk->kernels->resolve(first_symbol(chunk) + chunk->count - KF_WINDOW, KF_WINDOW, chunk->byte_for,
                            window);
    const kf_member_text *members = (const kf_member_text *)chunk->segment.side_data.data;
    size_t count = chunk->segment.side_data.size / sizeof *members;
    *known = KF_MIN(count > 1 ? chunk->count - members[count - 2].end : *known + chunk->count, KF_WINDOW);
}

void kf_gzip_chunk_resolve(kf_queued_task *task)
{
    enum { STRIP = 8192 }; /* Symbols whose text is still in the first-level cache for the CRC. */
    kf_gzip_chunk *chunk = (kf_gzip_chunk *)task;
    kf_segment *segment = &chunk->segment;
    const kf_symbol *symbols = first_symbol(chunk);
    uint8_t *text = (uint8_t *)segment->memory.data;
    kf_member_text *members = (kf_member_text *)segment->side_data.data;
    for (size_t i = 0, at = 0; i < segment->side_data.size / sizeof *members; i++) {
        for (size_t size; at < members[i].end; at += size) {
            size = KF_MIN(members[i].end - at, STRIP);
            chunk->kernels->resolve(symbols + at, size, chunk->byte_for, text + at);
            members[i].crc = crc32_gzip_refl(members[i].crc, text + at, size);
        }
    }
    segment->text = segment->memory.data;
    segment->size = chunk->count;
}
