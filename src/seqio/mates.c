#include "seqio/mates.h"

#include "base/checksum.h"
#include "seqio/hts/bam_record.h"

#include <inttypes.h>

void kf_advise_collating(kf_error *err)
{
    kf_error_append(err, "; if it is sorted by position, bring its mates together with samtools collate");
}

/* Turning the check off is never advised: names cannot tell oddly named mates from the reads of two lanes. */
static kf_status fail_out_of_step(const kf_mate_check *check, uint64_t pair, const kf_shown_name names[2],
                                  kf_error *err)
{
    kf_error_set(err, "%s: record %" PRIu64 ": mates are out of step: '%s' is paired with '%s' of %s",
                 check->files[0], (check->interleaved ? 2 * pair : pair) + 1, names[0].text, names[1].text,
                 check->files[1]);
    if (check->flagged && check->interleaved)
        kf_advise_collating(err);
    else if (pair > 0)
        kf_error_append(err, "; a read was lost or moved, so pair them again");
    else if (check->interleaved)
        kf_error_append(err, "; does the file hold single reads?");
    else
        kf_error_append(err, "; are the files two lanes or samples, and not R1 and R2?");
    return KF_ERR_DATA;
}

kf_status kf_learn_mate_names(kf_mate_check *check, const kf_record *a, const kf_record *b, kf_error *err)
{
    bool numbered = kf_compare_names(a, b) == KF_MATES_OR_NEIGHBOURS;
    uint64_t checksum = kf_checksum(KF_CPU_PORTABLE, a->title, kf_name_size(a));
    if (check->pairs_seen++ == 0) {
        check->numbered_ends = numbered;
        check->first_names[0] = kf_show_name(a);
        check->first_names[1] = kf_show_name(b);
        check->first_checksum = checksum;
    } else if (check->numbered_ends && (!numbered || checksum == check->first_checksum)) {
        return fail_out_of_step(check, 0, check->first_names, err);
    }
    return KF_OK;
}

kf_status kf_check_mate_names(const kf_mate_check *check, bool numbered_ends, const kf_record *records,
                              size_t count, uint64_t earlier, kf_error *err)
{
    for (size_t i = 0; i < count; i += 2) {
        const kf_record *a = &records[i], *b = &records[i + 1];
        kf_name_relation relation = kf_compare_names(a, b);
        bool named = relation == KF_MATES || (relation == KF_MATES_OR_NEIGHBOURS && numbered_ends);
        bool same_flag = check->flagged && check->interleaved && kf_bam_mate(a->text) &&
                         kf_bam_mate(a->text) == kf_bam_mate(b->text);
        if (!named || same_flag)
            return fail_out_of_step(check, earlier + i / 2,
                                    (kf_shown_name[]){kf_show_name(a), kf_show_name(b)}, err);
    }
    return KF_OK;
}
