/* The program as a whole: what it says of itself, and its commands. */
#ifndef KF_CLI_COMMANDS_H
#define KF_CLI_COMMANDS_H

#include "cli/call.h"

extern const char kf_program_about[], kf_program_examples[];

/* In the order of the help. It ends with an entry without a name. */
extern const kf_command kf_commands[];

#endif
