#include "seqio/fastx/stream.h"

#include "base/bits.h"
#include "seqio/fastx/sniff.h"
#include "seqio/names.h"

#include <inttypes.h>
#include <stdlib.h>

void kf_chunk_free(kf_text_chunk *chunk)
{
    kf_block_free(&chunk->block);
    kf_parsed_free(&chunk->in_block);
    kf_parsed_free(&chunk->in_head);
    kf_buffer_free(&chunk->head);
}

void kf_chunk_trim(kf_text_chunk *chunk)
{
    kf_buffer_clear(&chunk->head);
    kf_buffer_clear(&chunk->in_head.letters);
}

static kf_parser parser_for(const kf_text_stream *stream, const kf_buffer *text, size_t from, kf_parsed *out)
{
    text->data[text->size] = '\0';
    return (kf_parser){.kernels = stream->kernels,
                       .format = stream->format,
                       .at = text->data + from,
                       .end = text->data + text->size,
                       .out = out};
}

/* Puts the file and the record before a parser's message. */
static kf_status locate(const kf_text_stream *stream, const kf_parser *parser, uint64_t record,
                        kf_status status, kf_error *err)
{
    if (status == KF_OK)
        return KF_OK;
    if (status == KF_ERR_DATA)
        kf_blame_joined_compression(parser->at, (size_t)(parser->end - parser->at), err);
    kf_shown_name name = kf_show_name(&parser->current);
    if (stream->format == KF_FORMAT_LINES)
        kf_error_prefix(err, "%s: line %" PRIu64, stream->name, parser->line);
    else if (name.text[0])
        kf_error_prefix(err, "%s: record %" PRIu64 " (%s)", stream->name, record, name.text);
    else
        kf_error_prefix(err, "%s: record %" PRIu64, stream->name, record);
    return status;
}

/* Guessing. A fault in the text only ends the guess: the join meets it again, and reports it. */

static kf_status guess_pieces(const kf_text_stream *stream, kf_text_chunk *chunk, kf_error *err)
{
    kf_parser parser = parser_for(stream, &chunk->block.text, chunk->begin, &chunk->in_block);
    const char *at = parser.at;
    while (at - parser.at < 256 && at < parser.end && !kf_is_line_end(*at) && !kf_is_digit(*at))
        at++;
    chunk->guessed_place = *parser.at == '>'  ? KF_AT_LINE_START
                           : kf_is_digit(*at) ? KF_IN_TITLE
                                              : KF_IN_SEQUENCE;
    chunk->final_place = chunk->guessed_place;
    kf_status status = kf_parse_pieces(&parser, &chunk->final_place, err);
    chunk->guessed = status == KF_OK && chunk->block.text.size > chunk->begin;
    return status == KF_ERR_DATA ? KF_OK : status;
}

static kf_status guess_records(const kf_text_stream *stream, kf_text_chunk *chunk, kf_error *err)
{
    enum { TRIES = 16 }; /* Only a quality line that starts with '@' makes a try fail. */
    const kf_buffer *text = &chunk->block.text;
    const char *at = text->data + chunk->begin, *end = text->data + text->size;
    char mark = stream->format == KF_FORMAT_FASTA ? '>' : '@';
    for (int tries = 0; tries < TRIES && (at = stream->kernels->line_end(at, end)) < end;) {
        if (++at == end || *at != mark)
            continue;
        tries++;
        kf_parser parser = parser_for(stream, text, (size_t)(at - text->data), &chunk->in_block);
        kf_status status = kf_parse(&parser, err);
        if (status != KF_OK && status != KF_ERR_DATA)
            return status;
        if (status == KF_OK && (mark == '>' || kf_parsed_count(&chunk->in_block) > 0)) {
            chunk->guessed = true;
            chunk->guess = (size_t)(at - text->data);
            chunk->rest = (size_t)(parser.at - text->data);
            break;
        }
    }
    return KF_OK;
}

kf_status kf_stream_guess(const kf_text_stream *stream, kf_text_chunk *chunk, kf_error *err)
{
    chunk->guessed = false;
    chunk->carried = 0;
    kf_parsed_clear(&chunk->in_head);
    kf_buffer_clear(&chunk->head);
    KF_TRY(kf_buffer_reserve(&chunk->block.text, 0, err));
    if (stream->pieces)
        return guess_pieces(stream, chunk, err);
    /* Lines are named by their number, which only the join knows; and it alone ends a file. */
    return stream->format == KF_FORMAT_LINES || chunk->block.last ? KF_OK : guess_records(stream, chunk, err);
}

static kf_status join_pieces(kf_text_stream *stream, kf_text_chunk *chunk, kf_error *err)
{
    kf_parser parser = parser_for(stream, &chunk->block.text, chunk->begin, &chunk->in_block);
    bool same_start = stream->place == KF_AT_LINE_START && chunk->guessed_place == KF_IN_SEQUENCE &&
                      *parser.at != ';' && *parser.at != '#';
    if (!chunk->guessed || (stream->place != chunk->guessed_place && !same_start)) {
        chunk->final_place = stream->place;
        kf_status status = kf_parse_pieces(&parser, &chunk->final_place, err);
        if (kf_parsed_count(&chunk->in_block) == 0)
            parser.current.title_size = 0; /* At most the end of the title is here. */
        KF_TRY(locate(stream, &parser, stream->records + kf_parsed_count(&chunk->in_block), status, err));
    }
    size_t count = kf_parsed_count(&chunk->in_block);
    kf_record *first = kf_parsed_records(&chunk->in_block), *last = first + count - 1;
    stream->title_size += first->title_size;
    KF_TRY(locate(stream, &parser, stream->records, kf_check_title(stream->title_size, err), err));

    size_t repeated = KF_MIN(stream->length, stream->overlap);
    memcpy(chunk->in_block.letters.data + KF_LETTERS_HEADROOM - repeated, stream->tail, repeated);
    chunk->carried = stream->length - repeated;
    first->bases -= repeated;
    first->length += repeated;

    if (count > 1)
        stream->title_size = last->title_size;
    stream->length = last->length + (count > 1 ? 0 : chunk->carried);
    repeated = KF_MIN(last->length, stream->overlap);
    memcpy(stream->tail, last->bases + last->length - repeated, repeated);
    stream->place = chunk->final_place;
    stream->records += count - 1;
    return KF_OK;
}

