"""A report draws a twin only if that gives the rig error which the run logged."""

from pathlib import Path

import pytest

import hil
from hil.analysis.digest import Digest
from tests.hil.operations.preflight.test_repeatability import BRIEF, scenario
from tethercore import Tension
from tethercore.laws.energy import Energy


def has_twin(digest):
    drawn = [len(digest.traces[name].x) > 0 for name in ("twin_length_m", "error_length_m")]
    assert drawn == 2 * ["twin" in digest.paths]
    return drawn[0]


def test_an_edit_that_changes_the_flight_withholds_the_twin_and_one_that_does_not_leaves_it():
    Path("gain.txt").write_text("1")
    log = hil.run(scenario("gain = float(open('gain.txt').read())", "return Tension(gain)")).log
    source = Path("mine.py").read_text()
    assert has_twin(Digest(log, Path()))

    Path("gain.txt").write_text("1.2")
    digest = Digest(log, Path())
    assert not has_twin(digest) and "withheld" in digest.notes[0] and "a data file" in digest.notes[0]
    with pytest.warns(UserWarning, match="withheld"):
        hil.report(log, "r.svg", panels="length-error", law_dir=".")

    Path("gain.txt").write_text("1")
    Path("mine.py").write_text(f"{source}# a comment\n")
    assert has_twin(Digest(log, Path()))
    Path("mine.py").write_text(source.replace("Tension(gain)", "Tension(2 * gain)"))
    digest = Digest(log, Path())
    assert not has_twin(digest) and "source has changed" in digest.notes[1]


def test_a_model_that_has_been_corrected_since_withholds_it(monkeypatch):
    log = hil.run("energy-deploy", changes=BRIEF).log
    monkeypatch.setattr(Energy, "command", lambda self, seen: Tension(5))
    digest = Digest(log)
    assert not has_twin(digest) and "the model has been corrected" in digest.notes[0]


def test_a_run_that_ends_in_a_fault_keeps_its_twin():
    result = hil.run("energy-deploy", changes={"duration_s": 100, "faults": [{"kind": "jam", "at_s": 1}]})
    digest = Digest(result.log)
    assert result["fault"] == "jam" and has_twin(digest) and not digest.notes
