"""Whatever ends a real process, the motor is made safe and the log is kept. The drive is on a pseudo-terminal."""

import json
import os
import resource
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest

import hil
from tests.support import (
    PATIENT_FLAGS,
    RUNNING,
    SHORT_FLAGS,
    background,
    cli,
    read_partly,
    served,
    wait_for,
    wait_until_flying,
)

pytestmark = pytest.mark.slow


@contextmanager
def flying(*flags, **options):
    with background(
        "run", "energy-deploy", "--out", "run.mcap", "--json", "--publish", "none", *flags, **options
    ) as run:
        wait_until_flying("run.mcap")
        yield run


def ending(run):
    out, err = run.communicate()
    assert "Traceback" not in err
    assert run.returncode == 3, err
    return json.loads(out)


def last_words(emulator):
    emulator.terminate()
    return emulator.communicate()[1].splitlines()[-1]


def recorder_of(run):
    children = Path(f"/proc/{run.pid}/task/{run.pid}/children").read_text().split()
    return next(int(pid) for pid in children if b"recorder" in Path(f"/proc/{pid}/cmdline").read_bytes())


@pytest.mark.parametrize("how", ["SIGINT", "SIGTERM", "SIGHUP", "SIGQUIT", "SIGTSTP", "stop"])
def test_a_requested_stop_brakes_disarms_and_finishes_the_log(how):
    with flying("--clock", "realtime", *PATIENT_FLAGS, start_new_session=True) as run:
        if how == "stop":
            assert cli("stop").stdout == "Stopped 1 run.\n"
        else:
            for _ in range(3):  # as from an impatient hand, to the whole process group
                os.killpg(run.pid, getattr(signal, how))
        summary = ending(run)
    assert (summary["status"], summary["fault"], summary["disarmed"]) == ("stopped", None, True)
    assert not summary["emulator"]["armed"] and abs(summary["emulator"]["speed_rev_s"]) < 0.1
    assert len(hil.read_log("run.mcap")) == summary["ticks"]


def test_stop_can_name_one_run():
    # At 100 times orbital time, the other run would outlast the test's deadline.
    others = ["run", "energy-deploy", "--set", "name=other", "--set", "duration_s=4e4", "--out", "other.mcap"]
    with background(*others, "--publish", "none", "--clock", "realtime", *PATIENT_FLAGS) as other:
        with flying("--clock", "realtime", *PATIENT_FLAGS) as run:
            wait_until_flying("other.mcap")
            assert "other" in cli("stop", "absent", status=2).stderr
            assert cli("stop", "energy-deploy").stdout == "Stopped 1 run.\n"
            assert ending(run)["status"] == "stopped"
        run_id, name = cli("stop", "--list").stdout.split()
        assert (name, other.poll()) == ("other", None)
        assert cli("stop", run_id[:6]).stdout == "Stopped 1 run.\n" and other.wait() == 3


def test_under_nohup_a_hang_up_changes_nothing():
    def nohup():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)

    with flying("--clock", "realtime", *PATIENT_FLAGS, *SHORT_FLAGS, preexec_fn=nohup, start_new_session=True) as run:
        os.killpg(run.pid, signal.SIGHUP)
        assert json.loads(run.communicate()[0])["status"] == "passed" and run.returncode == 0


@pytest.mark.parametrize("streams", [">&-", "2>&- <&-", "2>&1 | true", ">/dev/full"])
def test_with_its_output_closed_a_run_goes_on_and_gives_its_own_exit_status(streams):
    command = f"set -o pipefail; tether-hil run energy-deploy {' '.join(SHORT_FLAGS)} --out run.mcap {streams}"
    done = subprocess.run(["bash", "-c", command], capture_output=True, text=True)
    assert done.returncode == 0 and "Traceback" not in done.stderr
    assert hil.read_log("run.mcap").summary["status"] == "passed"


def test_stop_with_nothing_running_says_so():
    assert "No run" in cli("stop").stdout


def test_a_dead_recorder_is_a_fault():
    with flying("--clock", "realtime", *PATIENT_FLAGS) as run:
        os.kill(recorder_of(run), signal.SIGKILL)
        summary = ending(run)
    assert (summary["fault"], summary["disarmed"]) == ("recorder", True)
    assert abs(summary["emulator"]["speed_rev_s"]) < 0.1
    assert read_partly("run.mcap")["time_s"].max() > 50


