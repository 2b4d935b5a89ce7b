"""CiA 402 drives of several makes, and drives whose units are not what they seem."""

import struct
from dataclasses import replace
from pathlib import Path

import pytest

import hil
from firmware_sim.drives import canopen_node, cia402
from firmware_sim.drives.cia402_makes import make
from hil.operations.session.connection import connect
from tests.hil.drives.kept import KeptDrive
from tests.support import cli, short_run

RIG = "emulated-cia402"
RATED = {"rated_torque_Nm": 0.5}
BOTH_MODES = pytest.mark.parametrize("scenario", ["energy-deploy", "velocity-deploy"])
MAKES = [("epos4", {}), ("nanotec", RATED), ("elmo", RATED)]
EYOU = {"emulator.firmware": "eyou", "drive.options": RATED | {"counts_per_rev": 8192}}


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


def own_limits(changes):
    with connect(hil.load_rig(RIG, changes), "lockstep") as connection:
        (session,) = connection.sessions.values()
        return session.drive.own_limits


def numbers(values):
    return {key: ("I", value, True) for key, value in values.items()}


def test_an_epos4_gives_its_rated_torque_in_micronewton_metres(monkeypatch):
    # These are the settings saved from an EPOS4 50/15 with an EC 90 flat motor.
    saved = {(0x3001, 1): 4760, (0x3001, 2): 9520, (0x3001, 5): 107_746, (0x6076, 0): 512_871}
    alter(monkeypatch, objects=numbers(saved))
    assert own_limits({"emulator.firmware": "epos4"})["torque_Nm"] == pytest.approx(9.52 * 0.107746, rel=1e-5)


@pytest.mark.parametrize(
    ("objects", "changes", "named"),
    [
        ({(0x6076, 0): 500_000}, {}, "6076.*500 Nm, over 100 times"),
        ({(0x6076, 0): 500_000, (0x6075, 0): 12_500}, {}, "6076.*40 Nm/A, an unlikely.*12.5 A"),
        ({(0x6076, 0): 1, (0x6075, 0): 12_500}, {}, "6076.*8e-05 Nm/A, an unlikely"),
        ({(0x6075, 0): 12_500}, {"drive.torque_constant_Nm_A": 0.1}, "6076.*0.04 Nm/A, but.*0.1 Nm/A"),
        ({(0x6076, 0): 500}, {"emulator.firmware": "epos4"}, "6076.*4e-05 Nm/A, but.*0.04 Nm/A"),
        ({}, {"emulator.firmware": "nanotec", "drive.options.rated_torque_Nm": 500}, "rated_torque_Nm gives.*unlikely"),
        ({(0x6076, 0): 0, (0x3001, 5): 0}, {"emulator.firmware": "epos4"}, "6076 does not give.*12.5 A"),
    ],
)
def test_a_rated_torque_that_cannot_be_right_is_refused(monkeypatch, objects, changes, named):
    alter(monkeypatch, objects=numbers(objects))
    with pytest.raises(hil.Refused, match=named):
        own_limits(changes)


@pytest.mark.parametrize(
    ("objects", "changes"),
    [
        ({(0x6076, 0): 500_000, (0x6075, 0): 12_500}, {"drive.torque_constant_Nm_A": 40}),
        ({(0x6076, 0): 500_000}, {"drive.options.rated_torque_Nm": 500}),
        ({(0x6075, 0): 12_500}, {"drive.torque_constant_Nm_A": 0.04 * 3**0.5}),
    ],
)
def test_an_unusual_rated_torque_is_taken_once_the_rig_file_bears_it_out(monkeypatch, objects, changes):
    alter(monkeypatch, objects=numbers(objects))
    assert own_limits(changes)["torque_Nm"] > 0


def test_a_torque_limit_under_the_drives_floor_is_refused_with_one_that_flies(monkeypatch):
    drive = KeptDrive(monkeypatch, RIG, EYOU)
    with pytest.raises(hil.Refused, match=r"6072:0\) goes no lower than 100.*Set limits.torque_Nm = 0.05 "):
        drive.run(changes={"rig.limits.torque_Nm": 0.045})
    assert drive.firmware.values[0x6072, 0] == 1000 and drive.motor.peak_torque_Nm == 0
    assert drive.run(changes={"rig.limits.torque_Nm": 0.05}).passed


def configure(changes=None):
    with connect(hil.load_rig(RIG, changes), "lockstep") as connection:
        (session,) = connection.sessions.values()
        session.drive.configure(session)


def test_a_drive_that_takes_a_torque_limit_but_keeps_its_floor_is_refused(monkeypatch):
    apply_values = cia402.Cia402.apply_values

    def keep_floor(firmware, now_s):
        firmware.values[0x6072, 0] = max(100, firmware.values[0x6072, 0])
        apply_values(firmware, now_s)

    monkeypatch.setattr(cia402.Cia402, "apply_values", keep_floor)
    with pytest.raises(hil.Refused, match="no lower than 100"):
        configure({"limits.torque_Nm": 0.045})


@pytest.mark.parametrize(
    ("index", "is_read", "code", "named"),
    [
        (0x1016, False, 0x06090032, r"0x007F0064 for object 1016.*too low.*100 ms.*limits\.watchdog_s"),
        (0x6060, False, 0x06090030, "10 for object 6060.*no cyclic synchronous torque mode"),
        (0x6060, False, 0x06070012, r"6060.*drive\.options\.eds"),
        (0x6072, False, 0x06010002, "1000 for object 6072.*read only.*Unlock"),
        (0x6072, False, 0x08000021, "6072.*local control.*Close the maker's tool"),
        (0x1A00, False, 0x06040041, "1A00.*mapping 6064.*cannot carry"),
        (0x6072, False, 0x0F00FFC0, "6072.*0x0F00FFC0.*manual"),
        (0x1016, True, 0x08000022, "does not give object 1016.*device state.*switch it off and on"),
    ],
)
def test_an_aborted_sdo_is_refused_with_its_cause_and_a_remedy(monkeypatch, index, is_read, code, named):
    answer = canopen_node.CanopenNode._answer_sdo

    def abort(firmware, request, now_s):
        if struct.unpack_from("<H", request, 1) == (index,) and (request[0] == 0x40) == is_read:
            return b"\x80" + request[1:4] + struct.pack("<I", code)
        return answer(firmware, request, now_s)

    monkeypatch.setattr(canopen_node.CanopenNode, "_answer_sdo", abort)
    with pytest.raises(hil.Refused, match=named):
        configure()


@pytest.mark.parametrize(("changes", "period"), [({"emulator.firmware": "epos4"}, (25, -4)), (EYOU, (2, -3))])
def test_the_interpolation_period_is_the_nearest_that_the_drive_takes(monkeypatch, changes, period):
    drive = KeptDrive(monkeypatch, RIG, changes | {"rate_hz": 400})
    with connect(drive.rig, "lockstep") as connection:
        (session,) = connection.sessions.values()
        session.drive.configure(session)
        assert (drive.firmware.values[0x60C2, 1], drive.firmware.values[0x60C2, 2]) == period
