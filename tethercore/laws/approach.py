"""The tethered robot's approach (reel chapter, 7.86 to 7.89)."""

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

PATH_LAYER_M_S = 0.005  # widths of the boundary layers that stand in for the sign function
ATTITUDE_LAYER_RAD_S = 1e-3


class Approach(Law):
    """Follows the least-thrust plan: the reel by PD on its angle, pitch, roll and attitude by thrusters.

        S = e' + lambda e        u = -f + x_plan'' - lambda e' - k S - (epsilon + bound) sat(S)

    `e` is an angle's error, `f` its unforced acceleration, and `bound` the largest disturbance expected.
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
        target = [self.target_m * e for e in line_axes(self.target_pitch_rad(), 0.0)[0]]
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

    def _planned(self, time_s: float) -> list[float]:
        index, share = divmod(time_s * self._rows_per_s, 1.0)
        if index + 1 >= len(self._rows):
            return [time_s, self.target_m, 0.0, self._rows[-1][3], 0.0, 0.0, 0.0, 0.0, 0.0, 0.0]
        before, after = self._rows[int(index) : int(index) + 2]
        row = [a + share * (b - a) for a, b in zip(before, after, strict=True)]
        # Length follows the arc that its rate draws; a chord would jerk the line at every row.
        row[1] -= 0.5 * share * (1.0 - share) * (after[2] - before[2]) / self._rows_per_s
        return row

    def command(self, seen: Seen) -> ReelAngle:
        setup = self._setup
        robot = self._robot
        _, length, rate, pitch, pitch_rate, roll, roll_rate, pitch_N, roll_N, _ = self._planned(seen.time_s)

        # The plan's own thrust is its acceleration less its unforced part, so only the difference is needed.
        _, f2, f3 = unforced(seen, setup.orbit)
        on_plan = structs.replace(
            seen, pitch_rad=pitch, pitch_rate_rad_s=pitch_rate, roll_rad=roll, roll_rate_rad_s=roll_rate
        )
        _, plan_f2, plan_f3 = unforced(on_plan, setup.orbit)
        pitch_N += self._path_N(
            seen.length_m * cos(seen.roll_rad), seen.pitch_rad - pitch, seen.pitch_rate_rad_s - pitch_rate, f2 - plan_f2
        )
        roll_N += self._path_N(seen.length_m, seen.roll_rad - roll, seen.roll_rate_rad_s - roll_rate, f3 - plan_f3)

        from_line = euler_matrix(seen.attitude_rad)
        x, y, z = map(self._attitude_rad_s2, seen.attitude_rad, seen.turning_rad_s)
        turn = times(robot.inertia_kg_m2, (x, y, z))
        pull = line_torque_Nm(robot.attachment_m, from_line, seen.tension_N)
        torque = (turn[0] - pull[0], turn[1] - pull[1], turn[2] - pull[2])
        thrusters = allocate(robot.size_m, times(from_line, (-pitch_N, -roll_N, 0.0)), torque)

        angle = setup.spool.angle_rad(length)
        radius = setup.spool.radius_m(length)
        return ReelAngle(angle, rate / radius, self.kp_Nm_rad, self.kd_Nm_s, thrusters_N=thrusters)

    def _path_N(self, arm_m: float, error: float, error_rate: float, unforced_error: float) -> float:
        s = error_rate + self.path_lambda * error
        switch = sat(arm_m * s / PATH_LAYER_M_S)
        wanted = -unforced_error - self.path_lambda * error_rate - self.path_k * s - self.epsilon * switch
        return self._setup.mission.bodies.end_kg * arm_m * wanted - self.path_bound_N * switch

    def _attitude_rad_s2(self, error: float, error_rate: float) -> float:
        s = error_rate + self.attitude_lambda * error
        bound = self.epsilon + self.attitude_bound_Nm / self._robot.inertia_kg_m2[0][0]
        return -self.attitude_lambda * error_rate - self.attitude_k * s - bound * sat(s / ATTITUDE_LAYER_RAD_S)

    def summary(self) -> dict[str, float]:
        return {"plan_cost_N2_s": self.plan.cost_N2_s}

    def target_pitch_rad(self) -> float:
        return radians(self.target_pitch_deg)

    def step_s(self, setup: Setup) -> float:
        return 0.01

    def max_step_s(self, setup: Setup) -> float:
        return 0.05
