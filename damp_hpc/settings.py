"""How a placement is solved, and the ways that can end."""

from dataclasses import dataclass, replace
from enum import IntEnum
from numbers import Integral
from typing import Any

from damp_hpc.errors import InputError

METHODS = ("newton", "spg", "bbrma")
# The method of every study that is not one smooth sum of squares, and the engine of one that designs for records.
# They are not for the user to choose.
CONSTRAINED_METHOD, RECORDS_ENGINE = "slsqp", "time-history"
ENGINES = ("auto", "frequency", "structured", "lapack", "lyapunov")
STOPS = ("paper", "foda")


class Status(IntEnum):
    """The numbers are those in results files."""

    pending = 0
    converged = 1
    max_iter = 2
    stalled = 3
    unstable = 4
    error = 5
    infeasible = 6

    @property
    def advice(self) -> str:
        """What a failure means, and what to do about it."""
        return _ADVICE.get(self, "")


_ADVICE = {
    Status.max_iter: "The iterations ran out: raise max_iter under [solver], or use the newton method.",
    Status.stalled: "The method stopped short of a minimum: try the newton method, or another start.",
    Status.unstable: "Some mode never comes to rest: move or add dampers, or give the model a little internal damping.",
    Status.error: "f could not be computed accurately: try another start.",
    Status.infeasible: "Allow more or larger devices or other places, or ease a limit.",
}


@dataclass(frozen=True)
class Settings:
    """The keys of a study's `[solver]`, but for its starts."""

    method: str = "newton"
    engine: str = "auto"
    stop: str = "paper"
    max_iter: int = 1000
    tol_step: float = 1e-7
    tol_res: float = 1e-8
    tol_nu: float | None = None  # 1e-5, relative, in the paper's rule; 1e-2, absolute, in FODA's
    tol_trace: float = 1e-6

    def __post_init__(self) -> None:
        implied = {"method": CONSTRAINED_METHOD, "engine": RECORDS_ENGINE}
        for name, known in (("method", METHODS), ("engine", ENGINES), ("stop", STOPS)):
            if getattr(self, name) not in (*known, implied.get(name, known[0])):
                raise InputError(f"unknown {name} {getattr(self, name)!r}: choose from {', '.join(known)}")
        if not isinstance(self.max_iter, Integral) or self.max_iter < 0:
            raise InputError(f"max_iter must be a whole number, zero or more, not {self.max_iter!r}")

    @property
    def f_tolerance(self) -> float:
        """Converged rows this close in f may be at one minimum. The first-order methods may stop 1e-4 short of it."""
        if self.engine == RECORDS_ENGINE:
            return 1e-3
        return {"newton": 1e-6, CONSTRAINED_METHOD: 1e-5}.get(self.method, 2e-4)

    def overridden(self, **values: Any) -> "Settings":
        """A copy with these fields replaced. None leaves a field as it is."""
        return replace(self, **{name: value for name, value in values.items() if value is not None})
