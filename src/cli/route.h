/* Sends each read or pair to a bin, and writes it to that bin's outputs. filter is the case of one index. */
#ifndef KF_CLI_ROUTE_H
#define KF_CLI_ROUTE_H

#include "cli/screen.h"
#include "match/skip.h"

/* Sets `screen->paired`, and checks the options that need pairs. */
KF_MUST_USE kf_status kf_route_check_pairs(kf_screen *screen, kf_error *err);

/* outputs[2 * bin] takes a bin's reads, or its first mates if outputs[2 * bin + 1] takes the second. Any
 * further outputs are only opened. kf_screen_finish is left to the caller. */
KF_MUST_USE kf_status kf_route(kf_screen *screen, kf_skip_goal goal, const char *const *outputs, size_t count,
                               kf_error *err);

#endif
