/* The headers of a screening's BAM outputs, which must suit the records of every input. */
#include "base/files/fileio.h"
#include "screen/step5_write.h"

#include <sys/stat.h>

static kf_status fail_not_alignments(const kf_outputs *outputs, kf_error *err)
{
    const kf_output *file = kf_read_output(outputs, 0);
    while (!file->path || file->kind != KF_OUTPUT_BAM)
        file++;
    return kf_fail(err, KF_ERR_USAGE,
                   "%s: BAM is written only for SAM, BAM or CRAM input; end the name in .gz or .zst",
                   kf_is_standard(file->path) ? "stdout" : file->path);
}

static kf_status admit_file(kf_bam_header *header, const kf_screening *s, const kf_input_file *input,
                            kf_error *err)
{
    if (input->sniffed.format == KF_FORMAT_EMPTY)
        return KF_OK;
    if (!input->alignments)
        return fail_not_alignments(&s->outputs, err);
    kf_status status = kf_bam_header_admit(header, kf_alignments_header(input->alignments), err);
    if (status != KF_OK)
        kf_error_prefix(err, "%s", input->name);
    return status;
}

/* A pipe can be read only once, so its header must wait for its turn. */
static kf_status admit_ahead(kf_bam_header *header, const kf_screening *s, const char *path, kf_error *err)
{
    struct stat info;
    if (kf_is_standard(path) || stat(path, &info) != 0 || !S_ISREG(info.st_mode))
        return KF_OK;
    kf_context for_header = {.threads = 1, .cpu = s->context.cpu, .max_memory = s->context.max_memory};
    kf_input_file input;
    kf_status status = kf_input_open(&input, &for_header, path, err);
    if (status == KF_OK)
        status = kf_input_start(&input, &s->reading, 1, err);
    if (status == KF_OK)
        status = admit_file(header, s, &input, err);
    kf_input_close(&input);
    return status;
}

static kf_status start_output(kf_bam_header headers[2], const kf_screening *s, size_t output, kf_error *err)
{
    const kf_output *files = kf_read_output(&s->outputs, 0);
    bool two_files = s->options->given->mates != NULL;
    if (two_files && !files[output | 1].path)
        return kf_fail(err, KF_ERR_USAGE,
                       "%s: mates from two files keep their own headers, so they need two BAM outputs",
                       files[output].path);
    kf_buffer bytes = {0};
    kf_status status = kf_bam_header_put(&headers[two_files ? output % 2 : 0], &bytes, err);
    if (status == KF_OK)
        status = s->outputs.late
                     ? kf_late_bins_start_with(s->outputs.late, (unsigned)output, &bytes, err)
                     : kf_writer_put(s->outputs.writer, output, bytes.data, bytes.size, NULL, err);
    kf_buffer_free(&bytes);
    return status;
}

kf_status kf_bam_outputs_admit(kf_bam_header headers[2], const kf_screening *s, size_t number, kf_error *err)
{
    const kf_screen_options *options = s->options;
    unsigned files = options->given->mates ? 2 : 1;
    bool started = headers[0].lines != NULL;
    for (unsigned file = 0; file < files; file++)
        KF_TRY(admit_file(&headers[file], s, kf_reader_input(s->reader, file), err));
    if (!headers[0].lines)
        return number + 1 == options->given->input_count ? fail_not_alignments(&s->outputs, err) : KF_OK;
    if (started)
        return KF_OK;
    for (size_t later = number + 1; later < options->given->input_count; later++)
        for (unsigned file = 0; file < files; file++)
            KF_TRY(admit_ahead(&headers[file], s,
                               (file ? options->given->mates : options->given->inputs)[later], err));
    for (size_t output = 0;
         output < (s->outputs.late ? KF_COUNT_OF(s->outputs.like_late) : s->outputs.read_files); output++) {
        const kf_output *file = kf_read_output(&s->outputs, output);
        if (file->path && file->kind == KF_OUTPUT_BAM)
            KF_TRY(start_output(headers, s, output, err));
    }
    return KF_OK;
}
