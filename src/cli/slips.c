#include "cli/slips.h"

#include "seqio/endings.h"
#include "seqio/files.h"

#include <string.h>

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

static kf_status check_output(const char *output, const char *input, kf_error *err)
{
    if (!output || !are_paths_of_mates(without_dot_slash(output), without_dot_slash(input)) ||
        !kf_is_sequence_name(input) || kf_total_bytes(&output, 1) == 0)
        return KF_OK;
    return kf_fail(
        err, KF_ERR_USAGE,
        "%s: the output would replace what looks like the first mates of %s; is the output's name missing?",
        output, input);
}

kf_status kf_check_spares_first_mates(const kf_screen_options *options, kf_error *err)
{
    const char *outputs[] = {options->kept[0],     options->kept[1], options->rest[0],
                             options->rest[1],     options->table,   options->report,
                             options->assignments, options->summary, options->multiqc};
    for (size_t i = 0; i < KF_COUNT_OF(outputs) && options->input_count > 0; i++)
        KF_TRY(check_output(outputs[i], options->inputs[0], err));
    return KF_OK;
}

static void hint_at_second_output(const kf_context *context, const kf_screen_options *options,
                                  const char *const paths[2], const char *second)
{
    if (options->mates && paths[0] && !paths[1] && !options->bam && kf_is_sequence_name(paths[0]) &&
        kf_output_kind_of(paths[0]) != KF_OUTPUT_BAM)
        kf_tell(context, KF_HINT, paths[0], "it gets the two mates of each pair in turn; %s separates them",
                second);
}

void kf_hint_at_slips(const kf_call *call, const kf_screen_options *options)
{
    const kf_context *context = &call->context;
    if (call->arguments.reference && call->arguments.indexes.count == 0)
        kf_tell(context, KF_HINT, NULL,
                "the index is %s; --reference is only for decoding CRAM, and -x names what to screen against",
                options->targets[0].index->path);
    hint_at_second_output(context, options, options->kept, "-O");
    hint_at_second_output(context, options, options->rest, "--rest2");
}
