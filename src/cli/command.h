/* What the commands share: their description, the common options, and the run's resources. */
#ifndef KF_CLI_COMMAND_H
#define KF_CLI_COMMAND_H

#include "cli/console.h"
#include "cli/options.h"

typedef struct kf_command kf_command;

/* One run of the program. */
typedef struct {
    const kf_command *command;
    char **arguments; /* Those after the command's name. */
    kf_strings files;
    const char *index; /* With KF_TAKES_INDEX. */
    kf_console console;
    kf_context context;
} kf_call;

struct kf_command {
    const char *name;
    const char *summary; /* One line. */
    const char *usage;   /* What follows the name. */
    const char *about;
    const char *examples;
    size_t least_files, most_files; /* `most_files` 0 is no bound. */
    kf_status (*main)(kf_call *call, kf_error *err);
};

extern const kf_command kf_build_command, kf_query_command, kf_filter_command, kf_classify_command,
    kf_info_command, kf_verify_command, kf_add_command, kf_remove_command, kf_merge_command, kf_dump_command;

/* Options that only some commands share. */
enum { KF_TAKES_REFERENCE = 1, KF_TAKES_MEMORY = 2, KF_TAKES_TMP_DIR = 4, KF_TAKES_INDEX = 8 };

typedef kf_status kf_action(kf_call *call, void *settings, kf_error *err);

/* Parses the arguments by the command's own tables (a list that ends with null) and the shared options,
 * then prints the help or runs the action. */
KF_MUST_USE kf_status kf_call_run(kf_call *call, const kf_option *const *tables, unsigned takes,
                                  kf_action *action, void *settings, kf_error *err);

#endif
