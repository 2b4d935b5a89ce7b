"""A bench in round numbers, for testing what the host decides with no emulator."""

from math import tau

import msgspec

from hil.config.document import changed_table
from hil.config.rig import RigKeys
from hil.control.axis.axis import Axis
from hil.control.axis.params import AxisParams
from hil.control.axis.tuning import Tuning
from hil.drives import Drive

# At the reel: 2 Nm, 64 rad/s, a radius of 0.125 m that hardly changes, and with nothing else, ramps of 51.2 rad/s^2.
RIG = {
    "rate_hz": 128,
    "drive": {"protocol": "any", "gear_ratio": 2},
    "link": {"kind": "emulated"},
    "reel": {
        "core_diameter_m": 0.25,
        "width_m": 1,
        "line_diameter_m": 1e-12,
        "capacity_m": 10,
        "inertia_kg_m2": 1 / 64,
        "released_m": 5,
    },
    "limits": {"torque_Nm": 1, "speed_rev_s": 128 / tau, "watchdog_s": 0.125, "overruns": 3},
}
DT = 1 / 128
J = 1 / 64
DELAY = 1 / 32
ROUND_TRIP = 1 / 64
BANDWIDTH = 8.0


def params(mount=None, **changes):
    """`reel__friction_Nm=1` changes `reel.friction_Nm`."""
    changes = {key.replace("__", "."): value for key, value in changes.items()}
    return AxisParams(msgspec.convert(changed_table(RIG, "", changes)[0], RigKeys), mount)


def tuning(mode="torque", test_watchdog=False, bandwidth_rad_s=BANDWIDTH, noise_rad_s=0.0):
    return Tuning(mode, ROUND_TRIP, DELAY, bandwidth_rad_s, test_watchdog, noise_rad_s)


class Unwired(Drive):
    """A drive whose reading a test sets by hand."""

    def nothing(self, *_):
        return []

    connect = nothing
    configure = nothing
    take = nothing
    poll = nothing
    command = nothing
    arm = nothing
    disarm = nothing

    def describe(self, error):
        return hex(error)


def axis(part="deployer", mount=None, **tuning_keys):
    return Axis(Unwired(params().keys), params(mount), tuning(**tuning_keys), part)


def over(value):
    """Just further from zero."""
    return value * (1 + 1e-9)


def under(value):
    return value * (1 - 1e-9)


def raised(alarms):
    """One letter a tick: x for an alarm."""
    return "".join("x" if alarm else "." for alarm in alarms)
