"""One motor and its reel as the rig file describes them, and what follows from that."""

from math import inf, tau
from typing import Final

from hil.config.rig import ReelKeys, RigKeys
from tethercore.dynamics.spool import Spool

GRAVITY_M_S2: Final = 9.80665
MAX_ACCELERATION_RAD_S2: Final = 600.0
RAMP_SHARE: Final = 0.4  # of the spare torque, so that a reel twice as heavy as believed still follows a ramp
SPEED_USED: Final = 0.95  # the share of the speed limit that may be asked for, leaving room for overshoot


class ReelModel:
    """A reel's geometry, inertia and load. All are at its own shaft, and positive paying out."""

    def __init__(self, keys: ReelKeys) -> None:
        self.keys = keys
        self.spool = Spool(keys)
        self.is_loaded = bool(keys.load_Nm or keys.hanging_kg)

    def inertia_kg_m2(self, radius_m: float) -> float:
        return self.keys.inertia_kg_m2 + self.keys.hanging_kg * radius_m * radius_m

    def load_Nm(self, radius_m: float) -> float:
        return self.keys.load_Nm + self.keys.hanging_kg * GRAVITY_M_S2 * radius_m


class SpanMount:
    """What changes for an axis when a real line joins it to another reel."""

    def __init__(self, brake_m_s2: float, empty_m: float | None = None, followed_noise_m_s: float = 0.0) -> None:
        self.brake_m_s2 = brake_m_s2
        """The deceleration at which both reels can stop together."""
        self.empty_m = empty_m
        """A puller's `released_m` counts the room that is left on it. This is that room when it is empty."""
        self.followed_noise_m_s = followed_noise_m_s
        """The noise in the speed of another reel, which comes into this one's setpoint as it follows that."""


class AxisParams:
    """An axis's keys, with its limits brought through the gear to the reel's shaft. It never changes."""

    def __init__(
        self, keys: RigKeys, mount: SpanMount | None = None, travel_m: tuple[float, float] | None = None
    ) -> None:
        """`travel_m` is the least and the most line that may be off the spool, if that is not the rig file's."""
        reel = keys.reel
        gear = keys.drive.gear_ratio
        self.keys = keys
        self.mount = mount
        """None unless a real line pulls on the reel, by more or less than the host can know."""
        self.model = ReelModel(reel)
        self.period_s = 1 / keys.rate_hz
        # The radius, the inertia and the load change as line leaves. These are their values as a run starts.
        self.radius_m = self.model.spool.radius_m(reel.released_m)
        self.inertia_kg_m2 = self.model.inertia_kg_m2(self.radius_m)
        self.load_Nm = self.model.load_Nm(self.radius_m)
        self.min_m, self.max_m = travel_m or _travel_m(reel)
        self.max_Nm = keys.limits.torque_Nm * gear
        self.max_rad_s = keys.limits.speed_rev_s * tau / gear
        self.spare_Nm = max(self.max_Nm - abs(self.load_Nm) - reel.friction_Nm, 1e-3 * self.max_Nm)
        """What the load and the friction leave of the torque limit."""
        allowed_rad_s2 = (keys.limits.acceleration_rev_s2 or inf) * tau / gear
        self.ramp_rad_s2 = min(MAX_ACCELERATION_RAD_S2, allowed_rad_s2, RAMP_SHARE * self.spare_Nm / self.inertia_kg_m2)
        """The acceleration at which it spins up."""
        self.brake_rad_s2 = mount.brake_m_s2 / self.radius_m if mount else self.ramp_rad_s2
        self.sticking_Nm = max(0.0, reel.stiction_Nm - reel.friction_Nm) + reel.cogging_Nm
        """The torque, beyond the friction, that gets the reel going from its worst place."""

    def with_travel(self, min_m: float, max_m: float) -> "AxisParams":
        """The same axis with other ends to its line."""
        return AxisParams(self.keys, self.mount, (min_m, max_m))


def _travel_m(reel: ReelKeys) -> tuple[float, float]:
    """A hanging weight may go down by its travel, and up no further than where it started."""
    min_m = reel.released_m if reel.travel_m else 0.0
    return min_m, min(reel.capacity_m, reel.released_m + (reel.travel_m or reel.capacity_m))
