"""The least-thrust approach, by Gauss pseudospectral collocation (reel chapter, 7.49 to 7.65)."""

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
    """From one state to rest at another, each as position and velocity in the orbital frame."""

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
    cost_N2_s: float
    peak_thrust_N: float
    columns: dict[str, Floats]
    """The trajectory at evenly spaced times."""


@lru_cache(maxsize=8)
def plan(problem: Problem) -> Plan:
    """Raises ValueError, with the reason, if no trajectory meets the limits."""
    _check_reach(problem)
    if found := _solve(problem):
        return found
    if free := _solve(replace(problem, max_thrust_N=inf)):
        raise ValueError(
            f"no approach fits within {problem.max_thrust_N:g} N of side thrust; the cheapest needs "
            f"{free.peak_thrust_N:.2g} N. Raise robot.thruster_limit_N, allow more time, or aim nearer the target"
        )
    raise ValueError(
        "no approach keeps the line taut and slowing all the way, at any thrust. "
        "Change the time, the first rate or control.max_deceleration_m_s2"
    )


def _check_reach(problem: Problem) -> None:
    """The reel can only slow the robot, which bounds the distance from both sides."""
    length, rate = _length_and_rate(problem.first)
    distance = _length_and_rate(problem.last)[0] - length
    stop_s = rate / problem.max_deceleration_m_s2
    least = 0.5 * rate * stop_s
    most = rate * (problem.arrival_s - 0.5 * stop_s)
    if stop_s > problem.arrival_s or (rate > 0 and distance < least):
        raise ValueError(
            f"stopping from {rate:.3g} m/s takes {least:.4g} m and {stop_s:.4g} s, but the approach has "
            f"{distance:.4g} m and {problem.arrival_s:g} s. Lower initial.rate_m_s or raise max_deceleration_m_s2"
        )
    if rate < 0 or not 0 <= distance <= most:
        raise ValueError(
            f"the target is {distance:.4g} m further out, but the line can only slow the robot, which from "
            f"{rate:.3g} m/s covers 0 to {max(most, 0):.4g} m. Change initial.rate_m_s or allow more time"
        )


def _solve(problem: Problem) -> Plan | None:
    roots, weights = np.polynomial.legendre.leggauss(problem.nodes)
    support = np.concatenate([[-1.0], roots])
    half = problem.arrival_s / 2
    first = np.array(problem.first)
    last = np.array(problem.last)

    opti = casadi.Opti()
    states = opti.variable(6, problem.nodes)
    controls = opti.variable(3, problem.nodes)  # thrust toward more pitch, toward more roll, and tension
    slopes, stretching = _dynamics(problem).map(problem.nodes)(states, controls)
    differentiation = _interpolator(support, np.eye(len(support))).derivative(roots)
    opti.subject_to(casadi.horzcat(first, states) @ differentiation.T == half * slopes)
    opti.subject_to(first + half * slopes @ weights == last)
    opti.subject_to(opti.bounded(-problem.max_thrust_N, controls[:2, :], problem.max_thrust_N))
    opti.subject_to(controls[2, :] >= 0)
    opti.subject_to(opti.bounded(-problem.max_deceleration_m_s2, stretching, 0))
    cost = half * casadi.sum1(controls[:2, :] ** 2) @ weights
    opti.minimize(cost)

    done = (roots + 1) / 2
    opti.set_initial(states, np.outer(first, (1 - done) ** 2) + np.outer(last, 1 - (1 - done) ** 2))
    opti.solver("ipopt", {"print_time": False, "expand": True}, {"print_level": 0, "sb": "yes", "max_iter": 400})
    try:
        solution = opti.solve()
    except RuntimeError:
        return None

    tau = np.linspace(-1, 1, 3001)
    at_nodes = solution.value(controls)
    path = _interpolator(support, np.vstack([first, solution.value(states).T]))(tau)
    columns = _angles(path)
    lengths = _lengths(problem, half * (tau + 1), np.interp(tau, roots, solution.value(stretching)))
    columns["pitch_thrust_N"], columns["roll_thrust_N"], columns["tension_N"] = (
        np.interp(tau, roots, control) for control in at_nodes
    )
    peak = float(np.abs(at_nodes[:2]).max())
    return Plan(float(solution.value(cost)), peak, {**lengths, **columns})


def _interpolator(points: Floats, values: Floats) -> Any:
    return BarycentricInterpolator(points, values, rng=0)  # it shuffles the points; replay needs one order


def _dynamics(problem: Problem) -> Any:
    """State slope and the acceleration of length. Cartesian, since angles are singular on a 1 cm line."""
    state = casadi.SX.sym("state", 6)
    control = casadi.SX.sym("control", 3)
    r = state[:3]
    v = state[3:]
    w = problem.orbit_rate_rad_s
    length = casadi.norm_2(r)
    along = r / length
    across = casadi.vertcat(-r[1], r[0], 0) / casadi.norm_2(r[:2])
    a = casadi.vertcat(2 * w * v[1] + 3 * w * w * r[0], -2 * w * v[0], -w * w * r[2])
    a += (control[0] * across + control[1] * casadi.cross(along, across)) / problem.robot_kg
    a -= control[2] * along / problem.reduced_kg
    stretching = casadi.dot(a, along) + (casadi.sumsqr(v) - casadi.dot(v, along) ** 2) / length
    return casadi.Function("dynamics", [state, control], [casadi.vertcat(v, a), stretching])


def _lengths(problem: Problem, time_s: Floats, stretching: Floats) -> dict[str, Floats]:
    """Integrated from the nodes' accelerations: the polynomial rings between nodes, and would ask for a push."""
    length, rate = _length_and_rate(problem.first)
    rates = rate + cumulative_trapezoid(stretching, time_s, initial=0)
    done = time_s / problem.arrival_s
    rates -= rates[-1] * done
    lengths = length + cumulative_trapezoid(rates, time_s, initial=0)
    short = _length_and_rate(problem.last)[0] - lengths[-1]
    return {
        "time_s": time_s,
        "length_m": lengths + short * done**2 * (3 - 2 * done),
        "rate_m_s": rates + short * 6 * done * (1 - done) / problem.arrival_s,
    }


def _length_and_rate(state: tuple[float, ...]) -> tuple[float, float]:
    length = float(np.linalg.norm(state[:3]))
    return length, float(np.dot(state[:3], state[3:])) / length


def _angles(path: Floats) -> dict[str, Floats]:
    x, y, z, u, v, s = path.T
    flat = np.hypot(x, y)
    length = np.hypot(flat, z)
    flat_rate = (x * u + y * v) / flat
    return {
        "pitch_rad": np.unwrap(np.arctan2(y, x)),
        "pitch_rate_rad_s": (x * v - y * u) / flat**2,
        "roll_rad": np.arctan2(z, flat),
        "roll_rate_rad_s": (s * flat - z * flat_rate) / length**2,
    }
