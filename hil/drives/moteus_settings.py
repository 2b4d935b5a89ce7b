"""What a run reads and changes among the settings of a moteus."""

from math import inf, isclose, isfinite, isnan, nan

from hil.drives.base import SPEED_MARGIN, Talk
from hil.drives.moteus_console import Console
from hil.errors import Refused

KP = "servo.pid_position.kp"
KD = "servo.pid_position.kd"
BOUNDS = ("servopos.position_min", "servopos.position_max")
LIMITS = (
    "servo.max_velocity",
    "servo.default_velocity_limit",
    "servo.default_accel_limit",
    "servo.timeout_max_torque_Nm",
    "servo.fault_temperature",
)
FACTORY_KP_NM_REV = 4.0
FACTORY_KD_NM_S_REV = 0.05
FACTORY_BOUND_REV = 0.01
ZERO_VELOCITY = 12  # the reaction to a timeout that damps the shaft within a torque limit
DEAD_BAND_REV_S = 1.0  # more than the speed changes by while a reading goes round the link
TEMPERATURE_MARGIN_C = 5.0  # the run stops this far under the board's own trip, so that the host can still brake


class MoteusSettings:
    """The settings as they were before the run, and the changes that the run needs. `Console.restore` undoes those."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._original: dict[str, float] = {}

    @property
    def known(self) -> bool:
        """Whether they have been read, which needs a console that answers."""
        return bool(self._original)

    @property
    def kd_Nm_s_rev(self) -> float:
        return self._original[KD]

    def read(self, talk: Talk) -> None:
        """Read them all. Raises Refused if one is missing, or if the user has set position bounds."""
        for path in (KP, KD, *LIMITS, *BOUNDS):
            if (value := self._console.get(talk, path)) is None:
                raise Refused(f"the moteus does not give {path}. Check the link, and update its firmware.")
            self._original[path] = value
        if any(abs(self._original[path]) > 1.01 * FACTORY_BOUND_REV for path in BOUNDS):
            raise Refused(
                "the moteus has position bounds of its own, which a run will not lift. The host watches the spool's "
                f"ends, so set {' and '.join(BOUNDS)} to nan."
            )

    def own_limits(self) -> dict[str, float]:
        """Return the limits that the drive has, by the keys of `[limits]`."""
        original = self._original
        speeds_rev_s = (original["servo.max_velocity"], original["servo.default_velocity_limit"], inf)
        limits = {
            "speed_rev_s": min(speed for speed in speeds_rev_s if not isnan(speed)) / SPEED_MARGIN,
            "acceleration_rev_s2": original["servo.default_accel_limit"],
            "temperature_C": original["servo.fault_temperature"] - TEMPERATURE_MARGIN_C,
        }
        return {key: value for key, value in limits.items() if isfinite(value)}

    def set_limits(self, talk: Talk, max_speed_rev_s: float, max_torque_Nm: float) -> None:
        """Lift the position bounds, lower the speed limit, and make a timeout damp the shaft within this torque."""
        original = self._original
        changes = dict.fromkeys(BOUNDS, nan) | {
            "servo.max_velocity": min(original["servo.max_velocity"], max_speed_rev_s),
            "servo.timeout_mode": ZERO_VELOCITY,
            "servo.timeout_max_torque_Nm": min(original["servo.timeout_max_torque_Nm"], max_torque_Nm),
            "servo.bemf_feedforward": 0.0,  # the drive faults if this is on while there is no acceleration limit
        }
        for path, value in changes.items():
            self._console.set(talk, path, value)

    def set_dead_band(self, talk: Talk) -> None:
        """Keep the derivative gain from acting on small errors of speed, as torque mode needs."""
        self._console.set(talk, "servo.velocity_threshold", DEAD_BAND_REV_S)

    def replace_factory_gains(self, talk: Talk, kp_Nm_rev: float, kd_Nm_s_rev: float) -> None:
        """Set these gains in place of the factory's, which ring with a heavy reel. A user's own are kept."""
        has_factory_kp = isclose(self._original[KP], FACTORY_KP_NM_REV, rel_tol=1e-4)
        has_factory_kd = isclose(self._original[KD], FACTORY_KD_NM_S_REV, rel_tol=1e-4)
        if has_factory_kp and has_factory_kd:
            self._console.set(talk, KP, kp_Nm_rev)
            self._console.set(talk, KD, kd_Nm_s_rev)
