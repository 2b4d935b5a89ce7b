"""A mission through a friction brake, and a second solver for it that shares nothing with the product."""

from math import cos, exp, pi, sin, sqrt

from scipy.integrate import solve_ivp

import hil

W = sqrt(3.986004418e14 / (6378137.0 + 350e3) ** 3)
MASS_KG = 1000 * 26 / 1026
BRAKED = {
    "duration_s": 3000,
    "step_s": 0.1,
    "orbit": {"altitude_km": 350},
    "bodies": {"mother_kg": 1000, "end_kg": 26},
    "initial": {"length_m": 2, "rate_m_s": 1.6},
    "deployer": {"min_tension_N": 0.02, "drag_N_s2_m2": 0.001, "brake": {"friction": 0.18, "max_turns": 6}},
    "control": {"law": "turns", "target_m": 5000},
}
# So far out that gravity plays no part: 10 kg leaves at 2 m/s.
FREE = {
    "duration_s": 40,
    "step_s": 0.01,
    "orbit.altitude_km": 300_000,
    "bodies": {"mother_kg": 1e9, "end_kg": 10},
    "initial": {"length_m": 10, "rate_m_s": 2},
    "deployer.min_tension_N": 0.1,
    "deployer.drag_N_s2_m2": 0,
}


def braked(*changes):
    scenario = hil.Scenario(BRAKED, "braked")
    return scenario.changed({key: value for each in changes for key, value in each.items()})


def flown(*changes, **options):
    result = hil.simulate(braked(*changes), **options)
    return result, hil.read_log(result.log)


def solved(turns, duration_s, growth_1_m=0.0):
    """The length, rate and pitch of `BRAKED` in polar coordinates, for as long as its line keeps running."""

    def slopes(_, state):
        length, rate, pitch, pitch_rate = state
        tension_N = (0.02 + 0.001 * rate**2) * exp(growth_1_m * length + 2 * pi * 0.18 * turns)
        outward = length * ((pitch_rate + W) ** 2 + W**2 * (3 * cos(pitch) ** 2 - 1))
        turning = -2 * rate / length * (pitch_rate + W) - 3 * W**2 * sin(pitch) * cos(pitch)
        return rate, outward - tension_N / MASS_KG, pitch_rate, turning

    return solve_ivp(slopes, (0, duration_s), (2, 1.6, 0, 0), rtol=1e-9, atol=1e-12).y[:3, -1]
