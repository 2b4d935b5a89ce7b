"""An axis: one drive, with the estimate of its reel, its servo and the watch on both."""

from typing import Any, Final

from hil.control.axis.estimator import ReelEstimator
from hil.control.axis.moves import Move, Segment, ramp
from hil.control.axis.params import AxisParams
from hil.control.axis.servo import Servo
from hil.control.axis.tuning import Tuning
from hil.control.programs.unit_check import UnitCheck
from hil.control.safety.axis_monitors import AxisMonitors
from hil.control.states import ARMING, DISARMING, TESTING
from hil.drives.base import Drive

BRAKE_SHARE: Final = 0.5  # of the coupling's bandwidth, so that braking is stable where the coupling no longer was
OUTPUTS: Final = (
    "reel_angle_rad",
    "reel_rate_rad_s",
    "reel_radius_m",
    "released_m",
    "torque_cmd_Nm",
    "velocity_cmd_rev_s",
)
INPUTS: Final = ("motor_rev", "motor_rev_s", "positions", "drive_state", "drive_error", "reports", "temperature_C")


class Axis:
    """To the loop it is a `Device`."""

    def __init__(
        self, drive: Drive[Any], mechanics: AxisParams, tuning: Tuning, prefix: str = "", label: str = ""
    ) -> None:
        """`prefix` sets its columns apart from those of another axis, and `label` its faults."""
        self.output_columns = tuple(prefix + name for name in OUTPUTS)
        self.input_columns = tuple(prefix + name for name in INPUTS)
        self.drive = drive
        self.mechanics = mechanics
        self.tuning = tuning
        self.reel = ReelEstimator(mechanics, tuning)
        self.servo = Servo(mechanics, tuning, self.reel)
        self.watch = AxisMonitors(mechanics, tuning, drive.reading, drive.describe, self.reel, self.servo, label)
        self.take = drive.take

    def move(self, segments: list[Segment], bandwidth_share: float = 1.0) -> Move:
        return Move(self.reel, self.servo, bandwidth_share * self.tuning.bandwidth_rad_s, segments)

    def proof(self) -> UnitCheck:
        return UnitCheck(self.mechanics, self.tuning, self.servo, self.drive.reading)

    def brake(self) -> Move:
        return self.move([ramp(self.reel.speed_rad_s, 0.0, self.mechanics.brake_rad_s2)], BRAKE_SHARE)

    def packets(self, state: int, tick: int) -> list[Any]:
        drive = self.drive
        servo = self.servo
        if state >= DISARMING:
            return list(drive.disarm(tick))
        if state == TESTING and self.tuning.test_watchdog:
            return list(drive.listen())
        packets = list(drive.command(servo.torque_Nm, servo.velocity_rev_s))
        return packets + list(drive.arm(tick)) if state == ARMING else packets

    def outputs(self) -> tuple[float, ...]:
        reel = self.reel
        servo = self.servo
        return reel.angle_rad, reel.speed_rad_s, reel.radius_m, reel.released_m, servo.torque_Nm, servo.velocity_rev_s

    def inputs(self) -> tuple[float, ...]:
        r = self.drive.reading
        return r.position_rev, r.velocity_rev_s, r.positions, r.state, r.error, r.reports, r.temperature_C
