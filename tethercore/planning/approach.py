"""The least-thrust approach, by Gauss pseudospectral collocation.

This follows equations 7.49 to 7.65 of "Approaching Control Based on a Tether Releasing Mechanism".
"""

from dataclasses import dataclass, replace
from functools import lru_cache
from math import inf
from typing import Any

import casadi
import numpy as np
from numpy.typing import NDArray
from scipy.integrate import cumulative_trapezoid
from scipy.interpolate import BarycentricInterpolator

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Problem:
    """An approach to plan, from one state to rest at another.

    Attributes:
        first: The robot's position and velocity at the start, in the orbital frame.
        last: Its position and velocity on arrival.
        arrival_s: How long the approach takes.
        orbit_rate_rad_s: The rate of the orbit, which is a circle.
        reduced_kg: The mass that the tension acts on.
        robot_kg: The mass that the thrust acts on.
        max_thrust_N: The limit on each of the two thrusts across the line.
        max_deceleration_m_s2: The limit on how fast the reel slows the line.
        nodes: The number of collocation points.
    """

    first: tuple[float, ...]
    last: tuple[float, ...]
    arrival_s: float
    orbit_rate_rad_s: float
    reduced_kg: float
    robot_kg: float
    max_thrust_N: float
    max_deceleration_m_s2: float
    nodes: int


@dataclass(frozen=True)
class Plan:
    """A planned approach.

    Attributes:
        cost_N2_s: The integral of the squared thrust, which the plan minimises.
        peak_thrust_N: The largest of either thrust.
        columns: The trajectory at evenly spaced times. The law relies on their order: `time_s`, `length_m`, `rate_m_s`,
            `pitch_rad`, `pitch_rate_rad_s`, `roll_rad`, `roll_rate_rad_s`, `pitch_thrust_N`, `roll_thrust_N` and
            `tension_N`.
    """

    cost_N2_s: float
    peak_thrust_N: float
    columns: dict[str, Floats]


@lru_cache(maxsize=8)
def plan(problem: Problem) -> Plan:
    """Return the approach that takes least thrust. Raises ValueError, with the reason, if none meets the limits."""
    _check_reach(problem)
    if found := _solve(problem):
        return found
    if unlimited := _solve(replace(problem, max_thrust_N=inf)):
        raise ValueError(
            f"no approach fits within {problem.max_thrust_N:g} N of side thrust; the cheapest needs "
            f"{unlimited.peak_thrust_N:.2g} N. Raise robot.thruster_limit_N, allow more time, or aim nearer the target"
        )
    raise ValueError(
        "no approach keeps the line taut and slowing all the way, at any thrust. "
        "Change the time, the first rate or control.max_deceleration_m_s2"
    )


def _check_reach(problem: Problem) -> None:
    """Raise ValueError if the target is too near or too far, given that the reel can only slow the robot."""
    first_m, rate_m_s = _length_and_rate(problem.first)
    last_m, _ = _length_and_rate(problem.last)
    distance_m = last_m - first_m
    stop_s = rate_m_s / problem.max_deceleration_m_s2
    min_m = 0.5 * rate_m_s * stop_s
    max_m = rate_m_s * (problem.arrival_s - 0.5 * stop_s)
    if stop_s > problem.arrival_s or (rate_m_s > 0 and distance_m < min_m):
        raise ValueError(
            f"stopping from {rate_m_s:.3g} m/s takes {min_m:.4g} m and {stop_s:.4g} s, but the approach has "
            f"{distance_m:.4g} m and {problem.arrival_s:g} s. Lower initial.rate_m_s or raise max_deceleration_m_s2"
        )
    if rate_m_s < 0 or not 0 <= distance_m <= max_m:
        raise ValueError(
            f"the target is {distance_m:.4g} m further out, but the line can only slow the robot, which from "
            f"{rate_m_s:.3g} m/s covers 0 to {max(max_m, 0):.4g} m. Change initial.rate_m_s or allow more time"
        )


