"""The bench as its rig file describes it, and what follows from that."""

from math import inf, tau
from typing import Final

from hil.config.rig import ReelKeys, RigKeys
from tethercore.dynamics.spool import Spool

GRAVITY_M_S2: Final = 9.80665
MAX_ACCELERATION_RAD_S2: Final = 600.0
RAMP_SHARE: Final = 0.4  # of the spare torque, so that a reel twice as heavy as believed still follows a ramp
SPEED_USED: Final = 0.95  # the share of the speed limit that may be asked for, leaving room for overshoot


class ReelModel:
    """At the reel's shaft, positive paying out."""

    def __init__(self, keys: ReelKeys) -> None:
        self.keys = keys
        self.spool = Spool(keys)
        # A weight may go down by its travel, and up no further than where it started.
        self.min_m = keys.released_m if keys.travel_m else 0.0
        self.max_m = min(keys.capacity_m, keys.released_m + (keys.travel_m or keys.capacity_m))

    def inertia_kg_m2(self, radius_m: float) -> float:
        return self.keys.inertia_kg_m2 + self.keys.hanging_kg * radius_m * radius_m

    def load_Nm(self, radius_m: float) -> float:
        return self.keys.load_Nm + self.keys.hanging_kg * GRAVITY_M_S2 * radius_m


class AxisParams:
    """An axis's rig keys, with its limits brought through the gear to the reel's shaft. Worked out once for a rig."""

    def __init__(self, rig: RigKeys) -> None:
        self.rig = rig
        model = ReelModel(rig.reel)
        self.model = model
        self.period_s = 1 / rig.rate_hz
        self.radius_m = model.spool.radius_m(rig.reel.released_m)
        self.inertia_kg_m2 = model.inertia_kg_m2(self.radius_m)
        self.load_Nm = model.load_Nm(self.radius_m)
        """These three are as a run starts."""
        self.max_Nm = rig.limits.torque_Nm * rig.drive.gear_ratio
        self.max_rad_s = rig.limits.speed_rev_s * tau / rig.drive.gear_ratio
        self.spare_Nm = max(self.max_Nm - abs(self.load_Nm) - rig.reel.friction_Nm, 1e-3 * self.max_Nm)
        """What the load and friction leave of the torque limit."""
        allowed_rad_s2 = (rig.limits.acceleration_rev_s2 or inf) * tau / rig.drive.gear_ratio
        self.ramp_rad_s2 = min(MAX_ACCELERATION_RAD_S2, allowed_rad_s2, RAMP_SHARE * self.spare_Nm / self.inertia_kg_m2)
        self.brake_rad_s2 = self.ramp_rad_s2
        """For spinning up; and for braking, which is gentler where two reels must stop together."""
        self.on_span = False
        """Whether a real line pulls on it, by more or less than the host can know."""
        self.empty_m: float | None = None
        """For a puller, whose count is of the room on it: what that is when it is empty."""
        self.catch_Nm = max(0.0, rig.reel.stiction_Nm - rig.reel.friction_Nm) + rig.reel.cogging_Nm
        """What it takes, beyond the friction, to get the reel going from the worst place."""
