#!/bin/bash
#SBATCH --job-name=trimfill
#SBATCH --cpus-per-task=2
#SBATCH --mem=4G
#SBATCH --time=01:00:00
#SBATCH --output=trimfill-%j.log

# The whole study as one batch job, on the cores that Slurm gives it. Arguments go to `trimfill run`:
#   sbatch --cpus-per-task=16 examples/study.sbatch my-reviews --out results/mine --set resamples=10000
# Submit it from a shell in which `trimfill` is on the PATH. If the job runs out of time, submit it again.
exec trimfill run --cores "$SLURM_CPUS_PER_TASK" "$@"
