/* Command lines that were hardly meant as they stand, often from the habits of other tools. */
#pragma once

#include "cli/call.h"

/* Fails if an option has taken a file of reads for its value, as in `--rename R1.fq R2.fq`. */
KF_MUST_USE kf_status kf_check_swallowed_inputs(const kf_call *call, kf_error *err);

/* Adds the right call to an error, if the first file of a screening without -x seems to be its reference. */
void kf_advise_naming_index(const kf_call *call, kf_error *err);

/* For a screening without -x: says so if the index that was found may not be the one that was meant. */
void kf_doubt_found_index(kf_call *call, const char *found);

/* In `--subtract host?.fa`, the shell makes all but the first host an input. */
void kf_note_stray_inputs(kf_call *call);

/* What to type in place of another tool's option, such as "-@" or "--db"; else null. */
const char *kf_advice_for(kmerfilt_command command, const char *option, size_t size);

/* The command or option that a mistyped word was probably meant to be. */
typedef struct {
    const char *typed;
    size_t size;
    const char *closest; /* Null while no name is close enough. */
    size_t edits;
} kf_suggestion;

/* Keeps `name` if it is close to what was typed, and closer than the names before it. */
void kf_consider_name(kf_suggestion *suggestion, const char *name);
