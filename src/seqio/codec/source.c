#include "seqio/codec/source.h"

#include "base/bits.h"
#include "seqio/codec/compression.h"
#include "seqio/codec/utf16.h"

#include <inttypes.h>
#include <stdatomic.h>
#include <stdlib.h>

#define UTF8_MARK "\xef\xbb\xbf"
enum { UTF8_MARK_BYTES = sizeof UTF8_MARK - 1 };

struct kf_source {
    kf_decoding decoding;
    bool ended;      /* The decoder has given its last byte. */
    kf_buffer ahead; /* Text that was made before it was fetched. */
    size_t served;   /* Of `ahead`. */
    kf_utf16_order order;
    kf_block undecided; /* Decoded bytes on their way to `ahead`. */
    _Atomic uint64_t position;
    kf_status status; /* A decoder that has failed is not run again. */
    kf_error failure;
};

kf_status kf_source_open(kf_source **source, const char *path, unsigned threads, kf_error *err)
{
    *source = NULL;
    kf_source *made = calloc(1, sizeof *made);
    if (!made)
        return kf_fail_memory(err);
    made->decoding.threads = KF_MAX(threads, 1);
    made->decoding.max_window = KF_MOST_WINDOW;
    kf_status status = kf_raw_open(&made->decoding.raw, path, err);
    if (status == KF_OK)
        *source = made;
    else
        kf_source_close(made);
    return status;
}

void kf_source_close(kf_source *source)
{
    if (!source)
        return;
    kf_decoding_close(&source->decoding);
    kf_buffer_free(&source->ahead);
    kf_block_free(&source->undecided);
    free(source);
}

kf_status kf_source_link(kf_source *first, kf_source *second, kf_error *err)
{
    return kf_raw_link(&first->decoding.raw, &second->decoding.raw, err);
}

void kf_source_limit_window(kf_source *source, uint64_t bytes)
{
    source->decoding.max_window = KF_MIN(bytes, KF_MOST_WINDOW);
}

void kf_source_decode_ahead(kf_source *source, const kf_context *context, unsigned files, uint64_t memory)
{
    if (context->team && context->threads > 1)
        source->decoding.ahead = (kf_ahead){context, files, memory};
}

double kf_source_task_seconds(kf_source *source)
{
    double seconds = source->decoding.ahead.tasks.task_seconds;
    source->decoding.ahead.tasks.task_seconds = 0;
    return seconds;
}

const char *kf_source_name(const kf_source *source)
{
    return source->decoding.raw.name;
}

uint64_t kf_source_position(const kf_source *source)
{
    return atomic_load_explicit(&source->position, memory_order_relaxed);
}

static void forget_fetch(kf_block *block)
{
    block->last = false;
    block->compressed.size = block->gaps.size = 0;
    block->claimed = 0;
}

/* Has the decoder extend the block to `want` bytes. */
static kf_status decode(kf_source *source, kf_block *block, size_t want, kf_error *err)
{
    kf_decoding *decoding = &source->decoding;
    if (source->ended || block->text.size >= want)
        return KF_OK;
    size_t room = kf_add_saturating(want - block->text.size, KF_FETCH_EXCESS);
    KF_TRY(kf_buffer_reserve(&block->text, room, err));
    if (source->status == KF_OK)
        source->status = kf_decoding_fetch(decoding, block, want, &source->failure);
    if (source->status != KF_OK) {
        *err = source->failure;
        return source->status;
    }
    source->ended = block->last;
    atomic_store_explicit(&source->position, decoding->raw.taken, memory_order_relaxed);
    return KF_OK;
}

/* Fetches and loads in one go. Worker 0 is free: no other block has anything to load at such a time. */
static kf_status decode_undecided(kf_source *source, kf_error *err)
{
    forget_fetch(&source->undecided);
    KF_TRY(decode(source, &source->undecided, KF_PEEK_BYTES + UTF8_MARK_BYTES, err));
    return kf_source_load(source, &source->undecided, 0, err);
}

static void drop_served(kf_source *source)
{
    if (source->served) {
        source->ahead.size -= source->served;
        memmove(source->ahead.data, source->ahead.data + source->served, source->ahead.size);
        source->served = 0;
    }
}

/* Converts UTF-16 until `want` bytes lie ahead, or the input ends. */
static kf_status convert_ahead(kf_source *source, size_t want, kf_error *err)
{
    kf_buffer *ahead = &source->ahead, *wide = &source->undecided.text;
    drop_served(source);
    for (;;) {
        KF_TRY(kf_utf16_convert(source->order, wide, ahead, err));
        if (source->ended && wide->size)
            return kf_fail(err, KF_ERR_DATA, "%s: truncated UTF-16 text: it ends inside a character",
                           kf_source_name(source));
        if (source->ended || ahead->size >= want)
            return KF_OK;
        KF_TRY(decode_undecided(source, err));
    }
}

static bool starts_with(const kf_buffer *text, const char *start, size_t size)
{
    return text->size >= size && memcmp(text->data, start, size) == 0;
}

