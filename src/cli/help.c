/* What COMMAND --help prints. */
#include "base/bits.h"
#include "cli/options.h"

#include <stdio.h>

static void print_option(const kmerfilt_setting *option)
{
    enum { INDENT = 28, WIDTH = 80 };
    int column = option->letter ? printf("  -%c, ", option->letter) : printf("      ");
    column += printf("--%s%s%s", option->flag, option->value ? " " : "", option->value ? option->value : "");
    for (const char *word = option->help; *word; word += strspn(word, " ")) {
        int size = (int)strcspn(word, " ");
        if (column + 1 + size > WIDTH)
            column = printf("\n") - 1;
        column += printf("%*s%.*s", KF_MAX(INDENT - column, 1), "", size, word);
        word += size;
    }
    putchar('\n');
}

void kf_print_help(const kf_command *command)
{
    printf("Usage: kmerfilt %s %s\n\n%s\n", command->name, command->usage, command->about);
    const char *heading = NULL;
    KF_FOR_EACH_OPTION (option, command) {
        if (kf_starts_group(option, &heading))
            printf("\n%s:\n", heading);
        print_option(option);
    }
    printf("\nExamples:\n%s", command->examples);
}
