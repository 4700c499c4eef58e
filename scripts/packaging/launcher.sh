#!/bin/sh
# The `kmerfilt` of a wheel that carries its libraries. The program must stay beside them, in the folder of
# Python packages, and pip's ways of installing put that in different places near this file.
self=$(readlink -f -- "$0") || exit
prefix=${self%/*/*}
for packages in "$prefix"/lib*/python*/*-packages "$prefix"/lib*/python "$prefix"; do
    # Another Python may have another release under the same prefix.
    if [ -d "$packages/@DIST_INFO@" ]; then
        exec "$packages/kmerfilt.scripts/kmerfilt" "$@"
    fi
done
echo "kmerfilt: its Python package is not under $prefix; link to this command instead of copying it" >&2
exit 127
