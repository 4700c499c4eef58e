#!/bin/bash
# Builds one part of an index in each task of an array that counts from 1:
#
#   sbatch --array=1-8 build.sbatch 8 FOLDER [BUILD OPTIONS] SEQUENCES...
#
# The number of parts is an argument so that one task can be run again alone, with --array=5.
# kmerfilt takes its threads and its memory limit from the allocation.
#
#SBATCH --job-name=kmerfilt-build
#SBATCH --cpus-per-task=4
#SBATCH --mem=4G
#SBATCH --time=2:00:00
set -euo pipefail

usage='usage: sbatch --array=1-PARTS build.sbatch PARTS FOLDER [BUILD OPTIONS] SEQUENCES...'
part=${SLURM_ARRAY_TASK_ID:?$usage} parts=${1:?$usage} folder=${2:?$usage}
shift 2

mkdir -p "$folder"
kmerfilt build --part "$part/$parts" -o "$folder/$part-of-$parts.kmf" "$@"
