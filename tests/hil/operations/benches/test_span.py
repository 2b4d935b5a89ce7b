"""Flying on a bench with a puller, a span and a load cell."""

from math import pi, sqrt

import numpy as np
import pytest
from scipy.optimize import brentq

import hil
from tests.support import BRAKING, LOADED, PATIENT, SPINNING_UP, TWO, background, replays_exactly

OWN_LINK = {"kind": "emulated"}
# At its target and at rest, where `energy-deploy` loads the line to 10.4 N
HANGING = LOADED | {"initial.length_m": 1e5, "initial.rate_m_s": 0, "rig.reel.released_m": 20}
RATE_1_S = sqrt(3.986004418e14 / 6598137**3)
GRADIENT_N_M = 3 * 50 * 10000 / 10050 * RATE_1_S**2


def run(changes=None, scenario="energy-deploy", rig=TWO, **options):
    return hil.run(scenario, rig, changes=LOADED | (changes or {}), **options)


def of_rig(**keys):
    return {f"rig.{key.replace('__', '.')}": value for key, value in keys.items()}


@pytest.mark.slow
@pytest.mark.long
def test_the_energy_law_loads_the_line_and_stays_near_its_twin():
    result = hil.run("energy-deploy", TWO)
    assert result.passed and not result["warnings"], result
    assert result["rig_error_percent"] < 0.5 and result["rig_error_deg"] < 0.3
    log = hil.read_log(result.log).flight()
    assert log["measured_tension_N"][-2000:].mean() == pytest.approx(GRADIENT_N_M * 100_200 / 2, rel=0.002)
    assert np.array_equal(log["tension_N"][1:], 2 * log["measured_tension_N"][1:])  # the model feels that alone
    assert log["puller_wound_m"][-1] - log["released_m"][-1] == pytest.approx(0.02 + 10.38 / 200, abs=0.002)


@pytest.mark.slow
@pytest.mark.long
@pytest.mark.parametrize("scenario", ["velocity-deploy-limited", "velocity-retrieve"])
def test_rate_laws_pass(scenario):
    result = hil.run(scenario, TWO)
    assert result.passed and not result["warnings"], result


@pytest.mark.slow
@pytest.mark.parametrize(
    ("changes", "felt"),
    [
        (of_rig(load_cell__emulator__gain=1.05), 1.05),
        (of_rig(emulator__torque_gain=0.96), 0.96),
        (of_rig(emulator__torque_gain=0.96, load_cell__trim=True), 1.0),
    ],
)
def test_an_error_of_the_cell_or_the_deployer_moves_the_length_as_the_closed_form_says(changes, felt):
    def unbalanced_N(length_m):
        released_m = length_m / (1 + GRADIENT_N_M * length_m / 25997)
        return felt * GRADIENT_N_M / 3 * (5 * released_m - 2e5) - GRADIENT_N_M * length_m

    result = run(HANGING | changes | {"duration_s": 6500})
    assert result["final_length_m"] == pytest.approx(brentq(unbalanced_N, 5e4, 2e5), rel=0.002)
    assert ("rig-error" in result["warnings"]) == ("tension-bias" in result["warnings"]) == (felt != 1)


def test_a_deployer_that_locks_leaves_the_tension_bounded_and_settling():
    lock = {"duration_s": 1000, "initial.rate_m_s": 8, "faults": [{"kind": "jam", "at_length_m": 100_300}]}
    result = run(HANGING | lock)
    assert result["fault"] is None and "deployer-locked" in result["warnings"]
    # No more than a mass of 12.4 kg at 0.16 m/s would add on the span itself
    assert 12 < result["emulator"]["peak_tension_N"] < 10.4 + 0.16 * sqrt(200 * 12.4)
    tension_N = hil.read_log(result.log).flight()["measured_tension_N"]
    assert tension_N[-2000:].std() < 0.01 * 10.4 and tension_N[-2000:].std() < 0.1 * tension_N[:2000].std()


def test_it_takes_up_slack_spins_up_taut_and_stops_both_with_the_line_let_go():
    result = run(of_rig(span__emulator__slack_m=0.2))
    log = hil.read_log(result.log)
    truth = result["emulator"]
    spinning = (log["state"] == SPINNING_UP) & (log["reel_rate_rad_s"] > 5)
    assert spinning.any() and log["measured_tension_N"][spinning].min() > 0.5
    assert (log["puller_wound_m"] - log["released_m"])[spinning].min() > 0.2
    assert abs(truth["speed_rev_s"]) < 0.2 and abs(truth["puller_speed_rev_s"]) < 0.2 and not truth["armed"]
    assert 0 <= 0.2 - (truth["puller_wound_m"] - truth["released_m"]) < 0.01  # slack, by under a centimetre
    assert truth["peak_tension_N"] < 10
    assert replays_exactly(result)


