"""Monitors that hold one witness against another: the load cell against the puller's torque, and the two encoders."""

from typing import Final

from hil.control.axis.params import AxisParams
from hil.control.safety.faults import Alarm
from hil.control.span.witness import sticky_N

MISREAD_SHARE: Final = 0.3  # of the greater tension: witnesses that differ by more end the run
UNCERTAIN_SHARE: Final = 0.1  # of the lesser: a torque constant from a data sheet is no better than this
NOTHING_SHARE: Final = 0.05  # a witness that shows less than this share of the other shows nothing
GAIN_MATCH: Final = 0.25  # how near a ratio must be to that of a usual mistake, for the mistake to be named
USUAL_GAINS: Final = {
    1 / 9.80665: "its values are in kilograms, and are taken for newtons",
    1 / 4.44822: "its values are in pounds, and are taken for newtons",
    0.5: "it was calibrated with the line doubled over a pulley, and now carries it straight",
    2.0: "it was calibrated with the line straight, and now carries it doubled over a pulley",
    9.80665: "its values are in newtons, and are taken for kilograms",
}


def misreading(cell_N: float, torque_N: float) -> Alarm:
    """`cell-frozen`, `cell-reversed` or `cell-mismatch`: name the cause of two tensions that disagree."""
    seen = f"The load cell read {cell_N:.3g} N where the puller's torque showed {torque_N:.3g} N."
    if abs(cell_N) < NOTHING_SHARE * torque_N:
        return Alarm("cell-frozen", f"{seen} The line does not bear on the cell, or its scale is far too small.")
    if torque_N < -abs(cell_N):
        return Alarm("cell-mismatch", f"{seen} A line cannot push, so the puller is not as its rig file says.")
    if cell_N < 0.0 and torque_N < -NOTHING_SHARE * cell_N:
        return Alarm("cell-mismatch", f"{seen} Its zero has drifted; or its sign is wrong, and its scale too large.")
    if cell_N < 0.0:
        return Alarm("cell-reversed", seen)
    if torque_N < NOTHING_SHARE * cell_N:
        return Alarm(
            "cell-mismatch",
            f"{seen} Its scale is far too large, as when its values are in grams; or it has drifted; or it holds its "
            "reading on a line that has parted.",
        )
    for gain, mistake in USUAL_GAINS.items():
        if abs(cell_N - gain * torque_N) < GAIN_MATCH * gain * torque_N:
            return Alarm("cell-mismatch", f"{seen} That is its gain if {mistake}.")
    return Alarm("cell-mismatch", seen)


def uncertainty(cell_N: float, torque_N: float) -> Alarm:
    """`tension-uncertain`: two tensions disagree, by less than a fault."""
    return Alarm(
        "tension-uncertain",
        f"The load cell read {cell_N:.3g} N where the puller's torque showed {torque_N:.3g} N. The cell's scale or "
        "zero is off; or the puller's radius, gear, friction or torque constant, and on a passive rig a wrong radius "
        "or gear puts the length off too.",
    )


FAULT_FILTER_S: Final = 0.25
FAULT_S: Final = 0.1  # they must disagree for this long, so that a jolt which each shows differently is no fault
WARNING_FILTER_S: Final = 1.0
WARNING_S: Final = 1.0
TIMING_S: Final = 0.03  # the error in either witness's delay, which shows as a difference while the tension changes
# What may go unexplained on a sound bench:
FRICTION_SHARE: Final = 0.3  # of the puller's friction, which changes with wear and warmth
ZERO_SHARE: Final = 0.001  # of the tension limit, for the zero of either
CURRENT_SHARE: Final = 0.01  # of the torque limit, for the zero of a drive's current sensor. It only excuses a fault.
STICKY_RAD_S: Final = 1.5  # faster than this, cogging and stiction average out


def held_tension_N(motor: AxisParams) -> float:
    """The tension that a reel at rest can hold with no torque, by its friction, stiction and cogging."""
    return motor.keys.reel.friction_Nm / motor.radius_m + sticky_N(motor)


