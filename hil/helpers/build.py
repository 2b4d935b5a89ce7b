"""Which release is installed, and whether it is compiled."""

from functools import cache
from importlib.metadata import version
from importlib.util import find_spec


def is_compiled() -> bool:
    spec = find_spec("hil.loop.loop")
    return bool(spec and spec.origin and not spec.origin.endswith(".py"))


@cache
def release() -> str:
    """Return the installed version, which takes a millisecond to look up."""
    return version("tether-hil")


def description() -> str:
    """Return the line that `tether-hil --version` prints."""
    return f"tether-hil {release()} ({'compiled' if is_compiled() else 'interpreted'})"