def test_a_full_disk_is_a_fault_and_what_was_written_opens():
    def small_disk():
        resource.setrlimit(resource.RLIMIT_FSIZE, (600_000, 600_000))

    with background("run", "energy-deploy", "--out", "run.mcap", "--json", preexec_fn=small_disk) as run:
        summary = ending(run)
    assert (summary["fault"], summary["disarmed"], summary["emulator"]["armed"]) == ("recorder", True, False)
    assert "cannot be written" in summary["cause"]
    assert len(read_partly("run.mcap")) > 500


@pytest.mark.parametrize(("rig", "recorder_too"), [("emulated-can", False), ("emulated-serial", True)])
def test_after_sigkill_the_watchdog_disarms_and_the_log_opens(rig, recorder_too):
    with served(rig) as emulator:
        with flying(*emulator.flags, "--yes") as run:
            if recorder_too:
                os.kill(recorder_of(run), signal.SIGKILL)
            run.kill()
            run.communicate()
        time.sleep(1.2)  # the emulator's own clock must pass its watchdog
        assert last_words(emulator).startswith("The drive was disarmed")
    with pytest.warns(hil.LogWarning, match="cut short" if recorder_too else "without a summary"):
        log = hil.read_log("run.mcap")
    assert np.array_equal(log["seq"], np.arange(len(log))) and log["state"][-1] == RUNNING
    assert "No run" in cli("stop").stdout


@pytest.mark.parametrize("rig", ["emulated-can", "emulated-serial"])
def test_a_pulled_cable_is_named_with_its_unconfirmed_disarm_and_the_log_is_whole(rig):
    with served(rig) as emulator, flying(*emulator.flags, "--yes") as run:
        emulator.kill()
        summary = ending(run)
    log = hil.read_log("run.mcap")
    assert (summary["fault"], summary["disarmed"], len(log)) == ("link-lost", False, summary["ticks"])
    assert [event["name"] for event in log.events if event["kind"] == "fault"] == ["link-lost", "disarm"]


def test_a_physical_run_needs_confirmation_and_sole_use_of_the_port():
    with served() as emulator:
        assert "--yes" in cli("run", "energy-deploy", *emulator.flags, status=2).stderr
        assert not Path("runs").exists()
        with flying(*emulator.flags, "--yes") as run:
            assert (
                "in use by another" in cli("check", "energy-deploy", "--no-rehearse", *emulator.flags, status=2).stderr
            )
            run.terminate()
            assert ending(run)["status"] == "stopped"
        assert "disarmed, at 0.00 rev/s" in last_words(emulator)


@pytest.mark.parametrize(("answer", "status"), [(b"no\n", 2), (b"yes\n", 0)])
def test_a_terminal_is_asked(answer, status):
    keyboard, terminal = os.openpty()
    os.write(keyboard, answer)
    with served("emulated-serial") as emulator:
        with background("run", "energy-deploy", *emulator.flags, *SHORT_FLAGS, stdin=terminal) as run:
            assert "This will move the motor" in run.communicate()[1]
        assert run.returncode == status
    os.close(keyboard)
    os.close(terminal)


def test_ctrl_c_in_a_script_ends_the_script_once_the_motor_is_safe():
    script = "import hil\nhil.run('energy-deploy', out='run.mcap', changes={'duration_s': 3e5})\nprint('next run')"
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.PIPE) as python:
        wait_until_flying("run.mcap")
        python.send_signal(signal.SIGINT)
        out, err = python.communicate()
    assert (out, b"KeyboardInterrupt" in err) == (b"", True)
    summary = hil.read_log("run.mcap").summary
    assert (summary["status"], summary["disarmed"]) == ("stopped", True)


def test_a_second_ctrl_c_breaks_into_a_law_that_hangs():
    Path("hang.py").write_text(
        "import os\nfrom tethercore import Law, Tension\n"
        "class Hang(Law):\n"
        "    def command(self, seen):\n"
        "        if seen.time_s > 100 and os.path.exists('runs'):\n"  # which the twin does not make
        "            open('hung', 'w').close()\n"
        "            while True: pass\n"
        "        return Tension(1)\n"
    )
    Path("s.toml").write_text(hil.Scenario.shipped()["energy-deploy"].read_text())
    with background("run", "s.toml", "--json", *SHORT_FLAGS, "--set", 'control={law="hang:Hang", target_m=1e5}') as run:
        wait_for(Path("hung").exists)
        wait_for(lambda: run.send_signal(signal.SIGINT) or time.sleep(0.6) or run.poll() is not None)
        summary = json.loads(run.communicate()[0])
    assert (summary["status"], summary["disarmed"]) == ("faulted", True)
