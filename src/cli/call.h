/* One run of the program: its command, and what its words have given. */
#ifndef KF_CLI_CALL_H
#define KF_CLI_CALL_H

#include "base/buffer.h"
#include "cli/console.h"

#include <kmerfilt.h>

enum {
    KF_BUILDING_COMMANDS = KMERFILT_BUILD | KMERFILT_ADD | KMERFILT_REMOVE | KMERFILT_MERGE,
    KF_SCREENING_COMMANDS = KMERFILT_QUERY | KMERFILT_FILTER | KMERFILT_CLASSIFY,
};

typedef struct {
    kmerfilt_command id;
    const char *name;
    const char *summary; /* One line. */
    const char *usage;   /* What follows the name. */
    const char *about;
    const char *examples;
} kf_command;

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

#endif
