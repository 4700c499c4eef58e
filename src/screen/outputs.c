#include "screen/outputs.h"

#include "screen/slips.h"
#include "seqio/content.h"

#include <stdlib.h>
#include <unistd.h>

kf_status kf_check_text_output(const char *path, kf_error *err)
{
    if (path && kf_output_kind_of(path) == KF_OUTPUT_BAM)
        return kf_fail(err, KF_ERR_USAGE,
                       "%s: this output is a table or summary, not BAM; filter writes reads", path);
    return kf_check_replacing(path, KF_CONTENT_OTHER, err);
}

static kf_status check_read_output(const char *path, const kf_screen_options *options, kf_error *err)
{
    KF_TRY(kf_check_spares_first_mates(path, options, err));
    return kf_check_replacing(path, KF_CONTENT_SEQUENCES, err);
}

static void name_filter_outputs(const char **paths, const kmerfilt_screening *given, const kf_bins *bins)
{
    const char **matched = paths, **unmatched = paths + 2 * kf_extra_bin(bins, KF_BIN_NONE);
    const char **kept = given->deplete ? unmatched : matched, **rest = given->deplete ? matched : unmatched;
    kept[0] = given->output;
    kept[1] = given->output2;
    rest[0] = given->rest;
    rest[1] = given->rest2;
}

static kf_status name_bin_outputs(const kf_outputs *outputs, const char **paths, const kf_bins *bins,
                                  kf_error *err)
{
    for (size_t i = 0; i < outputs->read_files; i += kf_all_paired(outputs->options) ? 1 : 2) {
        KF_TRY(kf_bin_path(&outputs->made_names[i], outputs->options, bins->names[i / 2], i % 2, err));
        paths[i] = outputs->made_names[i];
    }
    return KF_OK;
}

static kf_status check_against_inputs(const char *const *paths, size_t count, const kf_context *context,
                                      const kf_screen_options *options, kf_error *err)
{
    KF_TRY(kf_check_outputs(paths, count, options->given->inputs, options->given->input_count, err));
    KF_TRY(kf_check_outputs(paths, count, options->given->mates, options->settings->mate_count, err));
    KF_TRY(kf_check_outputs(paths, count, options->settings->files_from.items,
                            options->settings->files_from.count, err));
    KF_TRY(kf_check_outputs(paths, count, &context->reference, 1, err));
    for (size_t i = 0; i < options->target_count; i++)
        KF_TRY(kf_check_outputs(paths, count, (const char *const *)&options->targets[i].index->path, 1, err));
    return KF_OK;
}

static kf_output read_output_at(kf_outputs *outputs, const char *path)
{
    kf_output file = kf_output_at(path);
    if (path) {
        file.kind = outputs->options->given->bam ? KF_OUTPUT_BAM : file.kind;
        outputs->any_bam |= file.kind == KF_OUTPUT_BAM;
        outputs->any_text |= file.kind != KF_OUTPUT_BAM && strcmp(path, "/dev/null") != 0;
    }
    return file;
}

static bool writes_late(const kf_screen_options *options)
{
    return options->given->prefix && kf_sorts_by_label(options);
}

/* A file that is not there yet is no input, which spares a look at each of perhaps thousands. */
static kf_status check_late_path(const void *argument, const char *path, kf_error *err)
{
    const kf_outputs *outputs = argument;
    const char *paths[KF_REPORTS + 1] = {[KF_REPORTS] = path};
    for (kf_report_kind kind = 0; kind < KF_REPORTS; kind++)
        paths[kind] = outputs->files[kf_report_output(outputs, kind)].path;
    if (access(path, F_OK) != 0)
        return kf_check_outputs(paths, KF_COUNT_OF(paths), NULL, 0, err);
    KF_TRY(check_against_inputs(paths, KF_COUNT_OF(paths), outputs->context, outputs->options, err));
    return check_read_output(path, outputs->options, err);
}

