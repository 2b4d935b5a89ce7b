"""The path by which a driver's author imports the contract tests.

Those tests fly whole runs, so their code is in the top layer, as `hil.contract`.
"""

import pytest

pytest.register_assert_rewrite("hil.contract")

from hil.contract import DriveContract  # noqa: E402

__all__ = ["DriveContract"]
