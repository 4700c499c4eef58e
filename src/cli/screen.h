/* What query, filter and classify share: indexes, the rule, the reader, the outputs and the totals. */
#ifndef KF_CLI_SCREEN_H
#define KF_CLI_SCREEN_H

#include "cli/command.h"
#include "cli/emit.h"
#include "index/index.h"
#include "match/rule.h"
#include "seqio/reader.h"
#include "seqio/writer.h"

typedef struct {
    kf_strings indexes;
    uint64_t min_match, min_complexity, level;
    double min_cover;
    bool no_verify;
    const char *summary, *multiqc, *sample;
    bool interleaved, both, no_name_check;
    bool deplete;
} kf_screen_settings;

typedef struct {
    kf_index *index;
    kf_matcher matcher;
    char *label; /* The file's stem. */
} kf_target;

/* Reads are counted in a bin for each index, then these two. */
enum { KF_BIN_AMBIGUOUS, KF_BIN_NONE, KF_EXTRA_BINS };

typedef struct {
    _Atomic uint64_t reads, bases;
} kf_bin;

typedef struct {
    kf_call *call;
    const kf_screen_settings *settings;
    kf_target *targets;
    size_t target_count;
    bool paired;
    kf_reader *reader;
    kf_writer *writer;
    size_t output_count; /* The command's own; the summaries follow them in the writer. */

    kf_bin *bins;
    _Atomic uint64_t too_short;   /* Reads shorter than every index's k. */
    _Atomic uint64_t kmers, hits; /* Only query counts these. */
} kf_screen;

/* A command's work, once its indexes are open but not yet read in. */
typedef kf_status kf_screen_action(kf_screen *screen, void *argument, kf_error *err);

/* Runs a screening command, with its own options, any for pairs, and those that all three take. */
KF_MUST_USE kf_status kf_screen_main(kf_call *call, kf_screen_settings *settings, const kf_option *own,
                                     kf_screen_action *action, void *argument, kf_error *err);

/* Opens the outputs, of which null ones are not wanted, reads the indexes in and makes the reader. */
KF_MUST_USE kf_status kf_screen_start(kf_screen *screen, const char *const *outputs, size_t count,
                                      kf_error *err);

/* Passes the reader's open input through the stages, and then the writer's. */
KF_MUST_USE kf_status kf_screen_run(kf_screen *screen, const kf_stage *stages, size_t count, kf_error *err);

/* Writes the summaries, and gives all outputs their names. */
KF_MUST_USE kf_status kf_screen_finish(kf_screen *screen, kf_error *err);

/* Writes a document to an output, and frees it. */
KF_MUST_USE kf_status kf_screen_put(kf_screen *screen, size_t output, kf_document *document, kf_error *err);

const char *kf_bin_label(const kf_screen *screen, size_t bin);

typedef struct {
    uint64_t reads, bases, reads_matched, bases_matched;
} kf_screen_totals;

kf_screen_totals kf_screen_add_up(const kf_screen *screen);

/* summary.c and multiqc.c */
void kf_write_summary(const kf_screen *screen, const char *sample, kf_document *out);
void kf_write_multiqc(const kf_screen *screen, const char *sample, kf_document *out);

#endif
