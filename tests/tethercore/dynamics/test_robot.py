"""The robot's thrusters against their matrix, and its tumble against Euler's equations in SciPy."""

from math import radians

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

from tethercore.config.initial import Initial
from tethercore.config.orbit import OrbitKeys
from tethercore.config.robot import RobotKeys
from tethercore.dynamics.dumbbell import Dumbbell
from tethercore.dynamics.orbit import Orbit
from tethercore.dynamics.robot import Robot, allocate, line_torque_Nm, wrench
from tethercore.vectors import euler_matrix

SIZE = (0.8, 0.5, 0.3)
INERTIA = ((8, -0.5, 0.2), (-0.5, 5, -0.1), (0.2, -0.1, 6))


def robot(**keys):
    line = Dumbbell(Orbit(OrbitKeys(622)), Initial(100, pitch_deg=-45, roll_deg=10))
    return Robot(RobotKeys(SIZE, INERTIA, (0, 0, -0.4), 1.5, **keys), line), line


def test_the_thrusters_act_through_the_chapters_matrix_and_allocation_inverts_it():
    a, b, c = (side / 2 for side in SIZE)
    matrix = [
        *([1, -1, 0, 0, 0, 0], [0, 0, 1, -1, 0, 0], [0, 0, 0, 0, 1, -1]),
        *([0, 0, c, c, b, b], [-c, -c, 0, 0, -a, -a], [b, b, a, a, 0, 0]),
    ]
    thrusters = (0.3, -0.2, 1.1, 0.4, -0.9, 0.05)
    force, torque = wrench(SIZE, thrusters)
    assert [*force, *torque] == pytest.approx(np.array(matrix) @ thrusters)
    assert allocate(SIZE, force, torque) == pytest.approx(thrusters)


def test_thrusters_have_their_error_and_their_limit():
    body, _ = robot(thruster_error=(0.02, -0.02, 0, 0, 0, 0))
    body.fire((1, 1, 9, -9, 0, 0))
    assert body.thrusters_N == pytest.approx((1.02, 0.98, 1.5, -1.5, 0, 0))


def test_the_line_turns_a_tilted_robot_back():
    torque = line_torque_Nm((0, 0, -0.4), euler_matrix((radians(30), 0, 0)), 2.0)
    assert torque == pytest.approx((-0.4 * 2.0 * 0.5, 0, 0))


def test_a_tumble_follows_eulers_equations():
    body, line = robot(attitude_deg=(15, -40, 70))
    assert body.attitude_rad == pytest.approx(np.radians([15, -40, 70]))
    torque = np.array([0.3, -0.2, 0.1])
    inertia = np.array(INERTIA)

    def slope(t, state):
        spin = state[:3]
        axes = state[3:].reshape(3, 3)
        return [*np.linalg.solve(inertia, torque - np.cross(spin, inertia @ spin)), *np.cross(axes.T, spin).T.flat]

    last = solve_ivp(slope, (0, 20), [*body.spin_rad_s, *np.ravel(body.axes)], rtol=1e-11, atol=1e-12).y[:, -1]
    for _ in range(20_000):
        body.step(0.001, 0.0, tuple(torque))
    in_orbital_frame = last[3:].reshape(3, 3) @ Rotation.from_euler("z", 20 * line.frame_rate_rad_s).as_matrix()
    assert body.spin_rad_s == pytest.approx(last[:3], abs=1e-6)
    assert np.array(body.axes) == pytest.approx(in_orbital_frame, abs=1e-5)
