#include "cli/manual/manual.h"

#include "base/bits.h"

#include <stdio.h>

/* What a shell offers for an option's value. */
typedef enum { NO_VALUE, CHOICES, FOLDERS, FILES, NOTHING, OFFERS } offer;

static offer offer_for(const kmerfilt_setting *option)
{
    static const char *const names_of_files[] = {"FILE", "INDEX", "LIST", "PREFIX"};
    if (!option->value)
        return NO_VALUE;
    if (option->choice)
        return CHOICES;
    for (size_t i = 0; i < KF_COUNT_OF(names_of_files); i++)
        if (strcmp(option->value, names_of_files[i]) == 0)
            return FILES;
    return strcmp(option->value, "DIR") == 0 ? FOLDERS : NOTHING;
}

/* For the inside of single quotes, in sh, zsh and fish alike. */
static void print_quoted(const char *text)
{
    for (; *text; text++) {
        if (*text == '\'')
            fputs("'\"'\"'", stdout);
        else
            putchar(*text);
    }
}

/* Prints a shell's words for the option's offer, with the choices, if it has any, in place of the %. */
static void print_offer(const char *const words[OFFERS], const kmerfilt_setting *option)
{
    for (const char *at = words[offer_for(option)]; *at; at++) {
        if (*at != '%')
            putchar(*at);
        for (unsigned number = 0; *at == '%' && option->choice(number); number++)
            printf("%s%s", number ? " " : "", option->choice(number));
    }
}

static void print_bash_command(const kf_command *command)
{
    static const char *const words[OFFERS] = {
        [CHOICES] = "offer=(-W '%')", [FOLDERS] = "offer=(-d)", [FILES] = "offer=(-f)", [NOTHING] = "return"};
    printf("    *:%s)\n        options='", command->name);
    KF_FOR_EACH_OPTION (option, command)
        printf(" --%s", option->flag);
    puts("'\n        case $previous in");
    KF_FOR_EACH_OPTION (option, command) {
        if (offer_for(option) == NO_VALUE)
            continue;
        printf("        --%s", option->flag);
        if (option->letter)
            printf(" | -%c", option->letter);
        fputs(") ", stdout);
        print_offer(words, option);
        puts(" ;;");
    }
    puts("        esac\n        ;;");
}

/* It does not need the bash-completion package. */
void kf_print_bash_completion(void)
{
    fputs("# shellcheck shell=bash\n"
          "_kmerfilt() {\n"
          "    local current=$2 previous=$3 options='' offer=(-f)\n"
          "    COMPREPLY=()\n"
          "    [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD - 2]}\n"
          "    case $COMP_CWORD:${COMP_WORDS[1]} in\n"
          "    1:* | 2:help) options='--help --version' offer=(-W '",
          stdout);
    for (const kf_command *command = kf_commands; command->name; command++)
        printf("%s ", command->name);
    puts("help') ;;");
    for (const kf_command *command = kf_commands; command->name; command++)
        print_bash_command(command);
    puts("    esac\n"
         "    [[ $current == -* ]] && offer=(-W \"$options\")\n"
         "    # Readline's own completion copes with quotes, blanks and variables in file names.\n"
         "    case ${offer[0]} in\n"
         "    -f) compopt -o default ;;\n"
         "    -d) compopt -o dirnames ;;\n"
         "    *) mapfile -t COMPREPLY < <(compgen \"${offer[@]}\" -- \"$current\") ;;\n"
         "    esac\n"
         "}\n"
         "complete -F _kmerfilt kmerfilt");
}

static void print_zsh_option(const kmerfilt_setting *option, bool by_letter)
{
    static const char *const words[OFFERS] = {
        [CHOICES] = "(%)", [FOLDERS] = "_files -/", [FILES] = "_files", [NOTHING] = " "};
    printf("    '%s", option->kind == KMERFILT_LIST ? "*" : "");
    if (by_letter)
        printf("-%c[", option->letter);
    else
        printf("--%s%s[", option->flag, option->value ? "=" : "");
    print_quoted(option->help);
    putchar(']');
    if (option->value) {
        printf(":%s:", option->value);
        print_offer(words, option);
    }
    puts("' \\");
}

void kf_print_zsh_completion(void)
{
    puts("#compdef kmerfilt\nif ((CURRENT == 2)); then\n    local -a names=(");
    for (const kf_command *command = kf_commands; command->name; command++) {
        printf("        '%s:", command->name);
        print_quoted(command->summary);
        puts("'");
    }
    puts("    )\n    _describe command names\n    return\nfi\nshift words\n((CURRENT--))\ncase $words[1] in");
    for (const kf_command *command = kf_commands; command->name; command++) {
        printf("%s) _arguments \\\n", command->name);
        KF_FOR_EACH_OPTION (option, command) {
            if (option->letter)
                print_zsh_option(option, true);
            print_zsh_option(option, false);
        }
        puts("    '*:file:_files' ;;");
    }
    puts("esac");
}

static void print_fish_description(const char *text)
{
    fputs(" -d '", stdout);
    print_quoted(text);
    puts("'");
}

void kf_print_fish_completion(void)
{
    static const char *const words[OFFERS] = {[NO_VALUE] = "",
                                              [CHOICES] = " -x -a '%'",
                                              [FOLDERS] = " -x -a '(__fish_complete_directories)'",
                                              [FILES] = " -r",
                                              [NOTHING] = " -x"};
    for (const kf_command *command = kf_commands; command->name; command++) {
        printf("complete -c kmerfilt -n __fish_use_subcommand -f -a %s", command->name);
        print_fish_description(command->summary);
        KF_FOR_EACH_OPTION (option, command) {
            printf("complete -c kmerfilt -n '__fish_seen_subcommand_from %s' -l %s", command->name,
                   option->flag);
            if (option->letter)
                printf(" -s %c", option->letter);
            print_offer(words, option);
            print_fish_description(option->help);
        }
    }
}
