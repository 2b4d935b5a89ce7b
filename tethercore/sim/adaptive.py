"""A flight in steps of its own choosing, which may be hundreds of times the laws' own.

A built-in law stands for continuous control. So over a long step its command is carried forward along its trend, and
not held, which leaves an error that falls with the square of the step.
"""

from typing import Final

from tethercore.actuators.reel_command import RateCommand, ReelCommand
from tethercore.laws.brake import PlainBrake
from tethercore.laws.energy import Energy
from tethercore.laws.fractional import Fractional
from tethercore.laws.hold import Hold
from tethercore.laws.profile import Profile
from tethercore.laws.velocity import Velocity
from tethercore.sim.elastic import started_reel
from tethercore.sim.flight import Flight
from tethercore.sim.jolts import JoltDetector
from tethercore.sim.metrics import ROUNDING_SHARE
from tethercore.sim.rigid import RigidReel
from tethercore.sim.step_control import StepControl
from tethercore.sim.trend import Trend

CONTINUOUS_LAWS: Final = (Energy, Fractional, Hold, PlainBrake, Profile, Velocity)
SHORTEST_SHARE: Final = 0.125  # of the fixed step
LONGEST_SUBSTEP_SHARE: Final = 1.3  # which is still stable
NEAR_END: Final = 0.998  # of the whole line
NEAR_BREAKING: Final = 0.8


def can_adapt(flight: Flight) -> bool:
    """Whether nothing in this flight depends on how often its laws are asked, and nobody has chosen that."""
    mission = flight.mission
    if mission.step_s or mission.sensors or mission.robot or flight.actuator.brake:
        return False
    if mission.is_elastic and not flight.plant.heavy_line:
        return False
    return all(type(phase.law) in CONTINUOUS_LAWS for phase in flight.sequencer.phases)


def substep_share(division: int) -> float:
    """The substeps of a line with mass, as a share of the usual ones. Their error shifts its waves, if those last."""
    return min(LONGEST_SUBSTEP_SHARE, 2.0 / division)


class Shortfall:
    """Makes up the impulse by which the tension's trend turns out to have been wrong.

    Otherwise a corner just before a step's end would cost the same however long the step, and a `Pair` could miss that.
    """

    def __init__(self) -> None:
        self._owed_N_s = 0.0
        self._within_s = 0.0
        self._slope_N_s = 0.0
        self._step_s = 0.0
        self._ahead_s = 0.0

    def forget(self) -> None:
        self._owed_N_s = 0.0
        self._ahead_s = 0.0

    def extra_N(self, trend: Trend, step_s: float, ahead_s: float) -> float:
        """Return what to add over the next step. It is spread over as long a time as it arose in."""
        if trend.is_known:
            self._owed_N_s += 0.5 * (trend.slope - self._slope_N_s) * self._ahead_s * self._step_s
        self._within_s = max(step_s, self._step_s, self._within_s - self._step_s)
        extra_N = self._owed_N_s / self._within_s
        self._owed_N_s -= extra_N * step_s
        self._slope_N_s = trend.slope
        self._step_s = step_s
        self._ahead_s = ahead_s
        return extra_N


class AdaptiveFlight:
    """Flies a new flight. `fixed_s` is the step that `fly_ideal` would take."""

    def __init__(self, flight: Flight, division: int, fixed_s: float) -> None:
        self.flight = flight
        self._shortest_s = SHORTEST_SHARE * fixed_s / division**2  # which falls as the error of the other steps does
        self._control = StepControl(flight, division, self._shortest_s)
        self._shortfall = Shortfall()
        self._free = Trend()  # of the acceleration with no tension
        self._jolts = JoltDetector()
        self._step_s = 0.0
        self.steps = 0
        flight.plant.body.expect_long_steps()
        if line := flight.plant.heavy_line:
            line.scale_substeps(substep_share(division))
        if deployer := flight.actuator.deployer:
            deployer.expect_long_steps()
        self._reel = started_reel(flight) if flight.plant.heavy_line else RigidReel(flight)
        if isinstance(self._reel, RigidReel):
            flight.update(0.0, self._reel.released_m, self._reel.rate_m_s)
        self._command = self._prepare()

    def step(self) -> None:
        """Raises LawError."""
        flight = self.flight
        reel = self._reel
        if isinstance(reel, RigidReel):
            flight.advance(self._step_s)
            reel.advance(self._step_s)
            flight.update(self._step_s, reel.released_m, reel.rate_m_s)
        else:
            self._command.send_to(reel, self._step_s)
        self.steps += 1
        self._command = self._prepare()

    @property
    def is_rough(self) -> bool:
        """Whether it has come near a jolt or a break, whose outcome only fixed steps can settle."""
        flight = self.flight
        plant = flight.plant
        if (line_end := flight.actuator.line_end) and flight.sensors.length_m > NEAR_END * line_end.line_m:
            return True
        if plant.is_rigid:
            return isinstance(self._command, RateCommand) and self.steps > 1 and plant.tension_N <= 0.0
        breaking_N = flight.mission.tether.breaking_N
        return bool(breaking_N and plant.tension_N > NEAR_BREAKING * breaking_N)

    @property
    def peak_is_a_jolt(self) -> bool:
        flight = self.flight
        return flight.plant.is_rigid and flight.actuator.modes != {"tension"} and self._jolts.peak_is_a_jolt()

    def _prepare(self) -> ReelCommand:
        """Choose the next step, and return the command that serves for it."""
        flight = self.flight
        plant = flight.plant
        step_s = self._shortest_s if flight.finished else self._control.next_s()
        self._step_s = step_s
        ahead_s = max(0.0, step_s - self._shortest_s)  # so a jump, which the shortest steps meet, is not doubled
        slope = self._control.command.slope
        command = flight.actuator.command
        lead_N = 0.0
        if isinstance(command, RateCommand):
            self._shortfall.forget()
            # The reel lags by the same time after a step of any length. A lag that changed would show in the tension.
            rate_m_s = command.rate_m_s + slope * (step_s - self._shortest_s)
            deployer = flight.actuator.deployer
            command = RateCommand(
                max(0.0, rate_m_s) if deployer and not deployer.winds_in else rate_m_s, command.slip_N
            )
            if plant.is_rigid:
                self._free.add(plant.body.time_s, plant.free_acceleration_m_s2())
                lead_N = 0.5 * plant.mass_kg * self._free.slope * ahead_s
        else:
            self._free.forget()
            plant.apply_tension(command.tension_N)
            lead_N = 0.5 * slope * ahead_s + self._shortfall.extra_N(self._control.command, step_s, ahead_s)
        rounding_m_s = self._rounding_m_s(command)
        if rounding_m_s:
            command = RateCommand(plant.body.rate_m_s)
        if plant.is_rigid:
            command.send_to(self._reel, step_s)
        plant.lead_tension(max(lead_N, -plant.tension_N) + plant.mass_kg * rounding_m_s / step_s)
        if self.steps or not flight.metrics.uncounted_s:
            self._jolts.add(plant.tension_N)
        return command

    def _rounding_m_s(self, command: ReelCommand) -> float:
        """How far the ejection is from a rigid line's first rate, if that is so little as to come of rounding.

        A fixed step would hardly show it, but in the shortest one it would pass for a jolt.
        """
        plant = self.flight.plant
        if self.steps or not (plant.is_rigid and isinstance(command, RateCommand)):
            return 0.0
        apart_m_s = plant.body.rate_m_s - command.rate_m_s
        return apart_m_s if abs(apart_m_s) < ROUNDING_SHARE * abs(command.rate_m_s) else 0.0
