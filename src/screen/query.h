/* Looks up every k-mer of the reads, and writes a row for each read, k-mer or covered interval. */
#ifndef KF_SCREEN_QUERY_H
#define KF_SCREEN_QUERY_H

#include "screen/state.h"

KF_MUST_USE kf_status kf_query(kf_screening *screening, kf_error *err);

#endif
