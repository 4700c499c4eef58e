/* The file of --multiqc: MultiQC custom content. Files with one id make one plot, a stacked bar a sample. */
#include "cli/screen.h"

void kf_write_multiqc(const kf_screen *screen, const char *sample, kf_document *out)
{
    bool classified = screen->call->command == &kf_classify_command;
    kf_json_open(out, NULL, '{');
    kf_json_string(out, "id", classified ? "kmerfilt_classify" : "kmerfilt");
    kf_json_string(out, "section_name", classified ? "kmerfilt classify" : "kmerfilt");
    kf_json_string(out, "description",
                   classified ? "Reads by the index that covers most of their bases."
                              : "Reads that match the index, and those that do not.");
    kf_json_string(out, "plot_type", "bargraph");
    kf_json_open(out, "pconfig", '{');
    kf_json_string(out, "id", classified ? "kmerfilt_classify_plot" : "kmerfilt_plot");
    kf_json_string(out, "title", classified ? "kmerfilt: reads by bin" : "kmerfilt: matching reads");
    kf_json_string(out, "ylab", "Reads");
    kf_json_close(out, '}');
    kf_json_open(out, "data", '{');
    kf_json_open(out, sample, '{');
    if (classified) {
        for (size_t bin = 0; bin < screen->target_count + KF_EXTRA_BINS; bin++)
            kf_json_count(out, kf_bin_label(screen, bin), screen->bins[bin].reads);
    } else {
        kf_screen_totals totals = kf_screen_add_up(screen);
        kf_json_count(out, "matched", totals.reads_matched);
        kf_json_count(out, "unmatched", totals.reads - totals.reads_matched);
    }
    kf_json_close(out, '}');
    kf_json_close(out, '}');
    kf_json_close(out, '}');
}
