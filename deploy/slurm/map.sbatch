#!/usr/bin/env bash
#SBATCH --job-name=mghdist-map
#SBATCH --cpus-per-task=2
#SBATCH --mem=1G
#SBATCH --time=04:00:00
#SBATCH --requeue
exec mghdist map --work-dir="$1" --threads="$SLURM_CPUS_PER_TASK" "$SLURM_ARRAY_TASK_ID"
