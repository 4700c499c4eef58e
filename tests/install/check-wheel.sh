#!/usr/bin/env bash
# Checks a wheel's licences, and its command wherever pip can put it: check-wheel.sh WHEEL
set -euo pipefail
wheel=$(realpath "$1")
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

fail() {
    echo "FAILED: $1" >&2
    exit 1
}

# Unlike other virtual environments, this kind allows --user.
python3 -m venv --without-pip --system-site-packages base
install_with() {
    pip --python base/bin/python install --quiet --no-index --no-compile --ignore-installed \
        --no-warn-script-location "$@" "$wheel"
}
# Some keep ~/.local/bin elsewhere, with their settings.
mkdir -p "a home" settings/bin
ln -s ../settings/bin "a home/bin"
PYTHONUSERBASE="$work/a home" install_with --user
install_with --target target
install_with --prefix prefix
# pipx links to the command from another folder.
ln -s target/bin/kmerfilt link
# An older release that another Python has installed must not be taken for this one.
mkdir -p "a home"/lib/python3.1/site-packages/{kmerfilt-1.0.0.dist-info,kmerfilt.scripts}
ln -s /bin/false "a home/lib/python3.1/site-packages/kmerfilt.scripts/kmerfilt"

# Debian's Python puts a folder `local` into a prefix.
for command in "a home/bin/kmerfilt" target/bin/kmerfilt "$(find prefix -path '*/bin/kmerfilt')" link; do
    [[ $("./$command" --version) == kmerfilt\ * ]] || fail "$command does not run"
done

info=$(echo target/kmerfilt-*.dist-info)
for library in target/kmerfilt.libs/* libxxhash; do
    name=$(basename "$library")
    licence=bundled/${name%%-*}.txt
    grep -qi copyright "$info/licenses/$licence" || fail "$name has no licence"
    grep -qx "License-File: $licence" "$info/METADATA" || fail "the metadata does not list $licence"
done
grep -q 'TERMS AND CONDITIONS' "$info/licenses/bundled/libgomp.txt" || fail "libgomp lacks the text of the GPL"
