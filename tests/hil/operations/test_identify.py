"""`identify` on a bench with one motor."""

from pathlib import Path

import numpy as np
import pytest

import hil
from tests.support import ROUGH, cli, cli_json

pytestmark = pytest.mark.slow

KEYS = ("inertia_kg_m2", "viscous_Nm_s", "friction_Nm", "load_Nm")


@pytest.mark.parametrize(
    ("rig", "hidden", "latency_ms", "more"),
    [
        ("emulated-can", (4e-4, 5e-5, 4e-3, 0.01), 4, []),
        ("emulated-serial", (2.5e-5, 1e-6, 1e-4, -0.002), 0, []),
        (
            "emulated-cia402",
            (1.5e-4, 1e-5, 1e-3, 0.02),
            8,
            ["--set", "drive.gear_ratio=2", "--set", "drive.direction=-1"],
        ),
    ],
)
def test_it_recovers_a_hidden_reel_gently(rig, hidden, latency_ms, more):
    truth = dict(zip(KEYS, hidden, strict=True))
    settings = truth | {"latency_s": latency_ms / 1000}
    summary = cli_json("identify", "--rig", rig, *more, *(f"--set=emulator.{k}={v}" for k, v in settings.items()))
    found = summary["estimates"]
    for key, value in truth.items():
        assert found[key]["value"] == pytest.approx(value, rel=0.05)
        assert 0 < found[key]["error"] < 0.05 * abs(value)
    # The round trip in whole ticks, half a tick of hold, the current's lag, and the estimator's
    assert found["delay_s"]["value"] == pytest.approx((latency_ms + 1 + 0.5 + 1 + 2) / 1000, abs=0.001)
    log = hil.read_log(summary["log"])
    assert log["released_m"].min() > -0.01 and log["released_m"].max() < 3.3
    assert np.abs(log["motor_rev_s"]).max() < 20 and summary["disarmed"]
    assert log.flight()["released_m"][-1] == pytest.approx(0, abs=0.005)
    assert found.get("cogging_Nm", {"value": 0})["value"] == 0


def test_it_measures_a_rough_motor_and_writes_it_into_the_rig_file():
    text = hil.Rig.shipped()["emulated-can"].read_text()
    Path("rig.toml").write_text(text)
    rough = [f"--set={key}={value}" for key, value in ROUGH.items()]
    found = cli_json("identify", "--rig", "rig.toml", "--write", *rough)["estimates"]
    assert found["encoder_noise_deg"]["value"] == pytest.approx(0.1, rel=0.1)
    keys = hil.load_rig("rig.toml").keys
    assert (keys.reel.inertia_kg_m2, keys.reel.friction_Nm) == pytest.approx((7.72e-5, 0.01), rel=0.02)
    assert keys.drive.lag_s == pytest.approx(0.003, abs=0.0005)
    # Twelve pushes from cogs of 0.02 Nm leave the stiction uncertain by about 0.002 Nm.
    assert (keys.reel.cogging_Nm, keys.reel.stiction_Nm) == pytest.approx((0.02, 0.015), abs=0.004)
    assert keys.reel.cogging_per_rev == 84
    # White noise `n` through a tracking filter of bandwidth `b` at 8 kHz gives `n sqrt(b^3 / 32000)`.
    assert keys.reel.speed_noise_rad_s == pytest.approx(np.radians(0.1) * (1000**3 / 32000) ** 0.5, rel=0.1)


def test_a_weight_that_was_given_roughly_leaves_the_rest_as_load_and_keeps_its_travel():
    weight = ["--set=reel.hanging_kg=0.2", "--set=reel.travel_m=1", "--set=emulator.hanging_kg=0.23"]
    summary = cli_json("identify", *weight)
    assert summary["estimates"]["load_Nm"]["value"] == pytest.approx(0.03 * 9.80665 * 0.02669, rel=0.05)
    assert hil.read_log(summary["log"])["released_m"].max() < 1


@pytest.mark.parametrize("encoding", ["utf-8-sig", "cp1251", "utf-16"])
def test_it_updates_the_rig_file_on_request_and_keeps_all_else(encoding):
    text = "# Стенд\n" + hil.Rig.shipped()["emulated-can"].read_text() + "inertia_kg_m2 = 2e-4\n"
    Path("rig.toml").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    cli("identify", "--rig", "rig.toml", "--write")
    reel = hil.load_rig("rig.toml").keys.reel
    assert (reel.inertia_kg_m2, reel.friction_Nm, reel.load_Nm) == pytest.approx((2e-4, 3.8e-4, 0), rel=0.05)
    lines = Path("rig.toml").read_bytes().decode(encoding).split("\r\n")
    assert [line.partition("#")[2] for line in lines if "#" in line] == [
        line.partition("#")[2] for line in text.split("\n") if "#" in line
    ]


def test_a_shipped_rig_is_never_rewritten_and_a_fault_gives_no_estimates():
    assert "tether-hil init" in cli("identify", "--write", status=2).stderr
    summary = cli_json("identify", "--set", 'faults=[{kind="jam", at_s=2}]', status=3)
    assert summary["fault"] == "jam" and "estimates" not in summary


def test_it_takes_a_host_stall_like_a_run_and_refuses_other_faults_on_a_physical_rig():
    stall = 'faults=[{kind="host-stall", at_s=1, delay_s=0.3}]'
    assert cli_json("identify", "--set", stall, status=3)["fault"] == "watchdog"
    physical = ["identify", "--rig", "odrive-serial", "--set", "link.port=./absent", "--set"]
    assert "cannot open" in cli(*physical, stall, status=2).stderr
    assert "only an emulated rig" in cli(*physical, 'faults=[{kind="jam"}]', status=2).stderr


@pytest.mark.slow
def test_the_log_of_identify_has_its_estimates_or_says_why_not():
    result = hil.identify("emulated-passive")
    assert hil.read_log(result.log).summary["estimates"] == result["estimates"] != {}
    with pytest.raises(hil.Refused):
        hil.identify("emulated-passive", changes={"faults": [{"kind": "line-parted", "at_s": 1}]}, out="parted.mcap")
    summary = hil.read_log("parted.mcap").summary
    assert summary["status"] == "stopped" and summary["cause"].startswith("Nothing was identified")
