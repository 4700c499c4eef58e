/* Adds to an index file, removes from it, or merges several. The result appears whole, or not at all. */
#pragma once

#include "build/build.h"

/* `change` is KMERFILT_ADD or KMERFILT_REMOVE. `labels` is as in kmerfilt_options, and only for adding to a
 * labelled index. */
KF_MUST_USE kf_status kf_update(const kf_context *context, const char *path, kmerfilt_command change,
                                const char *const *inputs, size_t count, const char *labels, kf_saved *saved,
                                kf_error *err);

/* An exact index gives its k-mers back, so it is added to or merged by building it anew, at any size. */
kf_build_options kf_rebuild_options(const kf_header *header, const char *output, const char *const *inputs,
                                    size_t count);

/* Saves the union of indexes with equal settings, or the index that a set of parts makes. */
KF_MUST_USE kf_status kf_merge(const kf_context *context, const char *output, const char *const *inputs,
                               size_t count, kf_saved *saved, kf_error *err);
