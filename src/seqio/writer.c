#include "seqio/writer.h"

#include "base/bits.h"
#include "seqio/codec/compressor.h"
#include "seqio/pipes.h"

#include <stdlib.h>

#define PIECE_TEXT KF_MIB   /* A larger batch is shared out among the threads. */
#define PUT_PIECES 4        /* For each thread, in one round of kf_writer_put. */
#define SPARE_MEMORY KF_MIB /* What a slot's buffers may always keep. */
#define NO_SEAM SIZE_MAX

typedef struct {
    bool wanted;
    const kf_codec *codec; /* Null if plain. */
    int level;
    uint64_t offset; /* The text so far. */
    kf_buffer carry; /* The start of a block that is not yet full. */
} stream;

/* A range of one output's text, in whole blocks: one thread's task, and one write. */
typedef struct {
    size_t output;
    size_t seam; /* Where in `seams` a block lies that goes before `text`, or NO_SEAM. */
    const char *text;
    size_t size;
    uint64_t offset;            /* In the file, if it is plain. */
    size_t packed, packed_size; /* In the batch's `packed`, if it is not. */
} piece;

/* All outputs share a batch's working memory, which thus does not grow with their number. */
typedef struct {
    kf_writer *writer;
    kf_buffer *texts; /* One for each output. */
    kf_buffer pieces;
    kf_buffer seams; /* Blocks that began in an earlier batch. */
    kf_buffer packed;
    size_t packed_room;
} batch;

struct kf_writer {
    size_t count;
    unsigned threads, slots;
    kf_outfile **files; /* Null for an output that is not wanted, or is among `pipes`. */
    kf_pipes *pipes;
    bool ended;
    stream *streams;
    kf_compressor *compressors; /* One for each thread. */
    kf_buffer *texts;
    batch *batches; /* One for each slot, and one more for kf_writer_put. */
};

static kf_status choose_codec(stream *out, kf_output output, int level, kf_error *err)
{
    if (output.kind == KF_OUTPUT_UNWRITTEN)
        return kf_fail(err, KF_ERR_USAGE,
                       "%s: cannot write %s files; end the name in .gz or .zst, or in .bam for BAM input",
                       output.path, strrchr(output.path, '.'));
    out->wanted = true;
    if (output.kind == KF_OUTPUT_PLAIN)
        return KF_OK;
    const kf_codec *codec = out->codec = output.kind == KF_OUTPUT_ZSTD ? &kf_zstd_codec : &kf_bgzf_codec;
    out->level = level == KF_DEFAULT_LEVEL ? codec->default_level : level;
    if (out->level < codec->least_level || out->level > codec->most_level)
        return kf_fail(err, KF_ERR_USAGE, "%s: there is no %s level %d; choose one from %d to %d",
                       output.path, codec->name, level, codec->least_level, codec->most_level);
    return KF_OK;
}

/* `pipes` is room for a path for each output. A single pipe can simply be waited for, like any file. */
static kf_status open_files(kf_writer *writer, const kf_context *context, const kf_output *outputs,
                            const char **pipes, kf_error *err)
{
    size_t pipe_count = 0;
    for (size_t i = 0; i < writer->count; i++) {
        pipes[i] = outputs[i].path && kf_is_pipe(outputs[i].path) ? outputs[i].path : NULL;
        pipe_count += pipes[i] != NULL;
    }
    for (size_t i = 0; i < writer->count; i++)
        if (outputs[i].path && (!pipes[i] || pipe_count == 1))
            KF_TRY(kf_outfile_open(&writer->files[i], outputs[i].path, context->temps, err));
    return pipe_count > 1 ? kf_pipes_open(&writer->pipes, pipes, writer->count, context->tmp_dir, err)
                          : KF_OK;
}

