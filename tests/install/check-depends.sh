#!/usr/bin/env bash
# Checks that an installed package depends on the owner of every library that it loads: check-depends.sh DEB
set -euo pipefail

depends=$(dpkg-deb --field "$1" Depends)
echo "Depends: $depends"
libraries=$(dpkg-query --listfiles kmerfilt | grep -E 'bin/kmerfilt$|libkmerfilt\.so$' |
    xargs readelf --dynamic | sed -nE 's/.*NEEDED.*\[(.*)\]/\1/p' | sort -u)
[[ $libraries == *libhts* ]]
for library in $libraries; do
    owners=$(dpkg-query --search "*/$library" | cut -d : -f 1)
    tr ', ' '\n' <<< "$depends" | grep -xF "$owners" > /dev/null && continue
    echo "FAILED: $library is in $owners, on which the package does not depend" >&2
    exit 1
done
