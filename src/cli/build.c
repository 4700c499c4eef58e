#include "build/build.h"
#include "cli/paths.h"
#include "seqio/endings.h"

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

static const char *type_name(unsigned type)
{
    return type < KF_TYPES ? kf_filter_ops_for(type, false)->name : NULL;
}

static const kf_option options[] = {
    {'o', "output", KF_OPTION_TEXT, KF_FIELD(output), "FILE",
     "the index (default: the first input's stem and .kmf, in this directory)"},
    {'k', "kmer-size", KF_OPTION_COUNT, KF_FIELD(k), "N", "bases in a k-mer, 1 to 64 (default: 31)", 1,
     KF_MAX_K},
    {0, "stranded", KF_OPTION_FLAG, KF_FIELD(stranded), NULL, "tell a k-mer from its reverse complement"},
    {'e', "fpr", KF_OPTION_REAL, KF_FIELD(fpr), "P",
     "false-positive rate of a k-mer, 1e-6 to 0.25 (default: 0.01)"},
    {0, "type", KF_OPTION_TEXT, KF_FIELD(type), "TYPE",
     "bloom (default), classic, quotient, cuckoo, static or exact", .choice = type_name},
    {0, "small", KF_OPTION_FLAG, KF_FIELD(small), NULL,
     "the smallest index, of 2 bits per k-mer: static at a rate of 0.25, with a default --min-match of k + 10"},
    {0, "labels", KF_OPTION_TEXT, KF_FIELD(labels), "FILE",
     "remember where each k-mer is from: 'file' labels each input with its stem, 'record' each record with its name, and a table has rows of a file or record name, a tab and a label; the type is then static (default) or exact"},
    {0, "counts", KF_OPTION_FLAG, KF_FIELD(counts), NULL,
     "keep how often each k-mer occurred (bloom, quotient, exact)"},
    {0, "min-count", KF_OPTION_COUNT, KF_FIELD(min_count), "N", "only k-mers seen at least N times", 1},
    {0, "subtract", KF_OPTION_LIST, KF_FIELD(subtract), "FILE",
     "leave out the k-mers of this one file; repeatable"},
    {0, "intersect", KF_OPTION_LIST, KF_FIELD(intersect), "FILE",
     "keep only the k-mers of this one file; repeatable"},
    {0, "capacity", KF_OPTION_COUNT, KF_FIELD(capacity), "N",
     "room for N k-mers, such as 50M, for a later add or merge (default: fit the input)", 1, KF_MAX_KEYS},
    {0, "part", KF_OPTION_TEXT, KF_FIELD(part), "I/N", "build only the I-th of N parts, which merge joins"},
    {0},
};

static kf_status parse_part(const char *text, kf_build_options *job, kf_error *err)
{
    char *end;
    unsigned long long part = strtoull(text, &end, 10), parts = *end == '/' ? strtoull(end + 1, &end, 10) : 0;
    if (*end || part < 1 || part > parts || parts > 1 << KF_MAX_SHARD_BITS)
        return kf_fail(err, KF_ERR_USAGE, "--part takes I/N with I from 1 to N, such as 2/8, not '%s'", text);
    job->part = (uint32_t)part;
    job->parts = (uint32_t)parts;
    return KF_OK;
}

/* For the library 0 is the default, but a user who types it wants no false positives. */
static double rate_of(const kf_arguments *arguments)
{
    if (arguments->fpr == KF_UNSET_RATE)
        return 0;
    bool exact = kf_type_can(kf_choice_number(type_name, arguments->type), false, KF_IS_EXACT);
    return arguments->fpr == 0 && !exact ? -1 : arguments->fpr;
}

/* Parts get different names, since the jobs of an array often share a folder. */
static kf_status default_output(const kf_build_options *job, char **path, kf_error *err)
{
    char *stem, part[48] = "";
    KF_TRY(kf_stem(&stem, job->inputs[0], err));
    if (job->parts)
        snprintf(part, sizeof part, ".part%" PRIu32 "of%" PRIu32, job->part, job->parts);
    int size = asprintf(path, "%s%s.kmf", stem, part);
    free(stem);
    if (size < 0)
        *path = NULL;
    return *path ? KF_OK : kf_fail_memory(err);
}

static kf_status build_to(kf_call *call, const kf_build_options *job, kf_error *err)
{
    KF_TRY(kf_check_build_output(&call->context, job, err));
    KF_TRY(kf_check_index_name(call, job->output, err));
    kf_saved saved;
    call->console.last_phase = "indexing";
    KF_TRY(kf_build(&call->context, job, &saved, err));
    kf_summarise_index(&call->console, job->output, &saved);
    return KF_OK;
}

static bool is_among(const char *word, const kf_strings *list)
{
    for (size_t i = 0; i < list->count; i++)
        if (list->items[i] == word) /* The very word, not one like it. */
            return true;
    return false;
}

/* In `--subtract host?.fa`, the shell makes all but the first host an input. */
static void note_stray_inputs(kf_call *call, const kf_strings *values)
{
    const kf_strings *files = &call->arguments.files;
    for (char **word = call->words; files->count > 1 && word[0] && word[1]; word++)
        if (is_among(word[0], values) && is_among(word[1], files))
            kf_say(&call->console, "note",
                   "%s is indexed: --subtract and --intersect take one file each time", word[1]);
}

static kf_status build(kf_call *call, kf_error *err)
{
    const kf_arguments *arguments = &call->arguments;
    kf_build_options job = {
        .inputs = arguments->files.items,
        .input_count = arguments->files.count,
        .output = arguments->output,
        .k = (unsigned)arguments->k,
        .stranded = arguments->stranded,
        .type = kf_choice_number(type_name, arguments->type),
        .type_given = arguments->type != NULL,
        .labels = arguments->labels,
        .counts = arguments->counts,
        .fpr = rate_of(arguments),
        .small = arguments->small,
        .capacity = arguments->capacity,
        .selection = {arguments->min_count, arguments->subtract.items, arguments->subtract.count,
                      arguments->intersect.items, arguments->intersect.count},
    };
    if (arguments->part)
        KF_TRY(parse_part(arguments->part, &job, err));
    note_stray_inputs(call, &arguments->subtract);
    note_stray_inputs(call, &arguments->intersect);
    char *named = NULL;
    if (!job.output) {
        KF_TRY(default_output(&job, &named, err));
        job.output = named;
    }
    kf_status status = build_to(call, &job, err);
    free(named);
    return status;
}

const kf_command kf_build_command = {
    .name = "build",
    .summary = "index the k-mers of sequences",
    .usage = "[options] SEQUENCES...",
    .about = "Indexes the k-mers of FASTA, FASTQ, SAM, BAM or CRAM files, compressed or not,\n"
             "or of exact indexes. '-' is stdin. The index is sized to its input.",
    .examples = "  kmerfilt build genome.fa\n"
                "  kmerfilt build -k 25 -e 1e-4 -o viruses.kmf viruses/*.fa.gz\n"
                "  kmerfilt build --labels file -o panel.kmf genomes/*.fa.gz\n"
                "  kmerfilt build --type exact --counts --min-count 2 reads.fq.gz\n"
                "  kmerfilt build pathogen.fa --subtract host.fa --max-memory 2G\n",
    .options = {options, kf_list_option, kf_reference_option, kf_memory_option, kf_tmp_dir_option,
                kf_common_options},
    .least_files = 1,
    .run = build,
};
