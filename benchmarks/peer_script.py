"""`energy-deploy` as a researcher would write it for SciPy, sharing no code with the product."""

from math import cos, sin

from scipy.integrate import solve_ivp

ORBIT_RAD_S = (3.986004418e14 / (6378137 + 220e3) ** 3) ** 0.5
TARGET_M = 100_000


def _rates(_tau: float, state) -> list[float]:
    """Length is over the target, and time is in radians of the orbit."""
    length, rate, pitch, pitch_rate = state.tolist()
    tension = max(0.0, 3 * length + 2 * (length - 1) + 4 * rate)
    return [
        rate,
        length * ((pitch_rate + 1) ** 2 + 3 * cos(pitch) ** 2 - 1) - tension,
        pitch_rate,
        -2 * rate / length * (pitch_rate + 1) - 3 * sin(pitch) * cos(pitch),
    ]


def energy_deploy(times_s, tolerance: float):
    """Return the length in metres and the pitch in radians at these times."""
    first = [1000 / TARGET_M, 58.899 / (TARGET_M * ORBIT_RAD_S), 0, 0]
    taus = ORBIT_RAD_S * times_s
    solution = solve_ivp(_rates, (0, taus[-1]), first, t_eval=taus, rtol=tolerance, atol=tolerance / 100)
    return TARGET_M * solution.y[0], solution.y[2]
