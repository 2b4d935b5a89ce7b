"""The shortcuts that make the suite quick change nothing that a test could see, and hide no test's failure."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import hil
from hil.helpers.build import is_compiled
from tests.support import ROOT, SHORT_FLAGS, cli, cli_process, short_run

PATCHING_TESTS = """
from unittest import mock
import pytest
from hil.loop.loop import Loop

def test_fixture(monkeypatch):
    pass

def test_context():
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Loop, "run", None)

def test_mock():
    with mock.patch.object(Loop, "run"):
        pass
"""


@pytest.mark.parametrize(
    ("words", "status"),
    [
        (["list"], 0),
        (["--no-such-flag"], 2),
        (["run", "energy-deplo"], 2),
        (["replay", ROOT / "tests/formats/1/run.mcap"], 1),  # which also warns
    ],
)
def test_a_command_says_the_same_in_this_process_as_in_its_own(words, status):
    here = cli(*words, status=status)
    apart = cli_process(*words, status=status)
    assert (here.stdout, here.stderr) == (apart.stdout, apart.stderr)


def test_a_forked_recorder_logs_what_one_that_is_started_as_usual_does():
    cli_process("run", "energy-deploy", *SHORT_FLAGS, "--out", "usual.mcap")
    usual = hil.read_log("usual.mcap")
    forked = hil.read_log(short_run().log)
    assert list(forked) == list(usual) and all(np.array_equal(forked[name], usual[name]) for name in usual)
    assert (forked.events, forked.problems) == (usual.events, [])


@pytest.mark.slow
def test_a_test_that_patches_fails_on_compiled_code_and_only_there(environment):
    shutil.copy(ROOT / "tests/conftest.py", ".")
    Path("test_patching.py").write_text(PATCHING_TESTS)
    environment.setenv("PYTHONPATH", os.pathsep.join([os.environ["PYTHONPATH"], str(ROOT)]))
    said = subprocess.run([sys.executable, "-m", "pytest", "-q"], capture_output=True, text=True).stdout
    if is_compiled():
        assert "passed" not in said.splitlines()[-1] and said.count("Compiled code does not see a patch") >= 3, said
    else:
        assert "3 passed" in said, said
