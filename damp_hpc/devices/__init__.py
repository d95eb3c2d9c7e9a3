"""What can stand at a place. Each kind of device is one file, and one entry in `KINDS`."""

from damp_hpc.devices.dashpot import Dashpot
from damp_hpc.devices.device import Device
from damp_hpc.devices.tid import TunedInerterDamper
from damp_hpc.devices.tuned_mass import TunedMass
from damp_hpc.devices.tvmd import TunedViscousMassDamper

# By the `kind` of a `[[damper]]` table.
KINDS: dict[str, Device] = {
    device.kind: device
    for device in (
        Dashpot(),
        TunedMass(),
        TunedInerterDamper(),
        TunedViscousMassDamper(),
    )
}