/* One file is tried at once, so that a wrong folder, ending or level is refused before the work. */
static kf_status prepare_late(kf_outputs *outputs, const kf_bins *bins, kf_error *err)
{
    const kf_screen_options *options = outputs->options;
    for (unsigned mate = 0; mate < (kf_all_paired(options) ? 2U : 1U); mate++) {
        KF_TRY(kf_bin_path(&outputs->made_names[mate], options, bins->names[kf_extra_bin(bins, KF_BIN_NONE)],
                           mate, err));
        outputs->like_late[mate] = read_output_at(outputs, outputs->made_names[mate]);
    }
    const kf_output *tried = outputs->like_late;
    kf_writer *trial = NULL;
    KF_TRY(check_late_path(outputs, tried->path, err));
    if (access(tried->path, F_OK) != 0)
        KF_TRY(kf_writer_open(&trial, outputs->context, tried, 1, kf_level_of(options), err));
    kf_writer_free(trial);
    return kf_late_bins_create(&outputs->late,
                               &(kf_late_setting){outputs->context, options, bins, outputs->writer,
                                                  tried->kind, check_late_path, outputs},
                               err);
}

static kf_status open_named(kf_outputs *outputs, const char **paths, const kf_bins *bins, kf_error *err)
{
    const kf_screen_options *options = outputs->options;
    size_t count = outputs->read_files + KF_REPORTS;
    if (options->job == KMERFILT_FILTER)
        name_filter_outputs(paths, options->given, bins);
    else if (options->given->prefix && !writes_late(options))
        KF_TRY(name_bin_outputs(outputs, paths, bins, err));
    const char *reports[KF_REPORTS] = {[KF_TABLE] = options->given->table,
                                       [KF_SUMMARY] = options->given->summary,
                                       [KF_MULTIQC] = options->given->multiqc,
                                       [KF_LABEL_TABLE] = options->given->report,
                                       [KF_ASSIGNMENTS] = options->given->assignments};
    for (size_t i = 0; i < outputs->read_files; i++)
        outputs->files[i] = read_output_at(outputs, paths[i]);
    for (kf_report_kind kind = 0; kind < KF_REPORTS; kind++) {
        paths[kf_report_output(outputs, kind)] = reports[kind];
        outputs->files[kf_report_output(outputs, kind)] = kf_output_at(reports[kind]);
    }
    KF_TRY(check_against_inputs(paths, count, outputs->context, options, err));
    for (size_t i = 0; i < count; i++)
        KF_TRY(i < outputs->read_files ? check_read_output(paths[i], options, err)
                                       : kf_check_text_output(paths[i], err));
    KF_TRY(
        kf_writer_open(&outputs->writer, outputs->context, outputs->files, count, kf_level_of(options), err));
    return writes_late(options) ? prepare_late(outputs, bins, err) : KF_OK;
}

kf_status kf_outputs_open(kf_outputs *outputs, const kf_context *context, const kf_screen_options *options,
                          const kf_bins *bins, kf_error *err)
{
    size_t read_files = kf_sorts_by_label(options) ? KF_LATE_OUTPUTS : 2 * bins->count,
           count = read_files + KF_REPORTS;
    *outputs = (kf_outputs){calloc(count, sizeof(kf_output)), read_files,
                            .made_names = calloc(read_files, sizeof(char *)), .context = context,
                            .options = options};
    const char **paths = calloc(count, sizeof *paths);
    kf_status status = outputs->files && outputs->made_names && paths ? open_named(outputs, paths, bins, err)
                                                                      : kf_fail_memory(err);
    free((void *)paths);
    return status;
}

kf_status kf_put_document(kf_writer *writer, size_t output, kf_document *document, kf_error *err)
{
    kf_status status = kf_document_status(document, err);
    if (status == KF_OK)
        status = kf_writer_put(writer, output, document->text.data, document->text.size, NULL, err);
    kf_buffer_free(&document->text);
    return status;
}

void kf_outputs_free(kf_outputs *outputs)
{
    kf_late_bins_free(outputs->late);
    kf_writer_free(outputs->writer);
    for (size_t i = 0; outputs->made_names && i < outputs->read_files; i++)
        free(outputs->made_names[i]);
    free((void *)outputs->made_names);
    free(outputs->files);
    *outputs = (kf_outputs){0};
}
