/* The options of a command line. They are the library's settings, and --help. */
#pragma once

#include "cli/call.h"

/* A command's options by number, in the order of --help; null after the last. */
const kmerfilt_setting *kf_option_at(const kf_command *command, size_t number);

#define KF_FOR_EACH_OPTION(option, command)               \
    for (size_t number_ = 0, more_ = 1; more_; more_ = 0) \
        for (const kmerfilt_setting *option; (option = kf_option_at(command, number_)); number_++)

/* Whether the option has another heading than `*heading`, which starts as null and becomes the option's. */
bool kf_starts_group(const kmerfilt_setting *option, const char **heading);

/* Whether every command has it. */
bool kf_is_common_option(const kmerfilt_setting *option);

/* Fills in the call's arguments, and passes the options on to its job. `words` ends with null. */
KF_MUST_USE kf_status kf_parse_options(kf_call *call, char **words, kf_error *err);

/* What COMMAND --help prints. */
void kf_print_help(const kf_command *command);
