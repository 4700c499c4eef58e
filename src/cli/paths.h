/* File names on the command line: finding the index, naming outputs, and catching slips. */
#ifndef KF_CLI_PATHS_H
#define KF_CLI_PATHS_H

#include "cli/command.h"
#include "index/index.h"

/* Opens $KMERFILT_INDEX, else the only *.kmf in the working directory. */
KF_MUST_USE kf_status kf_find_index(const kf_call *call, kf_index **index, kf_error *err);

/* Opens the index that the call names, or finds one if it names none. */
KF_MUST_USE kf_status kf_call_open_index(const kf_call *call, kf_index **index, kf_error *err);

/* Opens an index, or makes one that lasts for this run from a FASTA file. */
KF_MUST_USE kf_status kf_open_or_make_index(const kf_call *call, const char *path, kf_index **index,
                                            kf_error *err);

/* Refuses to give an index the name of one of the call's lists of files, or that of a compressed file. */
KF_MUST_USE kf_status kf_check_index_name(const kf_call *call, const char *path, kf_error *err);

#endif
