"""What the host takes from its measurements of the links, the drives and a load cell."""

from math import ceil
from typing import Literal

from msgspec import Struct

from hil.config.rig import RigKeys
from hil.control.axis.params import AxisParams
from hil.drives.base import quiet_gain_Nm_s
from tethercore.coupling.single_motor_line import DAMPING_FACTOR

DELAY_RAD = 0.3  # the coupling's bandwidth times the loop's delay


class CellTuning(Struct, frozen=True):
    """What was measured of a load cell at rest."""

    period_s: float
    noise_N: float
    repeats: float = 1.0
    """The chance that a reading equals the one before, taken on the high side."""


class Tuning(Struct, frozen=True):
    """What the loop takes from the link and the drive."""

    mode: Literal["torque", "velocity"]
    round_trip_s: float
    """In whole ticks, since an answer waits for the next."""
    delay_s: float
    bandwidth_rad_s: float
    test_watchdog: bool = False
    noise_rad_s: float = 0.0
    """In the reel's speed, as rms: the rig file's, or what was measured at rest if that is more."""
    prove_units: bool = False
    puller: "Tuning | None" = None
    cell: CellTuning | None = None
    """A bench with a span has these two. The rest is then the deployer's, or else the puller's again."""


def quickest_rad_s(rig: RigKeys, delay_s: float) -> float:
    """The bandwidth, unless noise asks for less."""
    return rig.coupling.bandwidth_rad_s or DELAY_RAD / delay_s


def tune(rig: RigKeys, mode: Literal["torque", "velocity"], round_trip_s: float, noise_rad_s: float = 0.0) -> Tuning:
    period_s = 1 / rig.rate_hz
    round_trip_s = period_s * max(1, ceil(round_trip_s / period_s - 1e-6))
    delay_s = round_trip_s + period_s / 2 + rig.drive.lag_s
    quiet_rad_s = quiet_gain_Nm_s(rig, noise_rad_s) / (DAMPING_FACTOR * AxisParams(rig).inertia_kg_m2)
    bandwidth_rad_s = rig.coupling.bandwidth_rad_s or min(quickest_rad_s(rig, delay_s), quiet_rad_s)
    return Tuning(
        mode, round_trip_s, delay_s, bandwidth_rad_s, noise_rad_s=max(noise_rad_s, rig.reel.speed_noise_rad_s)
    )
