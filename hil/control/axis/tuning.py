"""What the host takes from its measurements of the links, the drives and a load cell."""

from math import ceil
from typing import Literal

from msgspec import Struct

from hil.config.rig import RigKeys
from hil.control.axis.params import AxisParams
from hil.drives.base import quiet_gain_Nm_s
from tethercore.coupling.single_motor_line import DAMPING_FACTOR

BANDWIDTH_DELAY_RAD = 0.3  # the coupling's bandwidth times the loop's delay


class CellTuning(Struct, frozen=True):
    """What was measured of a load cell at rest."""

    period_s: float
    noise_N: float
    repeats: float = 1.0
    """The chance that a reading equals the one before, taken on the high side."""
    cross_check: bool = False
    """Whether moves begin with a `CrossCheck`, and a snag is braked for. Neither is so in a log of release 0.2.0."""


class Tuning(Struct, frozen=True):
    """How one axis is controlled. A log keeps these fields, so their names are part of its format.

    A whole bench's tuning is that of its leading axis, with `puller` and `cell` filled in if it has those.
    """

    mode: Literal["torque", "velocity"]
    round_trip_s: float
    """It is rounded up to whole ticks, since an answer waits for the next tick."""
    delay_s: float
    bandwidth_rad_s: float
    test_watchdog: bool = False
    noise_rad_s: float = 0.0
    """The rms noise in the reel's speed: the rig file's figure, or what was measured at rest if that is more."""
    prove_units: bool = False
    """Whether the run begins with a `UnitCheck`."""
    puller: "Tuning | None" = None
    cell: CellTuning | None = None


def delay_bandwidth_rad_s(keys: RigKeys, delay_s: float) -> float:
    """The bandwidth that the delay allows, or the one that the rig file gives."""
    return keys.coupling.bandwidth_rad_s or BANDWIDTH_DELAY_RAD / delay_s


def tune(
    params: AxisParams, mode: Literal["torque", "velocity"], round_trip_s: float, noise_rad_s: float = 0.0
) -> Tuning:
    """The bandwidth is what the delay allows, or less if the encoder's noise would make the torque too rough."""
    keys = params.keys
    round_trip_s = params.period_s * max(1, ceil(round_trip_s / params.period_s - 1e-6))
    delay_s = round_trip_s + params.period_s / 2 + keys.drive.lag_s
    quiet_rad_s = quiet_gain_Nm_s(keys, noise_rad_s) / (DAMPING_FACTOR * params.inertia_kg_m2)
    bandwidth_rad_s = keys.coupling.bandwidth_rad_s or min(delay_bandwidth_rad_s(keys, delay_s), quiet_rad_s)
    noise_rad_s = max(noise_rad_s, keys.reel.speed_noise_rad_s)
    return Tuning(mode, round_trip_s, delay_s, bandwidth_rad_s, noise_rad_s=noise_rad_s)