def _solve(problem: Problem) -> Plan | None:
    """Return the plan, or None if the solver finds none.

    Time is mapped onto `tau`, from -1 to 1. The state is the polynomial through the start and the roots of a Legendre
    polynomial. It obeys the dynamics at those roots, and Gauss quadrature gives its end and the cost.
    """
    roots, weights = np.polynomial.legendre.leggauss(problem.nodes)
    support = np.concatenate([[-1.0], roots])
    half_s = problem.arrival_s / 2
    first = np.array(problem.first)
    last = np.array(problem.last)

    opti = casadi.Opti()
    states = opti.variable(6, problem.nodes)
    controls = opti.variable(3, problem.nodes)  # thrust toward more pitch, thrust toward more roll, and tension
    slopes, length_m_s2 = _dynamics(problem).map(problem.nodes)(states, controls)
    differentiation = _interpolator(support, np.eye(len(support))).derivative(roots)
    opti.subject_to(casadi.horzcat(first, states) @ differentiation.T == half_s * slopes)
    opti.subject_to(first + half_s * slopes @ weights == last)
    opti.subject_to(opti.bounded(-problem.max_thrust_N, controls[:2, :], problem.max_thrust_N))
    opti.subject_to(controls[2, :] >= 0)
    opti.subject_to(opti.bounded(-problem.max_deceleration_m_s2, length_m_s2, 0))
    cost = half_s * casadi.sum1(controls[:2, :] ** 2) @ weights
    opti.minimize(cost)

    progress = (roots + 1) / 2
    opti.set_initial(states, np.outer(first, (1 - progress) ** 2) + np.outer(last, 1 - (1 - progress) ** 2))
    opti.solver("ipopt", {"print_time": False, "expand": True}, {"print_level": 0, "sb": "yes", "max_iter": 400})
    try:
        solution = opti.solve()
    except RuntimeError:
        return None

    tau = np.linspace(-1, 1, 3001)
    controls_N = solution.value(controls)
    path = _interpolator(support, np.vstack([first, solution.value(states).T]))(tau)
    columns = _length_columns(problem, half_s * (tau + 1), np.interp(tau, roots, solution.value(length_m_s2)))
    columns |= _angle_columns(path)
    for name, control_N in zip(("pitch_thrust_N", "roll_thrust_N", "tension_N"), controls_N, strict=True):
        columns[name] = np.interp(tau, roots, control_N)
    peak_thrust_N = float(np.abs(controls_N[:2]).max())
    return Plan(float(solution.value(cost)), peak_thrust_N, columns)


def _interpolator(points: Floats, values: Floats) -> Any:
    """Return the polynomial through the points. SciPy shuffles them, so the seed is fixed for a replay to be exact."""
    return BarycentricInterpolator(points, values, rng=0)


def _dynamics(problem: Problem) -> Any:
    """Return a CasADi function from the state and the controls to the state's slope and the length's acceleration.

    These are Hill's equations, with `w` the orbit's rate. They are Cartesian, since angles are singular on a 1 cm line.
    """
    state = casadi.SX.sym("state", 6)
    control = casadi.SX.sym("control", 3)
    position = state[:3]
    velocity = state[3:]
    w = problem.orbit_rate_rad_s
    length_m = casadi.norm_2(position)
    along = position / length_m
    to_pitch = casadi.vertcat(-position[1], position[0], 0) / casadi.norm_2(position[:2])
    to_roll = casadi.cross(along, to_pitch)
    acceleration = casadi.vertcat(
        2 * w * velocity[1] + 3 * w * w * position[0], -2 * w * velocity[0], -w * w * position[2]
    )
    acceleration += (control[0] * to_pitch + control[1] * to_roll) / problem.robot_kg
    acceleration -= control[2] * along / problem.reduced_kg
    centrifugal_m_s2 = (casadi.sumsqr(velocity) - casadi.dot(velocity, along) ** 2) / length_m
    length_m_s2 = casadi.dot(acceleration, along) + centrifugal_m_s2
    return casadi.Function("dynamics", [state, control], [casadi.vertcat(velocity, acceleration), length_m_s2])


def _length_columns(problem: Problem, time_s: Floats, length_m_s2: Floats) -> dict[str, Floats]:
    """Return the time, length and rate, integrated from the length's acceleration and corrected to end at the target.

    The state's polynomial is not used, because it rings between the nodes and would ask the line for a push.
    """
    first_m, first_m_s = _length_and_rate(problem.first)
    last_m, _ = _length_and_rate(problem.last)
    rates_m_s = first_m_s + cumulative_trapezoid(length_m_s2, time_s, initial=0)
    progress = time_s / problem.arrival_s
    rates_m_s -= rates_m_s[-1] * progress
    lengths_m = first_m + cumulative_trapezoid(rates_m_s, time_s, initial=0)
    shortfall_m = last_m - lengths_m[-1]
    return {
        "time_s": time_s,
        "length_m": lengths_m + shortfall_m * progress**2 * (3 - 2 * progress),
        "rate_m_s": rates_m_s + shortfall_m * 6 * progress * (1 - progress) / problem.arrival_s,
    }


def _length_and_rate(state: tuple[float, ...]) -> tuple[float, float]:
    length_m = float(np.linalg.norm(state[:3]))
    return length_m, float(np.dot(state[:3], state[3:])) / length_m


def _angle_columns(path: Floats) -> dict[str, Floats]:
    """Return pitch, roll and their rates, from rows of position and velocity."""
    x, y, z, vx, vy, vz = path.T
    planar_m = np.hypot(x, y)  # the projection on the orbit's plane
    length_m = np.hypot(planar_m, z)
    planar_m_s = (x * vx + y * vy) / planar_m
    return {
        "pitch_rad": np.unwrap(np.arctan2(y, x)),
        "pitch_rate_rad_s": (x * vy - y * vx) / planar_m**2,
        "roll_rad": np.arctan2(z, planar_m),
        "roll_rate_rad_s": (vz * planar_m - z * planar_m_s) / length_m**2,
    }
