/* The report of which labels a sample holds. */
#include "screen/reports/reports.h"

#include <inttypes.h>
#include <stdlib.h>

static int by_falling_reads(const void *a, const void *b)
{
    const kmerfilt_label_row *x = a, *y = b;
    if (x->unique + x->shared != y->unique + y->shared)
        return x->unique + x->shared < y->unique + y->shared ? 1 : -1;
    return (x->bin > y->bin) - (x->bin < y->bin);
}

kf_status kf_list_label_rows(kf_results *results, const kf_breadth *breadths, kf_error *err)
{
    const kf_totals *totals = &results->totals;
    results->rows = calloc(totals->bin_count, sizeof *results->rows);
    if (!results->rows)
        return kf_fail_memory(err);
    for (size_t target = 0; target < results->options->target_count; target++) {
        const kf_index *index = results->options->targets[target].index;
        for (uint32_t label = 0; label < kf_panel_labels(kf_panel_of(index)); label++) {
            size_t bin = results->bins.firsts[target] + label;
            if (totals->leads[bin].matched)
                results->rows[results->row_count++] = (kmerfilt_label_row){
                    bin, totals->bins[bin].reads, totals->leads[bin].shared, kf_kmers_by_label(index)[label],
                    breadths ? kf_breadth_of(&breadths[target], label) : 0};
        }
    }
    qsort(results->rows, results->row_count, sizeof *results->rows, by_falling_reads);
    return KF_OK;
}

void kf_write_label_table(const kf_results *results, kf_document *out)
{
    uint64_t total = kf_totals_all(&results->totals).reads;
    kf_print(out, "label\treads\tunique\tshared\tpercent\tkmers\tbreadth\n");
    for (const kmerfilt_label_row *row = results->rows; row < results->rows + results->row_count; row++) {
        uint64_t reads = row->unique + row->shared;
        kf_print_text(out, results->bins.names[row->bin]);
        kf_print(out, "\t%" PRIu64 "\t%" PRIu64 "\t%" PRIu64 "\t%.4f\t%" PRIu64 "\t%.4f\n", reads,
                 row->unique, row->shared, kf_percent(reads, total), row->kmers, row->breadth);
    }
}

void kf_write_label_list(const kf_results *results, kf_document *out)
{
    uint64_t total = kf_totals_all(&results->totals).reads;
    kf_json_open(out, "report", '[');
    for (const kmerfilt_label_row *row = results->rows; row < results->rows + results->row_count; row++) {
        kf_json_open(out, NULL, '{');
        kf_json_string(out, "label", results->bins.names[row->bin]);
        kf_json_count(out, "reads", row->unique + row->shared);
        kf_json_count(out, "unique", row->unique);
        kf_json_count(out, "shared", row->shared);
        kf_json_real(out, "percent", kf_percent(row->unique + row->shared, total));
        kf_json_count(out, "kmers", row->kmers);
        kf_json_real(out, "breadth", row->breadth);
        kf_json_close(out, '}');
    }
    kf_json_close(out, ']');
}
