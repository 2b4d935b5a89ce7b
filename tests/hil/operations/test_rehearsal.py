"""The rehearsal on the emulator, by which `check` foretells a run."""

import json
import re

import pytest

import hil
from benchmarks import sweep
from tests.support import cli, long, short_run


@pytest.mark.slow
def test_the_rehearsal_is_the_worse_of_two_runs_with_the_friction_off_by_a_fifth():
    changes = {"duration_s": 1000, "rig.reel.friction_Nm": 0.002, "rig.reel.viscous_Nm_s": 0, "rig.emulator": {}}
    done = cli("check", "energy-deploy", "--json", *(f"--set={key}={value}" for key, value in changes.items()))
    found = json.loads(done.stdout)
    runs = [short_run(changes=changes | {"rig.emulator.friction_Nm": true}) for true in (0.0016, 0.0024)]
    assert found["expected_error_percent"] == pytest.approx(max(run["rig_error_percent"] for run in runs), rel=1e-3)
    assert found["peak_torque_Nm"] == pytest.approx(max(run["emulator"]["peak_torque_Nm"] for run in runs), rel=1e-3)
    assert "Rehearsing with more friction" in done.stderr and found["fault"] is None


def test_a_fault_in_the_rehearsal_is_no_fit():
    stiff = {"duration_s": 300, "control.kv": 400, "initial.rate_m_s": 0.5}
    found = hil.check("energy-deploy", changes=stiff)
    assert not found.fits and short_run(changes=stiff)["fault"] == found["fault"]
    assert f"ended in the fault {found['fault']}" in found.problems[0]


@pytest.mark.slow
def test_a_better_scale_is_named_only_after_it_was_rehearsed():
    poor = {"duration_s": 2000, "expect": None, "scale.force": 100, "rig.reel.friction_Nm": 0.004, "rig.emulator": {}}
    found = hil.check("energy-deploy", changes=poor)
    advice = found.warnings["scale"]
    named = {f"scale.{name}": float(value) for name, value in re.findall(r"scale\.(\w+) to ([\d.]*\d)", advice)}
    followed_percent = hil.check("energy-deploy", changes=poor | named)["expected_error_percent"]
    assert found["expected_error_percent"] > 1 > followed_percent
    assert f"within {followed_percent:.2g} %" in advice


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 6, long(12), long(18), 21])
def test_on_random_missions_and_benches_the_rehearsal_foretells_the_run(seed):
    found = sweep.case(seed)
    assert found.fits and found.foretold, found
