"""Random missions on random benches, with the scale left out: does `check` foretell what `run` does?

The true friction lies anywhere within the margin that the rehearsal allows for, which is told nothing of it.
"""

import os
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from math import pi, sqrt
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import hil
from benchmarks.loop import judged
from hil.operations.check import check_scenario

CASES = int(os.environ.get("TETHER_HIL_SWEEP_CASES", 100))
LAWS = ("energy", "velocity", "fractional", "electrodynamic", "approach")
BENCHES = ("light", "geared", "high friction", "hanging weight", "slow link")


def between(rng: Random, low: float, high: float) -> float:
    """Evenly in the logarithm."""
    return float(f"{low * (high / low) ** rng.random():.3g}")


def mission(rng: Random, law: str) -> hil.Scenario:
    if law == "approach":  # a robot's thrusters reach hundreds of metres, and the plan must be feasible
        size = rng.uniform(0.45, 1.5)
        kg = between(rng, 30, 80)
        changes = {"control.target_m": 244.35 * size, "initial.rate_m_s": 2 * size, "bodies.end_kg": kg}
        changes |= {"control.max_deceleration_m_s2": 0.02 * size, "scale": None, "expect": None}
        if rng.random() < 0.5:
            changes |= {"initial.pitch_deg": 135, "control.target_pitch_deg": 90}
        return hil.load_scenario("robot-approach", changes)

    altitude_km = rng.uniform(250, 800)
    target_m = between(rng, 100, 1e5)
    end_kg = between(rng, 1, 500)
    mother_kg = end_kg * between(rng, 3, 300)
    w = sqrt(3.986004418e14 / (6378137 + 1000 * altitude_km) ** 3)
    kg = mother_kg * end_kg / (mother_kg + end_kg)
    hanging_N = 3 * kg * w * w * target_m
    first_m = target_m * between(rng, 0.001, 0.02)
    rate_m_s = target_m * w * rng.uniform(0.35, 0.7)
    control = {"law": law, "target_m": target_m}
    if law == "energy":
        control |= {"kp": rng.uniform(1, 3), "kv": rng.uniform(3, 5)}
    elif law == "velocity":
        first_m = target_m * rng.choice([0.1, 0.3, 1.5])
        control |= {"c": rng.uniform(0.15, 0.4), "k": rng.uniform(0, 0.2)}
        rate_m_s = control["c"] * w * (target_m - first_m)
    elif law == "electrodynamic":  # the paper's gains, scaled from its 48 kg and 3 km
        heavy = kg / 47.6
        far = target_m / 3000
        control |= {"ks": 0.5 * heavy, "eta1": 0.01 * heavy * far, "chi": 0.001 * far, "eta2": 0.01 * far}
        control |= {"gamma": 81 * heavy / far**2, "max_current_A": 2 * heavy}
        control |= {"mass_guess_kg": 1.02 * kg, "min_mass_kg": 0.95 * kg, "max_mass_kg": 1.05 * kg}
        control |= {"min_tension_N": 0.02 * hanging_N, "max_tension_N": 2 * hanging_N}
    table = {
        "name": law,
        "duration_s": 2 * pi / w * rng.uniform(0.8, 1.2),
        "orbit": {"altitude_km": altitude_km, "inclination_deg": rng.uniform(0, 60)},
        "bodies": {"mother_kg": mother_kg, "end_kg": end_kg},
        "tether": {"axial_stiffness_N": max(between(rng, 5e3, 1e5), 300 * hanging_N)},
        "initial": {"length_m": first_m, "rate_m_s": rate_m_s, "pitch_deg": rng.choice([0, 180])},
        "control": control,
    }
    return hil.Scenario(table, law)


def bench(rng: Random, kind: str) -> hil.Rig:
    keys = {
        "emulator": None,
        "reel.inertia_kg_m2": between(rng, 6e-5, 4e-4),
        "reel.friction_Nm": between(rng, 2e-4, 2e-3),
    }
    keys |= {"reel.capacity_m": between(rng, 30, 300), "reel.core_diameter_m": between(rng, 0.03, 0.1)}
    if kind == "light":
        keys |= {"reel.inertia_kg_m2": between(rng, 1.5e-5, 5e-5), "reel.friction_Nm": between(rng, 5e-5, 3e-4)}
        keys |= {"limits.torque_Nm": between(rng, 0.08, 0.3)}
    elif kind == "geared":
        gear = rng.choice([3, 5, 10])
        keys |= {"drive.gear_ratio": gear, "drive.direction": rng.choice([1, -1])}
        keys |= {"reel.inertia_kg_m2": 3e-5 * gear**2, "reel.friction_Nm": gear * between(rng, 1e-3, 4e-3)}
    elif kind == "high friction":
        keys |= {"reel.friction_Nm": between(rng, 0.005, 0.03), "reel.viscous_Nm_s": between(rng, 2e-5, 2e-4)}
        keys |= {"limits.torque_Nm": 1.0}
    elif kind == "hanging weight":
        keys |= {
            "reel.hanging_kg": between(rng, 0.1, 0.6),
            "reel.travel_m": between(rng, 1.5, 5),
            "limits.torque_Nm": 1.0,
        }
    else:
        keys |= {"rate_hz": rng.choice([250, 500, 1000]), "emulator.latency_s": between(rng, 0.004, 0.012)}
    return hil.load_rig(rng.choice(["emulated-can", "emulated-serial", "emulated-cia402"]), keys)


@dataclass
class Outcome:
    label: str
    fits: bool
    predicted_percent: float | None = None
    real_percent: float | None = None
    fault: str | None = None

    @property
    def foretold(self) -> bool:
        return not self.fits or (not self.fault and self.real_percent <= 2 * self.predicted_percent + 0.1)


def case(seed: int) -> Outcome:
    rng = Random(seed)
    law = LAWS[seed % 5]
    kind = BENCHES[seed // 5 % 5]
    scenario = mission(rng, law)
    rig = bench(rng, kind)
    label = f"{seed}: {law}, {scenario.keys.control['target_m']:.0f} m, {scenario.keys.bodies.end_kg:g} kg, {kind}"
    checked = check_scenario(scenario, rig, lambda *_: None, searching=False)
    if not checked.fits:
        return Outcome(f"{label}. {checked.problems[0]}", False)
    reel = rig.keys.reel
    truth = {
        f"rig.emulator.{key}": getattr(reel, key) * rng.uniform(0.8, 1.2) for key in ("friction_Nm", "viscous_Nm_s")
    }
    with TemporaryDirectory() as folder:
        result = hil.run(scenario, rig, changes=truth, out=Path(folder, "run.mcap"))
    label += f", {result['bench_time_s']:.0f} s"
    return Outcome(label, True, checked.rehearsal.error_percent, result["rig_error_percent"], result["fault"])


def sweep() -> None:
    outcomes = []
    with ProcessPoolExecutor() as pool:
        for found in pool.map(case, range(CASES)):
            outcomes.append(found)
            errors = (
                f": predicted {found.predicted_percent:.3g} %, real {found.real_percent:.3g} %" if found.fits else ""
            )
            print(
                f"{found.label}{errors}",
                *filter(None, [found.fault, not found.foretold and "NOT FORETOLD"]),
                flush=True,
            )
    flown = [found for found in outcomes if found.fits]
    missed = sum(not found.foretold for found in outcomes)
    print(f"{len(flown)} of {CASES} fit; {sum(not f.fault and f.real_percent <= 1 for f in flown)} flew within 1 %")
    print(f"{missed} faulted, or erred by more than twice the prediction plus 0.1 %; none is {judged(not missed)}")
