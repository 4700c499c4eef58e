/* What COMMAND --help prints. */
#ifndef KF_CLI_HELP_H
#define KF_CLI_HELP_H

#include "cli/options.h"

void kf_print_help(const kf_command *command);

#endif
