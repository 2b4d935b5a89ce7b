"""An axis: one drive, with the estimate of its reel and its servo."""

from typing import Any, Final

from hil.config.faults import Part
from hil.control.axis.estimator import ReelEstimator
from hil.control.axis.moves import Move, Segment, ramp
from hil.control.axis.params import AxisParams
from hil.control.axis.servo import Servo
from hil.control.axis.tuning import Tuning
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

    def __init__(self, drive: Drive[Any], params: AxisParams, tuning: Tuning, part: Part = "deployer") -> None:
        prefix = "" if part == "deployer" else f"{part}_"
        self.output_columns = tuple(prefix + name for name in OUTPUTS)
        self.input_columns = tuple(prefix + name for name in INPUTS)
        self.part = part
        self.drive = drive
        self.params = params
        self.tuning = tuning
        self.reel = ReelEstimator(params, tuning)
        self.servo = Servo(params, tuning, self.reel)
        self.take = drive.take

    def move(self, segments: list[Segment], bandwidth_share: float = 1.0) -> Move:
        return Move(self.reel, self.servo, bandwidth_share * self.tuning.bandwidth_rad_s, segments)

    def ramp_to_rest(self) -> Segment:
        return ramp(self.reel.speed_rad_s, 0.0, self.params.brake_rad_s2)

    def brake(self) -> Move:
        return self.move([self.ramp_to_rest()], BRAKE_SHARE)

    def packets(self, state: int, tick: int) -> list[Any]:
        drive = self.drive
        if state >= DISARMING:
            return list(drive.disarm(tick))
        if state == TESTING and self.tuning.test_watchdog:
            return list(drive.listen())
        packets = list(drive.command(self.servo.torque_Nm, self.servo.velocity_rev_s))
        return packets + list(drive.arm(tick)) if state == ARMING else packets

    def outputs(self) -> tuple[float, ...]:
        reel = self.reel
        servo = self.servo
        return reel.angle_rad, reel.speed_rad_s, reel.radius_m, reel.released_m, servo.torque_Nm, servo.velocity_rev_s

    def inputs(self) -> tuple[float, ...]:
        reading = self.drive.reading
        return (
            reading.position_rev,
            reading.velocity_rev_s,
            reading.positions,
            reading.state,
            reading.error,
            reading.reports,
            reading.temperature_C,
        )
