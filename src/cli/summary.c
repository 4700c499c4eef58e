/* The file of --summary. */
#include "cli/screen.h"

/* The keys that depend on the index. */
static void put_target(const kf_target *target, kf_document *out)
{
    const kf_matcher *matcher = &target->matcher;
    kf_json_string(out, "index", target->index->path);
    kf_json_string(out, "type", target->index->filter.ops->name);
    kf_json_count(out, "k", matcher->kmer.k);
    kf_json_real(out, "fpr", target->index->header.fpr);
    kf_json_count(out, "min_match", matcher->rule.min_match);
    kf_json_count(out, "min_complexity", kf_demand_for(matcher, UINT64_MAX).complexity);
}

static void put_settings(const kf_screen *screen, kf_document *out)
{
    kf_json_open(out, "settings", '{');
    if (screen->call->command == &kf_classify_command) {
        kf_json_open(out, "indexes", '[');
        for (size_t i = 0; i < screen->target_count; i++) {
            kf_json_open(out, NULL, '{');
            put_target(&screen->targets[i], out);
            kf_json_close(out, '}');
        }
        kf_json_close(out, ']');
    } else {
        put_target(&screen->targets[0], out);
    }
    kf_json_real(out, "min_cover", screen->settings->min_cover);
    kf_json_flag(out, "paired", screen->paired);
    kf_json_flag(out, "both", screen->settings->both);
    kf_json_flag(out, "deplete", screen->settings->deplete);
    kf_json_count(out, "threads", screen->call->context.threads);
    kf_json_string(out, "cpu", kf_cpu_name(screen->call->context.cpu));
    kf_json_close(out, '}');
}

static void put_bins(const kf_screen *screen, kf_document *out)
{
    kf_json_open(out, "bins", '{');
    for (size_t bin = 0; bin < screen->target_count + KF_EXTRA_BINS; bin++) {
        kf_json_open(out, kf_bin_label(screen, bin), '{');
        kf_json_count(out, "reads", screen->bins[bin].reads);
        kf_json_count(out, "bases", screen->bins[bin].bases);
        kf_json_close(out, '}');
    }
    kf_json_close(out, '}');
}

void kf_write_summary(const kf_screen *screen, const char *sample, kf_document *out)
{
    const kf_call *call = screen->call;
    kf_screen_totals totals = kf_screen_add_up(screen);
    kf_json_open(out, NULL, '{');
    kf_json_string(out, "version", KF_VERSION);
    kf_json_string(out, "command", call->command->name);
    kf_json_string(out, "sample", sample);
    kf_json_open(out, "inputs", '[');
    for (size_t i = 0; i < call->files.count; i++)
        kf_json_string(out, NULL, call->files.items[i]);
    kf_json_close(out, ']');
    kf_json_count(out, "reads", totals.reads);
    kf_json_count(out, "bases", totals.bases);
    kf_json_count(out, "reads_matched", totals.reads_matched);
    kf_json_count(out, "bases_matched", totals.bases_matched);
    kf_json_count(out, "reads_too_short", screen->too_short);
    if (call->command == &kf_query_command) {
        kf_json_count(out, "kmers", screen->kmers);
        kf_json_count(out, "hits", screen->hits);
    } else if (call->command == &kf_filter_command) {
        kf_json_count(out, "reads_kept",
                      screen->settings->deplete ? totals.reads - totals.reads_matched : totals.reads_matched);
    } else {
        put_bins(screen, out);
    }
    put_settings(screen, out);
    kf_json_real(out, "seconds", kf_seconds() - call->console.started);
    kf_json_close(out, '}');
}
