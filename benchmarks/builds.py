"""Compiled copies of the product, kept under build/. `python -m benchmarks.builds` makes that of the checkout."""

import hashlib
import os
import shutil
import subprocess
import sys
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path
from tempfile import TemporaryDirectory

from hatch_build import PACKAGES, has_compiler

CHECKOUT = Path(__file__).parents[1]
BUILD = CHECKOUT / "build"
INSTALLED = Path(str(find_spec("hil").origin)).parents[1]
"""The copy that is being measured."""
LAST_RELEASE = "a282d7d"  # 0.2.0
PIP_INSTALL = [sys.executable, "-m", "pip", "install", "--quiet", "--no-deps", "--no-index", "--no-build-isolation"]


def install(source: Path, folder: Path) -> None:
    """Build a wheel of the source and install it in the folder. With a C compiler, a failure to compile is an error."""
    shutil.rmtree(folder, ignore_errors=True)
    environment = os.environ | {"TETHER_HIL_COMPILE": "1" if has_compiler() else "0"}
    subprocess.run([*PIP_INSTALL, "--target", folder, source], env=environment, check=True)


def install_checkout() -> Path:
    """Return the folder of a copy of the checkout as it now is, which is built only if something has changed."""
    folder = BUILD / "compiled"
    fingerprint = _fingerprint(_source_digest())
    if not _is_built(folder, fingerprint):
        install(CHECKOUT, folder)
        (folder / "fingerprint").write_text(fingerprint)
    return folder


def last_release() -> Path | None:
    """Return the folder of a copy of the last release, built by its own build hook. Says so if git does not have it."""
    folder = BUILD / f"compiled-{LAST_RELEASE}"
    fingerprint = _fingerprint(LAST_RELEASE)
    if not _is_built(folder, fingerprint):
        archive = subprocess.run(["git", "-C", CHECKOUT, "archive", LAST_RELEASE], capture_output=True)
        if archive.returncode:
            print(f"No comparison with the last release: this checkout does not have commit {LAST_RELEASE}")
            return None
        with TemporaryDirectory() as source:
            subprocess.run(["tar", "x"], input=archive.stdout, cwd=source, check=True)
            install(Path(source), folder)
        (folder / "fingerprint").write_text(fingerprint)
    return folder


def _source_digest() -> str:
    paths = [*sorted(CHECKOUT.glob("hatch_*.py")), CHECKOUT / "pyproject.toml"]
    for name in (*PACKAGES, "rigs"):
        paths += sorted((CHECKOUT / name).rglob("*"))
    digest = hashlib.sha256()
    for path in paths:
        if path.is_file() and "__pycache__" not in path.parts:
            digest.update(bytes(path.relative_to(CHECKOUT)) + b"\0" + path.read_bytes())
    return digest.hexdigest()


def _fingerprint(source: str) -> str:
    """What a copy was made from and with."""
    return f"{source}\nPython {sys.version}\nmypy {version('mypy')}\nC compiler: {has_compiler()}\n"


def _is_built(folder: Path, fingerprint: str) -> bool:
    path = folder / "fingerprint"
    return path.is_file() and path.read_text() == fingerprint


if __name__ == "__main__":
    install_checkout()
    if not has_compiler():
        print("There is no C compiler, so build/compiled is plain Python, and what runs on it is interpreted.")