static kf_status open_outputs(kf_writer *writer, const kf_context *context, const kf_output *outputs,
                              size_t count, int level, kf_error *err)
{
    /* One more of each, since calloc may answer 0 with null. */
    writer->files = calloc(count + 1, sizeof(kf_outfile *));
    writer->streams = calloc(count + 1, sizeof *writer->streams);
    writer->texts = calloc(count + 1, writer->slots * sizeof *writer->texts);
    writer->compressors = calloc(writer->threads, sizeof *writer->compressors);
    writer->batches = calloc(writer->slots + 1, sizeof *writer->batches);
    if (!writer->files || !writer->streams || !writer->texts || !writer->compressors || !writer->batches)
        return kf_fail_memory(err);
    writer->count = count;
    for (unsigned slot = 0; slot <= writer->slots; slot++)
        writer->batches[slot] = (batch){.writer = writer, .texts = writer->texts + slot * count};

    /* Names are judged first: opening a FIFO waits for its reader. */
    for (size_t i = 0; i < count; i++)
        if (outputs[i].path)
            KF_TRY(choose_codec(&writer->streams[i], outputs[i], level, err));
    const char **pipes = calloc(count + 1, sizeof *pipes);
    kf_status status = pipes ? open_files(writer, context, outputs, pipes, err) : kf_fail_memory(err);
    free((void *)pipes);
    return status;
}

kf_status kf_writer_open(kf_writer **writer, const kf_context *context, const kf_output *outputs,
                         size_t count, int level, kf_error *err)
{
    *writer = calloc(1, sizeof **writer);
    if (!*writer)
        return kf_fail_memory(err);
    (*writer)->threads = context->threads;
    (*writer)->slots = kf_pipeline_slots(context->threads);
    kf_status status = open_outputs(*writer, context, outputs, count, level, err);
    if (status != KF_OK) {
        kf_writer_free(*writer);
        *writer = NULL;
    }
    return status;
}

kf_status kf_writer_open_late(kf_writer *writer, const kf_context *context, size_t number, kf_output output,
                              int level, kf_error *err)
{
    KF_TRY(choose_codec(&writer->streams[number], output, level, err));
    return kf_outfile_open(&writer->files[number], output.path, context->temps, err);
}

static bool is_seekable(const kf_writer *writer, size_t output)
{
    return writer->files[output] && kf_outfile_seekable(writer->files[output]);
}

static kf_status append(kf_writer *writer, size_t output, const char *data, size_t size, kf_error *err)
{
    return writer->files[output] ? kf_outfile_write(writer->files[output], data, size, err)
                                 : kf_pipes_write(writer->pipes, output, data, size, err);
}

kf_buffer *kf_writer_buffer(kf_writer *writer, unsigned slot, size_t output)
{
    return writer->streams[output].wanted ? &writer->batches[slot].texts[output] : NULL;
}

static size_t piece_count(const batch *b)
{
    return b->pieces.size / sizeof(piece);
}

static kf_status add_piece(batch *b, piece next, kf_error *err)
{
    const kf_codec *codec = b->writer->streams[next.output].codec;
    if (codec) {
        next.packed = b->packed_room;
        b->packed_room += (next.size / codec->block_size + (next.seam != NO_SEAM)) * codec->packed_size;
    }
    return kf_buffer_append(&b->pieces, &next, sizeof next, err);
}

/* Lists the whole blocks that the text completes, and carries the rest. Only the two ends are copied. */
static kf_status cut_text(batch *b, size_t output, const char *text, size_t size, kf_error *err)
{
    stream *out = &b->writer->streams[output];
    piece next = {.output = output, .seam = NO_SEAM, .text = text, .size = size, .offset = out->offset};
    out->offset += size;
    if (!out->codec)
        return add_piece(b, next, err);

    size_t block = out->codec->block_size, missing = block - out->carry.size;
    if (out->carry.size && size >= missing) {
        next.seam = b->seams.size;
        KF_TRY(kf_buffer_append(&b->seams, out->carry.data, out->carry.size, err));
        KF_TRY(kf_buffer_append(&b->seams, text, missing, err));
        out->carry.size = 0;
        next.text += missing;
        size -= missing;
    }
    while (size >= block || next.seam != NO_SEAM) {
        next.size = KF_MIN(size, PIECE_TEXT) / block * block;
        KF_TRY(add_piece(b, next, err));
        next.seam = NO_SEAM;
        next.text += next.size;
        size -= next.size;
    }
    return kf_buffer_append(&out->carry, next.text, size, err);
}

