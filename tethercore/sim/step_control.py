"""Choosing each step of an adaptive flight, from how fast the flight now changes and what it is about to meet."""

from bisect import bisect_right
from math import ceil, inf, sqrt
from typing import Final

from tethercore.actuators.reel_command import RateCommand, TensionCommand
from tethercore.laws.profile import Profile
from tethercore.sim.flight import Flight
from tethercore.sim.trend import Trend, time_to_zero_s

# These bound the coarsest steps. Only the time that a flight takes depends on them, since its error is measured.
PATH_SHARE: Final = 0.02  # of the time in which the line turns by a radian, or grows by its own length
COMMAND_SHARE: Final = 0.06  # of the time in which the command bends by its own size
BOUNCE_RAD: Final = 0.3  # of the end body's bounce on a line that is held
CREEP_RAD: Final = 0.6  # likewise, while a brake creeps
APPROACH_SHARE: Final = 0.7  # of the time that is left until an event
WINCH_SHARE: Final = 0.2  # likewise for a rigid winch, whose tension would leap in a step that is suddenly shorter
BEAD_SHARE: Final = 0.05  # of a step: how long after a bead has left the deployer that step ends
MAX_GROWTH: Final = 2.0  # from one step to the next
CREEP_SHARE: Final = 0.1  # a brake creeps if the jolt of a sudden stop would be under this share of its tension
SMALL_SHARE: Final = 0.1  # of the tension and the rate that are natural at this length
JUST_PAST: Final = 1 + 1e-13
JUST_OVER: Final = 1 + 1e-6  # these two keep rounding from adding a step


