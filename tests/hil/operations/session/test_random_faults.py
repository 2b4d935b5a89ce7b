"""Random faults at random times. TETHER_HIL_FAULT_CASES=1000 runs the long set."""

import os
from random import Random
from typing import get_args

import numpy as np
import pytest

import hil
from hil.config.faults import SIZED_BY, Kind
from tests.support import RIGS, ROUGH

SIZES = {
    "fraction": (0, 1),
    "delay_s": (0.001, 0.3),
    "jump_rev": (-5, 5),
    "temperature_C": (20, 150),
    "torque_Nm": (0, 0.7),
}


def random_fault(rng):
    fault = {"kind": rng.choice(get_args(Kind)), "at_s": rng.uniform(0, 2.2)}
    if key := SIZED_BY.get(fault["kind"]):
        low, high = SIZES[key]
        fault[key] = low + (high - low) * rng.random() ** (3 if key == "delay_s" else 1)
    if rng.random() < 0.5:
        fault["for_s"] = 10 ** rng.uniform(-2.5, 0.5)
    return fault


@pytest.mark.parametrize("seed", range(int(os.environ.get("TETHER_HIL_FAULT_CASES", 40))))
def test_the_motor_ends_disarmed_within_its_limits_and_the_log_opens(seed):
    rng = Random(seed)
    changes = {"faults": [random_fault(rng) for _ in range(rng.randint(1, 4))], "expect": None}
    scenario, duration_s = rng.choice([("energy-deploy", 170), ("velocity-deploy", 100)])
    changes |= ROUGH if seed % 2 else {}
    result = hil.run(scenario, rng.choice(RIGS), changes=changes | {"duration_s": duration_s}, seed=seed)
    log = hil.read_log(result.log)
    assert not result["emulator"]["armed"]
    assert result["fault"] != "error"
    assert np.abs(log["torque_cmd_Nm"]).max() <= 0.5 and np.abs(log["velocity_cmd_rev_s"]).max() <= 40
    assert result["emulator"]["peak_torque_Nm"] <= 0.5 * (1 + 1e-6)
    assert np.array_equal(log["seq"], np.arange(result["ticks"])) and not log.problems


@pytest.mark.parametrize("seed", range(12))
def test_a_storm_of_stalls_and_gaps_raises_no_false_alarm(seed):
    rng = Random(seed)
    faults = []
    at_s = 0.0
    while at_s < 2.5:
        gap_s = rng.uniform(0.002, 0.03)
        sizes = {
            "host-stall": {"delay_s": gap_s},
            "batch": {"delay_s": gap_s, "for_s": gap_s},
            "mute": {"for_s": gap_s},
        }
        kind = rng.choice(list(sizes))
        faults.append({"kind": kind, "at_s": at_s, **sizes[kind]})
        at_s += gap_s + rng.uniform(0.02, 0.1)
    scenario = ("energy-deploy", "velocity-deploy")[seed // 6]
    result = hil.run(scenario, RIGS[seed % 6], changes={"faults": faults, "duration_s": 200, "expect": None})
    assert result.passed, result
