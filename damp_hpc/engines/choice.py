"""The engines by name: which is fastest, which can serve a model, and which stands in for which."""

from functools import cached_property

from damp_hpc.arrays import Ints
from damp_hpc.engines.eigen.engine import EigenEngine
from damp_hpc.engines.eigen.lapack import LapackSolver
from damp_hpc.engines.eigen.structured import StructuredSolver
from damp_hpc.engines.frequency.engine import FrequencyEngine
from damp_hpc.engines.frequency.mode_sums import Spacing
from damp_hpc.engines.frequency.pairs import KEPT_TABLE_BYTES, PairStore, obstacle, table_bytes
from damp_hpc.engines.lyapunov import MAX_DENSE_MODES, LyapunovEngine
from damp_hpc.engines.protocol import Engine
from damp_hpc.errors import InputError
from damp_hpc.problem.modal import ModalModel

# The order in which other engines are tried, for a fallback or a second opinion.
_STAND_INS = ("frequency", "structured", "lyapunov")


class Engines:
    """Makes engines for placements of so many dampers on one model."""

    def __init__(self, model: ModalModel, dampers: int) -> None:
        self.model, self.dampers = model, dampers
        too_large = None
        if len(model.omega) > MAX_DENSE_MODES:
            too_large = f"it is dense, and takes at most {MAX_DENSE_MODES:,} modes"
        self._obstacles = {"frequency": obstacle(model, dampers), "lapack": too_large, "lyapunov": too_large}

    @cached_property
    def store(self) -> PairStore:
        return PairStore(self.model, self.dampers)

    def make(self, name: str, placement: Ints) -> Engine:
        if name == "frequency":
            return FrequencyEngine(self.store, placement)
        system = self.model.system(placement)
        if name == "lyapunov":
            return LyapunovEngine(system)
        if name == "lapack":
            return EigenEngine(LapackSolver(system))
        return EigenEngine(StructuredSolver(system))

    def others(self, name: str) -> list[str]:
        return [other for other in _STAND_INS if other != name and not self._obstacles.get(other)]

    def choose(self, name: str, evaluations: int, placements: int) -> str:
        """The engine asked for, or the fastest for `auto`, when each placement takes about so many evaluations."""
        if name == "auto":
            return min(self.others(name), key=lambda other: self._seconds(other, evaluations, placements))
        if self._obstacles.get(name):
            raise InputError(f"the {name} engine cannot serve this problem: {self._obstacles[name]}. Use engine auto")
        return name

    def _seconds(self, name: str, evaluations: int, placements: int) -> float:
        """One placement on one core. Fixed constants, so that every machine makes the same choice."""
        n, k = len(self.model.omega), self.dampers
        if name == "lyapunov":
            return evaluations * (1 + k / 3) * (2e-4 + 5e-7 * n**2 + 5e-9 * n**3)
        if name == "structured":
            return evaluations * (2e-3 + 2e-8 * n * k**3 + n**2 * (2e-8 + 6e-9 * k + 1.5e-9 * k**2))
        nodes = Spacing(self.model).nodes
        size = table_bytes(self.model, nodes)
        sharing = placements if size <= KEPT_TABLE_BYTES else min(placements, max(1, 300_000 // (nodes * k)))
        return size * (8e-10 / sharing + 3e-12 * k * (k + 1)) + evaluations * nodes * (5e-9 + 1.5e-9 * k**3)
