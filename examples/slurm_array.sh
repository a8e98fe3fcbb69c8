#!/bin/bash
# Submit from the project's root with `sbatch examples/slurm_array.sh`, and again to resume.
# Any array serves, such as `sbatch --array=3,5,11`: its tasks share out all cases that are left.
#SBATCH --array=0-7
#SBATCH --cpus-per-task=4
#SBATCH --time=00:10:00

count=${SLURM_ARRAY_TASK_COUNT:-1}
task=${SLURM_ARRAY_TASK_ID:-0}

# Slurm does not tell a task its rank in the array, so each claims the first shard that is free.
# Making a link is atomic on NFS too, and a task that is requeued finds its own again.
claims=sweep/.shards/${SLURM_ARRAY_JOB_ID:-$SLURM_JOB_ID}-of-$count
mkdir -p "$claims"
for ((shard = 0; shard < count; shard++)); do
  if ln -sn "$task" "$claims/$shard" 2>/dev/null || [ "$(readlink "$claims/$shard")" = "$task" ]; then
    exec arraysynth sweep examples/sweep.toml --out sweep --shard "$shard/$count"
  fi
done
echo "task $task found no free shard in $claims" >&2
exit 1
