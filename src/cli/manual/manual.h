/* The manual in its other forms, from the tables of the commands. Each function prints one to stdout. */
#pragma once

#include "cli/options.h"

/* The man page, up to the sections that are written by hand. */
void kf_print_man_page(void);

/* docs/options.md */
void kf_print_reference_page(void);

void kf_print_bash_completion(void);
void kf_print_zsh_completion(void);
void kf_print_fish_completion(void);
