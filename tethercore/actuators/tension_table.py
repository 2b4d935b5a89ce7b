"""A deployer's tension, looked up in a table of measurements."""

from bisect import bisect_right
from math import exp, log

from tethercore.config.deployer import TensionTableKeys


class TensionTable:
    """The tension's logarithm is linear between the rows and between the columns, and goes on so beyond the last.

    Under the lowest rate, and beyond the highest if it would fall there, the tension stays as it is.
    """

    def __init__(self, keys: TensionTableKeys) -> None:
        self._rates_m_s = [float(rate_m_s) for rate_m_s in keys.rate_m_s]
        self._turns = [float(turns) for turns in keys.turns]
        self._rows = [[log(keys.factor * tension_N) for tension_N in row] for row in keys.tension_N]

    def tension_N(self, rate_m_s: float, turns: float) -> float:
        if len(self._turns) == 1:
            return exp(self._in_row(self._rows[0], rate_m_s))
        before = _interval(self._turns, turns)
        share = (turns - self._turns[before]) / (self._turns[before + 1] - self._turns[before])
        low = self._in_row(self._rows[before], rate_m_s)
        return exp(low + share * (self._in_row(self._rows[before + 1], rate_m_s) - low))

    def _in_row(self, row: list[float], rate_m_s: float) -> float:
        rates_m_s = self._rates_m_s
        if len(row) == 1 or rate_m_s <= rates_m_s[0]:
            return row[0]
        before = _interval(rates_m_s, rate_m_s)
        share = (rate_m_s - rates_m_s[before]) / (rates_m_s[before + 1] - rates_m_s[before])
        value = row[before] + share * (row[before + 1] - row[before])
        return max(value, row[-1]) if share > 1.0 else value


def _interval(knots: list[float], value: float) -> int:
    """The place of the knot that begins the interval nearest to this value."""
    return max(0, min(len(knots) - 2, bisect_right(knots, value) - 1))
