"""Motors that cog and stick, and encoders that are noisy or slow."""

import numpy as np
import pytest

import hil
from tests.support import long, short_run


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rig", "changes"), [("emulated-rough", {}), ("emulated-can", {"rig.emulator.cogging_Nm": 0.005})]
)
def test_a_deployment_stays_near_its_twin_with_no_false_alarm(rig, changes):
    result = hil.run("energy-deploy", rig, changes=changes)
    assert result.passed and result["warnings"] == {} and result["rig_error_percent"] < 1


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    ("rig", "changes"), [("emulated-rough", {}), ("emulated-can", {"rig.emulator.encoder_noise_deg": 0.15})]
)
def test_a_jam_is_a_jam_within_50_ms(rig, changes, seed):
    result = short_run(rig, changes | {"faults": [{"kind": "jam", "at_s": 1 + seed / 17}]}, seed=seed)
    log = hil.read_log(result.log)
    last_turning_s = log["bench_time_s"][np.flatnonzero(log["motor_rev_s"] > 6)[-1]]
    last_driven_s = log["bench_time_s"][np.flatnonzero(log["torque_cmd_Nm"])[-1]]
    assert result["fault"] == "jam" and last_driven_s - last_turning_s + 0.004 < 0.05  # with the reading's own delay


def test_a_slow_encoder_filter_softens_the_drives_speed_loop():
    slow = {"rig.emulator.encoder_bandwidth_rad_s": 100, "rig.drive.lag_s": 0.0197}
    result = short_run(changes=slow, scenario="velocity-deploy")
    assert result.passed and abs(result["emulator"]["speed_rev_s"]) < 0.1
    assert result["emulator"]["peak_torque_Nm"] < 0.25


def heavy(inertia_kg_m2):
    return {"rig.reel.inertia_kg_m2": inertia_kg_m2, "rig.emulator.inertia_kg_m2": None}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rig", "scenario", "inertia_kg_m2"),
    [
        ("emulated-can", "energy-deploy", 0.008),
        ("emulated-can", "velocity-deploy", 0.008),
        ("emulated-moteus", "velocity-deploy", 0.002),
        ("emulated-rough", "velocity-deploy", 0.001),
        long("emulated-two-motor", "velocity-deploy", 0.003),
    ],
)
def test_a_heavy_reel_flies_with_no_false_alarm(rig, scenario, inertia_kg_m2):
    result = hil.run(scenario, rig, changes=heavy(inertia_kg_m2) | {"scale": None, "expect": None, "duration_s": 300})
    assert result.passed and result["rig_error_percent"] < 0.1


@pytest.mark.slow
def test_a_heavy_reel_that_comes_to_rest_may_tremble_by_one_count():
    scale = {"length": 37_000, "time": 100, "force": 2.1}
    changes = heavy(0.01158) | {"scale": scale, "duration_s": 5000, "expect": None}
    result = hil.run("energy-deploy", changes=changes)
    assert result.passed

    # The reel stops paying out and turns back. For a second around that, it only trembles about its smooth path.
    log = hil.read_log(result.log, ["motor_rev", "torque_cmd_Nm"]).flight()
    turning_tick = log["motor_rev"].argmax()
    resting = slice(turning_tick - 500, turning_tick + 500)
    counts = 8192 * log["motor_rev"][resting]
    ticks = np.arange(1000)
    off_path_counts = counts - np.polyval(np.polyfit(ticks, counts, 2), ticks)
    assert 0.5 < np.abs(off_path_counts).max() < 1.5
    # By the manual, eight such swings of 5 % of the 0.5 Nm limit would be `unstable` on a light reel.
    torque_Nm = log["torque_cmd_Nm"][resting] - log["torque_cmd_Nm"][resting].mean()
    assert np.count_nonzero(np.diff(np.sign(torque_Nm[np.abs(torque_Nm) > 0.025]))) >= 8


@pytest.mark.parametrize(("counts", "expected_rad_s"), [(2048, 0.025 / 0.4 / 1.4 / 0.004), (2**17, 0.3 / 0.0055)])
def test_only_a_coarse_encoder_slows_a_heavy_reel(counts, expected_rad_s):
    changes = heavy(0.004) | {"rig.drive.encoder_counts": counts, "scale": None}
    assert hil.check("energy-deploy", changes=changes, rehearse=False)["bandwidth_rad_s"] == pytest.approx(
        expected_rad_s
    )


def test_a_heavy_reel_whose_link_slows_is_still_stopped():
    slowing = {"faults": [{"kind": "delay", "at_s": 1, "delay_s": 0.02}], "scale": None, "expect": None}
    result = hil.run("energy-deploy", changes=heavy(0.002) | slowing)
    assert (result["fault"], result["disarmed"]) == ("unstable", True)


@pytest.mark.slow
@pytest.mark.long
def test_a_heavy_reel_on_a_coarse_encoder_is_measured():
    result = hil.identify(changes={"emulator": None, "reel.inertia_kg_m2": 0.0023, "drive.encoder_counts": 400})
    assert result["estimates"]["inertia_kg_m2"]["value"] == pytest.approx(0.0023, rel=0.05)
