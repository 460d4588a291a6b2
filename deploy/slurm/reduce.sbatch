#!/usr/bin/env bash
#SBATCH --job-name=mghdist-reduce
#SBATCH --cpus-per-task=2
#SBATCH --mem=2G
#SBATCH --time=04:00:00
exec mghdist reduce --work-dir="$1" --threads="$SLURM_CPUS_PER_TASK" --output="$2"
