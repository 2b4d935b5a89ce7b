"""A tethered robot's approach ("Approaching Control Based on a Tether Releasing Mechanism", 7.86 to 7.89)."""

from math import cos, radians
from typing import Annotated

from msgspec import Meta, structs

from tethercore.config.keys import NonNegative, Positive
from tethercore.dynamics.dumbbell import Dumbbell
from tethercore.dynamics.robot import allocate, line_torque_Nm
from tethercore.laws.base import Law, ReelAngle, Seen, Setup
from tethercore.laws.sliding import sat, unforced
from tethercore.planning.approach import Problem, plan
from tethercore.vectors import euler_matrix, line_axes, times

PATH_LAYER_M_S = 0.005
"""The width of the boundary layer that stands in for the sign function, for pitch and roll, as a speed of the robot."""
ATTITUDE_LAYER_RAD_S = 1e-3
"""The width of the boundary layer for attitude."""

# These are places in a row of the plan.
LENGTH = 1
RATE = 2
PITCH = 3


class Approach(Law):
    """Follows the least-thrust plan: length by PD on the reel's angle, and pitch, roll and attitude by thrusters.

        S = e' + lambda e        u = -f + x_plan'' - lambda e' - k S - (epsilon + bound) sat(S)

    For each angle `x`, `e` is its error, `f` its unforced acceleration, `u` the acceleration that the thrusters add,
    and `bound` the largest disturbance expected. The `path_*` keys are for pitch and roll, and the `attitude_*` keys
    for the robot's own three angles. `kp_Nm_rad` and `kd_Nm_s` are the reel's gains.

    The plan comes to rest at `target_m` and `target_pitch_deg` at `arrival_s`, or else at the flight's end. It is
    solved at `nodes` points, and never slows the line by more than `max_deceleration_m_s2`.
    """

    target_pitch_deg: Annotated[float, Meta(gt=-180, lt=180)] = -90.0
    arrival_s: Positive | None = None
    max_deceleration_m_s2: Positive = 0.02
    nodes: Annotated[int, Meta(ge=8, le=80)] = 40
    path_lambda: Positive = 0.03
    path_k: Positive = 0.1
    path_bound_N: NonNegative = 0.0515
    attitude_lambda: Positive = 0.2
    attitude_k: Positive = 0.5
    attitude_bound_Nm: NonNegative = 0.00105
    epsilon: NonNegative = 1e-5
    kp_Nm_rad: Positive = 0.1
    kd_Nm_s: NonNegative = 0.005

    def start(self, setup: Setup) -> None:
        mission = setup.mission
        if mission.robot is None:
            raise ValueError("the approach law needs a [robot] table; copy it from robot-approach")
        if mission.orbit.eccentricity:
            raise ValueError("the approach is planned on a circle; set orbit.eccentricity = 0")
        self._setup = setup
        self._robot = mission.robot
        arrival_s = self.arrival_s or mission.duration_s
        target = [self.target_m * part for part in line_axes(self.target_pitch_rad(), 0.0)[0]]
        self.plan = plan(
            Problem(
                first=Dumbbell(setup.orbit, mission.initial).state,
                last=(*target, 0.0, 0.0, 0.0),
                arrival_s=arrival_s,
                orbit_rate_rad_s=setup.orbit.rate_rad_s,
                reduced_kg=setup.mass_kg,
                robot_kg=mission.bodies.end_kg,
                max_thrust_N=mission.robot.thruster_limit_N,
                max_deceleration_m_s2=self.max_deceleration_m_s2,
                nodes=self.nodes,
            )
        )
        self._rows = list(zip(*(column.tolist() for column in self.plan.columns.values()), strict=True))
        self._rows_per_s = (len(self._rows) - 1) / arrival_s

    def command(self, seen: Seen) -> ReelAngle:
        setup = self._setup
        robot = self._robot
        planned = self._planned(seen.time_s)
        _, length_m, rate_m_s, pitch_rad, pitch_rad_s, roll_rad, roll_rad_s, pitch_N, roll_N, _ = planned

        # The plan's own thrust is its acceleration less its unforced part, so only the difference in `f` is needed.
        on_plan = structs.replace(
            seen, pitch_rad=pitch_rad, pitch_rate_rad_s=pitch_rad_s, roll_rad=roll_rad, roll_rate_rad_s=roll_rad_s
        )
        _, f_pitch, f_roll = unforced(seen, setup.orbit)
        _, plan_f_pitch, plan_f_roll = unforced(on_plan, setup.orbit)
        pitch_arm_m = seen.length_m * cos(seen.roll_rad)
        pitch_N += self._path_N(
            pitch_arm_m, seen.pitch_rad - pitch_rad, seen.pitch_rate_rad_s - pitch_rad_s, f_pitch - plan_f_pitch
        )
        roll_N += self._path_N(
            seen.length_m, seen.roll_rad - roll_rad, seen.roll_rate_rad_s - roll_rad_s, f_roll - plan_f_roll
        )

        # The thrusters give the torque that the attitude needs, less what the line's pull already gives.
        body_from_line = euler_matrix(seen.attitude_rad)
        x_rad_s2, y_rad_s2, z_rad_s2 = map(self._attitude_rad_s2, seen.attitude_rad, seen.turning_rad_s)
        wanted_Nm = times(robot.inertia_kg_m2, (x_rad_s2, y_rad_s2, z_rad_s2))
        line_Nm = line_torque_Nm(robot.attachment_m, body_from_line, seen.tension_N)
        torque_Nm = (wanted_Nm[0] - line_Nm[0], wanted_Nm[1] - line_Nm[1], wanted_Nm[2] - line_Nm[2])
        thrusters_N = allocate(robot.size_m, times(body_from_line, (-pitch_N, -roll_N, 0.0)), torque_Nm)

        angle_rad = setup.spool.angle_rad(length_m)
        radius_m = setup.spool.radius_m(length_m)
        return ReelAngle(angle_rad, rate_m_s / radius_m, self.kp_Nm_rad, self.kd_Nm_s, thrusters_N=thrusters_N)

    def summary(self) -> dict[str, float]:
        return {"plan_cost_N2_s": self.plan.cost_N2_s}

    def target_pitch_rad(self) -> float:
        return radians(self.target_pitch_deg)

    def step_s(self, setup: Setup) -> float:
        return 0.01

    def max_step_s(self, setup: Setup) -> float:
        return 0.05

    def _planned(self, time_s: float) -> list[float]:
        """Return the plan's row at this time, in the order of `Plan.columns`. After its end, it rests at the target."""
        index, share = divmod(time_s * self._rows_per_s, 1.0)
        if index + 1 >= len(self._rows):
            return [time_s, self.target_m, 0.0, self._rows[-1][PITCH], 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
        before, after = self._rows[int(index) : int(index) + 2]
        row = [first + share * (last - first) for first, last in zip(before, after, strict=True)]
        # The length follows the parabola that its rate gives. Straight pieces would jerk the line at every row.
        row[LENGTH] -= 0.5 * share * (1.0 - share) * (after[RATE] - before[RATE]) / self._rows_per_s
        return row

    def _path_N(self, arm_m: float, error_rad: float, error_rad_s: float, f_error_rad_s2: float) -> float:
        """Return the thrust to add to the plan's, for pitch or roll. The robot is `arm_m` from that angle's axis."""
        s = error_rad_s + self.path_lambda * error_rad
        switch = sat(arm_m * s / PATH_LAYER_M_S)
        u = -f_error_rad_s2 - self.path_lambda * error_rad_s - self.path_k * s - self.epsilon * switch
        return self._setup.mission.bodies.end_kg * arm_m * u - self.path_bound_N * switch

    def _attitude_rad_s2(self, error_rad: float, error_rad_s: float) -> float:
        """Return the acceleration that brings one of the robot's own angles to zero."""
        s = error_rad_s + self.attitude_lambda * error_rad
        bound = self.epsilon + self.attitude_bound_Nm / self._robot.inertia_kg_m2[0][0]
        return -self.attitude_lambda * error_rad_s - self.attitude_k * s - bound * sat(s / ATTITUDE_LAYER_RAD_S)
