/* What a screening is to do: its settings, its indexes, and what follows from them. */
#pragma once

#include "index/load.h"
#include "match/rule.h"
#include "seqio/writer.h"
#include "settings/settings.h"

typedef struct {
    kf_index *index;  /* It is loaded once the outputs are open, unless it has been already. */
    const char *name; /* Of its bin, unless it has labels. */
} kf_target;

enum { KF_DEFAULT_MARGIN = 4 };

/* Reads are counted in a bin for each target, or when classifying each of its labels, then in these two. */
enum { KF_BIN_AMBIGUOUS, KF_BIN_NONE, KF_EXTRA_BINS };

typedef struct {
    kmerfilt_command job; /* KMERFILT_QUERY, KMERFILT_FILTER or KMERFILT_CLASSIFY */
    const kf_settings *settings;
    const kmerfilt_screening *given; /* That part of them. */
    const kf_target *targets;
    size_t target_count;
    double started; /* By kf_seconds, for the summary. */
} kf_screen_options;

/* Within one file. With KF_PAIRS_NONE, no secondary record is written either. */
static inline kf_pairing kf_pairing_of(const kf_screen_options *options)
{
    if (options->given->interleaved)
        return KF_PAIRS_INTERLEAVED;
    return options->given->single ? KF_PAIRS_NONE : KF_PAIRS_BY_FLAGS;
}

/* Of compression, as a writer takes it. */
static inline int kf_level_of(const kf_screen_options *options)
{
    int level = (int)options->given->level;
    return level == 0 ? KF_DEFAULT_LEVEL : KF_MAX(level, 0);
}

/* Whether the rows of the report are asked for, in a file or in memory. */
static inline bool kf_wants_rows(const kf_screen_options *options)
{
    return options->job == KMERFILT_CLASSIFY && (options->given->report || options->settings->details);
}

/* Whether the bins include labels. */
static inline bool kf_sorts_by_label(const kf_screen_options *options)
{
    for (size_t i = 0; options->job == KMERFILT_CLASSIFY && i < options->target_count; i++)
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
    return options->given->min_margin > 0 || kf_sorts_by_label(options) || kf_mixes_k(options);
}

static inline uint64_t kf_margin(const kf_screen_options *options)
{
    if (options->given->min_margin > 0)
        return options->given->min_margin;
    return kf_sorts_by_label(options) ? KF_DEFAULT_MARGIN : 1;
}

/* Whether each fragment's leaders are needed, and not only its bin. */
static inline bool kf_finds_leaders(const kf_screen_options *options)
{
    return kf_wants_rows(options) || options->given->assignments || kf_ranks_by_hits(options);
}

/* Whether every read is one of a pair. */
static inline bool kf_all_paired(const kf_screen_options *options)
{
    return options->given->mates || kf_pairing_of(options) == KF_PAIRS_INTERLEAVED;
}
