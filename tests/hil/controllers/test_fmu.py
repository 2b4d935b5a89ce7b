"""The law `fmu`, with units that other tools have made."""

import subprocess
import sys
import zipfile
from pathlib import Path
from types import SimpleNamespace

import pytest
from fmpy.model_description import Item, SimpleType

import hil
from hil.controllers.fmu_values import why_not_held
from tests.outside_controllers import SCALE, entries, mission, write_program
from tests.support import replays_exactly

pytestmark = pytest.mark.slow

MODEL = """
import os
from {tool} import {base}, {causality} as Causality, {variability} as Variability, {number} as Number

class Wrap({base}):
    def __init__(self, **keywords):
        super().__init__(**keywords)
        self.time = self.length = self.turns = 0.0
        self.gain = 1.0
        self.fail_s = 1e9
        {more}
        self.register_variable(Number("length", causality=Causality.input))
        self.register_variable(Number("turns", causality=Causality.output))
        for name in ("gain", "fail_s"):
            self.register_variable(Number(name, causality=Causality.parameter, variability=Variability.tunable))

    def do_step(self, time_s, step_s):
        if time_s >= self.fail_s:
            print("giving up", flush=True)
            os.abort()
        if self.gain < 0:
            raise ValueError("no row in the table")
        self.turns = self.gain * time_s / step_s / 10
        return True
"""
TOOLS = {
    "pythonfmu": ("Fmi2Slave", "Fmi2Causality", "Fmi2Variability", "Real", ""),
    "pythonfmu3": (
        *("Fmi3Slave", "Fmi3Causality", "Fmi3Variability", "Float64"),
        'self.register_variable(Number("time", causality=Causality.independent, variability=Variability.continuous))',
    ),
}


@pytest.fixture(scope="module")
def units(tmp_path_factory):
    found = {}
    for tool, (base, causality, variability, number, more) in TOOLS.items():
        folder = tmp_path_factory.mktemp(tool)
        names = {"base": base, "causality": causality, "variability": variability, "number": number, "more": more}
        (folder / "wrap.py").write_text(MODEL.format(tool=tool, **names))
        subprocess.run([sys.executable, "-m", tool, "build", "-f", "wrap.py"], cwd=folder, check=True)
        found[tool] = {"law": "fmu", "target_m": 130, "file": str(folder / "Wrap.fmu")}
        found[tool] |= {"inputs": {"length_m": "length"}, "outputs": {"brake_turns": "turns"}}
    return found


@pytest.mark.parametrize("tool", TOOLS)
def test_units_of_fmi_2_and_3_fly_as_the_same_program_does(units, tool):
    write_program()
    result = hil.simulate(mission(units[tool]))
    assert result["final_length_m"] == pytest.approx(hil.simulate(mission())["final_length_m"], rel=1e-12), result
    doubled = hil.read_log(hil.simulate(mission(units[tool], {"control.parameters.gain": 2})).log)
    assert entries(doubled, "answer")[5]["outputs"] == {"brake_turns": 1.0}


def test_its_outputs_may_be_read_before_the_step_and_its_own_reason_for_failing_is_given(units):
    early = hil.read_log(hil.simulate(mission(units["pythonfmu"], {"control.read_first": True})).log)
    assert entries(early, "answer")[5]["outputs"] == {"brake_turns": 0.4}
    failed = hil.simulate(mission(units["pythonfmu"], {"control.parameters.gain": -1}))
    assert failed["fault"] == "controller-crash" and "no row in the table" in failed["cause"]


@pytest.mark.parametrize(
    ("kind", "limits", "value", "words"),
    [
        ("Int16", {}, 40_000, "-32768 to 32767"),
        ("UInt8", {}, 256, "0 to 255"),
        ("Integer", {}, 0.5, "type Integer"),
        ("Real", {"declaredType": SimpleType(max="0.6")}, 0.9, "-inf to 0.6"),
        ("Enumeration", {"declaredType": SimpleType(items=[Item(value="1"), Item(value="2")])}, 7, "1, 2"),
        ("UInt8", {"max": "200"}, 200, None),
    ],
)
def test_a_value_that_a_variable_cannot_hold_never_wraps_round(kind, limits, value, words):
    reason = why_not_held(SimpleNamespace(**{"type": kind, "declaredType": None} | limits), value)
    assert reason is None if words is None else words in reason


def test_one_that_crashes_on_a_bench_is_a_fault(units):
    result = hil.run(mission(units["pythonfmu"], SCALE, {"control.parameters.fail_s": 40}))
    assert (result["fault"], result["disarmed"]) == ("controller-crash", True) and "giving up" in result["cause"]
    assert replays_exactly(result)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"control.file": "none.fmu"}, "controller-missing"),
        ({"control.file": __file__}, "cannot be read as an FMU"),
        ({"control.inputs.length_m": "lenght"}, 'Did you mean "length"?'),
        ({"control.inputs": {"length": "length_m"}}, "comes first"),
        ({"control.inputs": {}}, 'nothing feeds the FMU.s input "length"'),
        ({"control.parameters.length": 1}, "more than one value"),
        ({"control.parameters.gian": 1}, 'Did you mean "gain"?'),
        ({"control.parameters.gain": "high"}, "has the type Real"),
        ({"control.outputs.brake_turns": "gain"}, "has no output"),
    ],
)
def test_keys_that_do_not_fit_the_unit_are_refused(units, changes, words):
    with pytest.raises(hil.Refused, match=words):
        mission(units["pythonfmu"]).changed(changes).flight()


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ('<Real start="0"/>', '<Real start="0" unit="km"/>', "in km, not m"),
        ('<Real start="0"/>', '<Integer start="0"/>', "cannot hold it"),
        ("CoSimulation", "ModelExchange", "for co-simulation"),
        ('StepSize="true"', 'StepSize="false"', "no multiple"),
        ("binaries/linux64", "other", "built for win64, and"),
    ],
)
def test_a_unit_that_does_not_fit_the_flight_is_refused(units, old, new, words):
    with zipfile.ZipFile(units["pythonfmu"]["file"]) as source, zipfile.ZipFile("u.fmu", "w") as changed:
        for name in source.namelist():
            text = source.read(name).decode() if name == "modelDescription.xml" else ""
            text = text.replace("<ModelVariables", '<DefaultExperiment stepSize="3"/><ModelVariables')
            changed.writestr(name.replace(old, new), text.replace(old, new, 1))
    with pytest.raises(hil.Refused, match=words):
        mission(units["pythonfmu"] | {"file": str(Path("u.fmu"))}).flight()
