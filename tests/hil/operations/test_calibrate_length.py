"""`calibrate --length`: a spool's size from a taped length, against the emulator's true spool."""

from pathlib import Path

import pytest

import hil
from hil.emulation.build import true_reel
from hil.operations.calibrate_length import calibrate_length
from hil.operations.session import line_count
from hil.operations.session.line_count import LineCount
from tests.support import TWO, cli, cli_json

FILE = "rig.toml"


def own_rig(name):
    Path(FILE).write_text(hil.Rig.shipped()[name].read_text())


@pytest.mark.parametrize(
    ("name", "prefix", "true_core_m", "truth"),
    [
        ("emulated-can", "", 0.046, "released_m"),
        (TWO, "", 0.0405, "released_m"),
        ("emulated-passive", "puller.", 0.072, "puller_wound_m"),
    ],
)
def test_a_taped_jog_gives_the_true_core(name, prefix, true_core_m, truth):
    own_rig(name)
    true_spool = ["--set", f"{prefix}emulator.core_diameter_m={true_core_m}"]
    jog = cli_json("jog", 1, "--speed", 1, "--rig", FILE, *true_spool)
    taped_m = jog["emulator"][truth]
    found = cli_json("calibrate", "--length", taped_m, "--counted", jog["released_m"], "--rig", FILE)
    assert found == {
        f"{prefix}reel.core_diameter_m": pytest.approx(true_core_m, rel=0.001),
        f"{prefix}reel.taped_m": taped_m,
    }


@pytest.mark.parametrize("name", [TWO, "emulated-passive"])
def test_a_puller_that_was_jogged_alone_is_sized_by_the_turns_that_it_made(name):
    own_rig(name)
    growth_m = 0.00025**2 / 0.06  # of the radius squared, for each metre of line
    alone = hil.load_rig(FILE).alone("puller")
    turned_rad = alone.kind.lead.model.spool.angle_rad(2)
    first_radius_m = (0.033**2 + 0.5 * growth_m) ** 0.5  # half a metre is tied on
    taped_m = first_radius_m * turned_rad + growth_m * turned_rad**2 / 4
    found = cli_json("calibrate", "--length", taped_m, "--counted", 2, "--only", "puller", "--rig", FILE)
    assert found["puller.reel.core_diameter_m"] == pytest.approx(0.066, rel=1e-4)


@pytest.mark.parametrize(
    ("name", "only"), [("emulated-can", "deployer"), (TWO, "deployer"), (TWO, "puller"), ("emulated-passive", "puller")]
)
def test_writing_keeps_the_comments_and_the_emulated_spool(name, only):
    own_rig(name)
    comments = [line.partition("#")[2] for line in Path(FILE).read_text().splitlines()]
    before = hil.load_rig(FILE).motors[only].keys.reel
    for _ in range(2):
        cli("calibrate", "--length", 2.1, "--counted", 2, "--only", only, "--rig", FILE, "--write")
    keys = hil.load_rig(FILE).motors[only].keys
    assert keys.reel.taped_m == 2.1 and keys.reel.core_diameter_m > 1.05 * before.core_diameter_m
    assert true_reel(keys.reel, keys.emulator).core_diameter_m == before.core_diameter_m
    assert all(comment in Path(FILE).read_text() for comment in comments)


def test_a_physical_bench_s_last_count_is_used_and_only_once():
    own_rig("odrive-can")
    rig = hil.load_rig(FILE, {"reel.released_m": 5})
    line_count.remember(rig, LineCount(3, known=False))
    with pytest.raises(hil.Refused, match="--counted"):
        calibrate_length(rig, None, -2.1, None, False)
    line_count.remember(rig, LineCount(3, known=True))
    expected = pytest.approx(calibrate_length(rig, None, -2.1, -2, False), rel=1e-4)
    for _ in range(2):
        assert (
            cli_json("calibrate", "--length", -2.1, "--rig", FILE, "--set", "reel.released_m=5", "--write") == expected
        )
    assert "emulator" not in hil.load_rig(FILE).table


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("--length 1 --counted 2", "drive.gear_ratio"),
        ("--length 200 --counted 2 --only puller", "puller.drive.gear_ratio"),
        ("--length 1.5 --counted 2 --set reel.core_diameter_m=0.01", "no room for a core"),
        ("--length -2 --counted 2", "drive.direction"),
        ("--length -2 --counted -2", "reel.released_m"),
        ("--length 0.1 --counted 0.1", "at least 0.5 m"),
        ("--length nan --counted 2", "at least 0.5 m"),
        ("--length 2", "--counted"),
        ("--length 2 --counted 2 --only winch", "no motor called"),
        ("1 --length 2", "either"),
        ("1 --only puller", "either"),
        ("", "either"),
    ],
)
def test_what_is_implausible_is_refused_and_nothing_is_written(words, named):
    own_rig(TWO)
    assert named in cli("calibrate", *words.split(), "--rig", FILE, "--write", status=2).stderr
    assert Path(FILE).read_text() == hil.Rig.shipped()[TWO].read_text()
