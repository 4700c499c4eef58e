#include "cli/screening.h"

#include "cli/paths.h"
#include "cli/slips.h"
#include "seqio/writer.h"

#include <malloc.h>
#include <stdlib.h>

const kf_option kf_screened_index_option[] = {
    {'x', "index", KF_OPTION_LIST, KF_FIELD(indexes), "INDEX",
     "the index, or a FASTA file to index for this run (default: $KMERFILT_INDEX, else the only *.kmf here)"},
    {0},
};

const kf_option kf_read_options[] = {
    {'1', "r1", KF_OPTION_LIST, KF_FIELD(firsts), "FILE",
     "the first mates of a lane, in place of READS; repeatable"},
    {'2', "r2", KF_OPTION_LIST, KF_FIELD(seconds), "FILE", "the second mates of that lane; repeatable"},
    {0, "single", KF_OPTION_FLAG, KF_FIELD(single), NULL,
     "every file holds single reads, however many files there are"},
    {0, "files-from", KF_OPTION_LIST, KF_FIELD(lists), "LIST",
     "with --single: more input files, one per line; '-' is stdin"},
    {0, "interleaved", KF_OPTION_FLAG, KF_FIELD(interleaved), NULL,
     "READS holds both mates of each pair, in turn"},
    {0, "both", KF_OPTION_FLAG, KF_FIELD(both), NULL, "a pair matches only if both mates do"},
    {0, "no-name-check", KF_OPTION_FLAG, KF_FIELD(no_name_check), NULL,
     "do not check that mates have one name"},
    {0, "bam", KF_OPTION_FLAG, KF_FIELD(bam), NULL,
     "write the reads as BAM whatever the output's name, stdout too"},
    {0, "level", KF_OPTION_COUNT, KF_FIELD(level), "N",
     "compression level: up to 12 for .gz and .bam, 19 for .zst", 0, 19},
    {0},
};

static const char *load_name(unsigned mode)
{
    static const char *const names[] = {
        [KF_LOAD_AUTO] = "auto", [KF_LOAD_MAP] = "map", [KF_LOAD_COPY] = "copy"};
    return mode < KF_COUNT_OF(names) ? names[mode] : NULL;
}

const kf_option kf_rule_options[] = {
    {0, "sensitive", KF_OPTION_FLAG, KF_FIELD(sensitive), NULL,
     "match through substitutions, insertions and deletions"},
    {0, "min-score", KF_OPTION_COUNT, KF_FIELD(min_score), "N",
     "with --sensitive: different 8-mers in a matching stretch, less 4 for each edit (default: 35 for most reads; it follows k, the index's --fpr and the read's length)",
     1, KF_MAX_SCORE},
    {0, "min-match", KF_OPTION_COUNT, KF_FIELD(min_match), "N",
     "bases in a matching stretch of consecutive hits (default: k + 7, or k + 10 if it was built --small)",
     1},
    {0, "min-complexity", KF_OPTION_COUNT, KF_FIELD(min_complexity), "N",
     "different 8-mers in a matching stretch; 0 for no test (default: 3/4 of those in min-match bases, at most 24)",
     0, KF_MAX_COMPLEXITY},
    {0, "min-cover", KF_OPTION_REAL, KF_FIELD(min_cover), "F",
     "share of a read, 0 to 1, that matching stretches must cover (default: 0)"},
    {0, "summary", KF_OPTION_TEXT, KF_FIELD(summary), "FILE", "write totals and settings as JSON"},
    {0, "multiqc", KF_OPTION_TEXT, KF_FIELD(multiqc), "FILE", "write totals for MultiQC; name it *_mqc.json"},
    {0, "sample", KF_OPTION_TEXT, KF_FIELD(sample), "NAME",
     "the sample's name in those (default: the first input's stem)"},
    {0, "load", KF_OPTION_TEXT, KF_FIELD(load), "HOW",
     "map: share the index with other jobs; copy: into huge pages of this job's own; auto (default): copy if that is faster and memory is plentiful",
     .choice = load_name},
    {0, "no-verify", KF_OPTION_FLAG, KF_FIELD(no_verify), NULL,
     "do not read the index in and check it first; for a few look-ups"},
    {0},
};

static kf_status take_lanes(const kf_arguments *arguments, kf_screen_options *options, kf_error *err)
{
    if (arguments->firsts.count != arguments->seconds.count)
        return kf_fail(err, KF_ERR_USAGE, "each -1 needs its -2, but there are %zu and %zu",
                       arguments->firsts.count, arguments->seconds.count);
    if (arguments->files.count > 0) /* As the shell makes of `-1 *_R1.fq`. */
        return kf_fail(err, KF_ERR_USAGE,
                       "%s: -1 and -2 take one file each time, and no other file goes with them",
                       arguments->files.items[0]);
    if (arguments->single)
        return kf_fail(err, KF_ERR_USAGE, "-1 and -2 are for pairs, and --single is for files without");
    options->inputs = arguments->firsts.items;
    options->mates = arguments->seconds.items;
    options->input_count = arguments->firsts.count;
    return KF_OK;
}

