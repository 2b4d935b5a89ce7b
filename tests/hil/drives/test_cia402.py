"""CiA 402 drives of several makes, and drives whose units are not what they seem."""

from dataclasses import replace
from pathlib import Path

import pytest

import hil
from firmware_sim.drives import cia402
from firmware_sim.drives.cia402_makes import make
from tests.hil.drives.kept import KeptDrive
from tests.support import cli, short_run

RIG = "emulated-cia402"
RATED = {"rated_torque_Nm": 0.5}
BOTH_MODES = pytest.mark.parametrize("scenario", ["energy-deploy", "velocity-deploy"])
MAKES = [("epos4", {}), ("nanotec", RATED), ("elmo", RATED)]


def alter(monkeypatch, without=(), objects=None, **changes):
    def altered(settings, counts):
        made = make(settings, counts)
        kept = {key: value for key, value in made.objects.items() if key[0] not in without}
        return replace(made, objects=kept | (objects or {}), **changes)

    monkeypatch.setattr(cia402, "make", altered)


@BOTH_MODES
@pytest.mark.parametrize(("name", "options"), MAKES)
def test_each_make_flies_with_no_options_but_what_its_dictionary_lacks(monkeypatch, name, options, scenario):
    drive = KeptDrive(monkeypatch, RIG, {"emulator.firmware": name, "drive.options": options})
    result = drive.run(scenario, {"duration_s": 300})
    assert result.passed and set(result["warnings"]) == {"target-missed"} and result["rig_error_percent"] < 0.05
    assert result["released_m"] == pytest.approx(result["emulator"]["released_m"], abs=1e-3)


@pytest.mark.parametrize(("name", "options"), MAKES)
def test_each_make_brakes_when_the_host_dies(name, options):
    dead = {"faults": [{"kind": "link-loss", "at_s": 1.5}]}
    truth = short_run(RIG, dead | {"rig.emulator.firmware": name, "rig.drive.options": options})["emulator"]
    assert not truth["armed"] and abs(truth["speed_rev_s"]) < 0.2 and truth["peak_torque_Nm"] <= 0.5 * (1 + 1e-6)


def test_velocity_mode_alone_flies_a_rate_law_and_jogs():
    only = {"rig.emulator.firmware": "velocity-only"}
    assert short_run(RIG, only, "velocity-deploy").passed
    cli("jog", 0.1, "--rig", RIG, "--set", "emulator.firmware=velocity-only")
    with pytest.raises(hil.Refused, match=r"6502.*torque mode.*command a rate"):
        short_run(RIG, only)


@pytest.mark.parametrize(
    ("without", "objects", "named"),
    [
        ((0x1016,), {}, "no object 1016"),
        ((0x6076,), {}, "6076.*rated_torque_Nm"),
        ((0x608F,), {}, "608F.*counts_per_rev"),
        ((), {(0x6502, 0): ("I", 0x25, False)}, "6502"),
        ((), {(0x6092, 1): ("I", 360, True), (0x6092, 2): ("I", 1, True)}, "6092.*counts_per_rev"),
        ((), {(0x60A9, 0): ("I", 0x0001_0300, True)}, "60A9.*velocity_units_per_rev_s"),
    ],
)
def test_a_refusal_names_the_object(monkeypatch, without, objects, named):
    alter(monkeypatch, without, objects)
    with pytest.raises(hil.Refused, match=named):
        short_run(RIG)


def test_an_eds_file_gives_what_the_drive_does_not(monkeypatch):
    alter(monkeypatch, without=(0x6076,))
    entry = "[6076]\nParameterName=Rated\nObjectType=0x7\nDataType=0x0007\nAccessType=rw\nDefaultValue=500\n"
    Path("drive.eds").write_text(f"[DeviceInfo]\nVendorName=Acme\n{entry}")
    Path("rig.toml").write_text(hil.Rig.shipped()[RIG].read_text())
    assert short_run("rig.toml", {"rig.drive.options.eds": "drive.eds"}).passed
    with pytest.raises(hil.Refused, match=r"absent\.eds cannot be read"):
        short_run(RIG, {"rig.drive.options.eds": "absent.eds"})


@BOTH_MODES
@pytest.mark.parametrize(
    ("truth", "options"),
    [
        ({"velocity_per_rev_s": 60}, {"velocity_units_per_rev_s": 60}),
        ({"position_per_rev": 7200}, {"counts_per_rev": 7200, "velocity_units_per_rev_s": 8192}),
        ({"velocity_per_rev_s": 81920}, {"velocity_units_per_rev_s": 81920}),
    ],
)
def test_wrong_units_are_caught_at_low_speed_and_torque(monkeypatch, truth, options, scenario):
    alter(monkeypatch, **truth)
    result = short_run(RIG, scenario=scenario)
    assert result["fault"] == "units" and result["final_length_m"] == hil.load_scenario(scenario).keys.initial.length_m
    assert result["emulator"]["peak_torque_Nm"] < 0.1 and abs(result["emulator"]["speed_rev_s"]) < 3
    assert short_run(RIG, {"rig.drive.options": options}, scenario).passed


@BOTH_MODES
def test_a_reel_that_cannot_turn_at_all_is_a_jam(scenario):
    assert short_run(RIG, {"faults": [{"kind": "jam"}]}, scenario)["fault"] == "jam"


def test_a_reel_that_sticks_more_than_the_rig_file_says_still_proves_its_units():
    assert short_run(RIG, {"rig.emulator.stiction_Nm": 0.03, "duration_s": 50}).passed
