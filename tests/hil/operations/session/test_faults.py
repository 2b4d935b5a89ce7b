"""Each thing that the supervisor watches. Link loss, reboots and wraps are in the drives' contract."""

import re
from pkgutil import resolve_name

import numpy as np
import pytest

import hil
from hil.emulation.memory import MemoryLink
from hil.operations.feasibility.feasibility import Feasibility
from hil.operations.session import connection
from tests.support import BRAKING, RIGS, cli, cli_json, long, short_run

BOTH = ["emulated-can", "emulated-serial"]


def fault(kind, at_s=1.0, **keys):
    return {"faults": [{"kind": kind, "at_s": at_s, **keys}]}


def at_rest(result):
    return result["disarmed"] and not result["emulator"]["armed"] and abs(result["emulator"]["speed_rev_s"]) < 0.05


@pytest.mark.parametrize("rig", BOTH)
@pytest.mark.parametrize(
    ("changes", "name", "look_at"),  # the last is from the table of faults in docs/bring-up.md
    [
        (fault("overheat", temperature_C=95), "overheat", ["cooling"]),
        (fault("encoder-jump", jump_rev=-2), "encoder", ["coupling", "cable", "drive.lag_s"]),
        (fault("delay", delay_s=0.012), "unstable", ["link", "identify", "encoder", "law's gains"]),
        ({"faults": [{"kind": "host-stall", "at_s": 1, "delay_s": 0.002}] * 60}, "overrun", ["rate_hz", "other"]),
    ],
)
def test_these_faults_brake_to_rest_and_disarm(rig, changes, name, look_at):
    result = short_run(rig, changes)
    assert (result["status"], result["fault"]) == ("faulted", name)
    assert all(words in result["remedy"] for words in look_at), result["remedy"]
    assert at_rest(result)
    events = [event["name"] for event in hil.read_log(result.log).events]
    assert events[-4:] == [name, "braking", "disarming", "done"]


@pytest.mark.parametrize("rig", BOTH)
@pytest.mark.parametrize("scenario", ["energy-deploy", "velocity-deploy"])
@pytest.mark.parametrize(
    ("changes", "name"),
    [
        (fault("jam"), "jam"),
        (fault("encoder-freeze"), "jam"),
        ({"faults": [{"kind": "encoder-reversed"}]}, "reversed"),
        (fault("pull", at_s=3, torque_Nm=0.8), "runaway"),
        (fault("batch", delay_s=0.016), "stale"),
    ],
)
def test_these_faults_disarm_at_once(rig, scenario, changes, name):
    result = short_run(rig, changes | {"duration_s": 800}, scenario)
    assert (result["fault"], result["disarmed"], result["emulator"]["armed"]) == (name, True, False)
    assert np.sum(np.abs(hil.read_log(result.log)["torque_cmd_Nm"]) >= 0.5) < 50


@pytest.mark.parametrize(
    ("changes", "name"),
    [
        ({"rig.limits.speed_rev_s": 7.5, "scale.time": 110, "control.kv": 0.5, "control.kp": 0}, "overspeed"),
        ({"rig.reel.capacity_m": 2}, "spool-end"),
        ({"rig.reel.hanging_kg": 0.1, "rig.reel.travel_m": 2}, "spool-end"),
        ({"rig.limits.torque_Nm": 0.05, "rig.emulator.viscous_Nm_s": 0.002}, "torque"),
    ],
)
def test_limits_hold_even_where_the_prediction_was_wrong(changes, name, monkeypatch):
    monkeypatch.setattr(Feasibility, "findings", lambda *_: [])
    result = short_run(changes=changes)
    log = hil.read_log(result.log)
    assert result["fault"] == name
    assert (log["released_m"].min() > -0.05 and log["released_m"].max() < 2.02) or name != "spool-end"
    assert abs(log["reel_rate_rad_s"][log["state"] == BRAKING][-1]) < 0.5


@pytest.mark.parametrize("rig", RIGS)
def test_a_30_ms_stall_is_survived_and_the_model_keeps_true_time(rig):
    plain = short_run(rig)
    stalled = short_run(rig, fault("host-stall", delay_s=0.03))
    assert (stalled["status"], stalled["overruns"], stalled["late_us"]["max"]) == ("passed", 1, 30_000)
    assert stalled["final_length_m"] == pytest.approx(plain["final_length_m"], rel=1e-3)
    assert "motion-mismatch" not in stalled["warnings"]


@pytest.mark.parametrize("rig", ["emulated-can", "emulated-serial", "emulated-odrive36-can", "emulated-cia402"])
def test_a_drive_with_its_watchdog_off_is_refused_before_any_torque(rig):
    with pytest.raises(hil.Refused, match="watchdog is off"):
        short_run(rig, {"rig.emulator.watchdog_s": 0}, out="run.mcap")
    if rig != "emulated-serial":  # which reads the setting, and so never arms
        summary = hil.read_log("run.mcap").summary
        assert (summary["disarmed"], summary["emulator"]["peak_torque_Nm"]) == (True, 0)


@pytest.mark.parametrize("rig", BOTH)
def test_a_watchdog_that_is_too_slow_is_refused(rig):
    with pytest.raises(hil.Refused, match="watchdog is (off or too slow|set to 1 s)"):
        short_run(rig, {"rig.emulator.watchdog_s": 1})


