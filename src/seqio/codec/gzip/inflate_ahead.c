#include "seqio/codec/gzip/inflate_ahead.h"

#include "seqio/codec/gzip/chunk.h"
#include "seqio/codec/gzip/member.h"

#include <stdlib.h>

enum {
    /* A piece is sized to give the text of so many batches, and a chunk has room for twice that. */
    BATCHES_PER_PIECE = 5,
    USUAL_EXPANSION = 4,
    LEAST_EXPANSION = 2,
    LEAST_DEPTH = 3,
    MOST_PIECES = 64,
    /* Serial inflating takes less CPU time, and nearly keeps up with one other thread. So inflating ahead
     * needs more threads than this per file. */
    THREADS_PER_STREAM = 2,
    /* Some data has no findable blocks. After so many failed guesses in a row, only one piece in so many gets
     * one. */
    MOST_FAILED_GUESSES = 8,
};

typedef struct {
    kf_piece piece;
    kf_buffer memory;
    kf_gzip_chunk *guess; /* Null if there is none, or no longer. */
} slot;

struct kf_inflate_ahead {
    slot slots[MOST_PIECES];
    uint64_t first, end; /* The numbers of the pieces that are held. */
    unsigned depth;      /* The most chunks under way. */
    unsigned failed_guesses;
    double expansion; /* Bytes of text from a byte of input, lately. */

    /* At the end of the chunks that have been joined. */
    kf_inflater inflater;
    uint8_t window[KF_WINDOW];
    size_t known;

    uint32_t crc, size; /* Of the member's text that has been opened. */
    uint64_t read_to;   /* How far the input had been read, when some of it was last put back. */
};

static size_t usual_text(const kf_ahead *ahead)
{
    return KF_MAX(BATCHES_PER_PIECE * ahead->context->batch_bytes, USUAL_EXPANSION * KF_OVERLAP_BYTES);
}

/* The most compressed bytes in a piece. */
static size_t largest_piece(const kf_ahead *ahead)
{
    return usual_text(ahead) / LEAST_EXPANSION;
}

static unsigned depth_for(const kf_ahead *ahead)
{
    /* Some more than the threads, so that none is idle while the oldest is awaited. */
    unsigned threads = ahead->context->threads / ahead->files;
    uint64_t bytes =
        sizeof(kf_gzip_chunk) + kf_gzip_chunk_bytes(2 * usual_text(ahead)) + largest_piece(ahead);
    return kf_ahead_depth(ahead, bytes, KF_MIN(threads + threads / 4 + 2, MOST_PIECES - 2));
}

bool kf_inflate_ahead_is_worthwhile(const kf_inflate_ahead *stream, const kf_decoding *decoding)
{
    const kf_ahead *ahead = &decoding->ahead;
    const kf_raw *raw = &decoding->raw;
    if (!ahead->context || ahead->context->threads <= THREADS_PER_STREAM * ahead->files)
        return false;
    bool long_enough = !raw->regular || raw->origin + raw->taken + usual_text(ahead) / 2 < raw->size;
    /* Input that keeps changing between BGZF and plain members is not read ahead again and again. */
    return long_enough && (!stream || raw->taken >= stream->read_to) && depth_for(ahead) >= LEAST_DEPTH;
}

kf_status kf_inflate_ahead_begin(kf_inflate_ahead **stream, kf_decoding *decoding, kf_error *err)
{
    if (!*stream)
        *stream = calloc(1, sizeof **stream);
    kf_inflate_ahead *s = *stream;
    if (!s)
        return kf_decoding_no_memory(decoding, err);
    s->first = s->end = s->known = 0;
    s->depth = depth_for(&decoding->ahead);
    s->expansion = USUAL_EXPANSION;
    s->inflater.bit = decoding->raw.taken * 8;
    s->inflater.place = KF_AT_BLOCK;
    decoding->in_member = true;
    return KF_OK;
}

static slot *slot_of(kf_inflate_ahead *s, uint64_t number)
{
    return &s->slots[number % (s->depth + 2)];
}

static bool has_read_all(kf_inflate_ahead *s)
{
    return s->end > 0 && slot_of(s, s->end - 1)->piece.last;
}

/* A chunk that starts in the piece of that number. The next piece is held, unless there is none. */
static kf_status take_chunk(kf_inflate_ahead *s, kf_decoding *decoding, uint64_t number,
                            kf_gzip_chunk **chunk, kf_error *err)
{
    kf_gzip_chunk *taken = *chunk = (kf_gzip_chunk *)kf_ahead_take(&decoding->ahead, sizeof **chunk);
    size_t most_symbols = 2 * usual_text(&decoding->ahead);
    if (!taken || kf_buffer_reserve(&taken->segment.memory, kf_gzip_chunk_bytes(most_symbols), err) != KF_OK)
        return kf_decoding_no_memory(decoding, err);
    taken->kernels = KF_KERNELS(kf_symbol_decoders, decoding->ahead.context->cpu);
    taken->most_symbols = most_symbols;
    taken->pieces[0] = slot_of(s, number)->piece;
    taken->pieces[1] = slot_of(s, number + 1)->piece;
    return KF_OK;
}

