"""Every fault that can end a run."""

from typing import NamedTuple


class Fault(NamedTuple):
    brakes: bool
    """Whether the readings and the link can still be trusted to brake the reel before it is disarmed."""
    remedy: str


class Alarm(NamedTuple):
    """What a monitor raises: the name of a fault or a warning, and what was seen."""

    name: str
    cause: str


class Trip(Exception):
    """What a procedure raises when it finds a fault itself."""

    def __init__(self, name: str, cause: str) -> None:
        super().__init__(cause)
        self.alarm = Alarm(name, cause)


FAULTS = {
    "link-lost": Fault(False, "Check the cable, the adapter and the drive's power, and whether the drive rebooted."),
    "stale": Fault(
        False,
        "Check the bus load, a USB adapter's latency timer, that no other program reads the port, the drive's "
        "heartbeat, and that its encoder gives a number.",
    ),
    "watchdog": Fault(False, "Check the host's transmit side, and whether the host stalled (late_us)."),
    "reboot": Fault(False, "Check the drive's supply and connectors. Its position is lost: measure released_m."),
    "drive-error": Fault(False, "Mend that error's cause. It stays latched until you pass --clear-errors."),
    "disarmed": Fault(
        False, "Check the emergency stop, the drive's supply, and that no other controller is on the bus."
    ),
    "arming": Fault(False, "Check the calibration, the drive's enable input, and that it hears the host."),
    "no-watchdog": Fault(
        False, "Enable the watchdog on the drive, after calibrating, with limits.watchdog_s as its timeout."
    ),
    "units": Fault(
        False,
        "Take the drive's units from its manual, and give them under [drive.options]. If they are right, see "
        "whether something pulls the line, or the encoder counts backward.",
    ),
    "reversed": Fault(False, "The encoder counts against the torque, or something pulls harder. Calibrate it again."),
    "runaway": Fault(
        False,
        "Something pulls the line, such as a weight not given as reel.hanging_kg. Or the encoder, or the motor's "
        "calibration, has slipped. Or the link has slowed, so that the torque comes too late.",
    ),
    "jam": Fault(
        False,
        "Free the line. If the reel turns by hand, the encoder has stopped counting or the motor gives no torque.",
    ),
    "encoder": Fault(
        True,
        "Check the encoder's coupling, cable and shielding. If the drive filters its speed heavily, raise drive.lag_s.",
    ),
    "overspeed": Fault(True, "Lower scale.time, or find what drove the reel: a pull, or a link that has slowed."),
    "torque": Fault(True, "Raise scale.force, or look for drag and for a current limit in the drive."),
    "spool-end": Fault(True, "Raise scale.length, and check reel.released_m, capacity_m and travel_m."),
    "overheat": Fault(True, "Let the motor and drive cool. Lighten the load, or add cooling."),
    "unstable": Fault(
        True,
        "The law's gains are too stiff for the link, the link has slowed, or the encoder is very noisy. `tether-hil "
        "check` looks for a scale that works. Run identify if the reel has not been measured.",
    ),
    "over-tension": Fault(
        False, "Look for a jam or a snag, and rewind any loose line. If the flight itself did it, raise scale.force."
    ),
    "line-parted": Fault(
        True,
        "Thread the line again, and measure what is on each spool. If it is whole, it slips on a spool, an encoder "
        "has stopped counting, or a passive deployer has run on or brakes far less than is expected.",
    ),
    "slip": Fault(
        False,
        "Check each encoder and its coupling, that the line is tied to both spools, each spool's sizes and direction, "
        "and span.stiffness_N_m.",
    ),
    "cell-silent": Fault(True, "Check the load cell's cable and power, and that its format has not changed."),
    "cell-frozen": Fault(
        True,
        "Check that the line runs over the load cell, its wiring, and that its range is enough. If the cell is sound, "
        "check each motor's node and gear.",
    ),
    "cell-saturated": Fault(False, "Check the load cell's wiring. If the load was real, calibrate the cell again."),
    "cell-reversed": Fault(False, "Change load_cell.sign, or run `tether-hil tare` and `tether-hil calibrate`."),
    "cell-mismatch": Fault(
        True,
        "See that the line runs over the load cell with no snag, and check its wiring. Run `tether-hil tare` and "
        "`tether-hil calibrate`, with the line rigged as in a run. If the cell is right, check the puller's radius, "
        "gear and torque constant, and run `tether-hil identify --only puller`.",
    ),
    "miswired": Fault(True, "Wind any loose line back by hand, and watch a jog of each motor with the line off."),
    "stiff-span": Fault(True, "See that the spring is in the line and free to move, and run `tether-hil identify`."),
    "brake-link": Fault(True, "Check the brake's cable and power, its reach, and brake.max_turns and turns_s."),
    "overrun": Fault(True, "Lower rate_hz, close other programs, or make the law quicker."),
    "law": Fault(True, "Mend the law; tether-hil simulate runs it with no motor."),
    "controller-missing": Fault(True, "Check the controller's file, or the board's cable and power."),
    "controller-crash": Fault(True, "Read its last messages in the log. tether-hil simulate runs it with no motor."),
    "controller-silent": Fault(
        True, "Find where it hangs. A program or a board must answer each question with a line."
    ),
    "controller-late": Fault(True, "Make it quicker, close other programs, or lower scale.time to give it longer."),
    "controller-flood": Fault(True, "Make it print less."),
    "controller-step": Fault(True, "See that it answers each question once, and begins with that question's number."),
    "controller-nonsense": Fault(
        True, "Hold what it prints against its inputs and output. A message must hold a word, or go to standard error."
    ),
    "controller-stale": Fault(True, "Make step 0 reset all of its state. If it goes by its own clock, set own_clock."),
    "recorder": Fault(True, "Free disk space, or log elsewhere with --out. What was written can still be read."),
    "error": Fault(True, "This is a defect in tether-hil or a plug-in. Please report it with the log."),
    "disarm": Fault(False, "Use the hardware emergency stop, then check the link."),
}
OF_THE_LAW = ("law", *(name for name in FAULTS if name.startswith("controller-")))
"""These need no bench, so a simulation can end in them too."""
KEEPS_LINE_COUNT = (
    *OF_THE_LAW,
    *("overspeed", "torque", "spool-end", "overheat", "unstable", "overrun", "recorder", "error"),
    *("cell-silent", "cell-frozen", "stiff-span", "brake-link"),
)
"""The line count survives these faults. After any other, the reel coasted unseen or its encoder is in doubt."""
SNAGS = ("over-tension", "jam")
"""These rule out a controlled stop. With a puller, a reel that winds the line in is still braked hard first."""
CELL_FAULTS = ("cell-silent", "cell-frozen", "cell-mismatch")
"""After these, the stop does not steer by the load cell."""
