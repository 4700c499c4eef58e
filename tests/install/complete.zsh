# Types a line and a tab into zsh, and prints the line's last word: complete.zsh FUNCTIONS LINE
# Completion runs only in the line editor, which needs a terminal.
zmodload zsh/zpty
export functions_folder=$1
zpty shell TERM=dumb zsh -f -i
zpty -w shell 'fpath=($functions_folder $fpath); autoload compinit; compinit -u -D'
zpty -w shell 'kmerfilt() { print "\nlast:$@[-1]:$((6 * 7))" }; print ready$((6 * 7))'
zpty -r shell output '*ready42*'
zpty -w shell "$2"$'\t'
zpty -r shell output '*:42*'
print -r -- ${${output##*last:}%:42*}
