"""Whatever a controller does wrong has a name, stops the motor, keeps the log and leaves no process."""

import signal
from pathlib import Path

import pytest
import tomlkit

import hil
from tests.outside_controllers import PROGRAM, SCALE, entries, is_alive, mission, write_program
from tests.support import BRAKING, PATIENT, background, cli, replays_exactly, wait_for

CHILD = "sleep 300 & echo $$ $! > pids; "
FAILURES = [
    ("echo oops >&2; kill -SEGV $$", "controller-crash", 'ended with SIGSEGV. Its last message was "oops"'),
    ("exit 0", "controller-crash", "ended with status 0"),
    ("trap '' TERM HUP; wait", "controller-silent", "timeout_s"),
    ("printf '3 0.5'; wait", "controller-silent", "no newline"),
    ("yes chatter", "controller-flood", "chatter"),
    ("yes chatter >&2", "controller-flood", "chatter"),
    ("cat /dev/zero", "controller-flood", "KiB"),
    ("step=2", "controller-step", "step 3 was due"),
    ("echo 3 0", "controller-step", "step 4 was due"),
    *((f"echo '{line}'", "controller-nonsense", line) for line in ("3 nan", "3 -inf", "3 1e30", "3 0,5", "0.5", "3")),
    ("echo 3 1 2", "controller-nonsense", "1 number,"),
    ("echo 3 half; wait", "controller-nonsense", "3 half"),
]


def failing(action, *changes):
    write_program(CHILD + action)
    waits = action.endswith("wait")
    return mission(PROGRAM | {"timeout_s": 1 if waits else 60}, *changes)


def nothing_is_left():
    return wait_for(lambda: not any(map(is_alive, Path("pids").read_text().split())))


@pytest.mark.parametrize(("action", "fault", "words"), FAILURES)
def test_in_a_simulation(action, fault, words):
    result = hil.simulate(failing(action))
    log = hil.read_log(result.log)
    assert (result["status"], result["fault"]) == ("faulted", fault) and words in result["cause"], result
    assert len(entries(log, "answer")) >= 3 and entries(log, "fault")[0]["name"] == fault and nothing_is_left()


def test_a_message_may_begin_with_a_number_and_a_fault_may_be_expected():
    assert hil.simulate(failing("echo 3 sensors ready; echo 3 9 >&2; echo info"))["fault"] is None
    assert hil.simulate(failing("exit 1", {"expect.fault": "controller-crash"})).passed


@pytest.mark.parametrize(("action", "fault"), [("exit 1", "controller-crash"), ("echo 3 nan", "controller-nonsense")])
def test_on_a_bench_the_motor_brakes_and_the_fault_replays(action, fault):
    result = hil.run(failing(action, SCALE))
    assert (result["fault"], result["disarmed"], result["released_known"]) == (fault, True, True)
    assert BRAKING in hil.read_log(result.log)["state"] and abs(result["emulator"]["speed_rev_s"]) < 0.1
    assert replays_exactly(result) and nothing_is_left()
    assert fault in " ".join(hil.check(failing(action, SCALE)).problems)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("action", "fault"), [("wait", "controller-late"), ("yes x", "controller-flood"), ("exit 1", "controller-crash")]
)
def test_in_real_time(action, fault):
    # Only the fifth flight goes wrong: those before it are two ideal ones, the twin and another ideal one.
    scale = {"scale": {"length": 16, "time": 16, "force": 0.02}, "duration_s": 40}
    write_program(f'echo x >> flights; if [ "$(wc -l < flights)" = 5 ]; then {action}; fi'.replace("wait", "sleep 99"))
    result = hil.run(mission(PROGRAM, scale), hil.load_rig("emulated-can", PATIENT), clock="realtime")
    assert (result["fault"], result["disarmed"]) == (fault, True), result
    assert BRAKING in hil.read_log(result.log)["state"] and replays_exactly(result)


def test_one_that_never_flushes_is_refused_before_anything_moves():
    Path("c.sh").write_text("#!/bin/sh\ncat > /dev/null")
    Path("c.sh").chmod(0o755)
    with pytest.raises(hil.Refused, match=r"controller-silent.*must flush"):
        hil.run(mission(PROGRAM | {"start_timeout_s": 0.2}))
    assert not Path("runs").exists()


@pytest.mark.slow
def test_nothing_is_left_when_the_host_is_killed():
    write_program(CHILD + "trap '' TERM HUP PIPE; wait")
    Path("s.toml").write_text(tomlkit.dumps(mission(PROGRAM | {"timeout_s": 300}).table))
    with background("simulate", "s.toml") as host:
        wait_for(lambda: Path("pids").exists() and Path("pids").read_text())
        assert all(map(is_alive, Path("pids").read_text().split()))
        host.send_signal(signal.SIGKILL)
        assert nothing_is_left()


def test_a_crash_is_exit_status_3_with_no_traceback():
    write_program("kill -ABRT $$")
    Path("s.toml").write_text(tomlkit.dumps(mission().table))
    assert "SIGABRT" in cli("simulate", "s.toml", status=3).stderr


@pytest.mark.parametrize(("last_words", "trusted"), [("kill -ABRT $$", False), ("echo 10 1", False), ("exit 1", True)])
def test_what_it_does_after_its_last_step_counts_too(last_words, trusted):
    write_program()
    Path("c.sh").write_text(Path("c.sh").read_text() + last_words)
    assert hil.simulate(mission())["doubts"] == ([] if trusted else ["controller-exit"])
