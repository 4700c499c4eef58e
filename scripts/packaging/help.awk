# Reads the program's --help for a second script, whose function generate() writes with emit():
#
#     awk -f help.awk -f FORMAT.awk PROGRAM OUTPUT [FILE]
#
# For command c, from 1 to `commands`: name, summary, usage, about, examples and options (a count).
# For its option [c, o]: letter, word, value, meaning and choices. Command 0 is the program itself.

function fail(message) {
    print "help.awk: " message > "/dev/stderr"
    exit 1
}

function replaced(text, pattern, replacement) {
    gsub(pattern, replacement, text)
    return text
}

# For sh, zsh and fish alike.
function quoted(text) {
    return "'" replaced(text, "'", "'\"'\"'") "'"
}

function emit(line) {
    print line > ARGV[2]
}

# "  -k, --kmer-size N   bases in a k-mer", or a further line of the meaning.
function read_option(c, line,    o) {
    if (line !~ /^  (-., |    )--/) {
        meaning[c, options[c]] = meaning[c, options[c]] replaced(line, "^ +", " ")
        return
    }
    o = ++options[c]
    letter[c, o] = replaced(substr(line, 3, 2), " ", "")
    line = substr(line, 7)
    word[c, o] = replaced(line, " .*", "")
    line = substr(line, length(word[c, o]) + 1)
    value[c, o] = line ~ /^ [A-Z]/ ? replaced(substr(line, 2), " .*", "") : ""
    meaning[c, o] = replaced(substr(line, length(value[c, o]) + 2), "^ +", "")
}

# A list of choices marks one of them: "a (default), b or c", or "a (default): this; b: that".
function choices_in(text) {
    if (!sub(/ \(default\)/, "", text))
        return ""
    return replaced(replaced(text, ":[^;]*", ""), "(,|;| or) ", " ")
}

function read_help(c, arguments,    call, line, section, o) {
    call = quoted(ARGV[1]) " " arguments
    while ((call | getline line) > 0) {
        if (line ~ /^(Commands|Options|Examples):$/) {
            section = line
        } else if (sub(/^Usage: kmerfilt /, "", line)) {
            usage[c] = line
        } else if (section == "") {
            about[c] = about[c] (line == "" ? "" : line "\n")
        } else if (line !~ /^  /) {
            continue
        } else if (section == "Commands:") {
            name[++commands] = replaced(substr(line, 3), " .*", "")
            summary[commands] = replaced(line, "^  [^ ]+ +", "")
        } else if (section == "Options:") {
            read_option(c, line)
        } else {
            examples[c] = examples[c] substr(line, 3) "\n"
        }
    }
    if (close(call) != 0 || usage[c] == "" || examples[c] == "" || !(c ? options[c] : commands))
        fail("cannot make sense of what " call " prints")
    for (o = 1; o <= options[c]; o++)
        choices[c, o] = choices_in(meaning[c, o])
}

# What to offer for the value of an option.
function offer(c, o) {
    if (value[c, o] == "")
        return "flag"
    if (choices[c, o] != "")
        return "choices"
    if (value[c, o] == "DIR")
        return "folders"
    return value[c, o] ~ /^(FILE|INDEX|PREFIX)$/ ? "files" : "nothing"
}

function main(    c, call) {
    call = quoted(ARGV[1]) " --version"
    call | getline version
    close(call)
    read_help(0, "--help")
    for (c = 1; c <= commands; c++)
        read_help(c, name[c] " --help")
    generate()
}

BEGIN {
    main()
}
