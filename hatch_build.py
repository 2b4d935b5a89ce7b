"""Compiles the tick with mypyc as a wheel is built. If that cannot be done, the wheel is plain Python."""

import os
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

PACKAGES = ("tethercore", "firmware_sim", "hil")
COMPILED = (
    "tethercore/actuators/*",
    "tethercore/control/*",
    "tethercore/coupling/*_line",
    "tethercore/dynamics/*",
    "tethercore/laws/caputo",
    "tethercore/sim/*",
    "tethercore/vectors",
    "firmware_sim/**/*",
    "hil/control/**/*",
    "hil/drives/base",
    "hil/drives/cia402",
    "hil/drives/cia402_state",
    "hil/drives/moteus",
    "hil/drives/odrive",
    "hil/drives/odrive_ascii*",
    "hil/drives/odrive_can*",
    "hil/drives/unwrap",
    "hil/emulation/memory",
    "hil/links/base",
    "hil/links/fdcanusb",
    "hil/links/lines",
    "hil/links/serial_port",
    "hil/links/slcan",
    "hil/loop/clock",
    "hil/loop/histogram",
    "hil/loop/loop",
    "hil/loop/stalls",
    "hil/loop/statistics",
    "hil/telemetry/chunks",
)
"""Patterns for the modules of the tick."""
INTERPRETED = (
    "__init__",
    # msgspec reads these modules' annotations.
    "hil/control/axis/tuning",
    "hil/control/programs/coupling_setup",
    "odrive_ascii_options",
    # Numba compiles the first of these, and the second derives from Numba's classes.
    "dynamics/chain_kernel",
    "dynamics/kernel_cache",
    # Users' laws call these, with whatever kind of number or sequence they have.
    "dynamics/orbit",
    "dynamics/robot",
    "control/missing",
    # These take no part in a flight's tick, so compiling them would only lengthen the build.
    "characterising/*",
    "cia402_makes",
    "dynamics/cutting",
    "dynamics/disturbance",
    "excitation",
    "programs/jog",
    "programs/unit_check",
    "safety/faults",
    "safety/outcome",
    "sim/flight_warnings",
    "sim/law_reports",
    "transport/adapter",
    "transport/fdcanusb",
    "transport/slcan",
    "transport/socketcan",
)
"""Patterns for those among them that are left as they are."""
# Only our own types and msgspec's shape the code, so it comes out the same whatever else is installed.
SETTINGS = """
[mypy]
ignore_missing_imports = True
follow_imports = silent
[mypy-numpy.*,numba.*,serial.*,hil.api,hil.operations.*,hil.telemetry.bus,hil.telemetry.reader,hil.config.scenario]
follow_imports = skip
follow_imports_for_stubs = True
"""
SETUP = """
from concurrent.futures import ThreadPoolExecutor
from runpy import run_path
from mypyc.build import mypycify
from setuptools import setup
from setuptools.command.build_ext import build_ext


class AllCores(build_ext):
    def build_extensions(self):
        one_by_one = self.compiler.compile
        with ThreadPoolExecutor({cores}) as pool:
            self.compiler.compile = lambda sources, **options: sum(
                pool.map(lambda source: one_by_one([source], **options), sources), []
            )
            super().build_extensions()


modules = mypycify({files!r}, opt_level="1", debug_level="0", multi_file=True, group_name="hil._tick")
run_path({docstrings!r})["restore_docstrings"]({files!r})
for module in modules:
    module.include_dirs.append("build/hil")
    module.extra_compile_args += ["-ffp-contract=off", "-Wno-error"]  # the first, so that it rounds as Python does
arguments = ["--quiet", "build_ext", "--inplace"]
setup(name="tick", packages=[], ext_modules=modules, cmdclass=dict(build_ext=AllCores), script_args=arguments)
"""


def compile_tick(root: Path, into: Path) -> str | None:
    """Copies the packages, and compiles the copy. Returns what went wrong, if anything did."""
    for package in PACKAGES:
        shutil.copytree(root / package, into / package, ignore=shutil.ignore_patterns("__pycache__"))
    (into / "mypy.ini").write_text(SETTINGS)
    matched = sorted(path.relative_to(into) for pattern in COMPILED for path in into.glob(f"{pattern}.py"))
    files = [path.as_posix() for path in matched if not any(path.match(f"{pattern}.py") for pattern in INTERPRETED)]
    script = SETUP.format(files=files, cores=os.cpu_count(), docstrings=str(root / "hatch_docstrings.py"))
    done = subprocess.run([sys.executable, "-c", script], cwd=into, capture_output=True, text=True)
    return (done.stdout[-2000:] + done.stderr[-2000:]) if done.returncode else None


def has_compiler() -> bool:
    from sysconfig import get_config_var

    return bool(shutil.which((os.environ.get("CC") or get_config_var("CC") or "cc").split()[0]))


class CompileTick(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._folder = Path(tempfile.mkdtemp())
        if version == "editable" or os.environ.get("TETHER_HIL_COMPILE") == "0":
            return
        if trouble := compile_tick(Path(self.root), self._folder) if has_compiler() else "There is no C compiler.":
            if os.environ.get("TETHER_HIL_COMPILE") == "1":
                raise RuntimeError(trouble)
            self.app.display_warning(f"{trouble}\ntether-hil is not compiled, and will run interpreted.")
            return
        built = (path for package in PACKAGES for path in (self._folder / package).rglob("*.so"))
        build_data["force_include"] |= {str(path): str(path.relative_to(self._folder)) for path in built}
        build_data |= {"pure_python": False, "infer_tag": True}

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        shutil.rmtree(self._folder)
