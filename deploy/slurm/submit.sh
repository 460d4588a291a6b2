#!/usr/bin/env bash
# Usage: submit.sh WORK_DIR OUTPUT INPUT... [OPTIONS OF mghdist plan]
# Submits an array of the tasks that have no result yet, and a reduce that waits for it.
# Run it again to resume. Set SBATCH_PARTITION, SBATCH_ACCOUNT or SBATCH_TIMELIMIT for your site.
set -euo pipefail
if (($# < 3)); then
    sed -n '2s/^# //p' "$0" >&2
    exit 2
fi
here=$(dirname "$(realpath "$0")")
work=$1 output=$2
shift 2

mghdist plan --work-dir="$work" "$@" >/dev/null
missing=$(mghdist reduce --work-dir="$work" --missing)
mkdir -p -- "$work/logs"
logs=${work//%/%%}/logs # Slurm expands % in a log's name

reduce=(--parsable --output="$logs/reduce.log")
if [[ $missing ]]; then
    array=$(sbatch --parsable --array="$missing" --output="$logs/map-%a.log" \
        "$here/map.sbatch" "$work")
    # Not afterok: after a failure, reduce should still run, and say what is missing.
    reduce+=(--dependency="afterany:${array%%;*}")
    # Of several SBATCH_CLUSTERS, only the one that took the array knows its number.
    if [[ $array == *";"* ]]; then
        reduce+=(--clusters="${array#*;}")
    fi
fi
sbatch "${reduce[@]}" "$here/reduce.sbatch" "$work" "$output"
