#!/usr/bin/env bash
# Runs a sweep on many nodes, and requeues itself until the sweep is done:
#
#     sbatch slurm/sweep.sbatch STUDY [-o OUT.h5] [other options of sweep]
#
# Set your account and partition (and drop one # from each), and the sizes. One task is one core.
##SBATCH --account=my-account
##SBATCH --partition=my-partition
#SBATCH --nodes=2
#SBATCH --ntasks-per-node=2
#SBATCH --time=01:00:00
#
#SBATCH --job-name=damp-hpc
#SBATCH --signal=B:USR1@60
#SBATCH --requeue
#SBATCH --open-mode=append
set -u

# sbatch runs a copy of this file, so ask SLURM where the original and its checkout are.
script=$(scontrol show job "$SLURM_JOB_ID" | sed -n 's|^ *Command=\(.*\)/slurm/[^/]*\.sbatch.*|\1|p')
program=${DAMP_HPC:-$(command -v damp-hpc || echo "${script:-.}/.venv/bin/damp-hpc")}
if [ ! -x "$program" ]; then
    echo "damp-hpc was not found. Run scripts/run once, activate its environment, or set DAMP_HPC." >&2
    exit 2
fi

# A requeued job resumes: only the first run may overwrite.
arguments=()
for argument in "$@"; do
    [[ $argument == --overwrite && ${SLURM_RESTART_COUNT:-0} != 0 ]] || arguments+=("$argument")
done

warned=
trap 'warned=yes; kill -USR1 $! 2>/dev/null' USR1 TERM
srun --mpi="${SLURM_MPI_TYPE:-pmi2}" --kill-on-bad-exit "$program" sweep "${arguments[@]}" &
while wait $!; status=$?; kill -0 $! 2>/dev/null; do :; done # a trapped signal ends `wait` early

# 75 is a clean stop; above 128, the warning came before the program listened. A cancelled job stays cancelled.
if [[ $status == 75 || ($warned && $status -gt 128) ]] && [ "$(squeue -h -j "$SLURM_JOB_ID" -o %T)" = RUNNING ]; then
    if [ "${SLURM_RESTART_COUNT:-0}" -lt 100 ]; then
        echo "Requeueing job $SLURM_JOB_ID." >&2
        scontrol requeue "$SLURM_JOB_ID"
    else
        echo "Stopped 100 times: submit again to go on, with a longer --time." >&2
    fi
fi
exit "$status"
