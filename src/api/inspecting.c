/* The commands that read one index, and no reads: info, verify, dump and hist. */
#include "api/job.h"
#include "index/spectrum.h"
#include "screen/outputs.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>

enum { DEFAULT_HIGH = 10000 };

static void put_labels(const kf_index *index, kf_document *out)
{
    kf_json_count(out, "label_bytes", index->header.label_bytes);
    kf_json_open(out, "labels", '[');
    for (uint32_t label = 0; label < index->labels.count; label++) {
        kf_json_open(out, NULL, '{');
        kf_json_string(out, "name", index->labels.names[label]);
        kf_json_count(out, "kmers", index->labels.kmers[label]);
        kf_json_close(out, '}');
    }
    kf_json_close(out, ']');
}

static void describe_as_json(const kf_index *index, kf_document *out)
{
    kmerfilt_info info = kf_describe(&index->header, index->stats, index->labels.count);
    kf_json_open(out, NULL, '{');
    kf_json_count(out, "format_version", info.format_version);
    kf_json_string(out, "type", index->filter.ops->name);
    kf_json_count(out, "k", info.k);
    if (info.k)
        kf_json_count(out, "min_match", kf_default_min_match(info.k, info.min_match));
    kf_json_flag(out, "canonical", !info.stranded);
    kf_json_flag(out, "counts", info.counts);
    kf_json_count(out, "count_limit", info.count_limit);
    kf_json_count(out, "shards", info.shards);
    if (info.parts) {
        kf_json_count(out, "part", info.part);
        kf_json_count(out, "parts", info.parts);
    }
    kf_json_count(out, "kmers", info.kmers);
    kf_json_flag(out, "kmers_estimated", info.kmers_estimated);
    kf_json_count(out, "capacity", info.capacity);
    kf_json_count(out, "bytes", info.bytes);
    kf_json_real(out, "bits_per_kmer", info.bits_per_kmer);
    kf_json_real(out, "fpr_requested", info.fpr_requested);
    kf_json_real(out, "fpr_expected", info.fpr);
    kf_json_real(out, "bits_lower_bound", info.fpr > 0 ? -log2(info.fpr) : INFINITY);
    if (info.labels > 0)
        put_labels(index, out);
    kf_json_close(out, '}');
}

static kf_status write_spectrum(kmerfilt_job *job, const kf_index *index, kf_writer *writer, kf_error *err)
{
    uint64_t high = job->settings.high ? job->settings.high : DEFAULT_HIGH;
    job->result.spectrum_size = high + 1;
    job->result.spectrum = job->spectrum = malloc((high + 1) * sizeof *job->spectrum);
    if (!job->spectrum)
        return kf_fail_memory(err);
    KF_TRY(kf_spectrum(index, &job->context, high, job->spectrum, err));
    if (!index->filter.ops->exact)
        kf_note(&job->context, index->path,
                "k-mers that share a fingerprint are counted as one; " KF_SETTING(
                    "type") " exact keeps them apart");
    kf_document rows = {0};
    for (uint64_t row = 0; row <= high; row++)
        if (job->spectrum[row] > 0)
            kf_print(&rows, "%" PRIu64 " %" PRIu64 "\n", row + 1, job->spectrum[row]);
    return kf_put_document(writer, 0, &rows, err);
}

static kf_status write_table(kmerfilt_job *job, const kf_index *index, kf_writer **writer, kf_error *err)
{
    const char *output = job->settings.screening.output;
    bool dumping = job->command == KMERFILT_DUMP;
    if (dumping && !output)
        return kf_fail(err, KF_ERR_USAGE, "dump needs " KF_SETTING("output"));
    if (dumping)
        KF_TRY(kf_dump_prepare(job, err));
    KF_TRY(kf_check_outputs(&output, 1, (const char *const *)&index->path, 1, err));
    KF_TRY(kf_check_text_output(output, err));
    kf_output file = kf_output_at(output);
    KF_TRY(kf_writer_open(writer, &job->context, &file, 1, KF_DEFAULT_LEVEL, err));
    KF_TRY(dumping ? kf_dump(job, *writer, err) : write_spectrum(job, index, *writer, err));
    return kf_writer_commit(*writer, err);
}

kf_status kf_run_inspecting(kmerfilt_job *job, kf_error *err)
{
    const kf_index *index = job->targets->index;
    if (job->command == KMERFILT_VERIFY)
        return kf_index_verify(index, &job->context, err);
    if (job->command == KMERFILT_INFO) {
        if (job->settings.details)
            describe_as_json(index, &job->json);
        return kf_document_status(&job->json, err);
    }
    kf_writer *writer = NULL;
    kf_status status = write_table(job, index, &writer, err);
    kf_writer_free(writer);
    return status;
}
