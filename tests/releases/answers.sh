#!/bin/sh
# Runs a program of an earlier release, which must print what it printed then: answers.sh NAME PROJECT PROGRAM...
set -eu
name=$1 project=$2 data=$2/data
shift 2
work=$(mktemp -d)
trap 'rm -rf "$work"' EXIT
cd "$work"

case $name in
drop_duplicates)
    (seq 3000 && seq 2000 5000 && printf 7) | "$@" 5000 > printed
    seq 5000 > expected
    ;;
guard_store)
    "$@" > printed
    echo "100000 look-ups found 1000 keys with 1371 visits to the store" > expected
    ;;
screen)
    "$@" "$data/dwv.fa" CGATTTATGCCTTCCATAGCGAATTACGGTGCAACTAACA GATTACAGGCTTAACCGTATGCACGTTGCATGCCGATAGG > printed
    printf 'match\nno match\n' > expected
    ;;
additions)
    if ! command -v samtools > /dev/null; then
        echo "samtools is missing"
        [ -z "${CI-}" ] || exit 1
        exit 77
    fi
    # A pair of which only the first mate is from the virus.
    viral=CGATTTATGCCTTCCATAGCGAATTACGGTGCAACTAACA other=GATTACAGGCTTAACCGTATGCACGTTGCATGCCGATAGG
    printf '>ref\n%s\n' $viral > ref.fa
    printf '%s\n' '@HD VN:1.6 SO:coordinate' '@SQ SN:ref LN:40' "pair 73 ref 1 60 40M = 1 0 $viral *" \
        "pair 133 ref 1 0 * = 1 0 $other *" | tr ' ' '\t' > pair.sam
    samtools view -C -T ref.fa -o pair.cram pair.sam
    {
        "$@" "$data/dwv.fa" "$data/vdv1.fa" "$data/bee-reads.fq.gz" pair.cram ref.fa
        cksum out.* | LC_ALL=C sort -k 3
        cut -f 1-6 report.tsv
        grep -l hive7 summary.json totals_mqc.json
        echo "stored: $(($(wc -c < stored.gz) > $(gzip -dc stored.gz | wc -c)))"
        echo "alignments: $(gzip -dc < alignments | head -c 3)"
    } > printed
    cp "$project/tests/release-1.1/additions.txt" expected
    ;;
esac
diff expected printed
