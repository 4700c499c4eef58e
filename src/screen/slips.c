#include "screen/slips.h"

#include "base/checksum.h"
#include "seqio/endings.h"
#include "seqio/fastx/text.h"
#include "seqio/names.h"

#include <limits.h>
#include <stdio.h>

static const char *without_dot_slash(const char *path)
{
    return strncmp(path, "./", strlen("./")) == 0 ? path + strlen("./") : path;
}

/* Whether two paths differ only in mate numbers, as "r1" and "r2" do, or "_R1_val_1" and "_R2_val_2". */
static bool are_paths_of_mates(const char *first, const char *second)
{
    bool differ = false;
    for (size_t at = 0; first[at] || second[at]; at++) {
        if (first[at] == second[at])
            continue;
        differ = true;
        if (first[at] != '1' || second[at] != '2' || at == 0 || !strchr("Rr_.-", first[at - 1]) ||
            !strchr("_.-", first[at + 1]) || strchr(first + at, '/'))
            return false;
    }
    return differ;
}

kf_status kf_check_spares_first_mates(const char *output, const kf_screen_options *options, kf_error *err)
{
    if (!output || options->given->input_count == 0)
        return KF_OK;
    const char *input = options->given->inputs[0];
    if (!are_paths_of_mates(without_dot_slash(output), without_dot_slash(input)) ||
        !kf_is_sequence_name(input) || kf_total_bytes(&output, 1) == 0)
        return KF_OK;
    return kf_fail(
        err, KF_ERR_USAGE,
        "%s: the output would replace what looks like the first mates of %s; is the output's name missing? If not, remove the file first",
        output, input);
}

void kf_hint_at_second_outputs(const kf_context *context, const kmerfilt_screening *given)
{
    const struct {
        const char *first, *second, *setting;
    } outputs[] = {{given->output, given->output2, KF_SETTING("output2")},
                   {given->rest, given->rest2, KF_SETTING("rest2")}};
    for (size_t i = 0; given->mates && !given->bam && i < KF_COUNT_OF(outputs); i++) {
        const char *path = outputs[i].first;
        if (path && !outputs[i].second && kf_is_sequence_name(path) &&
            kf_output_kind_of(path) != KF_OUTPUT_BAM)
            kf_tell(context, KF_HINT, path, "it gets the two mates of each pair in turn; %s separates them",
                    outputs[i].setting);
    }
}

void kf_note_misnamed_outputs(const kf_context *context, const kf_screen_options *options, kf_format written)
{
    const kmerfilt_screening *given = options->given;
    if (given->prefix && !given->suffix && written == KF_FORMAT_FASTA)
        kf_note(context, NULL,
                "the bins hold FASTA, as the input does; " KF_SETTING("suffix") " fa.gz names them so");
    if (written != KF_FORMAT_FASTQ || given->bam)
        return;
    char bins[NAME_MAX]; /* Stands for all their files. */
    snprintf(bins, sizeof bins, "*.%s", given->suffix ? given->suffix : "");
    const char *names[] = {given->output, given->output2, given->rest, given->rest2, bins};
    for (size_t i = 0; i < KF_COUNT_OF(names); i++) {
        if (names[i] && kf_is_fasta_name(names[i])) {
            kf_note(
                context, names[i],
                "it is named as FASTA, but holds FASTQ: reads keep their qualities; seqkit fq2fa converts them");
            return;
        }
    }
}

/* Alignments are left out: their flags show mates that lie apart, which get a warning of their own. */
kf_status kf_lane_opened(kf_lane_watch *watch, const kf_screen_options *options, const kf_reader *reader,
                         kf_error *err)
{
    const kf_input_file *input = kf_reader_input(reader, 0);
    kf_lane *lane = &watch->current;
    lane->title.size = 0;
    if (options->given->input_count < 2 || options->given->mates ||
        kf_pairing_of(options) != KF_PAIRS_BY_FLAGS ||
        (input->sniffed.format != KF_FORMAT_FASTA && input->sniffed.format != KF_FORMAT_FASTQ))
        return KF_OK;
    const char *text;
    size_t size;
    KF_TRY(kf_source_peek(input->source, KF_PEEK_BYTES, &text, &size, err));
    size = KF_MIN(size, KF_PEEK_BYTES);
    lane->checksum = kf_checksum(KF_CPU_PORTABLE, text, size);
    size_t start = input->sniffed.skip + 1, end = start;
    while (end < size && !kf_is_line_end(text[end]))
        end++;
    return kf_buffer_append(&lane->title, text + start, end - start, err);
}

/* Mates are equal in number and named alike, but are not one file twice. */
static bool are_mates(const kf_lane *a, const kf_lane *b)
{
    kf_record first = {.title = a->title.data, .title_size = a->title.size},
              second = {.title = b->title.data, .title_size = b->title.size};
    return a->reads == b->reads && a->checksum != b->checksum && kf_name_size(&first) > 0 &&
           kf_compare_names(&first, &second) != KF_NOT_MATES;
}

void kf_lane_ended(kf_lane_watch *watch, const kf_context *context, const kf_screen_options *options,
                   const kf_reader *reader, size_t number)
{
    kf_lane ended = watch->current;
    ended.reads = kf_reader_records(reader) - watch->earlier_reads;
    watch->earlier_reads += ended.reads;
    if (!watch->warned && are_mates(&watch->previous, &ended)) {
        kf_tell(
            context, KF_WARNING, options->given->inputs[number],
            "it seems to hold the mates of %s, but the two were screened as lanes of single reads; give it as " KF_SETTING(
                "mates") ", or give " KF_SETTING("single"),
            options->given->inputs[number - 1]);
        watch->warned = true;
    }
    watch->current = watch->previous;
    watch->previous = ended;
}

void kf_lane_watch_free(kf_lane_watch *watch)
{
    kf_buffer_free(&watch->previous.title);
    kf_buffer_free(&watch->current.title);
}
