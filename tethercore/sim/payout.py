"""What a flight's reel has done, which is not what the end body has done while the line stretches, bows or is slack."""

from collections.abc import Sequence
from typing import Final

from tethercore.config.initial import Initial

COLUMNS: Final = ("paid_out_m", "payout_m_s")


class Payout:
    """Its columns end each row of a log, unless a law has one of their names for its own."""

    def __init__(self, initial: Initial, law_columns: Sequence[object]) -> None:
        self.columns: tuple[str, ...] = () if any(name in COLUMNS for name in law_columns) else COLUMNS
        self.length_m: float = initial.length_m
        self.rate_m_s: float = initial.rate_m_s

    def take(self, length_m: float, rate_m_s: float) -> None:
        self.length_m = length_m
        self.rate_m_s = rate_m_s
