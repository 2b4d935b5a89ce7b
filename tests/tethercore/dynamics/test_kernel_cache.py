"""Trouble with Numba's cache costs only the time to compile again. A small function stands in for the kernel."""

import errno
from pathlib import Path
from runpy import run_path

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from tethercore.dynamics.kernel_cache import compile_now

DAMAGE = {
    "empty": lambda data: b"",
    "cut": lambda data: data[: len(data) // 2],
    "garbage": lambda data: bytes(range(256)),
    "another constant": lambda data: data.replace(bytes.fromhex("0000000000000940"), bytes(8)),  # 3.125 becomes 0
}


@pytest.fixture(autouse=True)
def source(environment):
    environment.setitem(vars(numba.config), "CACHE_DIR", "")
    environment.setenv("XDG_CACHE_HOME", str(Path("home").absolute()))
    Path("small.py").write_text("def scale(x):\n    return 3.125 * x\n")


def comes_from_the_cache():
    """Compile the function as a new process would, and check its answer."""
    function = run_path(str(Path("small.py").absolute()), run_name=__name__)["scale"]
    compiled = compile_now(function, "float64(float64)")
    assert compiled(8.0) == 25.0
    return bool(compiled.stats.cache_hits)


@pytest.mark.parametrize(
    ("ending", "damage"), [("nbc", name) for name in DAMAGE] + [("nbi", name) for name in ("empty", "cut", "garbage")]
)
def test_a_damaged_file_is_replaced(ending, damage):
    assert not comes_from_the_cache()
    (path,) = Path("__pycache__").glob(f"*.{ending}")
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, True]


def test_it_compiles_where_no_folder_can_be_written():
    for name in ("__pycache__", "home"):
        Path(name).touch()  # a file in the folder's place stops root too
    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, False]


def test_it_compiles_on_a_full_disk(monkeypatch):
    def full(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    assert [comes_from_the_cache(), comes_from_the_cache()] == [False, False]