/* Ends the last line as the first one ends, and adds the empty line that a last empty quality may lack. */
static kf_status end_text(const kf_text_stream *stream, kf_buffer *text, kf_error *err)
{
    if (text->size == 0)
        return KF_OK;
    char last = text->data[text->size - 1];
    const char *ending =
        last == '\r' ? "\r" : stream->line_end; /* An LF after a CR would make one line end of both. */
    if (!kf_is_line_end(last))
        KF_TRY(kf_buffer_append(text, ending, strlen(ending), err));
    return kf_buffer_append(text, ending, strlen(ending), err);
}

static kf_status parse_carry(kf_text_stream *stream, kf_text_chunk *chunk, kf_error *err)
{
    kf_parser parser = parser_for(stream, &stream->carry, 0, &chunk->in_head);
    parser.line = stream->line; /* Not in parser_for: guesses run while the join changes it. */
    parser.last = chunk->block.last;
    kf_status status = kf_parse(&parser, err);
    chunk->head_used = (size_t)(parser.at - stream->carry.data);
    stream->unfinished = (size_t)(parser.end - parser.at);
    size_t fitting = 0;
    const kf_record *records = kf_parsed_records(&chunk->in_head);
    while (fitting < kf_parsed_count(&chunk->in_head) && records[fitting].text_size <= stream->max_record)
        fitting++;
    if (fitting < kf_parsed_count(&chunk->in_head))
        parser.current = records[fitting];
    if (fitting < kf_parsed_count(&chunk->in_head) ||
        (status == KF_OK && stream->unfinished > stream->max_record))
        status = kf_fail(
            err, KF_ERR_MEMORY,
            "the record is longer than the %" PRIu64
            " bytes that fit the memory limit; raise " KF_SETTING("max_memory") ", or split the record",
            stream->max_record);
    KF_TRY(locate(stream, &parser, stream->records + fitting + 1, status, err));
    stream->line = parser.line;
    return KF_OK;
}

kf_status kf_stream_join(kf_text_stream *stream, kf_text_chunk *chunk, kf_error *err)
{
    if (stream->pieces)
        return join_pieces(stream, chunk, err);
    const kf_buffer *text = &chunk->block.text;
    size_t taken = chunk->begin;
    chunk->head_used = 0;
    if (chunk->guessed) {
        /* With the mark of the guessed record, which ends a FASTA record and must be all that is left. */
        KF_TRY(kf_buffer_append(&stream->carry, text->data + taken, chunk->guess + 1 - taken, err));
        taken = chunk->guess + 1;
        KF_TRY(parse_carry(stream, chunk, err));
        if (stream->unfinished == 1) {
            stream->carry.size--;
            return KF_OK;
        }
        chunk->guessed = false;
        stream->unfinished = 0;
    }
    kf_parsed_clear(&chunk->in_block);
    KF_TRY(kf_buffer_append(&stream->carry, text->data + taken, text->size - taken, err));
    if (chunk->block.last)
        KF_TRY(end_text(stream, &stream->carry, err));
    /* A record of many blocks is tried again only when its text has doubled, to keep the time linear. */
    if (chunk->block.last || stream->carry.size >= KF_MIN(2 * stream->unfinished, stream->max_record))
        return parse_carry(stream, chunk, err);
    return KF_OK;
}

kf_status kf_stream_keep(kf_text_stream *stream, kf_text_chunk *chunk, size_t count, kf_error *err)
{
    if (stream->pieces)
        return KF_OK;
    size_t in_head = kf_parsed_count(&chunk->in_head), from_head = chunk->head_used, from_block = chunk->rest;
    if (count < kf_chunk_count(chunk)) {
        const kf_record *first_back = kf_chunk_record(chunk, count);
        if (count < in_head)
            from_head = (size_t)(first_back->text - stream->carry.data);
        from_block = count < in_head ? chunk->guess : (size_t)(first_back->text - chunk->block.text.data);
        if (stream->format == KF_FORMAT_LINES) {
            char digits[24] = {0};
            memcpy(digits, first_back->title, first_back->title_size);
            stream->line = strtoull(digits, NULL, 10);
        }
        stream->unfinished = 0;
    }
    stream->records += count;
    if (from_head > 0) {
        kf_buffer_swap(&stream->carry, &chunk->head);
        KF_TRY(kf_buffer_append(&stream->carry, chunk->head.data + from_head, chunk->head.size - from_head,
                                err));
    }
    if (!chunk->guessed)
        return KF_OK;
    return kf_buffer_append(&stream->carry, chunk->block.text.data + from_block,
                            chunk->block.text.size - from_block, err);
}
