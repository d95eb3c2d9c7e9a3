"""A stationary random load in modal form, under which f = Σ weight · rms² over some responses."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from damp_hpc.common.arrays import Floats
from damp_hpc.devices.table import Devices
from damp_hpc.problem.excitation import Excitation, trials_with_half
from damp_hpc.problem.loads import Responses
from damp_hpc.problem.probes import Probes
from damp_hpc.problem.spectra import KanaiTajimi, Spectrum, Tabulated

if TYPE_CHECKING:
    from damp_hpc.problem.modal import ModalModel


@dataclass(frozen=True)
class RandomLoad(Probes, Excitation):
    """Independent forces with one `spectrum`, or `ground` motion. `responses_carried` is cᵀι, like `carried`."""

    spectrum: Spectrum
    responses: Responses
    ground: bool
    responses_carried: Floats

    @property
    def forces(self) -> int:
        """How many independent loads there are."""
        return len(self.shapes) - len(self.responses.weights)

    @property
    def absolute(self) -> bool:
        """Whether the responses are absolute accelerations."""
        return self.ground and self.responses.order == 2

    @property
    def tabulated(self) -> bool:
        return isinstance(self.spectrum, Tabulated)

    @property
    def cutoffs(self) -> tuple[float, ...]:
        return (self.cutoff,) if self.absolute else ()

    def shaking(self, devices: Devices) -> Floats:
        """How much of the ground's own velocity each of these devices feels, besides that across its place."""
        return self.carried * devices.hanging

    def density(self, model: "ModalModel") -> Spectrum:
        return self.spectrum

    def leading_modes(self, model: "ModalModel") -> int:
        if isinstance(self.spectrum, Tabulated):
            return int(np.searchsorted(model.omega, 2 * np.pi * self.spectrum.hz[-1]))
        return 60

    def modal_shares(self, model: "ModalModel") -> Floats:
        omega, spectrum = model.omega, self.spectrum
        density = spectrum.density(omega / (2 * np.pi))
        if isinstance(spectrum, Tabulated):  # a mode outside the band still responds to it, far less
            peak = 2 * np.pi * spectrum.hz[spectrum.psd.argmax()]
            density = density + 1e-3 * spectrum.psd.max() * np.minimum(omega / peak, peak / omega) ** 4
        driven, seen = np.split(self.shapes**2, [self.forces])
        return (
            density * driven.sum(axis=0) * (self.responses.weights @ seen) * omega ** (2.0 * self.responses.order - 3)
        )

    def truncation_trials(self, model: "ModalModel") -> list[tuple[int, float]]:
        """Massless DOFs have their modes at infinity, which a load may tell from any finite frequency.

        Residual modes keep their flexibility as they move up. Under a load that does not fall off faster than the
        response rises, their own resonance then grows as ω³ or more, far beyond what the real modes can hold.
        """
        if model.truncated:
            rises = not self.tabulated and self.responses.order > isinstance(self.spectrum, KanaiTajimi)
            return trials_with_half(model, 1, 4.0 if rises else 60.0)
        return [(len(model.omega), 10 * self.cutoff)] if model.residual or self.absolute else []
