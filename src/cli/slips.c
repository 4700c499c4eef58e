#include "cli/slips.h"

#include "base/files/fileio.h"
#include "base/files/place.h"
#include "seqio/content.h"
#include "seqio/endings.h"

#include <string.h>

/* Whether the value was a word of its own, and not joined to its option. */
static bool stands_alone(const kf_call *call, const char *value)
{
    for (char **word = call->words; *word; word++)
        if (*word == value) /* The very word, not one like it. */
            return true;
    return false;
}

/* Outputs and reads are often named after one of the call's own files. */
static bool is_file_of_call(const kf_arguments *arguments, const struct stat *file)
{
    const char *outputs[] = {arguments->output, arguments->output2, arguments->rest, arguments->rest2};
    const kf_strings lists[] = {arguments->files, arguments->indexes, {outputs, KF_COUNT_OF(outputs)}};
    struct stat other;
    for (const kf_strings *list = lists; list < lists + KF_COUNT_OF(lists); list++)
        for (size_t i = 0; i < list->count; i++)
            if (list->items[i] && stat(list->items[i], &other) == 0 && kf_same_file(file, &other))
                return true;
    return false;
}

/* As the names of mates do, and those of a run's chunks. */
static bool differ_only_in_numbers(const char *a, const char *b)
{
    static const char digits[] = "0123456789";
    for (;; a++, b++) {
        a += strspn(a, digits);
        b += strspn(b, digits);
        if (*a != *b || !*a)
            return *a == *b;
    }
}

typedef struct {
    const char *option, *value;
    bool often_a_file; /* Then it is taken for an input only if it is named as the first one is. */
} given_text;

static kf_status check_value(const kf_call *call, given_text given, kf_error *err)
{
    const kf_strings *files = &call->arguments.files;
    struct stat info;
    if (!given.value || !stands_alone(call, given.value) || kf_is_standard(given.value) ||
        stat(given.value, &info) != 0 || is_file_of_call(&call->arguments, &info))
        return KF_OK;
    if (given.often_a_file && (files->count == 0 || !differ_only_in_numbers(given.value, files->items[0])))
        return KF_OK;
    kf_content content;
    KF_TRY(kf_content_of(given.value, &content, err));
    if (content != KF_CONTENT_SEQUENCES && !S_ISFIFO(info.st_mode))
        return KF_OK;
    return kf_fail(
        err, KF_ERR_USAGE,
        "--%s needs a value, but %s looks like an input, and would not be read; put the value before it, or if it is the value, write --%s=%s",
        given.option, given.value, given.option, given.value);
}

kf_status kf_check_swallowed_inputs(const kf_call *call, kf_screen_job job, kf_error *err)
{
    const kf_arguments *arguments = &call->arguments;
    size_t most_files = arguments->interleaved ? 1 : 2;
    if (job != KF_QUERY && !arguments->single &&
        (arguments->firsts.count > 0 || arguments->files.count >= most_files))
        return KF_OK; /* The call has no room for another input. */
    const given_text texts[] = {
        {"rename", arguments->rename},       {"prefix", arguments->prefix},
        {"suffix", arguments->suffix},       {"tmp-dir", arguments->tmp_dir},
        {"sample", arguments->sample, true}, {"reference", arguments->reference, true},
    };
    for (size_t i = 0; i < KF_COUNT_OF(texts); i++)
        KF_TRY(check_value(call, texts[i], err));
    for (size_t i = 0; i < arguments->sequences.count; i++)
        KF_TRY(check_value(call, (given_text){"seq", arguments->sequences.items[i]}, err));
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
