"""The shipped controller in C, as a program, an FMU and firmware, against the same law in Python."""

import subprocess

import numpy as np
import pytest
import tomlkit
from distributed import LocalCluster

import hil
from tests.outside_controllers import build_example, entries, needs, qemu

pytestmark = [pytest.mark.slow, needs("cc", "make")]

FMU = {
    "law": "fmu",
    "target_m": 19_800,
    "file": "deploy.fmu",
    "inputs": {"time_s": "clock", "counts": "counter"},
    "outputs": {"brake_turns": "turns", "learnt_friction": "friction"},
}
# Less friction than is believed, so that there is something to learn
QUICK = {"deployer.brake.friction": 0.16, "tether.segments": 2, "step_s": 2}


def turns_of(result):
    return np.array([each["outputs"]["brake_turns"] for each in entries(hil.read_log(result.log), "answer")])


def test_the_program_and_the_fmu_fly_seds2_as_python_does(tmp_path):
    scenario = hil.load_scenario(build_example(tmp_path, "deploy", "deploy.fmu") / "seds2-c.toml", QUICK)
    program = hil.simulate(scenario)
    python = hil.read_log(hil.simulate("seds2-brake", changes=QUICK).log)
    assert program.passed and program.trusted, program
    for column in ("brake_cmd_turns", "learnt_friction", "length_m"):
        assert hil.read_log(program.log)[column] == pytest.approx(python[column], rel=1e-6, abs=1e-6)
    assert list(turns_of(hil.simulate(scenario, changes={"control": FMU}))) == list(turns_of(program))


@needs("avr-gcc", "qemu-system-avr")
def test_the_firmware_in_qemu_agrees_to_within_its_32_bits(tmp_path):
    folder = build_example(tmp_path, "deploy", "deploy.elf")
    scenario = hil.load_scenario(folder / "seds2-c.toml", QUICK)
    with qemu(folder / "deploy.elf") as port:
        on_board = {"control.law": "serial", "control.command": None, "control.port": port}
        result = hil.simulate(scenario, changes=on_board | {"control.files": ["deploy.elf"]})
    assert result.passed and result.trusted, result
    # Any difference soon turns one count, after which two flights agree only as well as the law steers.
    assert result["final_length_m"] == pytest.approx(hil.simulate(scenario)["final_length_m"], rel=0.001)

    answers = entries(hil.read_log(result.log), "answer")
    questions = "".join(f"{each['step']} {' '.join(map(str, each['inputs'].values()))}\n" for each in answers)
    lines = subprocess.run([folder / "deploy"], input=questions, capture_output=True, text=True).stdout.splitlines()
    exact = np.array([float(line.split()[1]) for line in lines[1:]])
    # 32 bits hold a length to 2^-24 of itself. An error in it makes a tension through the law's two gains, and through
    # the table's rate, which is the difference of two lengths 32 s apart. The turns go with that tension's logarithm.
    length_m = 0.6 * np.array([each["inputs"]["counts"] for each in answers])
    error_m = 4 * 2.0**-24 * length_m
    error_N = 32 * 1.15e-3 * (144 * 1.15e-3 + 24 * 3 / 32) * error_m
    tension_N = 0.02 * np.exp(2 * np.pi * 0.18 * exact / 1.4)
    assert (np.abs(turns_of(result) - exact) < 1.4 * error_N / tension_N / (2 * np.pi * 0.18) + 1e-4).all()


@pytest.mark.long
def test_both_travel_to_a_cluster_and_give_what_they_do_here(tmp_path):
    folder = build_example(tmp_path / "lab", "deploy", "deploy.fmu")
    scenario = hil.load_scenario(folder / "seds2-c.toml", {"tether": None, "orbit.gravity": None, "duration_s": 900})
    (folder / "fmu.toml").write_text(tomlkit.dumps(scenario.changed({"control": FMU}).table))
    (folder / "program.toml").write_text(tomlkit.dumps(scenario.table))
    campaign = {"scenario": "program.toml", "model": "ideal", "sweep": {"control.parameters.kv": [12, 24]}}
    (folder / "c.toml").write_text(
        tomlkit.dumps(campaign | {"cases": {"program": {}, "fmu": {"scenario": "fmu.toml"}}})
    )
    here = hil.campaign(folder / "c.toml", out="here", workers=2).to_pandas()
    lengths_m = list(here["final_length_m"])
    assert lengths_m[:2] == lengths_m[2:] and lengths_m[0] != lengths_m[1]
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=1, threads_per_worker=1, **options) as far:
        assert hil.campaign(folder / "c.toml", out="far", scheduler=far.scheduler_address).to_pandas().equals(here)
