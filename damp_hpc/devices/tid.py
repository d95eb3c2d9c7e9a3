"""The tuned inerter damper: an inerter b in series with a spring κ and a dashpot ν, which lie side by side.

    1/Σ = 1/(ν + κ/λ) + 1/(bλ)

That is a tuned mass's impedance. But an inerter has two ends, so it fits any place, and the ground does not shake it.
"""

from damp_hpc.devices.tuned_mass import TunedMass


class TunedInerterDamper(TunedMass):
    kind, name = "tid", "tuned inerter damper"
    parts = (("spring", "dashpot"), ("inerter",))
    inertia_key, hangs = "inertance", False
