/* What query, filter and classify share: indexes, the rule, the reader, the outputs and the totals. */
#ifndef KF_CLI_SCREEN_H
#define KF_CLI_SCREEN_H

#include "cli/command.h"
#include "cli/emit.h"
#include "index/index.h"
#include "match/rule.h"
#include "seqio/reader.h"
#include "seqio/writer.h"

#define KF_UNSET UINT64_MAX

typedef struct {
    kf_strings indexes;
    uint64_t min_match, min_complexity, level;
    double min_cover;
    bool no_verify;
    const char *summary, *multiqc, *sample;
    bool interleaved, both, no_name_check;
    bool deplete;
} kf_screen_settings;

enum { KF_RULE_OPTIONS = 8 };

/* Sets the defaults, and fills in the table of the options that all three commands take. */
void kf_screen_options(kf_screen_settings *settings, kf_option table[KF_RULE_OPTIONS]);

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

/* Opens the indexes, without reading them in yet. Whatever happens, kf_screen_close follows. */
KF_MUST_USE kf_status kf_screen_open(kf_screen *screen, kf_call *call, const kf_screen_settings *settings,
                                     bool several, kf_error *err);

/* Opens the outputs, of which null ones are not wanted, reads the indexes in and makes the reader. */
KF_MUST_USE kf_status kf_screen_start(kf_screen *screen, const char *const *outputs, size_t count,
                                      kf_error *err);

/* Passes the reader's open input through the stages, and then the writer's. */
KF_MUST_USE kf_status kf_screen_run(kf_screen *screen, const kf_stage *stages, size_t count, kf_error *err);

/* Writes the summaries, and gives all outputs their names. */
KF_MUST_USE kf_status kf_screen_finish(kf_screen *screen, kf_error *err);

void kf_screen_close(kf_screen *screen);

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
