"""What a controller is told, against the truth of a body that drifts at a steady speed."""

from math import cos, radians
from pathlib import Path

import numpy as np
import pytest

import hil
from tests.braked_flights import FREE, braked, flown
from tests.support import replays_exactly
from tethercore import Law, Tension

DRIFTING = FREE | {"deployer": None, "control": {"law": "brake", "target_m": 90}}
told = []


class Listener(Law):
    def start(self, setup):
        told.clear()

    def command(self, seen):
        told.append(seen)
        return Tension(0.0)


def heard(sensors, changes=None, **options):
    """Each field of `Seen` as an array. The length is truly 10 + 2 t."""
    flown(DRIFTING, {"sensors": sensors}, changes or {}, law=Listener(target_m=90), **options)
    return {name: np.array([getattr(seen, name) for seen in told]) for name in told[0].__struct_fields__}


@pytest.mark.parametrize("elastic", [False, True])
@pytest.mark.parametrize("step_s", [None, 0.7, 3])
def test_the_controller_is_asked_once_a_period_whatever_the_step(step_s, elastic):
    seen = heard({"period_s": 3}, {"step_s": step_s}, elastic=elastic)
    assert seen["time_s"] == pytest.approx(np.arange(0, 40, 3)) and seen["dt_s"] == pytest.approx([0, *[3] * 13])
    assert seen["length_m"] == pytest.approx(10 + 2 * seen["time_s"])


def test_its_command_is_held_in_between():
    changes = {"control": {"law": "brake", "target_m": 50, "drag_N_s_m": 1}, "sensors.period_s": 4}
    _, log = flown(DRIFTING, changes)
    assert np.interp([0.1, 3.9, 4.1, 7.9], log["time_s"], log["tension_N"]) == pytest.approx([2, 2, 1.2, 1.2])


def test_a_counter_gives_whole_counts_and_the_rate_of_the_last_period():
    seen = heard({"period_s": 2, "count_m": 0.7, "length_gain": 0.8})
    counts = np.floor(0.8 * (10 + 2 * np.arange(-2, 41, 2)) / 0.7 + 1e-6)
    assert seen["length_m"] == pytest.approx(0.7 * counts[1:]) and seen["rate_m_s"] == pytest.approx(
        0.35 * np.diff(counts)
    )


@pytest.mark.parametrize("gain", [0.8, 1.1])
def test_a_counter_s_gain_moves_where_the_energy_law_settles(gain):
    changes = {"sensors.length_gain": gain, "duration_s": 40_000, "step_s": 4, "expect": None}
    result = hil.simulate("energy-deploy", changes=changes)
    assert result["final_length_m"] == pytest.approx(2 * 100_000 / (5 * gain - 3), rel=1e-3)
    assert result["final_seen_length_m"] == pytest.approx(gain * result["final_length_m"])


@pytest.mark.parametrize("period", [{}, {"period_s": 1}])
def test_a_delay_gives_old_readings(period):
    seen = heard({"delay_s": 2.345} | period)
    assert seen["length_m"] == pytest.approx(10 + 2 * np.maximum(0, seen["time_s"] - 2.345))


SIZES = {
    "length_m": 1,
    "rate_m_s": 2,
    "pitch_deg": 3,
    "pitch_rate_deg_s": 4,
    "roll_deg": 5,
    "roll_rate_deg_s": 6,
    "tension_N": 7,
}


def test_each_reading_has_its_own_noise_and_bias():
    sound = heard({"period_s": 0.02})
    biased = heard({"period_s": 0.02, "bias": SIZES})
    noisy = heard({"period_s": 0.02, "noise": SIZES})
    errors = []
    for key, size in SIZES.items():
        name = key.replace("deg", "rad")
        size = radians(size) if "deg" in key else size
        assert biased[name] - sound[name] == pytest.approx(size)
        errors.append((noisy[name] - sound[name]) / size)
    assert np.cov(errors) == pytest.approx(np.eye(7), abs=0.1)


def test_noise_follows_the_seed_and_not_the_step():
    sensors = {"period_s": 1, "noise": {"length_m": 1}}
    first = heard(sensors, seed=3)["length_m"]
    assert heard(sensors, {"step_s": 0.3}, seed=3, elastic=True)["length_m"] == pytest.approx(first)
    assert np.abs(heard(sensors, seed=4)["length_m"] - first).mean() > 0.5


@pytest.mark.parametrize("when", [{"at_s": 10.05}, {"at_length_m": 30.1}])
@pytest.mark.parametrize("gain", [0, 0.5])
def test_a_counter_fails_from_a_time_or_a_length(when, gain):
    seen = heard({"period_s": 1, "failures": [when | {"gain": gain}]}, {"step_s": 0.2})
    late_s = np.maximum(0, seen["time_s"] - 10.05)
    assert seen["length_m"] == pytest.approx(10 + 2 * seen["time_s"] - 2 * (1 - gain) * late_s)
    assert seen["rate_m_s"] == pytest.approx(np.where(late_s, 2 * gain, 2))


