/* Outputs that are pipes, when there are several.
 *
 * One program may read them in step, as an aligner reads two files of mates. If we waited for room in one
 * pipe while it waited for the other, neither would ever go on. So nothing here waits for one pipe: bytes
 * that a pipe will not take yet join its backlog, and the writer waits only until the backlogs are small
 * enough. */
#pragma once

#include "base/error.h"

#include <stdbool.h>

typedef struct kf_pipes kf_pipes;

/* Whether an output, which may be "-", is a FIFO, a pipe or a socket. */
bool kf_is_pipe(const char *path);

/* Opens paths[i] as pipe i, unless it is null. A FIFO that has no reader yet is opened when it gets one. A
 * large backlog goes to a file in `tmp_dir`, which may be null. `*pipes` is to be freed after a failure too.
 */
KF_MUST_USE kf_status kf_pipes_open(kf_pipes **pipes, const char *const *paths, size_t count,
                                    const char *tmp_dir, kf_error *err);

/* Never waits. A pipe whose reader has gone gives KF_ERR_CLOSED. */
KF_MUST_USE kf_status kf_pipes_write(kf_pipes *pipes, size_t number, const char *data, size_t size,
                                     kf_error *err);

/* After a batch has been written to all of them: waits until there is room for another. */
KF_MUST_USE kf_status kf_pipes_make_room(kf_pipes *pipes, kf_error *err);

/* Writes all that is left, and closes each pipe as soon as it has had it. */
KF_MUST_USE kf_status kf_pipes_finish(kf_pipes *pipes, kf_error *err);

/* Accepts null. */
void kf_pipes_free(kf_pipes *pipes);
