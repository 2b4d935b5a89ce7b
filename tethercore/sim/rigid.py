"""The ideal dumbbell of the papers: a line that does not stretch, on a reel that obeys at once."""

from collections.abc import Iterator
from math import inf, sqrt

from tethercore.actuators.reel_command import AngleCommand, LineOut, RateCommand, ReelHandler, TensionCommand
from tethercore.sim.elastic import CATCH_UP_SHARE, fly_elastic
from tethercore.sim.flight import Flight
from tethercore.sim.steps import min_parts, rigid_step_lengths_s


def fly_ideal(flight: Flight, steps: int) -> Iterator[int]:
    """Fly the mission in steps. It pauses at the start of each, and of its parts, to give its number; and at the end.

    The end has the number `steps`, even if a phase ends the flight early. A line that has no rigid form flies as it
    does in `fly_elastic`.
    """
    return fly_elastic(flight, steps) if flight.mission.is_elastic else _fly_rigid(flight, steps)


def _fly_rigid(flight: Flight, steps: int) -> Iterator[int]:
    """The controller is asked once a step. A step that is too long for the orbit or the brake is flown in parts."""
    step_s, last_step_s = rigid_step_lengths_s(flight, steps)
    parts = min_parts(flight, step_s)
    reel = RigidReel(flight)
    flown_s = 0.0
    for step in range(steps + 1):
        dt_s = (last_step_s if step + 1 >= steps else step_s) / parts
        for part in range(parts):
            left_s = dt_s
            while left_s:
                command = flight.update(flown_s, reel.released_m, reel.rate_m_s, not part and left_s == dt_s)
                flown_s = flight.actuator.piece_s(left_s, dt_s)
                command.send_to(reel, flown_s)
                if flight.ended or step == steps:
                    yield steps
                    return
                yield step
                flight.advance(flown_s)
                reel.advance(flown_s)
                left_s -= flown_s


class RigidReel(ReelHandler):
    """It gives a commanded tension exactly. Otherwise it sets the length, with whatever tension that takes."""

    def __init__(self, flight: Flight) -> None:
        self._plant = flight.plant
        self._plant.make_rigid()
        self._metrics = flight.metrics
        self._stiffness_N = flight.setup.mission.tether.axial_stiffness_N
        self.released_m = flight.plant.body.length_m
        self.rate_m_s = flight.plant.body.rate_m_s
        self._braking = True
        self._commanded_m_s = 0.0

    def on_tension(self, command: TensionCommand, dt_s: float) -> None:
        self._braking = True
        self._plant.apply_tension(command.tension_N)

    def on_rate(self, command: RateCommand, dt_s: float) -> None:
        if not self._plant.body.time_s:
            self._metrics.discount_first_step(command.rate_m_s, dt_s)
        if isinstance(command, LineOut) and self.rate_m_s:
            self._plant.stop_end_body()
            self.rate_m_s = 0.0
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