static kf_status pack_block(batch *b, piece *p, const char *text, unsigned worker, kf_error *err)
{
    const stream *out = &b->writer->streams[p->output];
    size_t size;
    KF_TRY(out->codec->compress(&b->writer->compressors[worker], out->level, text, out->codec->block_size,
                                b->packed.data + p->packed + p->packed_size, &size, err));
    p->packed_size += size;
    return KF_OK;
}

static kf_status pack_piece(void *context, size_t index, unsigned worker, kf_error *err)
{
    batch *b = context;
    piece *p = (piece *)b->pieces.data + index;
    const kf_codec *codec = b->writer->streams[p->output].codec;
    if (!codec)
        return is_seekable(b->writer, p->output)
                   ? kf_outfile_write_at(b->writer->files[p->output], p->text, p->size, p->offset, err)
                   : KF_OK;
    if (p->seam != NO_SEAM)
        KF_TRY(pack_block(b, p, b->seams.data + p->seam, worker, err));
    for (size_t done = 0; done < p->size; done += codec->block_size)
        KF_TRY(pack_block(b, p, p->text + done, worker, err));
    return KF_OK;
}

static kf_status pack_batch(batch *b, kf_job *job, kf_error *err)
{
    KF_TRY(kf_buffer_renew(&b->packed, b->packed_room, err));
    if (b->packed_room > 2 * PIECE_TEXT)
        return kf_job_split(job, piece_count(b), pack_piece, b, err);
    for (size_t i = 0; i < piece_count(b); i++)
        KF_TRY(pack_piece(b, i, job ? job->worker : 0, err));
    return KF_OK;
}

/* Writing is most of what is serial, so the files of second mates, which have the odd numbers, have a stage
 * of their own. Pipes are all served together. */
static kf_status write_pieces(batch *b, bool odd_files, kf_error *err)
{
    for (size_t i = 0; i < piece_count(b); i++) {
        const piece *p = (const piece *)b->pieces.data + i;
        if (odd_files != (p->output % 2 && is_seekable(b->writer, p->output)))
            continue;
        if (b->writer->streams[p->output].codec)
            KF_TRY(append(b->writer, p->output, b->packed.data + p->packed, p->packed_size, err));
        else if (!is_seekable(b->writer, p->output))
            KF_TRY(append(b->writer, p->output, p->text, p->size, err));
    }
    return KF_OK;
}

static kf_status write_rest(batch *b, kf_error *err)
{
    KF_TRY(write_pieces(b, false, err));
    kf_buffer_clear(&b->packed);
    return b->writer->pipes ? kf_pipes_make_room(b->writer->pipes, err) : KF_OK;
}

/* Input that is sorted by output would in turn grow every output's buffer to a whole batch. */
static void empty_texts(batch *b)
{
    size_t count = b->writer->count, held = 0, largest = 0;
    for (size_t i = 0; i < count; i++) {
        held += b->texts[i].capacity;
        largest = KF_MAX(largest, b->texts[i].capacity);
    }
    bool wasteful = held > 4 * largest + SPARE_MEMORY;
    for (size_t i = 0; i < count; i++) {
        if (wasteful && b->texts[i].size < b->texts[i].capacity / 4)
            kf_buffer_free(&b->texts[i]);
        kf_buffer_clear(&b->texts[i]);
    }
}

static kf_status cut_stage(void *context, kf_job *job, kf_error *err)
{
    kf_writer *writer = context;
    batch *b = &writer->batches[job->slot];
    b->pieces.size = b->seams.size = b->packed_room = 0;
    for (size_t i = 0; i < writer->count; i++)
        if (b->texts[i].size)
            KF_TRY(cut_text(b, i, b->texts[i].data, b->texts[i].size, err));
    return KF_OK;
}

static kf_status pack_stage(void *context, kf_job *job, kf_error *err)
{
    kf_writer *writer = context;
    return pack_batch(&writer->batches[job->slot], job, err);
}

