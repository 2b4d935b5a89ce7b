"""Plotly's script, which its Python package carries, so that pages work offline."""

from importlib.util import find_spec
from pathlib import Path


def plotly_script() -> Path:
    package = find_spec("plotly")
    assert package and package.origin
    return Path(package.origin).parent / "package_data" / "plotly.min.js"
