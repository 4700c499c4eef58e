/* Tells the listener of settings that give misleading results with this index, or with these reads. */
#ifndef KF_SCREEN_REPORTS_WARNINGS_H
#define KF_SCREEN_REPORTS_WARNINGS_H

#include "screen/memory.h"
#include "screen/reports/reports.h"

/* Before the reads are read. */
void kf_warn_of_rule(const kf_context *context, const kf_index *index, const kf_matcher *matcher);

/* Afterwards: of too many matches by chance, and of reads too short to be judged. */
void kf_warn_of_read_lengths(const kf_results *results);

/* Both, for reads in memory. */
void kf_warn_of_held_reads(const kf_context *context, const kf_index *index, const kf_matcher *matcher,
                           const kf_held_reads *reads);

#endif
