#!/usr/bin/env bash
# Installs the Python package as its users do, outside the checkout, and tests it: python.sh wheel|git|conda
#
# As root: the wheel is tested in a mount namespace that hides the libraries which it must carry.
set -euo pipefail

project=$(realpath "$(dirname "$(realpath "$0")")/../..")
recipe=$project/scripts/packaging/conda

use_package() {
    ln -s "$project/data" data
    kmerfilt build -q --type exact data/dwv.fa
    [[ $(kmerfilt filter -q data/bee-reads.fq.gz | wc -l) == 5224 ]]
    python -B -m unittest discover --start-directory "$project/tests/python"
    local page
    for page in "$project"/tests/release-*/python.md "$project/docs/python.md"; do
        python "$project/.ci/run_docs.py" "$page"
    done
}

hide_libraries() {
    local library
    /sbin/ldconfig -p | awk '/lib(hts|htscodecs|isal|deflate|zstd|lzma|bz2|gomp)\.so/ { print $NF }' |
        xargs realpath | sort -u | while read -r library; do
        mount --bind /dev/null "$library"
    done
    if python -c 'import ctypes; ctypes.CDLL("libhts.so.3")' 2> /dev/null; then
        echo "FAILED: htslib is not hidden" >&2
        exit 1
    fi
}

if [[ $1 == hidden ]]; then
    hide_libraries
    use_package
    exit
fi

work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"
python3 -m venv prefix
export PATH=$work/prefix/bin:$PATH PIP_DISABLE_PIP_VERSION_CHECK=1
case $1 in
wheel)
    git clone --quiet "file://$project" source
    # The README installs into the home folder, where pip's own settings must still be found.
    sed -i "s|~/|$work/|" source/README.md
    (cd source && python3 .ci/run_docs.py --group wheel README.md)
    wheel=$(echo source/wheels/kmerfilt-*-cp310-abi3-manylinux*.whl)
    "$project/tests/install/check-wheel.sh" "$wheel"
    pip install --quiet numpy "$wheel"
    rm -rf source
    unshare --mount "$project/tests/install/python.sh" hidden
    ;;
git)
    pip install --quiet numpy "git+file://$project"
    use_package
    ;;
conda) # The system's libraries and a virtual environment stand in for the recipe's requirements.
    pip install --quiet scikit-build-core
    git clone --quiet "file://$project" source
    (cd source && PYTHON=$work/prefix/bin/python CPU_COUNT=$(nproc) bash "$recipe/build.sh") > build.log 2>&1 ||
        { tail -n 40 build.log && exit 1; }
    cp -r source/data data
    grep -qF "version = \"$(kmerfilt --version | cut -d ' ' -f 2)\"" "$recipe/meta.yaml"
    sed -n '/^  commands:/,/^$/s/^    - //p' "$recipe/meta.yaml" > commands.sh
    [[ -s commands.sh ]]
    bash -euxo pipefail commands.sh
    ;;
*) exit 2 ;;
esac
