"""What holds for every test: its own folder, a deadline, and whether it may run on compiled code.

`make test` runs most tests on a compiled copy, where a flight is several times quicker, and those marked
`interpreted` on the source. A bare `pytest` runs them all on the source.
"""

import gc
import os
import signal
import sys
from contextlib import closing
from pathlib import Path
from unittest import mock

import pytest

import hil
from hil.helpers.build import is_compiled
from hil.telemetry import pipe
from tests.recorder_server import RecorderServer

pytest.register_assert_rewrite("tests.support")
# A shell starts background jobs with Ctrl-C ignored, which the processes under test would inherit.
signal.signal(signal.SIGINT, signal.default_int_handler)
# The workers keep the cores busy already, and the spare threads of NumPy's linear algebra would only spin.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

TESTS = Path(__file__).parent
COMPILED = is_compiled()
UNIT_TESTS = ("firmware_sim", "hil/control", "hil/links", "hil/loop/test_devices.py", "hil/sensors")
"""These tests are quick, and hand the code stand-ins. Compiled code refuses whatever is not of the annotated type."""
PATCHING = (
    "Compiled code does not see a patch, so this test needs the source. Use the monkeypatch fixture or the marker "
    "`interpreted`, and on a compiled copy select tests with -m 'not interpreted'."
)


@pytest.hookimpl(tryfirst=True)  # before -m selects by marker
def pytest_collection_modifyitems(items):
    for item in items:
        is_unit_test = any(item.path.is_relative_to(TESTS / path) for path in UNIT_TESTS)
        if is_unit_test or "monkeypatch" in getattr(item, "fixturenames", ()):
            item.add_marker(pytest.mark.interpreted)


def pytest_collection_finish():
    gc.freeze()  # or the garbage collector would search all that the tests import, again and again


def pytest_runtest_setup(item):
    if COMPILED and item.get_closest_marker("interpreted"):
        pytest.fail(PATCHING, pytrace=False)


@pytest.fixture(scope="session", autouse=True)
def forked_recorders():
    with closing(RecorderServer()) as server, pytest.MonkeyPatch.context() as patch:
        patch.setattr(pipe, "start_module", server.start_module)
        yield


@pytest.fixture(scope="session", autouse=True)
def no_patches_on_compiled_code(forked_recorders):
    """A test that patches by other means than the monkeypatch fixture fails, rather than testing nothing."""

    def refuse(*_, **__):
        pytest.fail(PATCHING)

    with pytest.MonkeyPatch.context() as patch:
        if COMPILED:
            patch.setattr(type(mock.patch.object(os, "sep")), "__enter__", refuse)
            patch.setattr(pytest.MonkeyPatch, "delattr", refuse)
            patch.setattr(pytest.MonkeyPatch, "setattr", refuse)
        yield


@pytest.fixture(autouse=True)
def environment(tmp_path, tmp_path_factory):
    """Each test has its own working folder, a `stop` in it reaches its own runs alone, and its processes end.

    A test may set more variables with this fixture's `setenv`. Unlike `monkeypatch`, it lets the test run compiled.
    """
    # The processes that a test starts import the same copy of the product as the test does.
    first_paths = [str(TESTS / "deadline"), str(Path(hil.__file__).parents[1])]
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(tmp_path)
        patch.setenv("TETHER_HIL_RUN_DIR", str(tmp_path_factory.mktemp("live")))
        patch.setenv("XDG_STATE_HOME", str(tmp_path_factory.mktemp("state")))
        patch.setenv("PATH", str(Path(sys.executable).parent), prepend=os.pathsep)
        patch.setenv("TEST_DEADLINE_S", "360")
        patch.setenv("PYTHONPATH", os.pathsep.join(first_paths))
        # Our helper processes are given sys.path instead.
        patch.setitem(vars(sys), "path", [*first_paths, *sys.path])
        for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"):
            patch.delenv(name, raising=False)
        yield patch
