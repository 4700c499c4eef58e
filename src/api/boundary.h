/* Between the public types of kmerfilt.h and the library's own. */
#pragma once

#include "build/build.h"
#include "settings/settings.h"

/* The public status, with the message passed on if it is a failure and `error` is not null. */
kmerfilt_status kf_report(kf_status status, const kf_error *err, kmerfilt_error *error);

/* The same for a job, whose settings say whether it speaks as the command. */
kmerfilt_status kf_report_job(const kf_settings *settings, kf_status status, const kf_error *err,
                              kmerfilt_error *error);

/* Copies a caller's struct that starts with its size, which may be an older or newer release's, over a
 * zeroed one of this release. `given` may be null. */
KF_MUST_USE kf_status kf_take_struct(void *own, size_t size, const void *given, kf_error *err);

/* Also checks the type. */
KF_MUST_USE kf_status kf_take_options(kmerfilt_options *own, const kmerfilt_options *given, kf_error *err);

/* Gives the context the resources and the callbacks that the settings name. They must outlive it. */
void kf_apply_options(kf_context *context, kf_settings *settings);

/* The public handle is a kf_index under another name. */
static inline const kf_index *kf_inner(const kmerfilt_index *index)
{
    return (const kf_index *)index;
}

kmerfilt_info kf_describe(const kf_header *header, kf_shard_stats stats, uint32_t labels);

/* Writes a filter that is whole in memory. `labels` may be null. */
KF_MUST_USE kf_status kf_save_filter(const kf_filter *filter, const kf_header *header,
                                     const kf_labels *labels, const char *path, kf_error *err);
