import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path

import pytest

import hil
from tests.support import SHORT_FLAGS, background, cli, cli_json, cli_process, served

SUMMARY = {"status", "fault", "log", "final_length_m", "peak_pitch_deg", "peak_tension_N", "min_tension_N", "slack_s"}


def test_the_json_summary_has_the_promised_keys():
    ideal, run = (cli_json(command, "energy-deploy", *SHORT_FLAGS) for command in ("simulate", "run"))
    assert SUMMARY | {"settle_s"} <= set(ideal) <= set(run) | {"step_error_percent", "step_error_deg"}
    assert {"scale", "ticks", "overruns", "realtime_factor"} <= set(run)
    assert set(run["tick_us"]) == set(run["late_us"]) == {"p50", "p99", "max"}


def test_a_failed_expectation_exits_1_and_is_named():
    done = cli_process("run", "energy-deploy", "--set", "duration_s=100", status=1)
    assert done.stdout.startswith("energy-deploy on emulated-can: failed\n")
    assert "FAILED: final_length_m" in done.stdout and "ok: peak_pitch_deg" in done.stdout


@pytest.mark.slow
def test_a_terminal_shows_progress():
    screen, terminal = os.openpty()
    with background(
        "run", "energy-deploy", "--set", "duration_s=5000", stderr=terminal, env=os.environ | {"TERM": "xterm"}
    ):
        os.close(terminal)
        shown = b""
        with suppress(OSError):
            while data := os.read(screen, 1 << 16):
                shown += data
    os.close(screen)
    assert b"running" in shown and b"%" in shown and b" deg" in shown


def test_init_copies_what_list_shows_and_keeps_edits():
    names = [line.split()[0] for line in cli("list").stdout.splitlines() if line.startswith(" ")]
    cli("init", "bench")
    assert sorted(names) == sorted(path.stem for path in Path("bench").glob("*.toml"))
    assert hil.load_scenario("bench/yes2.toml").flight()  # with the tables that it reads
    Path("bench/energy-deploy.toml").write_text("mine")
    cli("init", "bench")
    assert Path("bench/energy-deploy.toml").read_text() == "mine"


def test_help_loads_nothing_heavy():
    script = "import sys, hil.cli.main; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert not {"numpy", "scipy", "matplotlib", "can", "zmq", "msgspec"} & set(loaded)


@pytest.mark.parametrize(
    ("package", "words"),
    [
        ("casadi", ["plan", "robot-approach"]),
        ("canopen", ["run", "energy-deploy", "--rig", "emulated-cia402"]),
        ("pyarrow", ["export", Path(__file__).parents[2] / "formats/1/run.mcap", "--to", "x.parquet"]),
        ("distributed", ["campaign", "law-robustness", "--scheduler", "tcp://127.0.0.1:1"]),
    ],
)
def test_a_missing_extra_gets_one_line_with_the_install_command(package, words, environment):
    Path(f"{package}.py").write_text(f"raise ModuleNotFoundError(name={package!r})")
    environment.setenv("PYTHONPATH", str(Path.cwd()), prepend=os.pathsep)
    last = cli_process(*words, status=2).stderr.splitlines()[-1]
    assert last.endswith(f"Install it with: pip install {package}")


@pytest.mark.slow
def test_the_pytest_fixture_is_emulated_until_a_rig_is_given_and_then_tracks_the_spool():
    Path("test_bench.py").write_text(
        "def test_twice(hil_rig):\n"
        "    changes = {'duration_s': 50, 'expect': None}\n"
        "    first, second = (hil_rig.run('energy-deploy', changes=changes) for _ in range(2))\n"
        "    assert first.passed and second.passed\n"
        "    print('SEEN', hil_rig.emulated, round(second['released_m'] / first['released_m']))\n"
    )

    def pytest_says(*flags):
        return subprocess.run(["pytest", "-qs", *flags], capture_output=True, text=True).stdout

    assert "SEEN True 1" in pytest_says()
    with served("emulated-serial") as emulator:
        text = hil.Rig.shipped()["odrive-serial"].read_text().replace("/dev/ttyACM0", emulator.port)
        Path("rig.toml").write_text(text.replace("watchdog_s = 0.1", "overruns = 100000\nwatchdog_s = 1"))
        assert "Add --hil-yes" in pytest_says("--hil-rig", "rig.toml")
        assert "SEEN False 2" in pytest_says("--hil-rig", "rig.toml", "--hil-yes")
