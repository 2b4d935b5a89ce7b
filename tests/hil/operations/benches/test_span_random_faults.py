"""Random faults on a bench with two motors. TETHER_HIL_FAULT_CASES=1000 runs the long set."""

import os
from random import Random
from typing import get_args

import numpy as np
import pytest

import hil
from hil.config.faults import LINK_KINDS, SIZED_BY, Kind, SpanKind
from tests.support import LOADED, TWO

SIZES = {
    "fraction": (0, 1),
    "delay_s": (0.001, 0.3),
    "jump_rev": (-5, 5),
    "temperature_C": (20, 150),
    "torque_Nm": (0, 0.7),
    "tension_N": (1, 40),
}


def random_fault(rng):
    kind = rng.choice([*get_args(Kind), *2 * get_args(SpanKind), "jam", "jam"])
    fault = {"kind": kind, "at_s": rng.uniform(0, 3)}
    if not kind.startswith("cell-"):
        parts = ["deployer", "puller", "load_cell"] if kind in LINK_KINDS else ["deployer", "puller"]
        fault["on"] = rng.choice(parts)
    if key := SIZED_BY.get(kind):
        low, high = SIZES[key]
        fault[key] = low + (high - low) * rng.random() ** (3 if key == "delay_s" else 1)
    if rng.random() < 0.5:
        fault["for_s"] = 10 ** rng.uniform(-2.5, 0.5)
    return fault


def fly(seed):
    rng = Random(seed)
    faults = [random_fault(rng) for _ in range(rng.randint(1, 4))]
    scenario, changes = rng.choice([("energy-deploy", LOADED), ("velocity-deploy", {"duration_s": 400})])
    return faults, hil.run(scenario, TWO, changes=changes | {"faults": faults, "expect": None}, seed=seed)


@pytest.mark.parametrize("seed", range(int(os.environ.get("TETHER_HIL_FAULT_CASES", 24))))
def test_both_motors_end_disarmed_and_neither_pulls_on_past_the_limit(seed):
    faults, result = fly(seed)
    log = hil.read_log(result.log)
    truth = result["emulator"]
    assert not truth["armed"] and result["fault"] != "error"
    # A pull from outside goes on once the motors are off, and can spin a reel until its line breaks.
    assert not truth["parted"] or any(fault["kind"] in ("line-parted", "pull") for fault in faults)
    assert truth["peak_torque_Nm"] <= 0.5 * (1 + 1e-6) and truth["puller_peak_torque_Nm"] <= 1 + 1e-6
    assert np.array_equal(log["seq"], np.arange(result["ticks"])) and not log.problems
    if result["fault"] in ("cell-mismatch", "cell-reversed") and result["rig_error_percent"] is None:
        # In the cross-check, a reading that the torque contradicts is not believed, and the gentle pull is given back.
        assert truth["peak_tension_N"] < 0.4 * 25 + sum(fault.get("tension_N", 0) for fault in faults)
        return
    # From the tick in which the host learns of it, it only brakes a reel that winds line in, and disarms.
    over = np.flatnonzero(log["measured_tension_N"] > 25)
    assert set(log["state"][over]) <= {5, 6, 7} and np.count_nonzero(log["state"][over] == 5) <= 50
    if not any(fault["kind"] in (*LINK_KINDS, "host-stall") for fault in faults):  # which leave it to the watchdogs
        assert truth.get("pulled_on_s", 0) <= 0.05
