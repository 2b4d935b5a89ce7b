"""Reading the table that the `profile` law follows."""

from pathlib import Path

from hil.config.tabular.columns import Columns, read_columns
from hil.config.tabular.headings import Quantity
from hil.config.tabular.units import FORCE, LENGTH, SPEED, TIME
from hil.config.text import MAX_BYTES

PROFILE = (
    Quantity("time", "time_s", TIME),
    Quantity("length", "length_m", LENGTH),
    Quantity(
        "rate", "rate_m_s", SPEED, required=False, alike=r"speed|velocity|dl ?/ ?dt|l_?dot|m ?[/_] ?s(ec)?[)\]]?$"
    ),
    Quantity("tension", "tension_N", FORCE, required=False, alike=r"tensi[oó]n|force|[(\[_][mμuck]?(?-i:N)[)\]]?$"),
)


def read_profile(path: Path) -> Columns:
    """Return the columns of a CSV file or a workbook in SI units, by the law's key for each.

    Raises Refused if the table is unclear.
    """
    return read_columns(path, PROFILE, MAX_BYTES)
