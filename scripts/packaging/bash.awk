# Writes the completion for bash. It does not need the bash-completion package. See help.awk.

function emit_value(c, o,    kind, action) {
    kind = offer(c, o)
    if (kind == "flag")
        return
    action["choices"] = "offer=(-W " quoted(choices[c, o]) ")"
    action["folders"] = "offer=(-d)"
    action["files"] = "offer=(-f)"
    action["nothing"] = "return"
    emit("        " word[c, o] (letter[c, o] ? " | " letter[c, o] : "") ") " action[kind] " ;;")
}

function generate(    c, o, words) {
    for (c = 1; c <= commands; c++)
        words = words name[c] " "
    emit("# shellcheck shell=bash\n_kmerfilt() {")
    emit("    local current=$2 previous=$3 options='' offer=(-f)\n    COMPREPLY=()")
    emit("    [[ $previous == = ]] && previous=${COMP_WORDS[COMP_CWORD - 2]}")
    emit("    case $COMP_CWORD:${COMP_WORDS[1]} in")
    emit("    1:* | 2:help) options='--help --version' offer=(-W " quoted(words "help") ") ;;")
    for (c = 1; c <= commands; c++) {
        words = ""
        for (o = 1; o <= options[c]; o++)
            words = words (o > 1 ? " " : "") word[c, o]
        emit("    *:" name[c] ")\n        options=" quoted(words) "\n        case $previous in")
        for (o = 1; o <= options[c]; o++)
            emit_value(c, o)
        emit("        esac\n        ;;")
    }
    emit("    esac\n    [[ $current == -* ]] && offer=(-W \"$options\")")
    emit("    # Readline's own completion copes with quotes, blanks and variables in file names.")
    emit("    case ${offer[0]} in\n    -f) compopt -o default ;;\n    -d) compopt -o dirnames ;;")
    emit("    *) mapfile -t COMPREPLY < <(compgen \"${offer[@]}\" -- \"$current\") ;;\n    esac")
    emit("}\ncomplete -F _kmerfilt kmerfilt")
}