@pytest.mark.parametrize(
    "changes",
    [
        of_rig(drive__protocol="cia402", puller__drive__protocol="cia402"),
        of_rig(drive__protocol="moteus", puller__drive__protocol="moteus"),
        of_rig(puller__drive__protocol="cia402", emulator__firmware="0.5.6"),
        of_rig(puller__drive__protocol="odrive-ascii", puller__drive__node=None, puller__link=OWN_LINK),
        of_rig(drive__direction=-1, puller__drive__direction=-1, puller__drive__gear_ratio=2),
        of_rig(load_cell__protocol="can", load_cell__link=None, load_cell__field=2, load_cell__scale=1e-4)
        | of_rig(load_cell__options={"type": "uint24", "start_node": 5}, load_cell__offset=2**23, load_cell__sign=-1),
        of_rig(load_cell__emulator__make="openscale", load_cell__field=1),
        of_rig(load_cell__emulator__make="mark-10", load_cell__sign=-1, load_cell__options={"request": "?\r"}),
        of_rig(span__stiffness_N_m=5000, load_cell__rate_hz=1000, load_cell__lag_s=0.002),
        of_rig(puller__emulator__core_diameter_m=0.062, span__emulator__stiffness_N_m=300),
    ],
)
def test_other_drives_cells_and_spans_fly_alike(changes):
    result = run(changes)
    has_no_spring = changes.get("rig.span.stiffness_N_m") == 5000
    assert result.passed and set(result["warnings"]) == {"target-missed", *["jam-peak"] * has_no_spring}, result
    assert result["rig_error_percent"] < 0.05 and result["rejected"] == 0


