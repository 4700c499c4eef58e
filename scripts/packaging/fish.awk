# Writes the completion for fish. See help.awk.

function emit_option(c, o,    action) {
    action["choices"] = " -x -a " quoted(choices[c, o])
    action["folders"] = " -x -a '(__fish_complete_directories)'"
    action["files"] = " -r"
    action["nothing"] = " -x"
    emit("complete -c kmerfilt -n '__fish_seen_subcommand_from " name[c] "' -l " substr(word[c, o], 3) \
         (letter[c, o] ? " -s " substr(letter[c, o], 2) : "") action[offer(c, o)] " -d " quoted(meaning[c, o]))
}

function generate(    c, o) {
    for (c = 1; c <= commands; c++) {
        emit("complete -c kmerfilt -n __fish_use_subcommand -f -a " name[c] " -d " quoted(summary[c]))
        for (o = 1; o <= options[c]; o++)
            emit_option(c, o)
    }
}
