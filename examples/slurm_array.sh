#!/bin/bash
# Submit from the project's root with `sbatch examples/slurm_array.sh`, and again to resume.
#SBATCH --array=0-7
#SBATCH --cpus-per-task=4
#SBATCH --time=00:10:00

arraysynth sweep examples/sweep.toml --out sweep --shard "$SLURM_ARRAY_TASK_ID/$SLURM_ARRAY_TASK_COUNT"