class StepControl:
    """Every bound on a step is divided by `division`. One that was not would hide its error from a `Pair`.

    Steps come down to `shortest_s` at what is not smooth, such as the end of a phase, or a line that goes slack.
    """

    def __init__(self, flight: Flight, division: int, shortest_s: float) -> None:
        self._flight = flight
        self._division = division
        self._growth: float = MAX_GROWTH ** (1 / division)
        self._shortest_s = shortest_s
        self._orbit_rad_s: float = flight.setup.orbit.rate_rad_s
        cycles = [abs(each.per_orbit) for each in flight.mission.disturbances if each.sine or each.cosine]
        self._disturbance_rad_s: float = max(cycles, default=0.0) * self._orbit_rad_s
        self._last_s = 0.0
        self._allowed_s = 0.0  # the last step, before it was shortened to land on something
        self._phase = -1
        self._table_s: tuple[float, ...] = ()
        self._jumps_at_rows = False
        self._until_m = 0.0
        self._until_s = inf
        self._braking = True
        self.command = Trend()
        """Of the tension or the rate that the reel is told."""
        self._tension = Trend()  # while the reel sets the length
        self._asked = Trend()  # the law's own tension, which is below zero while the line is slack
        self._spare = Trend()  # how far a brake that holds is from slipping

    def next_s(self) -> float:
        """Return the length of the step that is to be flown with the actuator's present command."""
        if self._flight.sequencer.number != self._phase:
            self._begin_phase()
        self._follow_command()
        longest_s = min(self._growth * self._allowed_s, MAX_GROWTH * self._last_s)
        step_s = min(longest_s, PATH_SHARE / self._fastest_rad_s() / self._division)
        plant = self._flight.plant
        event_s = self._next_event_s()
        sharp_s = min(self._reel_s(), APPROACH_SHARE * event_s)
        if plant.is_rigid and not self._braking:
            sharp_s = min(sharp_s, WINCH_SHARE * min(event_s, self._next_jump_s() - plant.body.time_s))
            sharp_s = max(sharp_s, self._division * self._last_s / MAX_GROWTH)
        step_s = min(step_s, max(self._shortest_s, sharp_s / self._division))
        self._allowed_s = step_s
        self._last_s = self._landing_s(self._past_bead_s(step_s))
        return self._last_s

    def _begin_phase(self) -> None:
        flight = self._flight
        self._phase = flight.sequencer.number
        phase = flight.sequencer.phases[self._phase]
        began_s = flight.plant.body.time_s
        self._table_s = ()
        if isinstance(law := phase.law, Profile):
            self._table_s = tuple([began_s + row_s for row_s in law.time_s])
            # With no tensions, the law goes by the table's acceleration, which differs on the two sides of a row.
            self._jumps_at_rows = not law.tension_N and law.commands == "tension"
        self._until_m = phase.keys.until_m or 0.0
        self._until_s = min(flight.duration_s, phase.keys.until_s or inf, began_s + (phase.keys.for_s or inf))
        self._last_s = self._shortest_s
        self._allowed_s = self._shortest_s / self._growth
        self._forget()

    def _forget(self) -> None:
        self.command.forget()
        self._asked.forget()
        self._tension.forget()
        self._spare.forget()

    def _follow_command(self) -> None:
        plant = self._flight.plant
        time_s = plant.body.time_s
        command = self._flight.actuator.command
        if isinstance(command, TensionCommand) != self._braking:
            self._braking = not self._braking
            self._forget()
        if isinstance(command, RateCommand):
            self.command.add(time_s, command.rate_m_s)
            self._tension.add(time_s - 0.5 * self._last_s, plant.tension_N)
            if command.slip_N < inf:
                self._spare.add(time_s, command.slip_N - plant.tension_N)
        else:
            self.command.add(time_s, command.tension_N)
            self._asked.add(time_s, self._flight.actuator.asked_tension_N)

    def _fastest_rad_s(self) -> float:
        body = self._flight.plant.body
        turning_rad_s = body.frame_rate_rad_s + abs(body.pitch_rate_rad_s) + abs(body.roll_rate_rad_s)
        return max(turning_rad_s, abs(body.rate_m_s) / body.length_m, self._disturbance_rad_s)

    def _reel_s(self) -> float:
        """The longest step that the reel's command, and the line's answer to it, allow."""
        flight = self._flight
        plant = flight.plant
        body = plant.body
        command = flight.actuator.command
        deployer = flight.actuator.deployer
        grips = deployer is not None and not deployer.winds_in
        bounce_rad_s = 0.0 if plant.is_rigid else sqrt(plant.stiffness_N_m / plant.pulled_kg)
        held_s = BOUNCE_RAD / bounce_rad_s if bounce_rad_s else inf
        jolt_N = abs(body.reach_m_s) * bounce_rad_s * plant.pulled_kg
        if grips and bounce_rad_s and jolt_N < CREEP_SHARE * command.tension_N:
            return CREEP_RAD / bounce_rad_s  # it sticks and slips by turns, far too slightly to matter
        small_m_s = SMALL_SHARE * self._orbit_rad_s * body.length_m
        small_N = plant.mass_kg * self._orbit_rad_s * small_m_s
        if not self._braking:
            step_s = min(held_s, COMMAND_SHARE * self.command.time_scale_s(small_m_s))
            if bounce_rad_s:
                step_s = min(step_s, COMMAND_SHARE * self._tension.time_scale_s(small_N))
            return min(step_s, APPROACH_SHARE * min(self._tension.time_to_zero_s(), self._spare.time_to_zero_s()))
        watched = self.command if command.tension_N > 0.0 else self._asked
        event_s = watched.time_to_zero_s()
        if grips:
            event_s = min(event_s, time_to_zero_s(body.reach_m_s, plant.acceleration_m_s2(command.tension_N)))
        return min(COMMAND_SHARE * watched.time_scale_s(small_N), APPROACH_SHARE * event_s)

    def _next_event_s(self) -> float:
        """How soon it would come to a length that ends a phase, or to one by which it is judged."""
        flight = self._flight
        soonest_s = flight.metrics.time_to_edge_s()
        if self._until_m:
            return min(soonest_s, time_to_zero_s(flight.sensors.length_m - self._until_m, flight.sensors.rate_m_s))
        return soonest_s

    def _past_bead_s(self, step_s: float) -> float:
        """Shorten a step so that steps end just after a bead leaves the deployer, or is wound in.

        A bead that is late by a chance part of a step starts chance waves, in which two flights may happen to agree.
        """
        line = self._flight.plant.heavy_line
        if line is None:
            return step_s
        left_s = line.time_to_bead_s(self._flight.sensors.rate_m_s) + BEAD_SHARE * step_s / self._division
        return _even_step_s(left_s, step_s) if left_s < 2.0 * step_s else step_s

    def _next_row(self) -> int:
        return bisect_right(self._table_s, self._flight.plant.body.time_s + 1e-3 * self._shortest_s)

    def _next_jump_s(self) -> float:
        """The next time at which the command may jump, or the flight ends."""
        row = self._next_row()
        if row == len(self._table_s):
            return self._until_s
        return min(self._until_s, self._table_s[row if self._jumps_at_rows else -1] * JUST_PAST)

    def _landing_s(self, step_s: float) -> float:
        """Shorten a step so that steps end on each row of a table. A short one comes before the command may jump."""
        now_s = self._flight.plant.body.time_s
        shortest_s = self._shortest_s
        rows_s = self._table_s
        row = self._next_row()
        jump_s = self._next_jump_s()
        if row < len(rows_s):
            step_s = min(step_s, max(shortest_s, JUST_OVER * (rows_s[row] - rows_s[row - 1]) / self._division))
            if rows_s[row] < jump_s - 2.0 * shortest_s:
                return min(step_s, max(0.5 * shortest_s, _even_step_s(rows_s[row] - now_s, step_s)))
        left_s = jump_s - now_s
        return _even_step_s(left_s if left_s < 2.0 * shortest_s else left_s - shortest_s, step_s)


def _even_step_s(left_s: float, longest_s: float) -> float:
    return left_s / ceil(left_s / longest_s) if left_s > 0.0 else longest_s
