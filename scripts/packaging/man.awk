# Writes the man page: what --help says, then the sections in FILE. See help.awk.

function roff(text) {
    gsub(/\\/, "\\e", text)
    gsub(/-/, "\\-", text)
    gsub(/'/, "\\(aq", text)
    gsub(/\n\./, "\n\\\\\\&.", text)
    sub(/^\./, "\\\\\\&.", text)
    sub(/\n$/, "", text)
    return text
}

function emit_option(c, o) {
    emit(".TP")
    emit((letter[c, o] ? "\\fB" roff(letter[c, o]) "\\fR, " : "") "\\fB" roff(word[c, o]) "\\fR" \
         (value[c, o] ? " \\fI" value[c, o] "\\fR" : ""))
    emit(roff(meaning[c, o]))
}

function emit_examples(c) {
    emit(".PP\n.nf\n" roff(examples[c]) "\n.fi")
}

function is_common(c, o) {
    return takers[word[c, o], meaning[c, o]] == commands
}

function generate(    c, o, line) {
    for (c = 1; c <= commands; c++)
        for (o = 1; o <= options[c]; o++)
            takers[word[c, o], meaning[c, o]]++

    emit(".TH KMERFILT 1 \"\" \"" version "\" \"User Commands\"\n.nh\n.ad l")
    emit(".SH NAME\nkmerfilt \\- k-mer indexer and read screener\n.SH SYNOPSIS\n.nf")
    for (c = 1; c <= commands; c++)
        emit("\\fBkmerfilt " name[c] "\\fR" roff(substr(usage[c], length(name[c]) + 1)))
    emit("\\fBkmerfilt \\-\\-version\\fR\n.fi\n.SH DESCRIPTION\n" roff(about[0]))
    emit_examples(0)
    emit(".SH OPTIONS\nEvery command takes these. Options may follow file names.")
    for (o = 1; o <= options[1]; o++)
        if (is_common(1, o))
            emit_option(1, o)

    emit(".SH COMMANDS")
    for (c = 1; c <= commands; c++) {
        emit(".SS \"kmerfilt " roff(usage[c]) "\"\n" roff(about[c]))
        for (o = 1; o <= options[c]; o++)
            if (!is_common(c, o))
                emit_option(c, o)
        emit_examples(c)
    }
    while ((getline line < ARGV[3]) > 0)
        emit(line)
}