static kf_status send_guess(kf_inflate_ahead *s, kf_decoding *decoding, uint64_t number, kf_error *err)
{
    if (number == 0 || number < s->first ||
        (s->failed_guesses >= MOST_FAILED_GUESSES && number % MOST_FAILED_GUESSES))
        return KF_OK;
    kf_gzip_chunk **guess = &slot_of(s, number)->guess;
    KF_TRY(take_chunk(s, decoding, number, guess, err));
    /* NOLINTNEXTLINE(clang-analyzer-core.NullDereference): without a chunk, that has failed. */
    (*guess)->segment.task.run = kf_gzip_chunk_guess;
    kf_task_submit(&decoding->ahead.tasks, &(*guess)->segment.task, false);
    return KF_OK;
}

static kf_status read_piece(kf_inflate_ahead *s, kf_decoding *decoding, kf_error *err)
{
    size_t size = (size_t)((double)usual_text(&decoding->ahead) / KF_MAX(s->expansion, LEAST_EXPANSION));
    size = KF_MAX(size, KF_OVERLAP_BYTES);
    slot *next = slot_of(s, s->end);
    kf_buffer *memory = &next->memory;
    /* Room for any piece, since growing would copy the old one while every other thread may be waiting. */
    KF_TRY(kf_buffer_renew(memory, largest_piece(&decoding->ahead) + 2 * KF_OVERLAP_BYTES, err));
    if (s->end > 0) {
        const kf_piece *before = &slot_of(s, s->end - 1)->piece;
        KF_TRY(kf_buffer_append(memory, before->data + before->size, KF_OVERLAP_BYTES, err));
    }
    uint64_t offset = decoding->raw.taken - memory->size;
    size_t got;
    KF_TRY(kf_raw_read(&decoding->raw, memory->data + memory->size, size + KF_OVERLAP_BYTES - memory->size,
                       &got, err));
    memory->size += got;
    memset(memory->data + memory->size, 0, KF_OVERLAP_BYTES);
    bool last = memory->size < size + KF_OVERLAP_BYTES;
    next->piece = (kf_piece){(const uint8_t *)memory->data, offset, last ? memory->size : size, last};
    if (s->end++ > 0)
        KF_TRY(send_guess(s, decoding, s->end - 2, err));
    return last ? send_guess(s, decoding, s->end - 1, err) : KF_OK;
}

/* A chunk may run on into the piece after its own. */
static bool holds_a_chunk(kf_inflate_ahead *s)
{
    return s->end - s->first >= 2 || has_read_all(s);
}

static bool should_read(kf_inflate_ahead *s, const kf_decoding *decoding)
{
    const kf_ahead *ahead = &decoding->ahead;
    if (has_read_all(s) || !kf_inflater_can_go_on(&s->inflater))
        return false;
    /* The bounds on reading ahead are ignored only when there is no text to hand out and none to decode.
     * Otherwise chunks would pile up before a slow reader. */
    if (!ahead->first && !holds_a_chunk(s))
        return true;
    return s->end - s->first <= s->depth && ahead->taken < s->depth && kf_raw_may_read_ahead(&decoding->raw);
}

static void drop_guess(kf_decoding *decoding, slot *holder)
{
    if (holder->guess)
        kf_ahead_release(&decoding->ahead, &holder->guess->segment);
    holder->guess = NULL;
}

/* Gives the input back what was read beyond the last member. */
static kf_status put_back_rest(kf_inflate_ahead *s, kf_decoding *decoding, kf_error *err)
{
    kf_buffer rest = {0};
    kf_status status = KF_OK;
    s->read_to = decoding->raw.taken;
    for (uint64_t number = s->first; number < s->end && status == KF_OK; number++) {
        slot *held = slot_of(s, number);
        drop_guess(decoding, held);
        uint64_t from = s->inflater.bit / 8 + rest.size - held->piece.offset;
        if (from < held->memory.size)
            status = kf_buffer_append(&rest, held->memory.data + from, held->memory.size - from, err);
    }
    if (status == KF_OK)
        status = kf_raw_put_back(&decoding->raw, &rest, err);
    kf_buffer_free(&rest);
    return status;
}

