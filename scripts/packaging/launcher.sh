#!/bin/sh
# The `kmerfilt` of a wheel that carries its libraries. The program must stay beside them, in the folder of
# Python packages, and pip's ways of installing put that in different places near this file.
self=$(readlink -f -- "$0") || exit
# The first is for a link to this file, as pipx makes, and the second for a `bin` that is itself a link.
for prefix in "${self%/*/*}" "${0%/*/*}"; do
    for packages in "$prefix"/lib*/python*/*-packages "$prefix"/lib*/python "$prefix"; do
        program=$packages/kmerfilt.scripts/kmerfilt
        # Another Python may have another release under the same prefix.
        if [ -d "$packages/@DIST_INFO@" ] && [ -x "$program" ]; then
            exec "$program" "$@"
        fi
    done
done
echo "kmerfilt: its Python package is not near $self; link to this command instead of copying it" >&2
exit 127
