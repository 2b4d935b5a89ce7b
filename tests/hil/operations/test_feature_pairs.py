"""The features of a flight, in every pair, with seeded sizes. Each flight must keep what is true of any."""

from itertools import combinations
from math import isfinite
from random import Random

import numpy as np
import pytest

import hil

BASE = {
    "duration_s": 500,
    "step_s": 0.5,
    "orbit": {"altitude_km": 500},
    "bodies": {"mother_kg": 200, "end_kg": 48},
    "initial": {"length_m": 500, "rate_m_s": 2},
}
ROBOT = {"size_m": [1, 1, 1], "inertia_kg_m2": np.eye(3) * 8, "attachment_m": [0, 0, -0.4], "thruster_limit_N": 1}
ENERGY = {"law": "energy", "target_m": 2000}
HOLD = {"law": "hold", "target_m": 2000}
FEATURES = {
    "exact": lambda rng: {"orbit.gravity": "exact"},
    "eccentric": lambda rng: {"orbit.eccentricity": rng.uniform(0.01, 0.2)},
    "air": lambda rng: {"orbit.air_density_kg_m3": rng.uniform(1e-12, 1e-11), "bodies.end_drag_m2": 2},
    "heavy": lambda rng: {"tether.mass_kg_m": rng.uniform(5e-4, 2e-3), "tether.segments": rng.randint(2, 5)},
    "downward": lambda rng: {"initial.pitch_deg": rng.choice([-1, 1]) * rng.uniform(160, 180)},
    "rolled": lambda rng: {"initial.roll_deg": rng.uniform(-20, 20)},
    "deployer": lambda rng: {"deployer": {"min_tension_N": 0.01, "max_tension_N": 5, "lag_s": rng.uniform(0, 5)}},
    "no winding": lambda rng: {"deployer.winds_in": False},
    "disturbed": lambda rng: {"disturbances": [{"on": rng.choice(["pitch_N", "roll_N", "line_N"]), "sine": 0.01}]},
    "robot": lambda rng: {"robot": ROBOT},
    "long step": lambda rng: {"step_s": rng.uniform(6, 30)},
    "brake": lambda rng: {"law": {"law": "brake", "target_m": 1000, "tension_N": rng.uniform(0.3, 0.6)}},
    "rate": lambda rng: {"law": {"law": "velocity", "target_m": 2000, "c": rng.uniform(1.1, 1.3)}},
    "current": lambda rng: {"law": {"law": "electrodynamic", "target_m": 2000}},
    "sensors": lambda rng: {"sensors": {"period_s": 30, "count_m": rng.uniform(0.1, 1), "delay_s": rng.uniform(0, 5)}},
    "friction": lambda rng: {"deployer.min_tension_N": 0.01, "deployer.brake": {"friction": 0.2, "turns_s": 0.5}},
    "line end": lambda rng: {
        "deployer.line_m": rng.uniform(600, 700),
        "deployer.winds_in": False,
        "tether.breaking_N": 1e4,
    },
    "phases": lambda rng: {"then": [HOLD]},
    "cut": lambda rng: {"cut": rng.choice(["deployer", "end"])},
    "elastic": lambda rng: {"elastic": True},
    "bench": lambda rng: {"bench": True, "duration_s": 300},
}
PAIRS = [pair for pair in combinations(FEATURES, 2) if set(pair) != {"rate", "friction"}]  # a brake keeps no rate


def fly(pair):
    rng = Random(str(pair))
    changes = {key: value for name in pair for key, value in FEATURES[name](rng).items()}
    first = changes.pop("law", ENERGY)
    later = changes.pop("then", [])
    phases = [first | {"for_s": 150}, *later] if later else [first]
    if cut := changes.pop("cut", None):
        phases[-1] = phases[-1] | {"until_s": 250, "cut": cut}
    on_bench = changes.pop("bench", False)
    elastic = changes.pop("elastic", False)
    scenario = hil.Scenario(BASE | {"phases": phases}, " and ".join(pair)).changed(changes)
    return scenario, hil.run(scenario) if on_bench else hil.simulate(scenario, elastic=elastic)


@pytest.mark.slow
@pytest.mark.parametrize("pair", PAIRS, ids=" and ".join)
def test_what_is_true_of_any_flight(pair):
    scenario, result = fly(pair)
    keys = scenario.keys
    log = hil.read_log(result.log).flight()
    assert result.passed and log.summary["status"] == "passed", result
    assert all(np.isfinite(values).all() for values in log.values())
    assert all(isfinite(value) for value in result.summary.values() if isinstance(value, float))
    assert (np.diff(log["time_s"]) > 0).all() and log["tension_N"].min() >= 0 and log["length_m"].min() > 0
    assert log["time_s"][-1] == pytest.approx(result.summary.get("cut_s") or keys.duration_s)
    assert (np.diff(log["phase"]) >= 0).all() and log["phase"][-1] == len(keys.phases) - 1

    # The summary tells of the flight that was logged.
    pitch_deg = np.degrees(log["pitch_rad"]) - result["vertical_deg"]
    assert result["final_length_m"] == pytest.approx(log["length_m"][-1])
    assert result["peak_pitch_deg"] == pytest.approx(np.abs(pitch_deg).max(), abs=0.1)
    assert result["peak_roll_deg"] == pytest.approx(np.degrees(np.abs(log["roll_rad"]).max()), abs=0.1)
    assert result["peak_rate_m_s"] >= np.abs(log["rate_m_s"]).max() * (1 - 1e-9)
    assert 500 - log["length_m"].max() / 1000 - 0.1 <= result["lowest_altitude_km"] <= 500
    assert (result["slack_s"] > 0) >= ("slack" in result["warnings"]) and "unused-key" not in result["warnings"]

    # Energy changes by the work that is done, and the length by its rate.
    turnover_J = np.abs(np.diff(log["work_J"])).sum() + np.ptp(log["energy_J"])
    assert abs(result["energy_error_J"]) <= 0.002 * turnover_J
    travelled_m = np.abs(np.diff(log["length_m"])).sum()
    assert np.trapezoid(log["rate_m_s"], log["time_s"]) == pytest.approx(
        log["length_m"][-1] - log["length_m"][0], abs=0.02 * travelled_m
    )

    if {"no winding", "brake", "friction", "line end"} & set(pair):
        assert log["rate_cmd_m_s"][log["phase"] == 0].min() >= 0
    if "cut" in pair:
        assert all(result[f"{body}_perigee_km"] <= result[f"{body}_apogee_km"] for body in ("mother", "end"))
    if "current" in pair and not {"exact", "air", "heavy"} & set(pair):
        assert "fixed-orbit" in result["warnings"]
