#!/usr/bin/env bash
# Runs a sweep or a search on many nodes, and requeues itself until that is done:
#
#     sbatch slurm/sweep.sbatch [sweep | search] STUDY [-o OUT.h5] [other options of that command]
#
# In a job array, %a in an argument stands for the task's index.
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

# The last task of an array has the array's own id, for which SLURM would answer about every task.
job=$SLURM_JOB_ID
arguments=("$@")
if [ -n "${SLURM_ARRAY_TASK_ID:-}" ]; then
    job=${SLURM_ARRAY_JOB_ID}_$SLURM_ARRAY_TASK_ID
    arguments=("${@//%a/$SLURM_ARRAY_TASK_ID}")
fi
[[ ${1:-} == sweep || ${1:-} == search ]] || arguments=(sweep "${arguments[@]}")

# sbatch runs a copy of this file, so ask SLURM where the original and its checkout are.
checkout=$(scontrol show job "$job" | sed -n 's|^ *Command=\(.*\)/slurm/[^/]*\.sbatch.*|\1|p')
program=${DAMP_HPC:-$(command -v damp-hpc || echo "${checkout:-.}/.venv/bin/damp-hpc")}
if [ ! -x "$program" ]; then
    echo "damp-hpc was not found. Run scripts/run once, activate its environment, or set DAMP_HPC." >&2
    exit 2
fi
[[ " $* " != *" --dry-run "* ]] || exec "$program" "${arguments[@]}"

# A new results file records this name, and --overwrite spares a file that has it. So a requeued job resumes.
export DAMP_HPC_JOB=${SLURM_CLUSTER_NAME:-}/$job
unset DAMP_HPC_LOCAL

warned=
trap 'warned=yes; kill -USR1 $! 2>/dev/null' USR1 TERM
srun --mpi="${SLURM_MPI_TYPE:-pmi2}" --kill-on-bad-exit "$program" "${arguments[@]}" &
while wait $!; status=$?; kill -0 $! 2>/dev/null; do :; done # a trapped signal ends `wait` early

# 75 is a clean stop; above 128, the warning came before the program listened. A cancelled job stays cancelled.
if [[ $status == 75 || ($warned && $status -gt 128) ]] && [ "$(squeue -h -j "$job" -o %T)" = RUNNING ]; then
    if [ "${SLURM_RESTART_COUNT:-0}" -lt 100 ]; then
        echo "Requeueing job $job." >&2
        scontrol requeue "$job"
    else
        echo "Stopped 100 times: to go on, submit again with a longer --time and without --overwrite." >&2
    fi
fi
exit "$status"