static kf_status write_mates_stage(void *context, kf_job *job, kf_error *err)
{
    kf_writer *writer = context;
    return write_pieces(&writer->batches[job->slot], true, err);
}

static kf_status write_stage(void *context, kf_job *job, kf_error *err)
{
    kf_writer *writer = context;
    KF_TRY(write_rest(&writer->batches[job->slot], err));
    empty_texts(&writer->batches[job->slot]);
    return KF_OK;
}

size_t kf_writer_stages(kf_writer *writer, kf_stage *stages)
{
    /* An earlier pipeline may have dropped batches that it had filled. */
    for (unsigned slot = 0; slot < writer->slots; slot++)
        empty_texts(&writer->batches[slot]);
    stages[0] = (kf_stage){KF_STAGE_SERIAL, cut_stage, writer};
    stages[1] = (kf_stage){KF_STAGE_PARALLEL, pack_stage, writer};
    stages[2] = (kf_stage){KF_STAGE_SERIAL, write_mates_stage, writer};
    stages[3] = (kf_stage){KF_STAGE_SERIAL, write_stage, writer};
    return KF_WRITER_STAGES;
}

kf_status kf_writer_put(kf_writer *writer, size_t output, const void *data, size_t size, kf_job *job,
                        kf_error *err)
{
    batch *b = &writer->batches[writer->slots];
    size_t round = PIECE_TEXT * PUT_PIECES * writer->threads;
    for (size_t done = 0; writer->streams[output].wanted && done < size; done += round) {
        b->pieces.size = b->seams.size = b->packed_room = 0;
        KF_TRY(cut_text(b, output, (const char *)data + done, KF_MIN(round, size - done), err));
        KF_TRY(pack_batch(b, job, err));
        KF_TRY(write_pieces(b, true, err));
        KF_TRY(write_rest(b, err));
    }
    return KF_OK;
}

static kf_status write_short_block(kf_writer *writer, size_t output, const char *text, size_t text_size,
                                   kf_error *err)
{
    const stream *out = &writer->streams[output];
    kf_buffer *packed = &writer->batches[0].packed;
    KF_TRY(kf_buffer_renew(packed, out->codec->packed_size, err));
    KF_TRY(out->codec->compress(writer->compressors, out->level, text, text_size, packed->data, &packed->size,
                                err));
    return append(writer, output, packed->data, packed->size, err);
}

kf_status kf_writer_end(kf_writer *writer, kf_error *err)
{
    if (writer->ended)
        return KF_OK;
    writer->ended = true;
    for (size_t i = 0; i < writer->count; i++) {
        const stream *out = &writer->streams[i];
        if (out->carry.size)
            KF_TRY(write_short_block(writer, i, out->carry.data, out->carry.size, err));
        if (out->codec && (out->codec->end_marker || out->offset == 0))
            KF_TRY(write_short_block(writer, i, "", 0, err));
    }
    return writer->pipes ? kf_pipes_finish(writer->pipes, err) : KF_OK;
}

kf_status kf_writer_commit(kf_writer *writer, kf_error *err)
{
    KF_TRY(kf_writer_end(writer, err));
    return kf_outfile_commit(writer->files, writer->count, err);
}

void kf_writer_free(kf_writer *writer)
{
    if (!writer)
        return;
    for (size_t i = 0; i < writer->count; i++) {
        kf_outfile_free(writer->files[i]);
        kf_buffer_free(&writer->streams[i].carry);
    }
    for (unsigned slot = 0; writer->batches && slot <= writer->slots; slot++) {
        kf_buffer_free(&writer->batches[slot].pieces);
        kf_buffer_free(&writer->batches[slot].seams);
        kf_buffer_free(&writer->batches[slot].packed);
    }
    for (unsigned worker = 0; writer->compressors && worker < writer->threads; worker++)
        kf_compressor_free(&writer->compressors[worker]);
    kf_pipes_free(writer->pipes);
    free(writer->files);
    free(writer->streams);
    kf_buffer_array_free(writer->texts, writer->count * writer->slots);
    free(writer->compressors);
    free(writer->batches);
    free(writer);
}
