"""Random missions in adaptive steps, against the same in fixed steps of about a fiftieth of the law's own."""

from multiprocessing import Pool
from random import Random

import numpy as np

import hil

MISSIONS = 100
FINE_S = 0.001
ORBIT_RAD_S = 1.1e-3


def _between(rng: Random, low: float, high: float) -> float:
    """Evenly in the logarithm."""
    return low * (high / low) ** rng.random()


def _law(rng: Random, names: list[str], target_m: float, hanging_N: float, initial: dict, duration_s: float) -> dict:
    name = rng.choice(names)
    keys: dict = {"law": name, "target_m": target_m}
    if name == "energy":
        keys |= {"kp": _between(rng, 1, 20), "kv": _between(rng, 2, 20)}
    if name == "brake":
        keys |= {"tension_N": hanging_N * _between(rng, 0.1, 2)}
    if name == "profile":
        shares = np.array([0, *sorted(rng.random() for _ in range(rng.randrange(2, 40))), 1])
        lengths_m = initial["length_m"] + (target_m - initial["length_m"]) * np.sin(shares * np.pi / 2)
        keys |= {"time_s": (duration_s * shares).tolist(), "length_m": lengths_m.tolist()}
    return keys


def mission(seed: int) -> hil.Scenario:
    rng = Random(seed)
    duration_s = rng.uniform(500, 2000)
    target_m = _between(rng, 100, 20_000)
    end_kg = _between(rng, 2, 100)
    hanging_N = 3 * end_kg * ORBIT_RAD_S**2 * target_m
    initial = {"length_m": target_m * _between(rng, 0.002, 0.5), "pitch_deg": rng.uniform(-20, 20)}
    initial |= {"rate_m_s": target_m * ORBIT_RAD_S * rng.uniform(0.2, 1), "roll_deg": rng.uniform(0, 8)}
    table: dict = {"duration_s": duration_s, "bodies": {"mother_kg": 1000, "end_kg": end_kg}, "initial": initial}
    table["orbit"] = {"altitude_km": 500, "eccentricity": rng.choice([0, 0, 0.05])}
    if rng.random() < 0.2:
        table["orbit"]["gravity"] = "exact"
        table["tether"] = {"mass_kg_m": 0.2 * end_kg / target_m, "segments": 6, "axial_stiffness_N": 5000 * hanging_N}
    if rng.random() < 0.6:
        table["deployer"] = {"min_tension_N": hanging_N * _between(rng, 0.005, 0.1), "winds_in": rng.random() < 0.5}
        table["deployer"] |= {"lag_s": rng.choice([0, 0.5, 20]), "max_tension_N": hanging_N * _between(rng, 1, 10)}
        if rng.random() < 0.3:
            table["deployer"] |= {"scatter": 0.2, "scatter_m": target_m / 100}
    if rng.random() < 0.3:
        on = rng.choice(["line_N", "pitch_N", "roll_N"])
        table["disturbances"] = [{"on": on, "sine": 0.05 * hanging_N, "per_orbit": _between(rng, 1, 50)}]
    first = _law(rng, ["energy", "brake", "profile", "fractional"], target_m, hanging_N, initial, duration_s)
    if rng.random() < 0.5:
        return hil.Scenario(table | {"control": first}, str(seed))
    first |= rng.choice([{"for_s": duration_s * rng.uniform(0.2, 0.6)}, {"until_m": 0.6 * target_m}])
    second = _law(rng, ["energy", "brake", "hold"], target_m, hanging_N, initial, duration_s)
    return hil.Scenario(table | {"phases": [first, second | {"blend_s": _between(rng, 1, 200)}]}, str(seed))


def _errors(seed: int) -> list[float] | None:
    """The true error in length and in angle, then those that were claimed, then that of the peak tension."""
    result = hil.simulate(mission(seed), out=f"{seed}.mcap")
    log = hil.read_log(result.log)
    result.log.unlink()
    if "step_error_deg" not in result:
        return None
    fine = hil.read_log(hil.simulate(mission(seed), changes={"step_s": FINE_S}, out=f"{seed}.mcap").log)
    result.log.unlink()
    true = {
        name: np.interp(log["time_s"], fine["time_s"], fine[name]) for name in ("length_m", "pitch_rad", "roll_rad")
    }
    percent = 100 * np.abs(log["length_m"] / true["length_m"] - 1).max()
    angle_deg = max(np.degrees(np.abs(log[name] - true[name])).max() for name in ("pitch_rad", "roll_rad"))
    peak = 100 * abs(result["peak_tension_N"] - fine.summary["peak_tension_N"]) / (fine.summary["peak_tension_N"] or 1)
    return [percent, angle_deg, result["step_error_percent"], result["step_error_deg"], peak]


def random_missions() -> None:
    with Pool() as pool:
        found = {seed: each for seed, each in enumerate(pool.map(_errors, range(MISSIONS), 1)) if each}
    table = np.array(list(found.values()))
    print(f"{len(found)} of {MISSIONS} took adaptive steps")
    for place, name in ((0, "length (%)"), (1, "angle (deg)"), (4, "peak tension (%)")):
        errors = table[:, place]
        worst = list(found)[errors.argmax()]
        print(f"{name}: median {np.median(errors):.2g}, worst {errors.max():.2g} in mission {worst}")
    print(f"over 0.02: {[seed for seed, each in found.items() if max(each[:2]) > 0.02]}")