/* Two bare names are mates. More are not guessed at: R1, R2 and I1 must never be taken for three lanes. */
static kf_status take_reads(const kf_call *call, kf_screen_options *options, kf_error *err)
{
    const kf_arguments *arguments = &call->arguments;
    if (arguments->single && arguments->interleaved)
        return kf_fail(err, KF_ERR_USAGE, "--interleaved is for pairs, and --single is for files without");
    options->pairing = arguments->interleaved ? KF_PAIRS_INTERLEAVED : KF_PAIRS_BY_FLAGS;
    if (arguments->firsts.count > 0 || arguments->seconds.count > 0)
        return take_lanes(arguments, options, err);
    if (arguments->files.count == 0)
        return kf_fail_usage(call, "a file name is missing", err);
    if (arguments->single) {
        options->pairing = KF_PAIRS_NONE;
    } else if (arguments->lists.count > 0) {
        return kf_fail(err, KF_ERR_USAGE,
                       "--files-from needs --single; give the lanes of pairs with -1 and -2");
    } else if (arguments->files.count > 2) {
        return kf_fail(
            err, KF_ERR_USAGE,
            "too many file names: two are mates; give --single for files of single reads, or -1 and -2 for each lane of pairs; an index needs -x before it, and each output its own option");
    } else if (arguments->files.count == 2) {
        options->mates = options->inputs + 1;
        options->input_count = 1;
    }
    return KF_OK;
}

static kf_status take_arguments(const kf_call *call, kf_screen_options *options, kf_error *err)
{
    const kf_arguments *arguments = &call->arguments;
    if (arguments->indexes.count > 1 && options->job != KF_CLASSIFY)
        return kf_fail(err, KF_ERR_USAGE, "%s takes one index; classify takes several, and merge unites them",
                       call->command->name);
    options->load = kf_choice_number(load_name, arguments->load);
    options->no_verify = arguments->no_verify;
    options->rule = (kf_rule){arguments->min_match,
                              arguments->min_complexity == KF_UNSET ? KF_DEFAULT_COMPLEXITY
                                                                    : (int)arguments->min_complexity,
                              arguments->min_cover, arguments->sensitive, (unsigned)arguments->min_score};
    options->inputs = arguments->files.items;
    options->input_count = arguments->files.count;
    options->other_inputs = arguments->lists.items;
    options->other_input_count = arguments->lists.count;
    options->both = arguments->both;
    options->ignore_names = arguments->no_name_check;
    options->summary = arguments->summary;
    options->multiqc = arguments->multiqc;
    options->sample = arguments->sample;
    options->started = call->console.started;
    options->level = arguments->level == KF_UNSET ? KF_DEFAULT_LEVEL : (int)arguments->level;
    options->bam = arguments->bam;
    return options->job == KF_QUERY ? KF_OK : take_reads(call, options, err);
}

static kf_status open_targets(const kf_call *call, kf_target *targets, size_t count, kf_error *err)
{
    const kf_strings *paths = &call->arguments.indexes;
    for (size_t i = 0; i < count; i++) {
        KF_TRY(paths->count ? kf_open_or_make_index(call, paths->items[i], &targets[i].index, err)
                            : kf_find_index(call, &targets[i].index, err));
        KF_TRY(kf_stem((char **)&targets[i].name, targets[i].index->path, err));
    }
    return KF_OK;
}

kf_status kf_call_screen(kf_call *call, kf_screen_options options, kf_summariser *summarise, kf_error *err)
{
    KF_TRY(kf_check_swallowed_inputs(call, options.job, err));
    KF_TRY(take_arguments(call, &options, err));
    options.target_count = KF_MAX(call->arguments.indexes.count, 1);
    kf_target *targets = calloc(options.target_count, sizeof *targets);
    if (!targets)
        return kf_fail_memory(err);
    options.targets = targets;
    kf_totals totals = {0};
    kf_status status = open_targets(call, targets, options.target_count, err);
    if (status == KF_OK) {
        kf_hint_at_slips(call, &options);
        /* Left to itself, malloc raises these until each thread keeps the memory of a long record. */
        mallopt(M_MMAP_THRESHOLD, KF_LONG_BATCH);
        mallopt(M_TRIM_THRESHOLD, 2 * KF_LONG_BATCH);
        status = kf_screen(&call->context, &options, &totals, err);
    }
    if (status == KF_OK)
        summarise(&call->console, &options, &totals);
    kf_totals_free(&totals);
    for (size_t i = 0; i < options.target_count; i++) {
        kf_index_close(targets[i].index);
        free((char *)targets[i].name);
    }
    free(targets);
    return status;
}