@pytest.mark.parametrize("rig", RIGS)
def test_old_frames_that_say_armed_do_not_count(rig, monkeypatch):
    heard = []
    receive = MemoryLink.receive
    monkeypatch.setattr(MemoryLink, "receive", lambda self: heard.append(receive(self)) or heard[-1])
    clean = hil.read_log(short_run(rig).log)
    backlog = [packets for packets in heard[1500:2300] if packets]
    monkeypatch.setattr(MemoryLink, "receive", lambda self: backlog.pop(0) if backlog else receive(self))
    after = hil.read_log(short_run(rig).log)
    assert not backlog
    assert np.array_equal(after["torque_cmd_Nm"], clean["torque_cmd_Nm"])


def test_a_drive_that_is_heard_but_deaf_from_the_start_is_diagnosed():
    with pytest.raises(hil.Refused, match="heard but hears nothing"):
        short_run(changes={"faults": [{"kind": "deaf"}]})


def test_a_drive_that_goes_deaf_before_arming_times_out_with_that_diagnosis(monkeypatch):
    disarm = connection.DriveSession.disarm

    def then_deaf(session, timeout_s):
        confirmed = disarm(session, timeout_s)
        monkeypatch.setattr(session.link, "send", lambda packets: None)
        return confirmed

    monkeypatch.setattr(connection.DriveSession, "disarm", then_deaf)
    result = short_run()
    assert result["fault"] == "arming" and "heard but hears nothing" in result["cause"]


def test_a_drive_that_goes_deaf_while_armed_is_named_by_its_watchdog():
    result = short_run(changes=fault("deaf"))
    assert (result["fault"], result["disarmed"]) == ("watchdog", True)
    assert "it got none of ours" in result["cause"]


@pytest.mark.parametrize("rig", BOTH)
def test_a_queue_that_fills_and_clears_gets_the_disarm_and_no_old_setpoint(rig):
    result = short_run(rig, fault("queue-full", for_s=0.6))
    log = hil.read_log(result.log)
    assert result["fault"] in ("watchdog", "link-lost") and result["unsent"] > 50
    assert result["disarmed"] and not result["emulator"]["armed"]
    assert np.diff(log["bench_time_s"]) == pytest.approx(0.001)


def test_a_position_that_reads_zero_until_armed_gives_no_false_zero():
    result = short_run("emulated-odrive36-can", {"rig.emulator.start_rev": 57.3})
    log = hil.read_log(result.log)
    assert log["motor_rev"][0] == 0 and log["motor_rev"].max() > 57.3
    assert result.passed and np.abs(np.diff(log["released_m"])).max() < 0.002
    assert result["released_m"] == pytest.approx(result["emulator"]["released_m"], abs=0.001)


@pytest.mark.parametrize("rig", BOTH)
def test_torque_that_the_drive_silently_cuts_is_flagged(rig):
    result = short_run(rig, fault("torque-cut", torque_Nm=0.0001, for_s=1.5))
    assert "torque-shortfall" in result["warnings"]


@pytest.mark.parametrize("rig", BOTH)
def test_an_adapter_that_holds_bytes_for_16_ms_is_refused_with_a_remedy_that_works(rig):
    batching = {"faults": [{"kind": "batch", "delay_s": 0.016}]}
    with pytest.raises(hil.Refused, match="every 16 ms.*latency_timer.*rate_hz = 62"):
        short_run(rig, batching)
    assert short_run(rig, batching | {"rig.rate_hz": 62, "scale": None}).passed


@pytest.mark.slow
@pytest.mark.parametrize("rig", ["emulated-can", long("emulated-serial")])
@pytest.mark.long
def test_yes2_runs_out_to_31_7_km_and_is_flagged(rig):
    result = hil.run("yes2-undercount", rig)
    assert result.passed, result
    assert result["true_length_m"] == pytest.approx(25_000 + 5000 / 0.75, rel=0.005)
    assert "motion-mismatch" in result["warnings"]


@pytest.mark.parametrize("rig", BOTH)
def test_tss1_jams_at_256_m_and_an_expected_fault_passes(rig):
    summary = cli_json("run", "tss1-jam", "--rig", rig)
    assert (summary["status"], summary["fault"]) == ("passed", "jam")
    assert summary["true_length_m"] == pytest.approx(256, abs=1)


def test_an_expected_fault_that_does_not_come_fails_and_another_one_still_faults():
    assert hil.run("tss1-jam", changes={"faults": [], "duration_s": 300})["status"] == "failed"
    done = cli("run", "tss1-jam", "--set", 'faults=[{kind="drive-error", at_s=1}]', status=3)
    # The manual sends the reader to "the named error; then --clear-errors".
    assert re.search(r"DC_BUS_UNDER_VOLTAGE \(0x200\)\. Mend that error.*--clear-errors\.\n\Z", done.stderr)


@pytest.mark.parametrize(
    ("target", "calls", "braked"),
    [
        ("tethercore.coupling.single_motor_line.SingleMotorLine.tension_N", range(500, 10**6), True),
        ("hil.drives.odrive_can.ODriveCan.take", [1500], True),
        ("hil.control.axis.axis.Axis.outputs", [1500], True),
        ("hil.drives.odrive_can.ODriveCan.take", range(1500, 10**6), False),
    ],
)
def test_an_exception_anywhere_in_the_tick_ends_disarmed_with_a_log(target, calls, braked, monkeypatch):
    real = resolve_name(target)
    count = iter(range(10**6))

    def flawed(*arguments):
        if next(count) in calls:
            raise KeyError("a defect")
        return real(*arguments)

    monkeypatch.setattr(target, flawed)
    result = short_run()
    assert (result["fault"], result["cause"], result["emulator"]["armed"]) == ("error", "KeyError: 'a defect'", False)
    assert at_rest(result) == braked
    assert len(hil.read_log(result.log)) == result["ticks"]
