"""The extremes of an ideal flight, by which its fit to a bench is judged."""

from dataclasses import dataclass
from typing import Final

from tethercore.actuators.reel_command import AngleCommand, RateCommand, ReelMode, TensionCommand
from tethercore.laws.failure import LawError, UnfitLaw
from tethercore.sim.flight import Flight
from tethercore.sim.rigid import fly_ideal

SUSTAINED_SHARE: Final = 0.005  # of the flight: the time over which tension is averaged while the reel sets the length
JERK_STEPS: Final = 10  # a reel that sets the length may open with a jerk, so its first tension is read this much later
DITHER_PERIODS: Final = 8  # over which the dither is averaged


@dataclass(frozen=True)
class Extremes:
    mode: ReelMode
    """What the laws command. It is "tension" if any part of the flight commands that."""
    duration_s: float
    min_length_m: float
    max_length_m: float
    max_rate_m_s: float
    first_tension_N: float
    max_tension_N: float
    max_braking_N: float
    """The highest tension while the reel is not held to a rate, which is all that a single motor has to give."""
    mean_tension_N: float
    angle_gain_Nm_rad: float | None
    """The proportional gain of a law that commands the reel's angle."""
    dither_N: float
    """How far the tension keeps going to and fro from one period of the sensors to the next, as counts make it."""
    law_error: LawError | None
    """Set if the law failed on the way. The extremes then cover the flight up to there."""


class Dither:
    """Follows the commanded tension from one of a controller's answers to the next."""

    def __init__(self) -> None:
        self._questions = 0
        self._last_N = 0.0
        self._last_change_N = 0.0
        self._mean_N = 0.0
        self.peak_N = 0.0

    def add(self, questions: int, tension_N: float) -> None:
        if questions == self._questions:
            return
        self._questions = questions
        change_N = tension_N - self._last_N
        back_N = min(abs(change_N), abs(self._last_change_N)) if change_N * self._last_change_N < 0.0 else 0.0
        self._mean_N += (back_N - self._mean_N) / DITHER_PERIODS
        self.peak_N = max(self.peak_N, self._mean_N)
        self._last_N = tension_N
        self._last_change_N = change_N


def find_extremes(flight: Flight, steps: int) -> Extremes:
    """Fly a new flight on the ideal dumbbell. Raises UnfitLaw."""
    plant = flight.plant
    body = plant.body
    min_length_m = body.length_m
    max_length_m = body.length_m
    max_rate_m_s = abs(body.rate_m_s)
    first_step = 0
    first_N = 0.0
    sustained_N = 0.0
    max_N = 0.0
    max_braking_N = 0.0
    mean_N = 0.0
    law_error = None
    dither = Dither()
    has_period = bool(flight.mission.period_s)
    try:
        for step in fly_ideal(flight, steps):
            command = flight.actuator.command
            if flight.has_run_out:
                continue  # which a bench leaves to the model
            braking = isinstance(command, TensionCommand)
            if braking and has_period:
                dither.add(flight.questions, command.tension_N)
            min_length_m = min(min_length_m, body.length_m)
            max_length_m = max(max_length_m, body.length_m)
            max_rate_m_s = max(max_rate_m_s, abs(body.rate_m_s), abs(command.rate_m_s))
            share = 1.0 if braking else min(1.0, 1.0 / (SUSTAINED_SHARE * steps))
            sustained_N += share * (plant.tension_N - sustained_N)
            max_N = max(max_N, sustained_N)
            if not isinstance(command, RateCommand):
                max_braking_N = max(max_braking_N, sustained_N)
            mean_N += plant.tension_N / (steps + 1)
            if step == 0 and not braking:
                first_step = JERK_STEPS
            if step == first_step:
                first_N = plant.tension_N
    except UnfitLaw:
        raise
    except LawError as error:
        law_error = error
    duration_s = flight.setup.mission.duration_s
    if flight.ended and body.time_s:
        mean_N *= duration_s / body.time_s
        duration_s = body.time_s
    modes = flight.actuator.modes
    last = flight.actuator.command
    return Extremes(
        mode="tension" if "tension" in modes or not modes else next(iter(modes)),
        duration_s=duration_s,
        min_length_m=min_length_m,
        max_length_m=max_length_m,
        max_rate_m_s=max_rate_m_s,
        first_tension_N=first_N,
        max_tension_N=max_N,
        max_braking_N=max_braking_N,
        mean_tension_N=mean_N,
        angle_gain_Nm_rad=last.kp_Nm_rad if isinstance(last, AngleCommand) else None,
        dither_N=dither.peak_N,
        law_error=law_error,
    )