class TensionMismatch:
    """The faults of `misreading`, and the warning `tension-uncertain`, all through a run."""

    def __init__(self, puller: AxisParams, max_N: float, zero_error_N: float) -> None:
        """`zero_error_N` is how far the load cell's zero may be off without a refusal."""
        reel = puller.keys.reel
        self._friction_Nm = reel.friction_Nm
        self._viscous_Nm_s = reel.viscous_Nm_s
        self._sticky_Nm = held_tension_N(puller) * puller.radius_m
        self._fault_margin_N = zero_error_N + CURRENT_SHARE * puller.max_Nm / puller.radius_m
        self._zero_N = ZERO_SHARE * max_N
        self._cell_N = 0.0
        self._torque_N = 0.0
        self._excused_N = 0.0
        self._mean_cell_N = 0.0
        self._mean_torque_N = 0.0
        self._mean_excused_N = 0.0
        self._misread_s = 0.0
        self._uncertain_s = 0.0

    def check(self, dt_s: float, cell_N: float, torque_N: float, speed_rad_s: float, radius_m: float) -> Alarm | None:
        size_rad_s = abs(speed_rad_s)
        excused_Nm = FRICTION_SHARE * (self._friction_Nm + self._viscous_Nm_s * size_rad_s)
        if size_rad_s < STICKY_RAD_S:
            excused_Nm += self._sticky_Nm
        excused_N = self._zero_N + excused_Nm / radius_m + TIMING_S / FAULT_FILTER_S * abs(cell_N - self._cell_N)
        share = dt_s / (FAULT_FILTER_S + dt_s)
        self._cell_N += share * (cell_N - self._cell_N)
        self._torque_N += share * (torque_N - self._torque_N)
        self._excused_N += share * (excused_N - self._excused_N)
        share = dt_s / (WARNING_FILTER_S + dt_s)
        self._mean_cell_N += share * (cell_N - self._mean_cell_N)
        self._mean_torque_N += share * (torque_N - self._mean_torque_N)
        self._mean_excused_N += share * (excused_N - self._mean_excused_N)

        allowed_N = UNCERTAIN_SHARE * min(abs(self._mean_cell_N), abs(self._mean_torque_N)) + self._mean_excused_N
        uncertain = abs(self._mean_cell_N - self._mean_torque_N) > allowed_N
        self._uncertain_s = self._uncertain_s + dt_s if uncertain else 0.0
        allowed_N = MISREAD_SHARE * max(abs(self._cell_N), abs(self._torque_N)) + self._excused_N + self._fault_margin_N
        self._misread_s = self._misread_s + dt_s if abs(self._cell_N - self._torque_N) > allowed_N else 0.0
        return misreading(cell_N, torque_N) if self._misread_s > FAULT_S else None

    def warning(self) -> Alarm | None:
        if self._uncertain_s <= WARNING_S:
            return None
        return uncertainty(self._mean_cell_N, self._mean_torque_N)


RADIUS_SHARE: Final = 0.04  # of the line that has passed: winding alone may put two spools' counts this far apart
STRETCH_SHARE: Final = 0.6  # of the stretch, which is only as well known as the span's stiffness
RADIUS_FLOOR_M: Final = 0.01


class LengthMismatch:
    """The warning `length-uncertain`: over the whole run, the two spools count different lengths of one line."""

    def __init__(self) -> None:
        self._first: tuple[float, float, float] | None = None

    def check(self, wound_m: float, released_m: float, stretch_m: float | None) -> Alarm | None:
        """`stretch_m` is by the load cell, or None if the line is slack. Slack only explains line that has not come."""
        if self._first is None:
            self._first = None if stretch_m is None else (wound_m, released_m, stretch_m)
            return None
        passed_m = released_m - self._first[1]
        stretched_m = (stretch_m or 0.0) - self._first[2]
        arrived_m = wound_m - self._first[0] - stretched_m
        surplus_m = arrived_m - passed_m if stretch_m is None else abs(arrived_m - passed_m)
        if surplus_m <= RADIUS_SHARE * abs(passed_m) + STRETCH_SHARE * abs(stretched_m) + RADIUS_FLOOR_M:
            return None
        return Alarm(
            "length-uncertain",
            f"The puller counted {abs(arrived_m):.3g} m of line where the deployer counted {abs(passed_m):.3g} m. A "
            "spool's radius or line count is off, the line slips, or an encoder miscounts. Tape a length, and run "
            "`tether-hil calibrate --length`.",
        )


FAINT_FILTER_S: Final = 0.5
FAINT_SHARE: Final = 0.3  # of the expected tension: a mean reading under this is none
FAINT_SIGMAS: Final = 4  # of the noise that the filter leaves
FAINT_LOOSE_M: Final = 0.5  # of line that may be drawn with no tension, or with none that the cell could show


class FaintLine:
    """`line-parted` on a passive rig whose tension shows only in the mean of many readings.

    Where even the mean cannot show it, this gives the warning `line-unwatched`.
    """

    def __init__(self, drift_N: float, noise_N: float, period_s: float) -> None:
        self.min_N = (drift_N + FAINT_SIGMAS * noise_N * (0.5 * period_s / FAINT_FILTER_S) ** 0.5) / FAINT_SHARE
        """The least tension under which a parted line is noticed."""
        self._reading_N = 0.0
        self._expected_N = 0.0
        self.loose_m = 0.0
        """The line that has been taken up since the mean last showed the tension."""
        self._unwatched_m = 0.0

    def check(self, dt_s: float, speed_m_s: float, reading_N: float, setpoint_N: float) -> Alarm | None:
        share = dt_s / (FAINT_FILTER_S + dt_s)
        self._reading_N += share * (reading_N - self._reading_N)
        self._expected_N += share * (setpoint_N - self._expected_N)
        if 0.0 < setpoint_N < self.min_N:
            self._unwatched_m += speed_m_s * dt_s
        if self._expected_N < self.min_N or self._reading_N > FAINT_SHARE * self._expected_N:
            self.loose_m = 0.0
            return None
        self.loose_m += speed_m_s * dt_s
        if self.loose_m <= FAINT_LOOSE_M:
            return None
        return Alarm(
            "line-parted",
            f"The puller took up {FAINT_LOOSE_M:g} m at a mean of {self._reading_N:.2g} N, for {setpoint_N:.3g} N "
            "expected.",
        )

    def warning(self) -> Alarm | None:
        if self._unwatched_m <= FAINT_LOOSE_M:
            return None
        return Alarm(
            "line-unwatched",
            f"The load cell cannot show a tension under {self.min_N:.2g} N, so nothing would have noticed if the line "
            "had parted. Use a finer cell with a lower span.max_tension_N, and check the length by hand.",
        )
