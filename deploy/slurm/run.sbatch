#!/bin/bash
# The driver as a small job of its own; it submits the workers that study.toml asks for.
# Submit it from an environment with taktlab[slurm]. For every night, put it in `scrontab`.
#SBATCH --job-name=taktlab
#SBATCH --dependency=singleton
#SBATCH --cpus-per-task=2
#SBATCH --mem=4G
#SBATCH --time=08:15:00

exec taktlab run study.toml --max-hours 8
