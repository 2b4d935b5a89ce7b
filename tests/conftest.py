import os
import sys
from pathlib import Path

import pytest

pytest.register_assert_rewrite("hil.drives.contract", "tests.support")


@pytest.fixture(autouse=True)
def own_folder(tmp_path, tmp_path_factory, monkeypatch):
    """Each test has its own working folder, and a `stop` in it reaches its own runs alone."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TETHER_HIL_RUN_DIR", str(tmp_path_factory.mktemp("live")))
    monkeypatch.setenv("PATH", f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}")
    for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"):
        monkeypatch.delenv(name, raising=False)
