"""What a jam does to a real line, what `check` foretells of it, and how a light deployer is stopped."""

from math import sqrt

import pytest

import hil
from firmware_sim.drives.odrive_axis import Axis
from tests.support import PASSIVE, cli, replays_exactly

JAM = {"faults": [{"kind": "jam", "at_s": 4}]}
PULLER_KG = 3e-4 / 0.03**2
STALL_N = 1 / 0.03


def at_speed(speed_m_s, **rig):
    flight = {"initial.rate_m_s": speed_m_s, "duration_s": 5, "expect": None}
    return flight | {f"rig.{key.replace('__', '.')}": value for key, value in rig.items()}


def check(changes):
    return hil.check("brake-deploy", PASSIVE, changes=changes, rehearse=False)


@pytest.mark.parametrize(("speed_m_s", "max_N"), [(2, 25), (6, 50)])
def test_braking_the_puller_keeps_a_jam_under_what_check_foretells(speed_m_s, max_N):
    result = hil.run("brake-deploy", PASSIVE, changes=at_speed(speed_m_s) | JAM)
    assert result["fault"] == "over-tension" and not result.trusted and not result["released_known"]
    assert result["emulator"]["peak_tension_N"] < min(max_N, check(at_speed(speed_m_s))["jam"]["peak_N"])
    assert replays_exactly(result)


def test_the_forecast_with_no_host_is_that_of_a_mass_pushed_into_a_spring():
    jam = check(at_speed(2))["jam"]
    assert jam["stall_N"] == pytest.approx(STALL_N)
    unbraked_N = STALL_N + sqrt((STALL_N - 2) ** 2 + 1.6 * 200 * PULLER_KG * 2**2)
    assert jam["unbraked_peak_N"] == pytest.approx(unbraked_N, rel=1e-3)
    assert 25 < jam["peak_N"] < 50 and jam["travel_m"] == pytest.approx(jam["peak_N"] / 200)


def test_a_peak_that_could_break_the_line_is_warned_of_or_refused_before_anything_moves():
    assert "jam-peak" not in check(at_speed(2)).warnings and "jam-peak" in check(at_speed(6)).warnings
    assert check(at_speed(2, span__breaking_N=55)).fits
    for changes in (at_speed(6, span__breaking_N=55), at_speed(2, span__breaking_N=55, span__travel_m=0.1)):
        with pytest.raises(hil.Refused, match="a jam's peak would reach .* over 55"):
            hil.run("brake-deploy", PASSIVE, changes=changes)
    assert "stall-force" in check(at_speed(0.1, span__breaking_N=32)).warnings


def test_a_spring_whose_stop_is_at_the_limit_does_not_break_the_line():
    result = hil.run("brake-deploy", PASSIVE, changes=at_speed(2, span__emulator__travel_m=25 / 200) | JAM)
    assert result["fault"] == "over-tension" and result["emulator"]["peak_tension_N"] < 30


def test_check_shows_the_jam_and_what_goes_unchecked():
    faint = ["--set", "control.tension_N=0.02", "--set", "duration_s=2", "--no-rehearse"]
    shown = cli("check", "brake-deploy", "--rig", PASSIVE, *faint).stdout
    for words in ("the spring must give", "stalls at 33.3 N", "a parted line would go unseen", "calibrate --length"):
        assert words in shown


def test_a_light_deployer_is_stopped_no_faster_than_its_brake_allows():
    light = at_speed(1, reel__friction_Nm=0.005, reel__inertia_kg_m2=1e-3) | {"control.tension_N": 0.1, "duration_s": 1}
    result = hil.run("brake-deploy", PASSIVE, changes=light)
    truth = result["emulator"]
    assert result["released_known"] and abs(truth["speed_rev_s"]) < 0.1
    assert result["released_m"] == pytest.approx(truth["released_m"], abs=0.03)


def test_identify_pulls_gently_on_a_locked_deployer_whatever_the_cell_reads():
    for gain in (0, 0.5):
        result = hil.identify(PASSIVE, changes={"load_cell.emulator.gain": gain, "reel.friction_Nm": 10})
        assert result["fault"].startswith("cell-") and result["emulator"]["peak_tension_N"] < 0.5 * 25


@pytest.mark.parametrize("encoder_direction", [1, -1])
def test_the_torque_of_a_v3_6_puller_is_a_witness_whichever_way_its_encoder_counts(encoder_direction, monkeypatch):
    monkeypatch.setattr(Axis, "current_A", property(lambda axis: encoder_direction * axis.motor.measured_Nm / 0.04))
    result = hil.run(
        "brake-deploy", PASSIVE, changes=at_speed(2, puller__emulator__firmware="0.5.6") | {"duration_s": 1}
    )
    assert result.passed and result.trusted and "tension" not in result["unchecked"], result
