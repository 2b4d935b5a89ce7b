import json
import re
from pathlib import Path

import pytest

import hil
from benchmarks import sweep
from tests.support import SHORT_FLAGS, STAGE, cli, cli_json, served, short_run

SKIP = "--no-rehearse"




def test_it_holds_torque_speed_and_line_against_their_limits():
    found = cli_json("check", "energy-deploy", SKIP)
    predicted = {finding["name"]: finding["predicted"] for finding in found["findings"]}
    assert found["fits"] and found["scale"] == {"length": 5000, "time": 100, "force": 2}
    assert predicted["torque"] == pytest.approx(3.2685 * 6.9036 / 2 * 0.02669, rel=0.01)
    assert predicted["speed"] == pytest.approx(58.899 / 50 / 0.0263 / 6.2832, rel=0.01)
    assert predicted["line off the spool"] == pytest.approx(1.0027 * 20, rel=0.005)
    assert (found["round_trip_s"], found["bandwidth_rad_s"]) == pytest.approx((0.002, 0.3 / 0.0055))
    assert found["expected_error_percent"] is None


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
    found = check("energy-deploy", changes=stiff, searching=False)
    assert not found.fits and short_run(changes=stiff)["fault"] == found.rehearsal.faulted["fault"]
    assert f"ended in the fault {found.rehearsal.faulted['fault']}" in found.problems[0]


@pytest.mark.slow
def test_a_better_scale_is_named_only_after_it_was_rehearsed():
    poor = {"duration_s": 2000, "expect": None, "scale.force": 100, "rig.reel.friction_Nm": 0.004, "rig.emulator": {}}
    found = check("energy-deploy", changes=poor)
    advice = found.warnings["scale"]
    named = {f"scale.{name}": float(value) for name, value in re.findall(r"scale\.(\w+) to ([\d.]*\d)", advice)}
    followed = check("energy-deploy", changes=poor | named, searching=False).rehearsal
    assert found.rehearsal.error_percent > 1 > followed.error_percent
    assert f"within {followed.error_percent:.2g} %" in advice


def test_an_ejection_speed_that_the_law_does_not_match_is_named():
    found = check(STAGE, changes={"control.law": "velocity"}, rehearsing=False)
    assert "set initial.rate_m_s = 0.79" in found.warnings["rate-mismatch"]  # c W (L - l)


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 6, 12, 18, 21])
def test_on_random_missions_and_benches_the_rehearsal_foretells_the_run(seed):
    found = sweep.case(seed)
    assert found.fits and found.foretold, found


@pytest.mark.slow
def test_a_connected_rig_is_named_and_timed_and_never_armed():
    with served("emulated-odrive36-can", "--set", "emulator.latency_s=0.02") as emulator:
        found = cli_json("check", "energy-deploy", *emulator.flags, "--set=duration_s=1000", "--set=scale.force=10")
        emulator.terminate()
        assert "disarmed, at 0.00 rev/s, with 0.000 m" in emulator.communicate()[1]
    assert "0.5.6" in found["drive"] and found["round_trip_s"] > 0.02
    assert found["fault"] is None and 0 < found["expected_error_percent"] < 1


def test_with_no_drive_it_still_gives_the_prediction_and_exits_2():
    done = cli(
        "check", "energy-deploy", "--rig", "odrive-serial", "--set", "rig.link.port=./absent", *SHORT_FLAGS, status=2
    )
    assert "not connected" in done.stdout and "from the twin" in done.stdout
    assert "cannot open ./absent" in done.stderr


@pytest.mark.parametrize("command", ["check", "run"])
def test_1_khz_at_115200_baud_is_refused_with_settings_that_work(command):
    done = cli(
        command, "energy-deploy", "--rig", "emulated-serial", "--set", "rig.link.baud=115200", *SHORT_FLAGS, status=2
    )
    rate_hz, baud = map(int, re.search(r"Set rate_hz = (\d+), or link.baud = (\d+)", done.stderr).groups())
    assert not Path("runs").exists()
    assert short_run("emulated-serial", {"rig.link.baud": 115200, "rig.rate_hz": rate_hz}).passed
    assert short_run("emulated-serial", {"rig.link.baud": baud}).passed


@pytest.mark.parametrize(("key", "value"), [("force", 0.5), ("time", 900), ("length", 50)])
def test_the_scale_that_a_refusal_suggests_is_refused_by_nothing(key, value):
    changes = {f"scale.{key}": value, "scale.time": value if key == "time" else 1, "duration_s": 3000}
    with pytest.raises(hil.Refused) as refusal:
        hil.run("energy-deploy", changes=changes)
    named = re.findall(r"scale\.(\w+) to ([\d.]*\d)", str(refusal.value))
    assert key in dict(named)
    assert check("energy-deploy", changes=changes | {f"scale.{k}": float(v) for k, v in named}, rehearsing=False).fits


def test_a_bandwidth_beyond_the_delay_is_refused():
    with pytest.raises(hil.Refused, match="would be unstable"):
        short_run(changes={"rig.coupling.bandwidth_rad_s": 80, "rig.emulator.latency_s": 0.01})


def test_injected_faults_on_a_physical_rig_are_refused_without_blaming_the_link():
    done = cli("check", "tss1-jam", "--rig", "odrive-serial", "--set", "rig.link.port=./absent", status=2)
    assert "only an emulated rig" in done.stderr and "not connected" not in done.stdout
