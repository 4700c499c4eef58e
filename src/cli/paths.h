/* File names on the command line: finding the index, naming outputs, and catching slips. */
#ifndef KF_CLI_PATHS_H
#define KF_CLI_PATHS_H

#include "cli/command.h"
#include "index/index.h"

/* Opens $KMERFILT_INDEX, else the only *.kmf in the working directory. */
KF_MUST_USE kf_status kf_find_index(const kf_call *call, kf_index **index, kf_error *err);

/* Opens the index that the call names, or finds one if it names none. */
KF_MUST_USE kf_status kf_call_open_index(const kf_call *call, kf_index **index, kf_error *err);

/* A file's name without its folder and the endings of its compression and format. The caller frees it. */
KF_MUST_USE kf_status kf_stem(char **stem, const char *path, kf_error *err);

/* Each refuses a name that is surely a mistake for what is to be written. A null text output is none. */
KF_MUST_USE kf_status kf_check_index_output(const char *path, kf_error *err);
KF_MUST_USE kf_status kf_check_text_output(const char *path, kf_error *err);

#endif
