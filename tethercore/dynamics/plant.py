"""The plant: everything of a flight that obeys physics, with the forces that act on it."""

from math import cos, inf
from typing import Final

from tethercore.config.mission import Mission
from tethercore.dynamics.chain import Chain
from tethercore.dynamics.disturbance import totals
from tethercore.dynamics.dumbbell import Body, Dumbbell
from tethercore.dynamics.magnetic import lorentz_N_A_m
from tethercore.dynamics.orbit import Orbit
from tethercore.dynamics.robot import Robot
from tethercore.vectors import line_axes, times, transposed_times

MAX_LINE_SHARE: Final = 0.9  # of the mother's mass, which includes the line
IMPULSE_S: Final = 1e-6


def _new_body(mission: Mission, orbit: Orbit, longest_m: float) -> Body:
    if not (mission.tether.mass_kg_m or mission.orbit.gravity == "exact" or mission.orbit.air_density_kg_m3):
        return Dumbbell(orbit, mission.initial, mission.bodies.reduced_kg / mission.bodies.mother_kg)
    if (line_kg := mission.tether.mass_kg_m * longest_m) >= MAX_LINE_SHARE * mission.bodies.mother_kg:
        raise ValueError(
            f"bodies.mother_kg includes the whole line, which is {line_kg:.4g} kg, so it must be well above that"
        )
    return Chain(mission, orbit, longest_m / mission.tether.segment_count)


class Plant:
    """Its inputs are the tension at the deployer, the line's current and the thrust. Each holds until it is changed."""

    def __init__(self, mission: Mission, orbit: Orbit, longest_m: float) -> None:
        """`longest_m` is the most line that the flight means to have out."""
        self._mission = mission
        self._orbit = orbit
        body = _new_body(mission, orbit, longest_m)
        self.body = body
        self.heavy_line = body if isinstance(body, Chain) and mission.tether.mass_kg_m else None
        """The same object as `body`, if the line has mass."""
        self.robot = Robot(mission.robot, body) if mission.robot else None
        self.mass_kg = mission.bodies.reduced_kg
        """The reduced mass of the two bodies."""
        self.pulled_kg = self.heavy_line.pulled_kg if self.heavy_line else self.mass_kg
        """The mass that the tension accelerates. It includes that of any line that is out."""
        self.tension_N = 0.0
        self._lead_N = 0.0
        self.current_A = 0.0
        self.current_left_orbit_fixed = False
        """Whether a current has flowed in a dumbbell, whose centre of mass keeps to its orbit whatever the force."""
        self.outward_m_s2 = 0.0
        """What disturbances and thrust added along the line in the last step."""
        self._forced = bool(mission.disturbances or mission.robot)
        self._axial_stiffness_N: float = mission.tether.axial_stiffness_N
        self._breaking_N: float = mission.tether.breaking_N or inf
        self.is_rigid = False
        """Whether it is flown on a line that does not stretch."""
        self.has_parted = False

    @property
    def stiffness_N_m(self) -> float:
        """Of the line that is out."""
        return self._axial_stiffness_N / self.body.reach_m

    def make_rigid(self) -> None:
        self.is_rigid = True

    def apply_tension(self, tension_N: float) -> None:
        self.tension_N = tension_N

    def lead_tension(self, lead_N: float) -> None:
        """Say by how much the tension's mean over the next step will pass `tension_N`, which is that of its start."""
        self._lead_N = lead_N

    def apply_current(self, current_A: float) -> None:
        self.current_A = current_A
        if isinstance(self.body, Chain):
            self.body.set_current(current_A)
        elif current_A:
            self.current_left_orbit_fixed = True

    def free_acceleration_m_s2(self) -> float:
        """The second derivative that the length would have with no tension."""
        return self.body.free_acceleration_m_s2() + self.outward_m_s2

    def acceleration_m_s2(self, tension_N: float) -> float:
        """The second derivative that the length would have under this tension."""
        return self.free_acceleration_m_s2() - tension_N / self.pulled_kg

    def stop_end_body(self) -> None:
        """Take away its outward speed at once, as a rigid line does that comes to its end."""
        if self.body.rate_m_s > 0.0:
            self.body.step(IMPULSE_S, self.body.rate_m_s / IMPULSE_S)

    def advance(self, dt_s: float) -> None:
        """Move on by this time. A heavy line then reports the tension that it truly had."""
        if self._forced or self.current_A:
            self._advance_with_forces(dt_s)
        else:
            self.body.step(dt_s, (self.tension_N + self._lead_N) / self.mass_kg)
        if line := self.heavy_line:
            self.tension_N = line.tension_N - self._lead_N
            self.pulled_kg = line.pulled_kg
        if self.tension_N >= self._breaking_N:
            self.has_parted = True

    def _advance_with_forces(self, dt_s: float) -> None:
        """The disturbances, the Lorentz force and the thrust are each taken at the middle of the step."""
        body = self.body
        bodies = self._mission.bodies
        orbit = self._orbit
        half_s = 0.5 * dt_s
        time_s = body.time_s + half_s
        length_m = body.length_m + half_s * body.rate_m_s
        roll_rad = body.roll_rad + half_s * body.roll_rate_rad_s
        axes = line_axes(body.pitch_rad + half_s * body.pitch_rate_rad_s, roll_rad)
        disturbance = totals(self._mission.disturbances, orbit.rate_rad_s * time_s).get
        outward_m_s2 = disturbance("line_N", 0.0) / self.mass_kg
        outward_m_s2 += disturbance("line_gradient", 0.0) * orbit.rate_rad_s**2 * length_m
        pitch_m_s2 = disturbance("pitch_N", 0.0) / self.mass_kg
        pitch_m_s2 += disturbance("pitch_rad_s2", 0.0) * length_m * cos(roll_rad)
        roll_m_s2 = disturbance("roll_N", 0.0) / self.mass_kg + disturbance("roll_rad_s2", 0.0) * length_m
        if self.current_A and not isinstance(body, Chain):  # a chain works out the force on each of its segments
            pitch_N_A_m, roll_N_A_m = lorentz_N_A_m(orbit, bodies, time_s, axes)
            pitch_m_s2 += pitch_N_A_m * self.current_A * length_m / self.mass_kg
            roll_m_s2 += roll_N_A_m * self.current_A * length_m / self.mass_kg
        if self.robot:
            torque_Nm = (
                disturbance("torque_x_Nm", 0.0),
                disturbance("torque_y_Nm", 0.0),
                disturbance("torque_z_Nm", 0.0),
            )
            thrust_N = times(axes, self.robot.step(dt_s, self.tension_N, torque_Nm))
            outward_m_s2 += thrust_N[0] / bodies.end_kg
            pitch_m_s2 += thrust_N[1] / bodies.end_kg
            roll_m_s2 += thrust_N[2] / bodies.end_kg
        self.outward_m_s2 = outward_m_s2
        pull_m_s2 = (self.tension_N + self._lead_N) / self.mass_kg
        if isinstance(body, Chain):  # a chain is pulled at the deployer, so a push on its end body is kept apart
            body.step(dt_s, pull_m_s2, *transposed_times(axes, (outward_m_s2, pitch_m_s2, roll_m_s2)))
        else:
            body.step(dt_s, pull_m_s2 - outward_m_s2, *transposed_times(axes, (0.0, pitch_m_s2, roll_m_s2)))
        if self.robot:
            self.robot.observe()
