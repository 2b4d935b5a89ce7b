"""The ideal dumbbell of the papers: a line that does not stretch, on a reel that obeys at once."""

from collections.abc import Iterator
from math import ceil, inf, sqrt
from typing import Final

from tethercore.actuators.reel_command import AngleCommand, RateCommand, ReelHandler, TensionCommand
from tethercore.sim.elastic import CATCH_UP_SHARE, fly_elastic, min_parts
from tethercore.sim.flight import Flight

MIN_STEPS: Final = 200


def step_count(flight: Flight, step_s: float | None = None) -> int:
    """The number of steps of this length in the flight. By default it is the scenario's step, or else the laws'."""
    mission = flight.setup.mission
    step_s = step_s or mission.step_s or flight.step_s
    return max(MIN_STEPS, ceil(mission.duration_s / step_s))


def stated_step_count(flight: Flight) -> int | None:
    """The number of steps of the length that the user has chosen, however few that is. The last may be shorter."""
    stated_s = flight.stated_step_s
    return ceil(flight.setup.mission.duration_s / stated_s * (1 - 1e-12)) if stated_s else None


def fly_ideal(flight: Flight, steps: int) -> Iterator[int]:
    """Fly the mission in steps. It pauses at the start of each, and of its parts, to give its number; and at the end.

    The end has the number `steps`, even if a phase ends the flight early. A line with mass has no rigid form, and
    flies as it does in `fly_elastic`.
    """
    return fly_elastic(flight, steps) if flight.plant.heavy_line else _fly_rigid(flight, steps)


def _fly_rigid(flight: Flight, steps: int) -> Iterator[int]:
    """The controller is asked once a step. A step that is too long for the orbit is flown in parts."""
    duration_s = flight.setup.mission.duration_s
    step_s = duration_s / steps
    last_step_s = step_s
    if (stated_s := flight.stated_step_s) and steps == stated_step_count(flight) and abs(stated_s / step_s - 1) > 1e-9:
        step_s = min(stated_s, duration_s)
        last_step_s = duration_s - (steps - 1) * step_s
    parts = min_parts(flight, step_s)
    reel = RigidReel(flight)
    flown_s = 0.0
    for step in range(steps + 1):
        dt_s = (last_step_s if step + 1 >= steps else step_s) / parts
        for part in range(parts):
            flight.update(flown_s, reel.released_m, reel.rate_m_s, not part).send_to(reel, dt_s)
            if flight.sequencer.ended or step == steps:
                yield steps
                return
            yield step
            flight.advance(dt_s)
            reel.advance(dt_s)
            flown_s = dt_s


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
