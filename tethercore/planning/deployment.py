"""Planning a deployment: the smoothest tension that reaches the target within the deployer's limits."""

from dataclasses import dataclass
from math import radians
from math import tau as full_turn
from typing import Any

import casadi
import numpy as np

from tethercore.config.deployer import BrakeKeys, DeployerKeys
from tethercore.config.mission import Mission

NODES = 200
"""The plan has this many steps over its whole time, besides the shorter ones that it needs while the line is short."""
STEP_GROWTH = 1.15
"""Each of those shorter steps is this many times the one before."""
TENSION_MARGIN = 0.25
"""The tension keeps this share inside the deployer's limits, so that the feedback has room both ways."""
MIN_TENSION_SHARE = 0.002
"""The tension stays above this share of the hanging tension, so that the line is taut with no `[deployer]` too."""
MIN_RATE_SHARE = 0.02
"""A deployer that cannot wind in keeps above this share of the mean rate, since one that stops may not start again."""
MAX_PITCH_RAD = 1.45
"""The line stays this near to the vertical, short of the horizontal at which it would tumble."""
CATCH_UP_SHARE = 0.005
"""The brake may take this share of the whole time to get from where it starts to the plan's first turns."""


@dataclass(frozen=True)
class Start:
    """The state from which a deployment is planned. Its pitch counts from the flight's vertical."""

    length_m: float
    rate_m_s: float
    pitch_rad: float
    pitch_rate_rad_s: float
    brake_turns: float = 0.0


def _node_times_s(first_step_s: float, arrival_s: float) -> Any:
    """Return an array of times from zero to `arrival_s`, whose steps grow from the first until they are even."""
    times_s = [0.0]
    step_s = min(first_step_s, arrival_s / NODES)
    while times_s[-1] < arrival_s:
        times_s.append(times_s[-1] + step_s)
        step_s = min(STEP_GROWTH * step_s, arrival_s / NODES)
    return np.array(times_s) * arrival_s / times_s[-1]


def _keep_within_brake(
    problem: Any, brake: BrakeKeys, tension: Any, unbraked: Any, times_s: Any, first_turns: float, spread: float
) -> None:
    """With the least friction, the brake must still have the turns for the tension, and the time to get there."""
    per_turn = full_turn * brake.friction * (1 - spread)
    problem.subject_to(tension <= unbraked * (1 - spread) * np.exp(per_turn * brake.max_turns) / (1 + TENSION_MARGIN))
    if brake.turns_s:
        steps_s = np.diff(times_s)
        ratio = np.exp(per_turn * np.minimum(brake.max_turns, brake.turns_s * steps_s / (1 + TENSION_MARGIN)))
        gain = tension / unbraked
        problem.subject_to([gain[1:] <= ratio * gain[:-1], gain[:-1] <= ratio * gain[1:]])
        reach_turns = brake.turns_s * CATCH_UP_SHARE * times_s[-1]
        if first_turns + reach_turns < brake.max_turns:
            problem.subject_to(gain[0] <= np.exp(full_turn * brake.friction * (first_turns + reach_turns)))
        if first_turns > reach_turns:
            problem.subject_to(gain[0] >= np.exp(full_turn * brake.friction * (first_turns - reach_turns)))


