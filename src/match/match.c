#include "match/match.h"

#include "match/sensitive.h"

/* Judges only the sequences that are `chosen`, and leaves the others' `covered` as it is. */
static kf_status match_exactly_some(const kf_matcher *matcher, const kf_packed *packed, const bool *chosen,
                                    kf_match_space *space, uint64_t *covered, uint64_t *marks, kf_error *err)
{
    KF_TRY(kf_buffer_renew(&space->some, packed->count * (sizeof(kf_span) + sizeof(uint64_t)), err));
    kf_span *spans = (kf_span *)space->some.data;
    uint64_t *results = (uint64_t *)(spans + packed->count);
    kf_packed some = kf_choose_sequences(packed, chosen, spans);
    KF_TRY(kf_skip_scan(matcher, &some, marks ? KF_WANT_COVER : KF_WANT_MATCH, &space->cursors, NULL, results,
                        marks, err));
    for (size_t i = 0; i < packed->count; i++)
        if (chosen[i])
            covered[i] = *results++;
    return KF_OK;
}

static kf_status match_sensitively(const kf_matcher *matcher, const kf_packed *packed, kf_match_goal goal,
                                   kf_match_space *space, uint64_t *covered, kf_error *err)
{
    uint64_t *marks = NULL;
    if (goal == KF_WANT_COVER || matcher->rule.min_cover > 0) {
        size_t bytes = kf_div_up(packed->positions, 64) * sizeof *marks;
        KF_TRY(kf_buffer_renew(&space->marks, bytes, err));
        marks = (uint64_t *)space->marks.data;
        /* The spans may be a few of a large batch's. */
        for (const kf_span *span = packed->spans; span < packed->spans + packed->count; span++)
            memset(marks + span->start / 64, 0,
                   (kf_div_up(span->end, 64) - span->start / 64) * sizeof *marks);
    }
    KF_TRY(kf_buffer_renew(&space->chosen, packed->count * sizeof(bool), err));
    bool *chosen = (bool *)space->chosen.data;
    KF_TRY(kf_walk_reads(matcher, packed, &space->walks, covered, marks, chosen, err));
    for (size_t i = 0; i < packed->count; i++)
        chosen[i] &= covered[i] == 0;
    KF_TRY(match_exactly_some(matcher, packed, chosen, space, covered, marks, err));
    for (size_t i = 0; marks && i < packed->count; i++) {
        const kf_span *span = &packed->spans[i];
        uint64_t bases = kf_count_in_span(marks, span);
        covered[i] = kf_covers_enough(matcher, bases, span->end - span->start) ? bases : 0;
    }
    return KF_OK;
}

kf_status kf_match(const kf_matcher *matcher, const kf_packed *packed, kf_match_goal goal,
                   kf_match_space *space, kf_job *job, uint64_t *covered, kf_error *err)
{
    if (matcher->rule.sensitive)
        return match_sensitively(matcher, packed, goal, space, covered, err);
    return kf_skip_scan(matcher, packed, goal, &space->cursors, job, covered, NULL, err);
}

uint64_t kf_match_lookups(const kf_matcher *matcher, uint64_t bases)
{
    enum { SENSITIVE_BASES_PER_LOOKUP = 3 }; /* Unrelated reads take a few more look-ups, and others fewer. */
    return bases / (matcher->rule.sensitive ? SENSITIVE_BASES_PER_LOOKUP
                                            : kf_requirement_for(matcher, UINT64_MAX).hits);
}

void kf_match_space_free(kf_match_space *space)
{
    kf_buffer_free(&space->cursors);
    kf_buffer_free(&space->walks);
    kf_buffer_free(&space->chosen);
    kf_buffer_free(&space->some);
    kf_buffer_free(&space->marks);
}
