"""Newton's method on the frequency integrals, for a batch of placements, without a return to Python."""

from damp_hpc.arrays import Floats, Ints
from damp_hpc.engines.frequency.integrand import checked, integrate
from damp_hpc.kernels.compiler import kernel
from damp_hpc.optimizers import newton_steps as newton

# Columns of `outcome`.
STATUS, F, ERROR, ITERATIONS, EVALUATIONS, LINE_SEARCHES = range(6)

# The grids in use are every fourth node, every second, and all. A step this short moves on from the first, the second.
_LEAVE_QUARTER, _LEAVE_HALF = 0.3, 2e-2
_COARSE_EVALUATIONS = 25


@kernel
def minimise(
    unrolled: tuple[int, ...],
    pairs: Floats,
    at: Ints,
    grid: tuple[Floats, Floats, float, Ints, Floats],
    first_stage: int,
    problem: tuple[Ints, Floats, Floats, Floats],
    tolerance: float,
    scratch: tuple[Floats, Floats, Floats, Floats, Floats],
    walker: tuple[Floats, Floats, Floats],
    nu: Floats,
    gradient: Floats,
    hessian: Floats,
    outcome: Floats,
) -> None:
    """Minimise from each row of `nu`, in place. Every answer comes from the whole grid.

    On entry, `outcome` holds the ITERATIONS that each row may take.
    """
    weights, probes, f0, stage_blocks, stage_f0 = grid
    group, scale, lower, upper = problem
    work, terms, damper_nu, damper_gradient, damper_hessian = scratch
    walk, state, matrices = walker
    k, count = len(group), len(lower)

    for row in range(len(nu)):
        g, H, max_iter = gradient[row], hessian[row], int(outcome[row, ITERATIONS])
        newton.begin(walk, state, nu[row], scale[row], lower, upper)
        stage, comparable, evaluations, status = first_stage, False, 0, newton.RUNNING
        while status == newton.RUNNING:
            for i in range(k):
                damper_nu[i] = walk[newton.TRIAL, group[i]]
            blocks, stride = stage_blocks[stage], 4 >> stage
            f = stage_f0[stage] + stride * integrate(
                unrolled, pairs, at[row], weights, blocks, damper_nu, work, terms, damper_gradient, damper_hessian
            )
            evaluations += 1
            for i in range(count):
                g[i] = 0.0
                for j in range(count):
                    H[i, j] = 0.0
            for i in range(k):
                g[group[i]] += stride * damper_gradient[i]
                for j in range(k):
                    H[group[i], group[j]] += stride * damper_hessian[i, j]

            status = newton.advance(walk, state, matrices, f, g, H, comparable, max_iter, tolerance)
            comparable = True
            if stage < 2:
                step = state[newton.STEP_SIZE]
                if status != newton.RUNNING or step < _LEAVE_HALF or evaluations >= _COARSE_EVALUATIONS:
                    if status == newton.MAX_ITER or state[newton.F] != f:  # no new step: repeat the last good point
                        newton.repeat(walk, state)
                    stage, comparable, status = 2, False, newton.RUNNING
                elif stage == 0 and step < _LEAVE_QUARTER:
                    stage, comparable = 1, False

        outcome[row, F], outcome[row, ERROR] = checked(terms, probes, f0)
        outcome[row, STATUS], outcome[row, EVALUATIONS] = status, evaluations
        outcome[row, ITERATIONS], outcome[row, LINE_SEARCHES] = state[newton.ITERATIONS], state[newton.LINE_SEARCHES]
        for i in range(count):
            nu[row, i] = walk[newton.NU, i]
