# Writes the completion for zsh. See help.awk.

function specification(c, o, spelling,    action) {
    action["choices"] = "(" choices[c, o] ")"
    action["folders"] = "_files -/"
    action["files"] = "_files"
    action["nothing"] = " "
    return quoted((meaning[c, o] ~ /repeatable/ ? "*" : "") spelling "[" meaning[c, o] "]" \
                  (value[c, o] ? ":" value[c, o] ":" action[offer(c, o)] : ""))
}

function generate(    c, o) {
    emit("#compdef kmerfilt\nif ((CURRENT == 2)); then\n    local -a names=(")
    for (c = 1; c <= commands; c++)
        emit("        " quoted(name[c] ":" summary[c]))
    emit("    )\n    _describe command names\n    return\nfi\nshift words\n((CURRENT--))\ncase $words[1] in")
    for (c = 1; c <= commands; c++) {
        emit(name[c] ") _arguments \\")
        for (o = 1; o <= options[c]; o++) {
            if (letter[c, o])
                emit("    " specification(c, o, letter[c, o]) " \\")
            emit("    " specification(c, o, word[c, o] (value[c, o] ? "=" : "")) " \\")
        }
        emit("    '*:file:_files' ;;")
    }
    emit("esac")
}
