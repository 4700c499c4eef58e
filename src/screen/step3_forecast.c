#include "screen/state.h"

kf_status kf_screening_open(const kf_screening *s, size_t number, kf_error *err)
{
    const kf_screen_options *options = s->options;
    return kf_reader_open(s->reader, options->given->inputs[number],
                          options->given->mates ? options->given->mates[number] : NULL, err);
}

/* Tells the indexes how much work there is, by this batch and the share of the input that has been read. */
static kf_status forecast(void *context, kf_job *job, kf_error *err)
{
    (void)err;
    const kf_screening *s = context;
    const kf_batch *batch = kf_reader_batch(s->reader, job->slot);
    for (size_t target = 0; target < s->options->target_count; target++) {
        const kf_index *index = s->options->targets[target].index;
        if (index->settled)
            continue;
        uint64_t bases = 0;
        for (size_t i = 0; i < batch->count; i++)
            bases += batch->records[i].length;
        uint64_t lookups = s->options->job == KMERFILT_QUERY || kf_finds_leaders(s->options)
                               ? bases
                               : kf_match_lookups(&s->matchers[target], bases);
        double to_follow = (double)(index->lookups + lookups) * kf_reader_left_over_read(s->reader);
        kf_index_expect(index, job, lookups, (uint64_t)KF_MIN(to_follow, 0x1p62));
    }
    return KF_OK;
}

kf_status kf_screening_run(const kf_screening *s, const kf_stage *stages, size_t count, kf_error *err)
{
    kf_stage all[KF_MAX_STAGES] = {{KF_STAGE_PARALLEL, forecast, (void *)s}};
    memcpy(all + 1, stages, count * sizeof *stages);
    count++;
    if (s->outputs.late)
        all[count++] = kf_late_bins_stage(s->outputs.late);
    return kf_reader_run(s->reader, all, count + kf_writer_stages(s->outputs.writer, all + count), err);
}