def test_angles_that_fail_freeze_and_leave_the_length_alone():
    seen = heard({"failures": [{"reading": "angles", "at_s": 5}]}, {"initial.pitch_rate_deg_s": 1})
    late = seen["time_s"] > 5.01
    assert not np.ptp(seen["pitch_rad"][late]) and not seen["pitch_rate_rad_s"][late].any()
    assert (
        seen["pitch_rad"][-1] == pytest.approx(np.arctan2(5 * 10 * radians(1), 20), abs=1e-4)
        and seen["length_m"][-1] > 89
    )


def test_a_failure_that_never_came_is_said():
    assert flown(DRIFTING, {"sensors.failures": [{"at_length_m": 500}]})[0]["doubts"] == ["failure-skipped"]


def test_a_phase_ends_on_the_length_that_is_told():
    phases = [{"law": "brake", "target_m": 90, "until_m": 20}, {"law": "brake", "target_m": 90}]
    result, log = flown(DRIFTING, {"control": None, "phases": phases, "sensors": {"period_s": 4, "length_gain": 0.5}})
    assert result["phase_1_s"] == pytest.approx(16)
    assert (log["length_m"][-1], log["seen_length_m"][-1]) == pytest.approx((90, 45))


class Needs(Law):
    use: str = ""
    from_s: float = 0

    def command(self, seen):
        uses = {
            "math": lambda: cos(seen.pitch_rad),
            "numpy": lambda: np.sin(seen.roll_rad),
            "matrix": lambda: np.ones(2) @ np.array([seen.length_m, seen.pitch_rate_rad_s]),
            "compare": lambda: seen.tension_N > 1,
            "print": lambda: len(f"{seen} {seen.pitch_rad:.2f}") * 0,
        }
        return Tension(uses[self.use]() if seen.time_s >= self.from_s else 0.0)


BLIND = DRIFTING | {"sensors": {"angles": False, "tension": False}}


@pytest.mark.parametrize(
    ("use", "name"),
    [("math", "pitch_rad"), ("numpy", "roll_rad"), ("matrix", "pitch_rate_rad_s"), ("compare", "tension_N")],
)
def test_a_law_that_needs_a_missing_reading_is_refused_by_name(use, name):
    with pytest.raises(hil.Refused, match=f"Needs.* needs {name}, which is not measured"):
        flown(BLIND, law=Needs(target_m=90, use=use))
    late = Needs(target_m=90, use=use, from_s=3)
    assert name in flown(BLIND, law=late)[0]["cause"]
    with pytest.raises(hil.Refused, match=name):
        hil.run(braked(BLIND), law=late)


def test_a_missing_reading_may_be_printed_and_is_not_logged():
    result, log = flown(BLIND, law=Needs(target_m=90, use="print"))
    assert result.passed and [name for name in log if name.startswith("seen_")] == ["seen_length_m", "seen_rate_m_s"]


@pytest.mark.parametrize(
    ("name", "refused"),
    [
        ("energy-deploy", False),
        ("velocity-deploy", True),
        ("fractional-deploy", True),
        ("edt-deploy", True),
        ("seds2", False),
    ],
)
def test_which_of_our_laws_need_angles(name, refused):
    scenario = hil.load_scenario(name, changes={"sensors.angles": False})
    if refused:
        with pytest.raises(hil.Refused, match="control.law: .* needs (pitch|roll)"):
            scenario.flight()
    else:
        assert "seen_pitch_rad" not in scenario.flight().columns


@pytest.mark.parametrize(
    ("sensors", "words"),
    [
        ({"count_m": 0.6}, "count_m needs period_s"),
        ({"noise": {"length_m": 1}}, "noise needs period_s"),
        ({"period_s": 1, "noise": {"length_m": -1}}, "sensors.noise.length_m"),
        ({"period_s": 1, "noise": {"pitch_rad": 1}}, "pitch_deg"),
        ({"period_s": 0.001}, "step_s is longer"),
        ({"period_s": 0}, "sensors.period_s"),
        ({"length_gain": 80}, "sensors.length_gain"),
        ({"failures": [{"gain": 0.5}]}, "either at_s or at_length_m"),
    ],
)
def test_bad_keys_are_refused(sensors, words):
    with pytest.raises(hil.Refused, match=words):
        braked(DRIFTING, {"sensors": sensors})


@pytest.mark.slow
@pytest.mark.long
def test_a_run_its_twin_its_replay_and_its_report_all_have_the_run_s_seed():
    sensors = {"period_s": 8, "noise": {"length_m": 3000}, "delay_s": 3}
    changes = {"sensors": sensors, "duration_s": 1500, "expect": None}
    result = hil.run("energy-deploy", changes=changes, seed=7)
    lengths_m = [hil.simulate("energy-deploy", changes=changes, seed=seed)["final_length_m"] for seed in (7, 0)]
    assert abs(result["final_length_m"] - lengths_m[0]) < 0.3 * abs(lengths_m[1] - lengths_m[0])
    assert result["rig_error_percent"] < 0.1 and replays_exactly(result)
    hil.report(result.log, to="r.html")
    assert "withheld" not in Path("r.html").read_text()
