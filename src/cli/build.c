#include "index/build.h"
#include "cli/paths.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

typedef struct {
    kf_build_options options;
    uint64_t k;
    const char *type, *part;
    kf_strings subtract, intersect;
} settings;

static kf_status parse_part(const char *text, kf_build_options *options, kf_error *err)
{
    char *end;
    unsigned long long part = strtoull(text, &end, 10), parts = *end == '/' ? strtoull(end + 1, &end, 10) : 0;
    if (*end || part < 1 || part > parts || parts > 1 << KF_MAX_SHARD_BITS)
        return kf_fail(err, KF_ERR_USAGE, "--part takes I/N with I from 1 to N, such as 2/8, not '%s'", text);
    options->part = (uint32_t)part;
    options->parts = (uint32_t)parts;
    return KF_OK;
}

/* Parts get different names, since the jobs of an array often share a folder. */
static kf_status default_output(const kf_build_options *options, char **path, kf_error *err)
{
    char *stem, part[48] = "";
    KF_TRY(kf_stem(&stem, options->inputs[0], err));
    if (options->parts)
        snprintf(part, sizeof part, ".part%" PRIu32 "of%" PRIu32, options->part, options->parts);
    int size = asprintf(path, "%s%s.kmf", stem, part);
    free(stem);
    if (size < 0)
        *path = NULL;
    return *path ? KF_OK : kf_fail_memory(err);
}

static kf_status build_to(kf_call *call, const kf_build_options *options, kf_error *err)
{
    const kf_selection *selection = &options->selection;
    KF_TRY(kf_check_outputs(&options->output, 1, options->inputs, options->input_count, err));
    KF_TRY(kf_check_outputs(&options->output, 1, selection->subtract, selection->subtract_count, err));
    KF_TRY(kf_check_outputs(&options->output, 1, selection->intersect, selection->intersect_count, err));
    KF_TRY(kf_check_outputs(&options->output, 1, &call->context.reference, 1, err));
    KF_TRY(kf_check_index_output(options->output, err));
    kf_saved saved;
    KF_TRY(kf_build(&call->context, options, &saved, err));
    kf_summarise_index(&call->console, options->output, &saved);
    return KF_OK;
}

/* In `--subtract host?.fa`, the shell makes all but the first host an input. */
static void note_stray_inputs(kf_call *call, const kf_strings *values)
{
    for (char **argument = call->arguments; argument[0] && argument[1]; argument++)
        for (size_t value = 0; value < values->count; value++)
            for (size_t file = 0; argument[0] == values->items[value] && file < call->files.count; file++)
                if (argument[1] == call->files.items[file] && call->files.count > 1)
                    kf_say(&call->console, "note",
                           "%s is indexed: --subtract and --intersect take one file each time", argument[1]);
}

static kf_status build(kf_call *call, void *argument, kf_error *err)
{
    settings *s = argument;
    kf_build_options *options = &s->options;
    options->inputs = call->files.items;
    options->input_count = call->files.count;
    options->k = (unsigned)s->k;
    options->selection = (kf_selection){options->selection.min_count, s->subtract.items, s->subtract.count,
                                        s->intersect.items, s->intersect.count};
    if (s->type && !kf_type_by_name(s->type, &options->type))
        return kf_fail(err, KF_ERR_USAGE,
                       "--type takes bloom, classic, quotient, cuckoo, static or exact, not '%s'", s->type);
    if (s->part)
        KF_TRY(parse_part(s->part, options, err));
    note_stray_inputs(call, &s->subtract);
    note_stray_inputs(call, &s->intersect);
    char *named = NULL;
    if (!options->output) {
        KF_TRY(default_output(options, &named, err));
        options->output = named;
    }
    kf_status status = build_to(call, options, err);
    free(named);
    return status;
}

static kf_status build_main(kf_call *call, kf_error *err)
{
    settings s = {.options = {.fpr = KF_DEFAULT_FPR}};
    kf_build_options *o = &s.options;
    const kf_option options[] = {
        {'o', "output", KF_OPTION_TEXT, (void *)&o->output, "FILE",
         "the index (default: the first input's stem and .kmf, in this directory)"},
        {'k', "kmer-size", KF_OPTION_COUNT, &s.k, "N", "bases in a k-mer, 1 to 64 (default: 31)", 1,
         KF_MAX_K},
        {0, "stranded", KF_OPTION_FLAG, &o->stranded, NULL, "tell a k-mer from its reverse complement"},
        {'e', "fpr", KF_OPTION_REAL, &o->fpr, "P",
         "false-positive rate of a k-mer, 1e-6 to 0.25 (default: 0.01)"},
        {0, "type", KF_OPTION_TEXT, (void *)&s.type, "TYPE",
         "bloom (default), classic, quotient, cuckoo, static or exact"},
        {0, "counts", KF_OPTION_FLAG, &o->counts, NULL,
         "keep how often each k-mer occurred (bloom, quotient, exact)"},
        {0, "min-count", KF_OPTION_COUNT, &o->selection.min_count, "N", "only k-mers seen at least N times",
         1},
        {0, "subtract", KF_OPTION_LIST, &s.subtract, "FILE",
         "leave out the k-mers of this one file; repeatable"},
        {0, "intersect", KF_OPTION_LIST, &s.intersect, "FILE",
         "keep only the k-mers of this one file; repeatable"},
        {0, "capacity", KF_OPTION_COUNT, &o->capacity, "N",
         "room for N k-mers, such as 50M, for a later add or merge (default: fit the input)", 1, KF_MAX_KEYS},
        {0, "part", KF_OPTION_TEXT, (void *)&s.part, "I/N",
         "build only the I-th of N parts, which merge joins"},
        {0},
    };
    return kf_call_run(call, (const kf_option *[]){options, NULL},
                       KF_TAKES_REFERENCE | KF_TAKES_MEMORY | KF_TAKES_TMP_DIR, build, &s, err);
}

const kf_command kf_build_command = {
    .name = "build",
    .summary = "index the k-mers of sequences",
    .usage = "[options] SEQUENCES...",
    .about = "Indexes the k-mers of FASTA, FASTQ, SAM, BAM or CRAM files, compressed or not,\n"
             "or of exact indexes. '-' is stdin. The index is sized to its input.",
    .examples = "  kmerfilt build genome.fa\n"
                "  kmerfilt build -k 25 -e 1e-4 -o viruses.kmf viruses/*.fa.gz\n"
                "  kmerfilt build --type exact --counts --min-count 2 reads.fq.gz\n"
                "  kmerfilt build pathogen.fa --subtract host.fa --max-memory 2G\n",
    .least_files = 1,
    .main = build_main,
};
