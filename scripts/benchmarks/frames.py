"""A 3-D steel frame with a square plan, so with repeated frequencies, written as Matrix Market files."""

from pathlib import Path

import numpy as np
from scipy import io, sparse
from support import study_text

BAY, STOREY = 4.0, 3.0  # m
EA, EI, GJ, LINE_MASS, FLOOR_MASS = 4e9, 1.2e8, 6e7, 150.0, 4000.0


def _member(length: float) -> np.ndarray:
    """The stiffness of a member along x, for (u, v, w, θx, θy, θz) at both ends."""
    bending = np.array([[12, 6, -12, 6], [6, 4, -6, 2], [-12, -6, 12, -6], [6, 2, -6, 4]]) * EI / length**3
    stiffness = np.zeros((12, 12))
    for dofs, rigidity in (([0, 6], EA), ([3, 9], GJ)):
        stiffness[np.ix_(dofs, dofs)] = rigidity / length * np.array([[1, -1], [-1, 1]])
    for dofs, turn in (([1, 5, 7, 11], length), ([2, 4, 8, 10], -length)):
        arms = np.array([1, turn, 1, turn])
        stiffness[np.ix_(dofs, dofs)] = bending * np.outer(arms, arms)
    return stiffness


def frame(side: int, storeys: int) -> tuple[sparse.csr_array, sparse.csr_array]:
    """M and K of side × side columns, clamped at the ground. Nodes go floor by floor; rotations have no mass."""
    nodes = np.arange((storeys + 1) * side**2).reshape(storeys + 1, side, side)
    members = (
        (nodes[1:, :, :-1], nodes[1:, :, 1:], BAY),
        (nodes[1:, :-1], nodes[1:, 1:], BAY),
        (nodes[:-1], nodes[1:], STOREY),
    )
    stiffness, mass = sparse.csr_array((6 * nodes.size, 6 * nodes.size)), np.full(nodes.size, FLOOR_MASS)
    for axis, (first, second, length) in enumerate(members):
        turn = np.kron(np.eye(4), np.roll(np.eye(3), axis, axis=1))
        ends = np.column_stack([first.ravel(), second.ravel()])
        dofs = (6 * ends[:, :, None] + np.arange(6)).reshape(-1, 12)
        entries = np.tile((turn.T @ _member(length) @ turn).ravel(), len(dofs))
        where = np.repeat(dofs, 12, axis=1).ravel(), np.tile(dofs, 12).ravel()
        stiffness += sparse.csr_array((entries, where), shape=stiffness.shape)
        np.add.at(mass, ends.ravel(), LINE_MASS * length / 2)
    free = slice(6 * side**2, None)
    return sparse.diags_array(np.kron(mass, [1, 1, 1, 0, 0, 0])[free]).tocsr(), stiffness[free, free]


def write_frame(folder: Path, side: int, storeys: int) -> None:
    for name, matrix in zip(("M.mtx", "K.mtx"), frame(side, storeys), strict=True):
        matrix.eliminate_zeros()
        io.mmwrite(folder / name, (matrix + matrix.T) / 2, symmetry="symmetric", precision=17)


def write_braced_frame(folder: Path, dampers: int) -> Path:
    """A study of so many dampers among 1,000 diagonals: one in each bay of 5 × 5 columns and 25 storeys."""
    side, storeys = 5, 25
    write_frame(folder, side, storeys)
    nodes = np.arange((storeys + 1) * side**2).reshape(storeys + 1, side, side) + 1
    floor, y, x = np.indices(nodes.shape).reshape(3, -1)
    np.savetxt(folder / "nodes.csv", np.column_stack([nodes.ravel(), BAY * x, BAY * y, STOREY * floor]), "%g", ",")
    pairs = [(nodes[:-1, :, :-1], nodes[1:, :, 1:]), (nodes[:-1, :-1], nodes[1:, 1:])]
    np.savetxt(folder / "bays.csv", np.vstack([np.column_stack([a.ravel(), b.ravel()]) for a, b in pairs]), "%d", " ")
    (folder / "frame.dof").write_text("".join(f"{node}.{way}\n" for node in nodes[1:].ravel() for way in range(1, 7)))
    model = 'kind = "matrices"\nmass = "M.mtx"\nstiffness = "K.mtx"\ndof_map = "frame.dof"\nnodes = "nodes.csv"'
    model += "\nbasis = 120"
    damper = f'along = "bays.csv"\ncount = {dampers}\nupper = 2e8'
    (folder / "bays.toml").write_text(study_text(model, [damper], 'kind = "modal"\nratio = 0.02', modes=6))
    return folder / "bays.toml"
