"""What a run reads and changes among the settings of a moteus."""

from math import inf, isclose, isfinite, isnan, nan
from typing import Literal

from hil.drives.base import SPEED_MARGIN, Talk
from hil.drives.moteus_console import Console
from hil.errors import Refused
from tethercore.config.keys import Table

KP = "servo.pid_position.kp"
KD = "servo.pid_position.kd"
DEAD_BAND = "servo.velocity_threshold"
TIMEOUT_TORQUE = "servo.timeout_max_torque_Nm"
RATIO = "motor_position.rotor_to_output_ratio"
OLD_RATIO = "motor.unwrapped_position_scale"  # its name before firmware 0.1.5
BOUNDS = ("servopos.position_min", "servopos.position_max")
LIMITS = (
    "servo.max_velocity",
    "servo.default_velocity_limit",
    "servo.default_accel_limit",
    TIMEOUT_TORQUE,
    "servo.fault_temperature",
)
FACTORY_KP_NM_REV = 4.0
FACTORY_KD_NM_S_REV = 0.05
FACTORY_BOUND_REV = 0.01
ZERO_VELOCITY = 12  # the reaction to a timeout that damps the shaft within a torque limit
DEAD_BAND_REV_S = 1.0  # more than the speed changes by while a reading goes round the link
# A dead band too narrow to act, and the least that the console prints. It is set while the gains are a run's own,
# so that if the host is killed, the next run does not take them for the user's.
GAINS_MARK_REV_S = 1e-6
TEMPERATURE_MARGIN_C = 5.0  # the run stops this far under the board's own trip, so that the host can still brake


class MoteusOptions(Table, frozen=True):
    """The keys of `[drive.options]`."""

    shaft: Literal["rotor", "output"] | None = None
    """Which shaft the rig file calls the motor's, where the moteus is set up with a gear of its own."""


