#include "screen/late_bins.h"

#include "base/files/place.h"
#include "seqio/pipes.h"

#include <stdatomic.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

/* What has become of an output. Otherwise it is one more than its number in the writer. */
enum { UNUSED = 0, SPOOLED = KF_LATE_OUTPUTS + 1, COMMITTED };

typedef struct {
    size_t output, start;
} segment;

typedef struct {
    kf_buffer text, segments;
} batch;

struct kf_late_bins {
    kf_late_setting setting;
    kf_buffer headers[2];
    uint8_t *states;
    unsigned opened, most_opened;
    kf_spool spool;
    unsigned slots;
    batch batches[];
};

static kf_status path_of(const kf_late_bins *late, size_t output, char **path, kf_error *err)
{
    return kf_bin_path(path, late->setting.options, late->setting.bins->names[output / 2], output % 2, err);
}

static kf_status check_path(const kf_late_bins *late, const char *path, kf_error *err)
{
    if (kf_is_pipe(path))
        return kf_fail(
            err, KF_ERR_USAGE,
            "%s: a label's reads cannot go to a pipe; filter writes those of chosen labels anywhere", path);
    return late->setting.check(late->setting.argument, path, err);
}

typedef kf_status file_step(kf_late_bins *late, size_t output, const char *path, kf_error *err);

/* The files that are written at the end: those of spooled bins, and older ones that have to be emptied. */
static kf_status each_due_file(kf_late_bins *late, const char *phase, file_step *step, kf_error *err)
{
    const kf_context *context = late->setting.context;
    size_t count = 2 * late->setting.bins->count;
    for (size_t output = 0; output < count; output += kf_all_paired(late->setting.options) ? 1 : 2) {
        if (context->temps && atomic_load(&context->temps->removing))
            return kf_fail(err, KF_ERR_IO, "interrupted");
        if (phase)
            KF_TRY(kf_progress(context, phase, output, count, err));
        char *path;
        KF_TRY(path_of(late, output, &path, err));
        bool due =
            late->states[output] == SPOOLED || (late->states[output] == UNUSED && access(path, F_OK) == 0);
        kf_status status = due ? step(late, output, path, err) : KF_OK;
        free(path);
        KF_TRY(status);
    }
    return KF_OK;
}

static kf_status check_file(kf_late_bins *late, size_t output, const char *path, kf_error *err)
{
    (void)output;
    return check_path(late, path, err);
}

kf_status kf_late_bins_create(kf_late_bins **out, const kf_late_setting *setting, kf_error *err)
{
    enum { SHARE_OF_DESCRIPTORS = 4 };
    unsigned slots = kf_pipeline_slots(setting->context->threads);
    kf_late_bins *late = *out = calloc(1, sizeof *late + slots * sizeof(batch));
    if (!late)
        return kf_fail_memory(err);
    struct rlimit files = {0};
    (void)getrlimit(RLIMIT_NOFILE, &files);
    *late = (kf_late_bins){*setting, .states = calloc(2, setting->bins->count), .slots = slots,
                           .most_opened =
                               (unsigned)KF_MIN(KF_LATE_OUTPUTS, files.rlim_cur / SHARE_OF_DESCRIPTORS)};
    if (!late->states)
        return kf_fail_memory(err);
    KF_TRY(each_due_file(late, NULL, check_file, err));
    return kf_spool_init(&late->spool, setting->context->tmp_dir, (uint32_t)(2 * setting->bins->count), err);
}

kf_status kf_late_bins_start_with(kf_late_bins *late, unsigned mate, const kf_buffer *header, kf_error *err)
{
    return kf_buffer_append(&late->headers[mate], header->data, header->size, err);
}

kf_status kf_late_bins_buffer(kf_late_bins *late, unsigned slot, size_t output, kf_buffer **buffer,
                              kf_error *err)
{
    batch *b = &late->batches[slot];
    *buffer = &b->text;
    return kf_buffer_append(&b->segments, &(segment){output, b->text.size}, sizeof(segment), err);
}

static kf_status start_output(kf_late_bins *late, size_t output, kf_error *err)
{
    const kf_late_setting *setting = &late->setting;
    if (late->opened == late->most_opened) {
        late->states[output] = SPOOLED;
        return KF_OK;
    }
    char *path;
    KF_TRY(path_of(late, output, &path, err));
    kf_status status = check_path(late, path, err);
    if (status == KF_OK)
        status = kf_writer_open_late(setting->writer, setting->context, late->opened,
                                     (kf_output){path, setting->kind}, kf_level_of(setting->options), err);
    free(path);
    KF_TRY(status);
    late->states[output] = (uint8_t)++late->opened;
    return KF_OK;
}

