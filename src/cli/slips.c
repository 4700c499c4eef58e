#include "cli/slips.h"

#include "seqio/endings.h"
#include "seqio/files.h"

#include <ctype.h>
#include <string.h>

/* Whether two paths differ only as in "_R1" and "_R2", or "_1" and "_2". */
static bool are_paths_of_mates(const char *first, const char *second)
{
    size_t at = 0;
    while (first[at] && first[at] == second[at])
        at++;
    return at > 0 && strchr("R_", first[at - 1]) && first[at] == '1' && second[at] == '2' &&
           !isdigit((unsigned char)first[at + 1]) && strcmp(first + at + 1, second + at + 1) == 0;
}

kf_status kf_check_spares_first_mates(const kf_screen_options *options, kf_error *err)
{
    if (options->input_count != 1 || options->mates || !kf_is_sequence_name(options->inputs[0]))
        return KF_OK;
    const char *outputs[] = {options->kept[0],     options->kept[1], options->rest[0],
                             options->rest[1],     options->table,   options->report,
                             options->assignments, options->summary, options->multiqc};
    for (size_t i = 0; i < KF_COUNT_OF(outputs); i++)
        if (outputs[i] && are_paths_of_mates(outputs[i], options->inputs[0]) &&
            kf_total_bytes(&outputs[i], 1) > 0)
            return kf_fail(err, KF_ERR_USAGE,
                           "%s: the output would replace what looks like the first mates of %s; "
                           "is the output's name missing?",
                           outputs[i], options->inputs[0]);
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
