"""Planning a deployment: the smoothest tension that reaches the target within the deployer's limits."""

from dataclasses import dataclass
from math import radians
from typing import Any

import casadi
import numpy as np

from tethercore.config.deployer import DeployerKeys
from tethercore.config.mission import Mission

NODES = 200  # over the whole time, besides the closer ones that a short line needs
GROWTH = 1.15
MARGIN = 0.25  # kept from the deployer's limits, so that the feedback has room both ways
MIN_SHARE = 0.002  # of the hanging tension at the target, so that the line is taut with no [deployer] too
CREEP = 0.02  # of the mean rate: a brake's least, since one that stops may not start again


@dataclass(frozen=True)
class Start:
    length_m: float
    rate_m_s: float
    pitch_rad: float
    pitch_rate_rad_s: float


def _times(first: float, whole: float) -> Any:
    times = [0.0]
    step = min(first, whole / NODES)
    while times[-1] < whole:
        times.append(times[-1] + step)
        step = min(GROWTH * step, whole / NODES)
    return np.array(times) * whole / times[-1]


def plan_deployment(
    mission: Mission, orbit_rad_s: float, start: Start, target_m: float, arrival_s: float, swing_deg: float
) -> dict[str, Any]:
    """Columns by name. It arrives at rest, at a pitch of `-swing_deg`, where that swing turns.

    The model is a rod in the plane of a circular orbit, under linear gravity. Its unknowns are scaled by the target
    and the orbit rate, and joined by the trapezium rule.
    """
    w = orbit_rad_s
    keys = mission.deployer or DeployerKeys()
    unit_N = mission.rod(target_m)[1] * w * w
    unit_m_s = target_m * w
    tau = w * _times(0.1 * start.length_m / max(abs(start.rate_m_s), 1e-9), arrival_s)
    problem = casadi.Opti()
    steps = np.diff(tau)
    done = tau / tau[-1]
    length, rate, pitch, turn, tension = (problem.variable(len(tau)) for _ in range(5))
    mass_kg, moment, inertia = mission.rod(length * target_m)
    gain = (moment * ((turn + 1) ** 2 + 3 * casadi.cos(pitch) ** 2 - 1) - tension * unit_N / w**2) / (
        mass_kg * target_m
    )
    twist = -2 * moment * target_m / inertia * rate * (turn + 1) - 1.5 * casadi.sin(2 * pitch)
    first = start.length_m / target_m, start.rate_m_s / unit_m_s, start.pitch_rad, start.pitch_rate_rad_s / w
    last = 1.0, 0.0, -radians(swing_deg), 0.0
    for state, change, begins, ends in zip(
        (length, rate, pitch, turn), (rate, gain, turn, twist), first, last, strict=True
    ):
        problem.subject_to(casadi.diff(state) == steps * (change[1:] + change[:-1]) / 2)
        problem.subject_to([state[0] == begins, state[-1] == ends])
    problem.subject_to(length >= 0.5 * min(first[0], 1.0))
    problem.subject_to(problem.bounded(-1.45, pitch[1:], 1.45))
    problem.subject_to(tension >= (1 + MARGIN) * keys.min_N(rate * unit_m_s) / unit_N + 3 * MIN_SHARE * length)
    if keys.max_tension_N:
        problem.subject_to(tension <= keys.max_tension_N / (1 + MARGIN) / unit_N)
    if not keys.winds_in:
        problem.subject_to(rate[1:-1] >= CREEP * (1 - first[0]) / tau[-1] * np.minimum(1, 20 * done * (1 - done))[1:-1])
    # The last term ends it on the tension that holding it will take, so that it comes to rest with no bounce.
    problem.minimize(
        casadi.sum1(casadi.diff(tension) ** 2 / steps) + casadi.sum1(steps * gain[1:] ** 2) + 100 * gain[-1] ** 2
    )
    guess = first[0] + (1 - first[0]) * done
    for unknown, values in (
        (length, guess),
        (rate, (1 - first[0]) / tau[-1]),
        (pitch, -0.5 * np.sin(np.pi * done)),
        (tension, 2 * guess),
    ):
        problem.set_initial(unknown, values)
    problem.solver("ipopt", {"print_time": False, "expand": True}, {"print_level": 0, "sb": "yes", "max_iter": 1000})
    try:
        found = problem.solve().value
    except RuntimeError:
        raise ValueError(
            f"no deployment was found that reaches {target_m:g} m in {arrival_s:g} s with a swing of {swing_deg:g} deg"
            ", within the deployer's limits. Try another arrival_s (about an orbit is usual), a faster ejection, or a "
            "lower deployer.min_tension_N"
        ) from None
    return {
        "time_s": tau / w,
        "length_m": found(length) * target_m,
        "rate_m_s": np.append(found(rate)[:-1] * unit_m_s, 0.0),
        "tension_N": found(tension) * unit_N,
        "pitch_rad": found(pitch),
    }