static kf_status join(kf_inflate_ahead *s, kf_decoding *decoding, kf_gzip_chunk *chunk, kf_error *err)
{
    kf_ahead *ahead = &decoding->ahead;
    if (chunk->inflater.place != KF_AT_LACK_OF_MEMORY)
        kf_gzip_chunk_join(chunk, s->window, &s->known);
    s->inflater = chunk->inflater;
    if (chunk->count > usual_text(ahead) / 4) /* A short chunk gives a poor estimate. */
        s->expansion = 8.0 * (double)chunk->count / (double)(s->inflater.bit - chunk->first_bit + 1);
    chunk->segment.task.run = kf_gzip_chunk_resolve;
    kf_ahead_enqueue(ahead, &chunk->segment);
    kf_task_submit(&ahead->tasks, &chunk->segment.task, true);
    if (s->inflater.place == KF_AT_OTHER_DATA)
        return put_back_rest(s, decoding, err);
    while (kf_inflater_can_go_on(&s->inflater) && s->first < s->end &&
           s->inflater.bit >= kf_piece_end_bit(&slot_of(s, s->first)->piece))
        drop_guess(decoding, slot_of(s, s->first++));
    return KF_OK;
}

/* Joins the guess of the first piece if it is right, and else what can be decoded up to it or beyond. */
static kf_status join_next(kf_inflate_ahead *s, kf_decoding *decoding, kf_error *err)
{
    slot *first = slot_of(s, s->first);
    kf_gzip_chunk *chunk = first->guess;
    uint64_t stop_bit = kf_piece_end_bit(&first->piece);
    if (chunk) {
        kf_task_await(&decoding->ahead.tasks, &chunk->segment.task);
        if (chunk->first_bit == s->inflater.bit && s->inflater.place == KF_AT_BLOCK) {
            first->guess = NULL;
            s->failed_guesses = 0;
            return join(s, decoding, chunk, err);
        }
        if (chunk->first_bit > s->inflater.bit && chunk->first_bit != KF_NO_BLOCK) {
            stop_bit = chunk->first_bit;
        } else {
            drop_guess(decoding, first);
            s->failed_guesses++;
        }
    }
    KF_TRY(take_chunk(s, decoding, s->first, &chunk, err));
    chunk->inflater = s->inflater;
    kf_gzip_chunk_decode(chunk, stop_bit);
    return join(s, decoding, chunk, err);
}

/* Joining early lets chunks be resolved side by side. It is done as far as it needs no waiting. */
static bool should_join(kf_inflate_ahead *s, kf_decoding *decoding)
{
    kf_ahead *ahead = &decoding->ahead;
    if (!kf_inflater_can_go_on(&s->inflater) || !holds_a_chunk(s))
        return false;
    if (!ahead->first)
        return true;
    const kf_gzip_chunk *guess = slot_of(s, s->first)->guess;
    if (guess && !kf_task_is_done(&ahead->tasks, &guess->segment.task))
        return false;
    return (guess && guess->first_bit == s->inflater.bit) || ahead->first == ahead->last;
}

static kf_status check_chunk(kf_inflate_ahead *s, const kf_decoding *decoding, const kf_gzip_chunk *chunk,
                             kf_error *err)
{
    const kf_member_text *members = (const kf_member_text *)chunk->segment.side_data.data;
    for (size_t i = 0, start = 0; i < chunk->segment.side_data.size / sizeof *members;
         start = members[i++].end) {
        s->crc = kf_crc_joined(s->crc, members[i].crc, members[i].end - start);
        s->size += (uint32_t)(members[i].end - start);
        if (!members[i].ends_member)
            break;
        if (s->crc != members[i].stated_crc || s->size != members[i].stated_size)
            return kf_decoding_corrupt_at(decoding, members[i].trailer_end, "wrong checksum", err);
        s->crc = s->size = 0;
    }
    switch (chunk->inflater.place) {
    case KF_AT_INVALID_DATA:
        return kf_decoding_corrupt_at(decoding, chunk->inflater.bit / 8, "invalid compressed data", err);
    case KF_AT_EARLY_END:
        return kf_decoding_truncated(decoding, err);
    case KF_AT_LACK_OF_MEMORY:
        return kf_decoding_no_memory(decoding, err);
    default:
        return KF_OK;
    }
}

kf_status kf_inflate_ahead_step(kf_inflate_ahead *s, kf_decoding *decoding, kf_block *block, size_t want,
                                kf_error *err)
{
    kf_ahead *ahead = &decoding->ahead;
    for (;;) {
        while (should_read(s, decoding))
            KF_TRY(read_piece(s, decoding, err));
        if (!should_join(s, decoding))
            break;
        KF_TRY(join_next(s, decoding, err));
    }
    kf_segment *segment = ahead->first;
    if (!segment->opened) {
        kf_task_await(&ahead->tasks, &segment->task);
        segment->opened = true;
        KF_TRY(check_chunk(s, decoding, (const kf_gzip_chunk *)segment, err));
    }
    KF_TRY(kf_ahead_hand_out(ahead, block, want, err));
    if (!ahead->first && s->inflater.place == KF_AT_OTHER_DATA) {
        decoding->in_member = false;
        decoding->step_ahead = NULL;
    }
    return KF_OK;
}

void kf_inflate_ahead_free(kf_inflate_ahead *stream)
{
    for (unsigned i = 0; stream && i < MOST_PIECES; i++)
        kf_buffer_free(&stream->slots[i].memory);
    free(stream);
}