static kf_status choose_encoding(kf_source *source, kf_error *err)
{
    kf_buffer *first = &source->undecided.text;
    const char *inner = kf_compression_name(first->data, first->size);
    if (inner)
        return kf_fail(err, KF_ERR_DATA,
                       "%s: is compressed twice, %s inside %s; unpack the outer layer first",
                       kf_source_name(source), inner, source->decoding.decoder->name);
    if (starts_with(first, "\xff\xfe\0\0", 4) || starts_with(first, "\0\0\xfe\xff", 4))
        return kf_fail(err, KF_ERR_DATA, "%s: is UTF-32 text; save it as UTF-8", kf_source_name(source));
    source->order = kf_utf16_detect(first->data, first->size);
    if (source->order != KF_NOT_UTF16)
        return convert_ahead(source, KF_PEEK_BYTES, err);
    source->served = starts_with(first, UTF8_MARK, UTF8_MARK_BYTES) ? UTF8_MARK_BYTES : 0;
    kf_buffer_swap(&source->ahead, first);
    return KF_OK;
}

kf_status kf_source_start(kf_source *source, kf_error *err)
{
    KF_TRY(kf_decoding_start(&source->decoding, err));
    KF_TRY(decode_undecided(source, err));
    return choose_encoding(source, err);
}

static kf_status decode_ahead(kf_source *source, size_t want, kf_error *err)
{
    if (source->order != KF_NOT_UTF16)
        return convert_ahead(source, want, err);
    kf_buffer *decoded = &source->undecided.text;
    drop_served(source);
    while (source->ahead.size < want && !source->ended) {
        decoded->size = 0;
        KF_TRY(decode_undecided(source, err));
        KF_TRY(kf_buffer_append(&source->ahead, decoded->data, decoded->size, err));
    }
    return KF_OK;
}

kf_status kf_source_peek(kf_source *source, size_t want, const char **text, size_t *size, kf_error *err)
{
    if (source->ahead.size - source->served < want)
        KF_TRY(decode_ahead(source, want, err));
    *text = source->ahead.data + source->served;
    *size = source->ahead.size - source->served;
    return KF_OK;
}

void kf_source_salvage(kf_source *source, const char **text, size_t *size)
{
    kf_error ignored;
    kf_block *block = &source->undecided;
    bool loaded = source->status == KF_ERR_DATA && kf_source_load(source, block, 0, &ignored) == KF_OK;
    *text = block->text.data;
    *size = loaded ? block->text.size : 0;
}

kf_status kf_source_whole_text(kf_source *source, size_t most_bytes, const char **text, size_t *size,
                               bool *holds_sequences, kf_error *err)
{
    KF_TRY(kf_source_start(source, err));
    KF_TRY(kf_source_peek(source, 1, text, size, err));
    *holds_sequences = *size > 0 && (**text == '>' || **text == '@');
    if (!*holds_sequences)
        KF_TRY(kf_source_peek(source, most_bytes, text, size, err));
    if (*size == 0)
        *text = "";
    else if (*holds_sequences || *size >= most_bytes || memchr(*text, '\0', *size))
        *text = NULL;
    return KF_OK;
}

void kf_source_skip(kf_source *source, size_t size)
{
    source->served += size;
}

kf_status kf_source_fetch(kf_source *source, kf_block *block, size_t want, kf_error *err)
{
    forget_fetch(block);
    block->text.size = 0;
    if (source->order != KF_NOT_UTF16 && source->ahead.size - source->served < want)
        KF_TRY(convert_ahead(source, want, err));
    size_t ready = KF_MIN(want, source->ahead.size - source->served);
    KF_TRY(kf_buffer_append(&block->text, source->ahead.data + source->served, ready, err));
    source->served += ready;
    KF_TRY(decode(source, block, want, err));
    block->last = source->ended && source->served == source->ahead.size;
    return KF_OK;
}

kf_status kf_source_load(kf_source *source, kf_block *block, unsigned worker, kf_error *err)
{
    const kf_decoder *decoder = source->decoding.decoder;
    kf_ahead_copy(block);
    return decoder->load ? decoder->load(&source->decoding, block, worker, err) : KF_OK;
}

bool kf_source_lacks_end_marker(const kf_source *source)
{
    return source->ended && source->decoding.unmarked;
}

kf_status kf_source_fail_unmarked(const kf_source *source, kf_error *err)
{
    return kf_fail(err, KF_ERR_DATA, "%s: truncated BGZF data: its end marker is missing at byte %" PRIu64,
                   kf_source_name(source), kf_source_position(source));
}

const char *kf_source_unverified(const kf_source *source)
{
    return source->status == KF_OK && source->decoding.in_member ? source->decoding.decoder->name : NULL;
}

bool kf_source_blame_damage(kf_source *source, kf_error *err)
{
    enum { MOST_BLOCKS = 4096 }; /* 256 MiB, which take gzip a fraction of a second. */
    kf_block *block = &source->undecided;
    kf_error ignored;
    /* A pipe is left alone, since its writer may keep us waiting. */
    for (int i = 0; i < MOST_BLOCKS && source->decoding.raw.regular && kf_source_unverified(source); i++) {
        forget_fetch(block);
        block->text.size = 0;
        if (decode(source, block, KF_PEEK_BYTES, &ignored) != KF_OK)
            break;
        kf_ahead_copy(block);
    }
    if (source->status != KF_ERR_DATA)
        return false;
    if (strcmp(err->message, source->failure.message) != 0)
        kf_error_prefix(err, "%s; the first sign", source->failure.message);
    return true;
}