def plan_deployment(
    mission: Mission,
    orbit_rad_s: float,
    start: Start,
    target_m: float,
    arrival_s: float,
    swing_deg: float | None,
    spread: float,
) -> dict[str, Any]:
    """Return the columns of a table for the `profile` law, as arrays by name. Raises ValueError if none is found.

    The line arrives at rest, at a pitch of `-swing_deg`, which is where that swing turns round; or with None, at
    any. The deployer's limits are kept with its friction off by the share `spread`, either way.

    The model is a rod in the plane of a circular orbit, under linear gravity. Its unknowns have no units: lengths are
    over the target, and time is `tau = w t`. The trapezium rule joins them from node to node.
    """
    # A plan with any swing may take minutes, and then has a unit of time of its own, to keep its numbers near to 1.
    w = orbit_rad_s if swing_deg is not None else max(orbit_rad_s, 1 / arrival_s)
    spin = orbit_rad_s / w
    deployer = mission.deployer or DeployerKeys()
    if deployer.line_m and target_m > deployer.line_m:
        raise ValueError(f"target_m is {target_m:g}, but deployer.line_m is only {deployer.line_m:g}")
    unit_N = mission.rod(target_m)[1] * w * w  # a third of the hanging tension at the target
    unit_m_s = target_m * w
    first_step_s = 0.1 * start.length_m / max(abs(start.rate_m_s), 1e-9)
    tau = w * _node_times_s(first_step_s, arrival_s)
    steps = np.diff(tau)
    progress = tau / tau[-1]
    first_length = start.length_m / target_m

    # The equations of motion, with each state's first and last value.
    problem = casadi.Opti()
    length, rate, pitch, pitch_rate, tension = (problem.variable(len(tau)) for _ in range(5))
    mass_kg, moment_kg_m, inertia_kg_m2 = mission.rod(length * target_m)
    outward = (pitch_rate + spin) ** 2 + 3 * spin**2 * casadi.cos(pitch) ** 2 - spin**2
    acceleration = (moment_kg_m * outward - tension * unit_N / w**2) / (mass_kg * target_m)
    coriolis = -2 * moment_kg_m * target_m / inertia_kg_m2 * rate * (pitch_rate + spin)
    pitch_acceleration = coriolis - 1.5 * spin**2 * casadi.sin(2 * pitch)
    for state, slope, first, last in (
        (length, rate, first_length, 1.0),
        (rate, acceleration, start.rate_m_s / unit_m_s, 0.0),
        (pitch, pitch_rate, start.pitch_rad, None if swing_deg is None else -radians(swing_deg)),
        (pitch_rate, pitch_acceleration, start.pitch_rate_rad_s / w, None if swing_deg is None else 0.0),
    ):
        problem.subject_to(casadi.diff(state) == steps * (slope[1:] + slope[:-1]) / 2)
        problem.subject_to([state[0] == first, *([] if last is None else [state[-1] == last])])

    # The limits.
    problem.subject_to(length >= 0.5 * min(first_length, 1.0))
    problem.subject_to(problem.bounded(-MAX_PITCH_RAD, pitch[1:], MAX_PITCH_RAD))
    unbraked = deployer.unbraked_tension_N(rate * unit_m_s, length * target_m) / unit_N
    problem.subject_to(
        tension >= (1 + TENSION_MARGIN) * (1 + spread) * unbraked + 3 * MIN_TENSION_SHARE * spin**2 * length
    )
    if deployer.brake:
        _keep_within_brake(problem, deployer.brake, tension, unbraked, tau / w, start.brake_turns, spread)
    for limit_N in filter(None, (deployer.max_tension_N, mission.tether.breaking_N)):
        problem.subject_to(tension <= limit_N / (1 + TENSION_MARGIN) / unit_N)
    if not deployer.can_wind_in:
        taper = np.minimum(1, 20 * progress * (1 - progress))  # so that it may start from rest and come to rest
        problem.subject_to(rate[1:-1] >= MIN_RATE_SHARE * (1 - first_length) / tau[-1] * taper[1:-1])

    # The cost. Its last term ends the plan on the tension that holding will take, so that the line does not bounce.
    roughness = casadi.sum1(casadi.diff(tension) ** 2 / steps)
    ending = 0 if swing_deg is None and not deployer.can_wind_in else 100 * acceleration[-1] ** 2
    problem.minimize(roughness + casadi.sum1(steps * acceleration[1:] ** 2) + ending)

    # The first guess pays out at a steady rate.
    steady_length = first_length + (1 - first_length) * progress
    problem.set_initial(length, steady_length)
    problem.set_initial(rate, (1 - first_length) / tau[-1])
    problem.set_initial(pitch, -0.5 * spin * np.sin(np.pi * progress))
    problem.set_initial(tension, 2 * steady_length)
    problem.solver("ipopt", {"print_time": False, "expand": True}, {"print_level": 0, "sb": "yes", "max_iter": 1000})
    try:
        solution = problem.solve()
    except RuntimeError:
        swing = "" if swing_deg is None else f" with a swing of {swing_deg:g} deg"
        raise ValueError(
            f"no deployment was found that reaches {target_m:g} m in {arrival_s:g} s{swing}, within the deployer's "
            'limits. Try another arrival_s (about an orbit is usual; a far shorter one needs swing_deg = "any"), a '
            "faster ejection, or a "
            "lower deployer.min_tension_N"
            f"{', or a brake that is stronger, quicker or starts at other turns' if deployer.brake else ''}"
            f"{', or a higher tether.breaking_N' if mission.tether.breaking_N else ''}"
            f"{', or a smaller friction_spread' if spread else ''}"
        ) from None
    columns = {
        "time_s": tau / w,
        "length_m": solution.value(length) * target_m,
        "rate_m_s": np.append(solution.value(rate)[:-1] * unit_m_s, 0.0),
        "tension_N": solution.value(tension) * unit_N,
        "pitch_rad": solution.value(pitch),
    }
    if deployer.brake:
        rows = zip(columns["tension_N"], columns["rate_m_s"], columns["length_m"], strict=True)
        columns["brake_turns"] = np.array([deployer.turns_for(*row) for row in rows])
    return columns