@pytest.mark.parametrize(
    ("fault", "name", "braked"),
    [
        ({"kind": "over-tension", "tension_N": 30}, "over-tension", False),
        ({"kind": "jam"}, "over-tension", False),
        ({"kind": "line-parted"}, "line-parted", True),
        ({"kind": "slip", "fraction": 0.3}, "slip", False),
        ({"kind": "slip", "fraction": 0.3, "on": "puller"}, "slip", False),
        ({"kind": "cell-silent"}, "cell-silent", True),
        ({"kind": "cell-frozen"}, "cell-frozen", True),
        ({"kind": "cell-saturated"}, "cell-saturated", False),
        ({"kind": "spool-end", "left_m": 1}, "spool-end", True),
        ({"kind": "spool-end", "left_m": 1, "on": "puller"}, "spool-end", True),
        ({"kind": "overheat", "temperature_C": 90, "on": "puller"}, "overheat", True),
        ({"kind": "drive-error", "on": "puller"}, "drive-error", False),
        ({"kind": "reboot", "on": "deployer"}, "reboot", False),
        ({"kind": "unplug", "on": "load_cell"}, "link-lost", False),
    ],
)
def test_each_fault_is_named_and_stops_both_motors(fault, name, braked):
    result = run({"faults": [fault if "left_m" in fault else fault | {"at_s": 1.5}]})
    truth = result["emulator"]
    assert (result["fault"], truth["armed"]) == (name, False)
    assert result["cause"].startswith("Puller: ") == (fault.get("on") == "puller" and name != "slip")
    assert truth["peak_tension_N"] - fault.get("tension_N", 0) < 30 and truth.get("pulled_on_s", 0) <= 0.05
    braking_ticks = np.count_nonzero(hil.read_log(result.log)["state"] == BRAKING)
    assert braking_ticks > 50 if braked else braking_ticks <= (20 if name == "over-tension" else 0)
    if braked:
        assert abs(truth["speed_rev_s"]) < 0.5 and abs(truth["puller_speed_rev_s"]) < 0.5
    if name == "spool-end":
        assert 12.8 < truth["released_m"] < 13.01
        assert replays_exactly(result)


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        (of_rig(load_cell__emulator__sign=-1), "cell-reversed"),
        (of_rig(load_cell__emulator__gain=0), "cell-frozen"),
        (of_rig(span__emulator__slack_m=2), "line-parted"),
        (of_rig(span__emulator__breaking_N=7), "line-parted"),
    ],
)
def test_a_bench_that_is_put_together_wrongly_never_flies_or_is_strained(changes, name):
    result = run(changes)
    assert result["fault"] == name and result["rig_error_percent"] is None
    assert result["emulator"]["peak_tension_N"] < 10


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (of_rig(load_cell__emulator__rate_hz=10), "gives 10 readings a second, but load_cell.rate_hz is 80"),
        (of_rig(load_cell__emulator__offset_N=2), "reads 2 N with nothing pulling.*tare"),
        (of_rig(load_cell__emulator__make="mark-10"), "no readings come.*options.request"),
        (of_rig(load_cell__emulator__make="openscale", load_cell__field=5), "no reading is b'.*kg.*load_cell.field"),
        (of_rig(load_cell__range_N=9), "line tension would reach.*load_cell.range_N"),
        (of_rig(puller__limits__torque_Nm=0.2), "puller torque would reach"),
        (of_rig(puller__reel__capacity_m=13), "line onto the puller would reach"),
        (of_rig(rate_hz=2000), "bus load would reach 131.9 %"),
        (of_rig(puller__drive__node=1), "puller.drive.node: is the deployer's too"),
        (of_rig(puller__drive__protocol="moteus"), "only one uses CAN-FD"),
        (of_rig(puller__drive__protocol="odrive-ascii"), "cannot share a serial link"),
        (of_rig(puller__drive__protocol="cia402", drive__node=4), "uses CAN id 0x80"),
        (of_rig(load_cell__link=None), "load_cell.link: is missing"),
        (of_rig(load_cell__link={"kind": "serial", "port": "x"}), "emulated part to a physical one"),
        (of_rig(load_cell__protocol="can", load_cell__field=6), "does not fit in a frame"),
        (of_rig(drive=None), "limits: belongs to the deployer's"),
        (of_rig(span=None), "span: is missing"),
        (of_rig(puller__reel__released_m=3), "Give the line on it as wound_m"),
        ({"faults": [{"kind": "jam", "on": "load_cell"}]}, "cannot be on the load_cell"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(changes, words):
    with pytest.raises(hil.Refused, match=words):
        run(changes)


def test_a_span_s_faults_need_a_span():
    with pytest.raises(hil.Refused, match="needs a rig with a puller"):
        run({"faults": [{"kind": "line-parted"}]}, rig="emulated-can")


def test_a_zero_that_is_a_little_off_is_warned_of():
    assert "0.2 N with nothing" in run(of_rig(load_cell__emulator={"offset_N": 0.2}))["warnings"]["cell-zero"]


@pytest.mark.slow
def test_the_physical_template_opens_three_ports_as_hardware_and_remembers_its_count():
    patient = PATIENT | {"puller.limits.watchdog_s": 1.0}
    with background(
        "emulate", TWO, "--set", "puller.link.kind=emulated", *(f"--set={k}={v}" for k, v in patient.items())
    ) as served:
        ports = dict(served.stdout.readline().strip().split(": ") for _ in range(3))
        dongles = {
            f"{p}link": {"kind": "can", "interface": "slcan", "channel": ports[f"{p}port"]} for p in ("", "puller.")
        }
        rig = hil.load_rig("two-motor", patient | dongles | {"load_cell.link.port": ports["load_cell.port"]})
        with pytest.raises(hil.Refused, match="move the motors.*Deployer: Its own limits.*Puller: Its own limits"):
            hil.run("energy-deploy", rig)
        result = hil.run("energy-deploy", rig, changes={"duration_s": 100, "expect": None}, confirm=True)
        assert result.passed and result["rig_error_percent"] < 1, result
        assert result["puller_wound_m"] == pytest.approx(result["released_m"] + 0.02, abs=0.03)
        with pytest.raises(hil.Refused, match=f"stopped with {result['released_m']:.2f} m"):
            hil.run("energy-deploy", rig)
        assert rig.moved_on(2.0).span.keys.wound_m == 2.0


def test_the_puller_s_angle_counts_turns_on_a_spool_that_grows():
    log = hil.read_log(run(of_rig(puller__reel__wound_m=0)).log)
    turns = log["puller_reel_angle_rad"][-1] / (2 * pi)
    radius_m = log["puller_reel_radius_m"]
    assert log["puller_wound_m"][-1] == pytest.approx(pi * (radius_m[0] + radius_m[-1]) * turns, rel=1e-6)
    assert radius_m[0] == pytest.approx(0.03, rel=1e-3) and radius_m[-1] > radius_m[0]


GEARED = {"puller.drive.gear_ratio": 10, "puller.limits.torque_Nm": 0.15, "puller.reel.inertia_kg_m2": 5e-3}


@pytest.mark.parametrize(
    ("rig", "tension_N", "seed"),
    [(GEARED, 5, 0), ({"span.max_tension_N": 2}, 1.5, 0), *(({"load_cell.noise_N": 0.3}, 8, seed) for seed in (2, 4))],
)
def test_the_witnesses_raise_no_alarm_on_a_heavy_puller_a_weak_line_or_a_noisy_cell(rig, tension_N, seed):
    slow = {"duration_s": 1, "expect": None, "initial.rate_m_s": 0.3, "initial.length_m": 5}
    slow |= {"control.tension_N": tension_N, "bodies.end_kg": 50 * tension_N}
    result = hil.run("brake-deploy", hil.load_rig(TWO, rig), changes=slow, seed=seed)
    assert result.passed and result.trusted and result["emulator"]["peak_tension_N"] < 1.2 * tension_N, result


@pytest.mark.parametrize(("rig", "max_N"), [(GEARED, 25), ({"span.max_tension_N": 2}, 2)])
def test_identify_still_pulls_as_it_should_on_those(rig, max_N):
    result = hil.identify(TWO, changes=rig)
    assert result.passed and 0.25 * max_N < result["emulator"]["peak_tension_N"] < 0.5 * max_N
    assert result["estimates"]["stiffness_N_m"]["value"] == pytest.approx(200, rel=0.05)
