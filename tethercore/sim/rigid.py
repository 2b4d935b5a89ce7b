"""The ideal dumbbell of the papers: a line that does not stretch, on a reel that obeys at once."""

from collections.abc import Iterator
from math import ceil, inf, sqrt
from typing import Final

from tethercore.actuators.reel_command import AngleCommand, RateCommand, ReelHandler, TensionCommand
from tethercore.sim.elastic import CATCH_UP_SHARE, fly_elastic
from tethercore.sim.flight import Flight

MIN_STEPS: Final = 200


def step_count(flight: Flight, step_s: float | None = None) -> int:
    """The number of steps of this length in the flight. By default it is the scenario's step, or else the laws'."""
    mission = flight.setup.mission
    step_s = step_s or mission.step_s or flight.step_s
    return max(MIN_STEPS, ceil(mission.duration_s / step_s))


def fly_ideal(flight: Flight, steps: int) -> Iterator[int]:
    """Fly the mission in equal steps. It pauses at the start of each to give its number, and at the end.

    The end has the number `steps`, even if a phase ends the flight early. A line with mass has no rigid form, and
    flies as it does in `fly_elastic`.
    """
    return fly_elastic(flight, steps) if flight.plant.heavy_line else _fly_rigid(flight, steps)


def _fly_rigid(flight: Flight, steps: int) -> Iterator[int]:
    dt_s = flight.setup.mission.duration_s / steps
    reel = RigidReel(flight)
    for step in range(steps + 1):
        flight.update(dt_s if step else 0.0, reel.released_m, reel.rate_m_s).send_to(reel, dt_s)
        if flight.sequencer.ended:
            yield steps
            return
        yield step
        if step < steps:
            flight.advance(dt_s)
            reel.advance(dt_s)


class RigidReel(ReelHandler):
    """It gives a commanded tension exactly. Otherwise it sets the length, with whatever tension that takes."""

    def __init__(self, flight: Flight) -> None:
        self._plant = flight.plant
        self._stiffness_N = flight.setup.mission.tether.axial_stiffness_N
        self.released_m = flight.plant.body.length_m
        self.rate_m_s = flight.plant.body.rate_m_s
        self._braking = True
        self._commanded_m_s = 0.0

    def on_tension(self, command: TensionCommand, dt_s: float) -> None:
        self._braking = True
        self._plant.apply_tension(command.tension_N)

    def on_rate(self, command: RateCommand, dt_s: float) -> None:
        self._hold_end_body(command.rate_m_s, command.slip_N, dt_s)

    def on_angle(self, command: AngleCommand, dt_s: float) -> None:
        self.released_m = command.length_m
        self._hold_end_body(command.rate_m_s, inf, dt_s)

    def advance(self, dt_s: float) -> None:
        """Catch up with the step that the flight has just made."""
        if self._braking:
            self.released_m = self._plant.body.length_m
            self.rate_m_s = self._plant.body.rate_m_s
        else:
            self.released_m += 0.5 * (self.rate_m_s + self._commanded_m_s) * dt_s
            self.rate_m_s = self._commanded_m_s

    def _hold_end_body(self, rate_m_s: float, slip_N: float, dt_s: float) -> None:
        plant = self._plant
        body = plant.body
        self._braking = False
        self._commanded_m_s = rate_m_s
        # Loose line comes taut at its axial frequency, so that the jerk is a real line's and not the step's.
        axial_rad_s = sqrt(self._stiffness_N / (plant.mass_kg * body.length_m))
        wanted_m_s = rate_m_s + min(CATCH_UP_SHARE / dt_s, axial_rad_s) * (self.released_m - body.length_m)
        pull_m_s2 = plant.free_acceleration_m_s2() - (wanted_m_s - body.rate_m_s) / dt_s
        plant.apply_tension(min(max(0.0, plant.mass_kg * pull_m_s2), slip_N))