static kf_status pass_on(kf_late_bins *late, unsigned slot, size_t output, const char *text, size_t size,
                         kf_error *err)
{
    bool fresh = late->states[output] == UNUSED;
    if (fresh)
        KF_TRY(start_output(late, output, err));
    if (late->states[output] == SPOOLED)
        return kf_spool_append(&late->spool, (uint32_t)output, text, size, err);
    kf_buffer *out = kf_writer_buffer(late->setting.writer, slot, late->states[output] - 1U);
    if (fresh)
        KF_TRY(kf_buffer_append(out, late->headers[output % 2].data, late->headers[output % 2].size, err));
    return kf_buffer_append(out, text, size, err);
}

static kf_status sort_batch(void *context, kf_job *job, kf_error *err)
{
    kf_late_bins *late = context;
    batch *b = &late->batches[job->slot];
    const segment *segments = (const segment *)b->segments.data;
    for (size_t i = 0, count = b->segments.size / sizeof *segments; i < count; i++) {
        size_t end = i + 1 < count ? segments[i + 1].start : b->text.size;
        KF_TRY(pass_on(late, job->slot, segments[i].output, b->text.data + segments[i].start,
                       end - segments[i].start, err));
    }
    kf_buffer_clear(&b->text);
    kf_buffer_clear(&b->segments);
    return KF_OK;
}

kf_stage kf_late_bins_stage(kf_late_bins *late)
{
    return (kf_stage){KF_STAGE_SERIAL, sort_batch, late};
}

static kf_status put_piece(void *writer, const char *data, size_t size, kf_error *err)
{
    return kf_writer_put(writer, 0, data, size, NULL, err);
}

static kf_status write_file(kf_late_bins *late, size_t output, const char *path, kf_error *err)
{
    const kf_late_setting *setting = &late->setting;
    const kf_buffer *header = &late->headers[output % 2];
    kf_writer *writer;
    KF_TRY(kf_writer_open(&writer, setting->context, &(kf_output){path, setting->kind}, 1,
                          kf_level_of(setting->options), err));
    kf_status status = put_piece(writer, header->data, header->size, err);
    if (status == KF_OK)
        status = kf_spool_read(&late->spool, (uint32_t)output, put_piece, writer, err);
    if (status == KF_OK)
        status = kf_writer_commit(writer, err);
    kf_writer_free(writer);
    if (status == KF_OK)
        late->states[output] = COMMITTED;
    return status;
}

static kf_status write_files(kf_late_bins *late, kf_error *err)
{
    KF_TRY(kf_spool_flush(&late->spool, err));
    KF_TRY(each_due_file(late, NULL, check_file, err)); /* While every older file is still there. */
    KF_TRY(each_due_file(late, "writing", write_file, err));
    return kf_writer_commit(late->setting.writer, err);
}

static void take_back(const kf_late_bins *late)
{
    for (size_t output = 0; output < 2 * late->setting.bins->count; output++) {
        char *path;
        kf_error ignored;
        kf_place place;
        if (late->states[output] != COMMITTED || path_of(late, output, &path, &ignored) != KF_OK)
            continue;
        if (kf_locate(&place, path) && place.exists && S_ISREG(place.info.st_mode) && unlink(place.path) != 0)
            (void)!truncate(place.path, 0); /* It was written in place. */
        free(path);
    }
}

/* A signal handler cannot take the files back, so it is made to wait until this has. */
kf_status kf_late_bins_commit(kf_late_bins *late, kf_error *err)
{
    KF_TRY(kf_writer_end(late->setting.writer, err)); /* First, since a pipe may keep it waiting for ever. */
    sigset_t mask;
    kf_temp_files *temps = late->setting.context->temps;
    if (!kf_temp_files_hold(temps, &mask))
        return kf_fail(err, KF_ERR_IO, "interrupted");
    kf_status status = write_files(late, err);
    if (status != KF_OK)
        take_back(late);
    kf_temp_files_release(temps, &mask);
    return status;
}

void kf_late_bins_free(kf_late_bins *late)
{
    if (!late)
        return;
    for (unsigned slot = 0; slot < late->slots; slot++) {
        kf_buffer_free(&late->batches[slot].text);
        kf_buffer_free(&late->batches[slot].segments);
    }
    kf_buffer_free(&late->headers[0]);
    kf_buffer_free(&late->headers[1]);
    kf_spool_free(&late->spool);
    free(late->states);
    free(late);
}
