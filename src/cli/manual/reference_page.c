#include "cli/manual/manual.h"

#include <stdio.h>
#include <string.h>

/* Text as Markdown shows it literally, on one line. */
static void print_escaped(const char *text)
{
    for (; *text; text++) {
        if (strchr("\\*_|$<`", *text))
            putchar('\\');
        putchar(*text == '\n' ? ' ' : *text);
    }
}

/* Either those that every command has, or the others. */
static void print_options(const kf_command *command, bool common)
{
    const char *heading = NULL;
    KF_FOR_EACH_OPTION (option, command) {
        if (kf_is_common_option(option) != common)
            continue;
        if (kf_starts_group(option, &heading))
            printf("\n| %s: | |\n|---|---|\n", heading);
        fputs("| ", stdout);
        if (option->letter)
            printf("`-%c`, ", option->letter);
        printf("`--%s%s%s` | ", option->flag, option->value ? " " : "", option->value ? option->value : "");
        print_escaped(option->help);
        puts(" |");
    }
}

static void print_command(const kf_command *command)
{
    printf("\n## %s\n\n`kmerfilt %s %s`\n\n", command->name, command->name, command->usage);
    print_escaped(command->about);
    putchar('\n');
    print_options(command, false);
    puts("\n```");
    for (const char *line = command->examples; *line;) {
        line += strspn(line, " ");
        line += printf("%.*s\n", (int)strcspn(line, "\n"), line);
    }
    puts("```");
}

void kf_print_reference_page(void)
{
    puts(
        "<!-- Made from src/settings/table.c by `cmake --build build --target options_page`. -->\n"
        "# Options\n\n"
        "This page lists what `kmerfilt COMMAND --help` lists. [commands.md](commands.md) explains the outputs.\n"
        "Every command takes these options, and any option may follow the file names.");
    print_options(kf_commands, true);
    for (const kf_command *command = kf_commands; command->name; command++)
        print_command(command);
}