class MoteusSettings:
    """The settings as they were before the run, and the changes that the run needs. `Console.restore` undoes those.

    The drive's settings are at the output of its gear. What these methods take and give is at the rig's motor shaft.
    """

    def __init__(self, console: Console) -> None:
        self.console = console
        self.ratio = 1.0
        """The turns of the drive's output for each turn of the shaft that the rig file calls the motor's."""
        self._original: dict[str, float] = {}

    @property
    def known(self) -> bool:
        """Whether they have been read, which needs a console that answers."""
        return bool(self._original)

    @property
    def _has_leftover_gains(self) -> bool:
        """Whether the gains are those that a killed run had put in place of the factory's."""
        return isclose(self._original[DEAD_BAND], GAINS_MARK_REV_S, rel_tol=0.1)

    @property
    def kd_Nm_s_rev(self) -> float:
        """The derivative gain that torque mode runs with."""
        kd_Nm_s_rev = FACTORY_KD_NM_S_REV if self._has_leftover_gains else self._original[KD]
        return kd_Nm_s_rev * self.ratio**2

    def read(self, talk: Talk) -> None:
        """Read them all. Raises Refused if one is missing, or if the user has set position bounds."""
        for path in (KP, KD, DEAD_BAND, *LIMITS, *BOUNDS):
            self._original[path] = self.console.require(talk, path)
        old_ratio = self.console.get(talk, OLD_RATIO)
        self._original[RATIO] = self.console.require(talk, RATIO) if old_ratio is None else old_ratio
        if any(abs(self._original[path]) > 1.01 * FACTORY_BOUND_REV for path in BOUNDS):
            raise Refused(
                "the moteus has position bounds of its own, which a run will not lift. The host watches the spool's "
                f"ends, so set {' and '.join(BOUNDS)} to nan."
            )

    def choose_shaft(self, shaft: str | None, gear_ratio: float) -> None:
        """Set `ratio` from the options' `shaft` and the rig's gear. Raises Refused if a gear might be counted twice."""
        if not self.known:
            if shaft == "rotor":
                raise Refused(
                    f'drive.options.shaft is "rotor", but the moteus\'s console does not answer, so {RATIO} cannot be '
                    "read. Check the link."
                )
            return
        ratio = self._original[RATIO]
        if not 0 < ratio < inf:
            raise Refused(f"the moteus has {RATIO} = {ratio:g}. Set it to 1, or to 0.25 for a 4:1 gear, in tview.")
        if shaft is None and ratio != 1 and gear_ratio != 1:
            raise Refused(
                f"the moteus has a gear of {1 / ratio:.4g}:1 ({RATIO} = {ratio:g}) and drive.gear_ratio is "
                f'{gear_ratio:g}, so one gear might be counted twice. Set drive.options.shaft = "rotor" if '
                'drive.gear_ratio includes that gear and [limits] are the rotor\'s, or "output" if both count from '
                "that gear's output."
            )
        self.ratio = ratio if shaft == "rotor" else 1.0

    def own_limits(self) -> dict[str, float]:
        """Return the limits that the drive has, by the keys of `[limits]`."""
        original = self._original
        speeds_rev_s = (original["servo.max_velocity"], original["servo.default_velocity_limit"], inf)
        limits = {
            "speed_rev_s": min(speed for speed in speeds_rev_s if not isnan(speed)) / self.ratio / SPEED_MARGIN,
            "acceleration_rev_s2": original["servo.default_accel_limit"] / self.ratio,
            "temperature_C": original["servo.fault_temperature"] - TEMPERATURE_MARGIN_C,
        }
        return {key: value for key, value in limits.items() if isfinite(value)}

    def notice(self, max_torque_Nm: float) -> str | None:
        """Say what the user may not expect of these settings, on a rig with this torque limit."""
        notes = []
        if (ratio := self._original[RATIO]) != self.ratio:
            notes.append(f"The rig's limits are taken to be at the output of its {1 / ratio:.4g}:1 gear.")
        if (timeout_Nm := self._original[TIMEOUT_TORQUE] * self.ratio) < 0.99 * max_torque_Nm:
            notes.append(
                f"If the host dies, it brakes with at most {timeout_Nm:.3g} Nm ({TIMEOUT_TORQUE}). If a run that was "
                "killed left that, switch the drive off and on."
            )
        return " ".join(notes) or None

    def set_limits(self, talk: Talk, max_speed_rev_s: float, max_torque_Nm: float) -> None:
        """Lift the position bounds, lower the speed limit, and make a timeout damp the shaft within this torque."""
        original = self._original
        changes = dict.fromkeys(BOUNDS, nan) | {
            "servo.max_velocity": min(original["servo.max_velocity"], max_speed_rev_s * self.ratio),
            "servo.timeout_mode": ZERO_VELOCITY,
            TIMEOUT_TORQUE: min(original[TIMEOUT_TORQUE], max_torque_Nm / self.ratio),
            "servo.bemf_feedforward": 0.0,  # the drive faults if this is on while there is no acceleration limit
        }
        for path, value in changes.items():
            self.console.set(talk, path, value)

    def set_up_torque_mode(self, talk: Talk) -> None:
        """Set a dead band, which keeps the derivative gain from acting on small errors of speed."""
        if self._has_leftover_gains:  # the dead band takes the place of their mark, so they must go first
            self._set_gains(talk, FACTORY_KP_NM_REV, FACTORY_KD_NM_S_REV)
        self.console.set(talk, DEAD_BAND, DEAD_BAND_REV_S * self.ratio)

    def set_up_velocity_mode(self, talk: Talk, kp_Nm_rev: float, kd_Nm_s_rev: float) -> None:
        """Remove any dead band, and set these gains unless the user has tuned some.

        The factory's gains ring with a heavy reel, and those that a killed run left may be for another reel.
        """
        has_factory_kp = isclose(self._original[KP], FACTORY_KP_NM_REV, rel_tol=1e-4)
        has_factory_kd = isclose(self._original[KD], FACTORY_KD_NM_S_REV, rel_tol=1e-4)
        if (has_factory_kp and has_factory_kd) or self._has_leftover_gains:
            self.console.set(talk, DEAD_BAND, GAINS_MARK_REV_S)
            self._set_gains(talk, kp_Nm_rev / self.ratio**2, kd_Nm_s_rev / self.ratio**2)
        else:
            self.console.set(talk, DEAD_BAND, 0.0)

    def _set_gains(self, talk: Talk, output_kp_Nm_rev: float, output_kd_Nm_s_rev: float) -> None:
        self.console.set(talk, KP, output_kp_Nm_rev)
        self.console.set(talk, KD, output_kd_Nm_s_rev)
