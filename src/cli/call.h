/* One run of the program: its command, and what its words have given. */
#pragma once

#include "base/buffer.h"
#include "cli/console.h"

#include <glob.h>

typedef struct {
    kmerfilt_command id;
    const char *name;
    const char *summary; /* One line. */
    const char *usage;   /* What follows the name. */
    const char *about;
    const char *examples;
} kf_command;

/* In the order of the help. It ends with an entry without a name. */
extern const kf_command kf_commands[];
extern const char kf_program_about[], kf_program_examples[];

/* An option, or with a null setting a bare file name. The value of a flag is null. */
typedef struct {
    const kmerfilt_setting *setting;
    const char *value;
    bool joined; /* The value was in one word with its option. */
} kf_argument;

typedef struct {
    const kf_command *command;
    kf_buffer arguments; /* kf_argument, in their order */
    kf_console console;
    kmerfilt_job *job;
} kf_call;

#define KF_FOR_EACH_ARGUMENT(each, call)                                        \
    for (const kf_argument *each = (const kf_argument *)(call)->arguments.data; \
         each && (const char *)each < (call)->arguments.data + (call)->arguments.size; each++)

/* Each is about the arguments of the setting of this name, or with null the bare file names. */
size_t kf_count_given(const kf_call *call, const char *name);
const char *kf_given(const kf_call *call, const char *name, size_t number); /* Null if there are fewer. */

/* Takes over the status and message of a call of the library. */
kf_status kf_from_library(kmerfilt_status status, const kmerfilt_error *error, kf_error *err);

/* Passes a setting on to the job. */
KF_MUST_USE kf_status kf_call_set(const kf_call *call, const char *name, const char *value, kf_error *err);

/* The stages of a call that have a file of their own. */

/* Passes the bare file names, and any default index or output, on to the job. `found` starts as zero, and is
 * to be given to globfree once the job has run. */
KF_MUST_USE kf_status kf_complete_settings(kf_call *call, glob_t *found, kf_error *err);

/* The closing summary, or for `info` the description. */
void kf_print_result(kf_call *call);
