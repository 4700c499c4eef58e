/* What to screen, against what, and where the results go. Zero means the default, unless a field says
 * otherwise. */
#ifndef KF_SCREEN_OPTIONS_H
#define KF_SCREEN_OPTIONS_H

#include "index/load.h"
#include "match/rule.h"

typedef enum {
    KF_QUERY,    /* A table of what each read shares with one index. */
    KF_FILTER,   /* The reads that match one index, and those that do not. */
    KF_CLASSIFY, /* The reads by the index or label that they match best. */
} kf_screen_job;

typedef enum { KF_ROWS_OF_READS, KF_ROWS_OF_KMERS, KF_ROWS_OF_INTERVALS, KF_ROWS_OF_LABELS } kf_query_format;

typedef struct {
    kf_index *index;  /* It is loaded once the outputs are open, unless it has been already. */
    const char *name; /* Of its bin, unless it has labels. */
} kf_target;

enum { KF_DEFAULT_MARGIN = 4 };

/* Reads are counted in a bin for each target, or when classifying each of its labels, then in these two. */
enum { KF_BIN_AMBIGUOUS, KF_BIN_NONE, KF_EXTRA_BINS };

typedef struct {
    kf_screen_job job;
    const kf_target *targets;
    size_t target_count;
    kf_load_mode load;
    bool no_verify;
    kf_rule rule;

    /* Files that are read in turn. If `mates` is not null, it has the second file of each. */
    const char *const *inputs, *const *mates;
    size_t input_count;
    const char *const *other_inputs; /* That the caller has read, and that no output may replace. */
    size_t other_input_count;
    kf_pairing pairing; /* Within one file. With KF_PAIRS_NONE, no secondary record is written either. */
    bool both;          /* A pair matches only if both mates do. */
    bool ignore_names;

    /* Outputs are null if they are not wanted. */
    const char *table, *summary, *multiqc;
    const char *sample; /* Its name in the last two; by default the first input's stem. */
    double started;     /* By kf_seconds, for the summary. */
    int level;          /* Of compression, or KF_DEFAULT_LEVEL. */
    bool bam;           /* Reads are written as BAM whatever their file's name. */

    /* KF_QUERY */
    kf_query_format format;
    const char *const *sequences; /* Queried after the files. */
    size_t sequence_count;

    /* KF_FILTER. Without a second file, second mates follow the first in one. */
    const char *kept[2], *rest[2];
    bool deplete;              /* Keep the reads that do not match. */
    bool mask;                 /* Write the others to `kept` too, with N for each base. */
    const char *rename;        /* Titles become this and the fragment's number. */
    const char *const *labels; /* If there are any, the index is taken to hold only these. */
    size_t label_count;

    /* KF_CLASSIFY: each bin's reads go to PREFIX.BIN.SUFFIX. */
    const char *prefix, *suffix;
    const char *report;      /* A row for each label that was matched. */
    const char *assignments; /* A row for each fragment. */
    uint64_t min_margin;     /* Hits by which a label must fall short of the best, not to lead with it. */
} kf_screen_options;

/* Whether the bins include labels. */
static inline bool kf_sorts_by_label(const kf_screen_options *options)
{
    for (size_t i = 0; options->job == KF_CLASSIFY && i < options->target_count; i++)
        if (options->targets[i].index->labels.count > 0)
            return true;
    return false;
}

static inline bool kf_mixes_k(const kf_screen_options *options)
{
    for (size_t i = 1; i < options->target_count; i++)
        if (options->targets[i].index->kmer.k != options->targets[0].index->kmer.k)
            return true;
    return false;
}

/* Whether bins are ranked by their hits, and not by the bases that their stretches cover. */
static inline bool kf_ranks_by_hits(const kf_screen_options *options)
{
    return options->min_margin > 0 || kf_sorts_by_label(options) || kf_mixes_k(options);
}

static inline uint64_t kf_margin(const kf_screen_options *options)
{
    if (options->min_margin > 0)
        return options->min_margin;
    return kf_sorts_by_label(options) ? KF_DEFAULT_MARGIN : 1;
}

/* Whether each fragment's leaders are needed, and not only its bin. */
static inline bool kf_finds_leaders(const kf_screen_options *options)
{
    return options->report || options->assignments || kf_ranks_by_hits(options);
}

/* Whether every read is one of a pair. */
static inline bool kf_all_paired(const kf_screen_options *options)
{
    return options->mates || options->pairing == KF_PAIRS_INTERLEAVED;
}

#endif
