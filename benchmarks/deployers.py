"""Random emulated deployers: does `fit` find them, and does a mission fly on the bench as its fit foretells?

The mission leaves the brake at one setting, so that no controller hides an error of the fit. The bench flies it with
another seed, and so with other scatter than was measured.
"""

import os
from concurrent.futures import ProcessPoolExecutor
from contextlib import chdir
from dataclasses import dataclass
from math import exp, tau
from pathlib import Path
from random import Random
from tempfile import TemporaryDirectory

import numpy as np
from scipy import stats

import hil
from benchmarks.sweep import between
from hil.campaigns.file import Campaign
from hil.helpers.nesting import flatten

CASES = int(os.environ.get("TETHER_HIL_DEPLOYER_CASES", 100))
FIRST = int(os.environ.get("TETHER_HIL_DEPLOYER_FIRST", 0))
RIG = "emulated-deployer"
COEFFICIENTS = ("min_tension_N", "drag_N_s2_m2", "brake.friction", "growth_1_m")
DRAWS = 24
STOPPING_M = 20.0
MISSION = """
duration_s = 30
step_s = 0.1
orbit = {{ altitude_km = 500 }}
bodies = {{ mother_kg = 1e4, end_kg = {end_kg} }}
initial = {{ length_m = 1, rate_m_s = 2 }}
deployer = {{ fit = "fit.toml", brake = {{ turns = {turns} }} }}
control = {{ law = "turns", turns = {turns}, target_m = 21 }}
"""


@dataclass
class Outcome:
    truth: dict
    fitted: dict
    foretold_m: list
    flown_m: float | None

    def error(self, key: str) -> float:
        return abs(self.fitted.get(f"deployer.{key}", np.inf) / self.truth[key] - 1)

    def holds(self, key: str) -> bool:
        low, high = self.fitted.get(f"intervals.{key}", (1, -1))
        return low <= self.truth[key] <= high

    @property
    def half_width_m(self) -> float:
        """Of the interval in which one more flight would lie, 95 times in 100."""
        return stats.t.ppf(0.975, DRAWS - 1) * np.std(self.foretold_m, ddof=1) * np.sqrt(1 + 1 / DRAWS)

    @property
    def miss_m(self) -> float:
        return self.flown_m - np.mean(self.foretold_m)


def case(seed: int) -> Outcome:
    rng = Random(seed)
    true = {
        "min_tension_N": between(rng, 0.25, 0.8),
        "drag_N_s2_m2": between(rng, 0.025, 0.1),
        "friction": rng.uniform(0.12, 0.24),
        "growth_1_m": rng.uniform(0.0005, 0.003),
        "scatter": rng.uniform(0.01, 0.06),
        "scatter_m": between(rng, 0.1, 0.6),
        "stiction": rng.uniform(0, 0.3),
        "ripple": rng.uniform(0, 0.04),
    }
    rig = hil.load_rig(RIG, {"brake.emulator": true})
    truth = true | {"brake.friction": true["friction"]}
    with TemporaryDirectory() as folder, chdir(folder):
        fitted = hil.fit(hil.characterise(rig, seed=seed), "fit.toml")
        if not fitted:
            return Outcome(truth, flatten(fitted.summary), [], None)
        turns = round(rng.uniform(1, 2), 1)
        braking_N = (true["min_tension_N"] + 2 * true["drag_N_s2_m2"]) * exp(tau * true["friction"] * turns)
        Path("m.toml").write_text(MISSION.format(turns=turns, end_kg=braking_N * STOPPING_M / 2))
        Path("c.toml").write_text(f'scenario = "m.toml"\nfit = "fit.toml"\nmodel = "ideal"\nruns = {DRAWS}\n')
        runs = Campaign.load("c.toml", {"seed": seed * DRAWS}).runs()
        foretold = [hil.simulate("m.toml", changes=run.job.changes, seed=run.job.seed) for run in runs]
        flown = hil.run("m.toml", rig, seed=10_000 + seed)
    flown_m = None if flown["fault"] else flown["peak_length_m"]
    return Outcome(truth, flatten(fitted.summary), [each["peak_length_m"] for each in foretold], flown_m)


def random_deployers() -> None:
    outcomes = []
    with ProcessPoolExecutor() as pool:
        for seed, found in enumerate(pool.map(case, range(FIRST, FIRST + CASES)), FIRST):
            outcomes.append(found)
            errors = " ".join(f"{found.error(key):.1%}{'' if found.holds(key) else '*'}" for key in COEFFICIENTS)
            mission = f"{found.miss_m:+.2f} m of {found.half_width_m:.2f}" if found.flown_m else "not flown"
            print(f"{seed}: {found.fitted['verdict']}, {errors}; {mission}", flush=True)
    print(f"{sum(each.fitted['verdict'] == 'fits' for each in outcomes)} of {CASES} fit")
    for key in COEFFICIENTS:
        errors = np.array([each.error(key) for each in outcomes])
        print(
            f"{key}: {(errors <= 0.05).sum()} within 5 %, median {np.median(errors):.1%}, "
            f"worst given {errors[np.isfinite(errors)].max():.1%}; "
            f"the interval holds the truth in {sum(each.holds(key) for each in outcomes)}"
        )
    for key in ("scatter", "scatter_m"):
        ratios = [each.fitted.get(f"deployer.{key}", 0.0) / each.truth[key] for each in outcomes]
        print(f"{key} over its truth, at 5, 50 and 95 %: {np.percentile(ratios, [5, 50, 95]).round(2)}")
    flown = [each for each in outcomes if each.flown_m]
    misses = np.array([each.miss_m / each.flown_m for each in flown])
    print(
        f"{sum(abs(each.miss_m) <= each.half_width_m for each in flown)} of {len(flown)} missions lay in the foretold "
        f"spread, whose median is {np.median([each.half_width_m / each.flown_m for each in flown]):.1%} either way. "
        f"The mean miss is {misses.mean():+.2%}, and the worst {np.abs(misses).max():.1%}."
    )
