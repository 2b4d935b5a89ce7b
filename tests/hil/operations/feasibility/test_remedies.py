"""What cannot fit a rig is refused, and the remedy that the refusal names does fit."""

import re
from pathlib import Path

import pytest

import hil
from tests.support import SHORT_FLAGS, TWO, cli, cli_json, short_run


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
    assert hil.check("energy-deploy", changes=changes | {f"scale.{k}": float(v) for k, v in named}, rehearse=False).fits


def test_a_bandwidth_beyond_the_delay_is_refused():
    with pytest.raises(hil.Refused, match="would be unstable"):
        short_run(changes={"rig.coupling.bandwidth_rad_s": 80, "rig.emulator.latency_s": 0.01})


def test_check_refuses_a_span_too_stiff_for_its_cell_and_each_remedy_fits():
    words = ["check", "energy-deploy", "--rig", TWO, "--no-rehearse", "--set", "rig.span.stiffness_N_m=5000"]
    error = cli(*words, status=2).stderr
    assert "unstable" in error and "stiffness_N_m of 620 or less" in error and "come to 5 ms" in error
    assert "Lower scale.time to 35" in error
    for remedy in (
        ["rig.span.stiffness_N_m=620"],
        ["scale.time=35"],
        ["rig.load_cell.rate_hz=500", "rig.load_cell.lag_s=0.004"],
    ):
        assert cli_json(*words, *(word for setting in remedy for word in ("--set", setting)))["fits"]


def test_check_refuses_a_line_that_cannot_keep_time_and_its_remedies_fit():
    words = ["check", "seds2", "--no-rehearse", "--set", "duration_s=1000", "--set", "scale.time=200"]
    error = cli(*words, "--set", "tether.segments=200", status=2).stderr
    assert "The line cannot keep time" in error and "Lower scale.time to" in error
    assert cli_json(*words, "--set", "tether.segments=" + error.split("tether.segments = ")[1].split(".")[0])["fits"]
