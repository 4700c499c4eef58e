#!/bin/bash
# Screens one sample in each task of an array. Task 1 takes the first row below the sheet's header:
#
#   sbatch --array=1-96 screen.sbatch samples.tsv FOLDER -x INDEX [FILTER OPTIONS]
#
# Ask for the size of the index plus 500 MB. kmerfilt takes its threads from the allocation.
#
#SBATCH --job-name=kmerfilt-screen
#SBATCH --cpus-per-task=4
#SBATCH --mem=5G
#SBATCH --time=2:00:00
set -euo pipefail

usage='usage: sbatch --array=1-SAMPLES screen.sbatch SHEET FOLDER -x INDEX [FILTER OPTIONS]'
row=${SLURM_ARRAY_TASK_ID:?$usage} sheet=${1:?$usage} folder=${2:?$usage}
shift 2

IFS=$'\t' read -r sample reads mates <<< "$(sed -n "$((row + 1))p" "$sheet" | tr -d '\r')"
if ((row < 1)) || [[ -z $reads ]]; then
    echo "$sheet: line $((row + 1)): expected a name and one or two files, with tabs between" >&2
    exit 1
fi

stem=$folder/$sample/$sample
if [[ -n $mates ]]; then
    files=(-o "${stem}_1.fq.gz" -O "${stem}_2.fq.gz" "$reads" "$mates")
else
    files=(-o "$stem.fq.gz" "$reads")
fi
mkdir -p "$folder/$sample"
kmerfilt filter "$@" --sample "$sample" --summary "$stem.json" --multiqc "${stem}_mqc.json" "${files[@]}"
