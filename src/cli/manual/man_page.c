#include "cli/manual/manual.h"

#include <stdio.h>

/* Text as roff shows it literally. Lines lose their indentation. */
static void print_roff(const char *text)
{
    for (bool line_start = true; *text; text++) {
        if (line_start && *text == ' ')
            continue;
        if (line_start && *text == '.')
            fputs("\\&", stdout);
        if (*text == '\\')
            fputs("\\e", stdout);
        else if (*text == '-')
            fputs("\\-", stdout);
        else if (*text == '\'')
            fputs("\\(aq", stdout);
        else
            putchar(*text);
        line_start = *text == '\n';
    }
}

/* Either those that every command has, or the others. */
static void print_options(const kf_command *command, bool common)
{
    const char *heading = NULL;
    KF_FOR_EACH_OPTION (option, command) {
        if (kf_is_common_option(option) != common)
            continue;
        if (!common && kf_starts_group(option, &heading))
            printf(".PP\n.B %s:\n", heading);
        puts(".TP");
        if (option->letter)
            printf("\\fB\\-%c\\fR, ", option->letter);
        fputs("\\fB\\-\\-", stdout);
        print_roff(option->flag);
        fputs("\\fR", stdout);
        if (option->value)
            printf(" \\fI%s\\fR", option->value);
        putchar('\n');
        print_roff(option->help);
        putchar('\n');
    }
}

static void print_examples(const char *examples)
{
    puts(".PP\n.nf");
    print_roff(examples);
    puts(".fi");
}

static void print_command(const kf_command *command)
{
    printf(".SS \"kmerfilt %s ", command->name);
    print_roff(command->usage);
    puts("\"");
    print_roff(command->about);
    putchar('\n');
    print_options(command, false);
    print_examples(command->examples);
}

void kf_print_man_page(void)
{
    puts(".TH KMERFILT 1 \"\" \"kmerfilt " KF_VERSION "\" \"User Commands\"\n.nh\n.ad l");
    puts(".SH NAME\nkmerfilt \\- k-mer indexer and read screener\n.SH SYNOPSIS\n.nf");
    for (const kf_command *command = kf_commands; command->name; command++) {
        printf("\\fBkmerfilt %s\\fR ", command->name);
        print_roff(command->usage);
        putchar('\n');
    }
    puts("\\fBkmerfilt \\-\\-version\\fR\n.fi\n.SH DESCRIPTION");
    print_roff(kf_program_about);
    putchar('\n');
    print_examples(kf_program_examples);
    puts(".SH OPTIONS\nEvery command takes these. Options may follow file names.");
    print_options(kf_commands, true);
    puts(".SH COMMANDS");
    for (const kf_command *command = kf_commands; command->name; command++)
        print_command(command);
}
