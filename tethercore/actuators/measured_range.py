"""Noticing that a flight takes its deployer beyond what was measured of it."""

from math import inf
from typing import Final

from tethercore.config.deployer import MeasuredKeys

MARGIN: Final = 0.05  # of a range, by which it may be passed. For the tension's low end it is of that value.
MIN_SHARE: Final = 0.02  # of the line that is paid out: less than this outside a range, as in a stop, is let pass


class Excursion:
    """How far one quantity went, and how much line was paid out while it was outside its range."""

    def __init__(self, name: str, unit: str, measured: tuple[float, float], low_margin: float) -> None:
        self._name = name
        self._unit = unit
        self._measured = measured
        self._low = measured[0] - low_margin
        self._high = measured[1] + MARGIN * (measured[1] - measured[0]) + 1e-9
        self._least = inf
        self._most = -inf
        self._outside_m = 0.0

    def add(self, value: float, paid_out_m: float) -> None:
        if not self._low <= value <= self._high:
            self._outside_m += paid_out_m
            self._least = min(self._least, value)
            self._most = max(self._most, value)

    def sentence(self, paid_out_m: float) -> str | None:
        if self._outside_m <= MIN_SHARE * paid_out_m:
            return None
        ends = [f"down to {self._least:.3g}"] * (self._least < self._low)
        ends += [f"up to {self._most:,.4g}"] * (self._most > self._high)
        return (
            f"The {self._name} went {' and '.join(ends)} {self._unit}, where {self._measured[0]:.3g} to "
            f"{self._measured[1]:,.4g} was measured. That was for {self._outside_m / paid_out_m:.0%} of the line."
        )


def _excursion(name: str, unit: str, measured: tuple[float, float]) -> Excursion:
    return Excursion(name, unit, measured, MARGIN * (measured[1] - measured[0]) + 1e-9)


class MeasuredRange:
    """Only line that is paid out counts, since that is when the deployer's friction acts."""

    def __init__(self, keys: MeasuredKeys) -> None:
        self._keys = keys
        self._rate = _excursion("rate", "m/s", keys.rate_m_s)
        self._tension = Excursion("tension", "N", keys.tension_N, MARGIN * keys.tension_N[0])
        self._turns = _excursion("brake", "turns", keys.turns or (0.0, 0.0))
        self._length = _excursion("length", "m", keys.length_m) if keys.length_m else None
        self._paid_out_m = 0.0

    def add(self, dt_s: float, released_m: float, rate_m_s: float, turns: float, tension_N: float) -> None:
        if rate_m_s > 0.0:
            paid_out_m = rate_m_s * dt_s
            self._paid_out_m += paid_out_m
            self._rate.add(rate_m_s, paid_out_m)
            self._turns.add(turns, paid_out_m)
            if self._keys.turns:  # with no brake, a tension is the law's and not the deployer's
                self._tension.add(tension_N, paid_out_m)
            if self._length:
                self._length.add(released_m, paid_out_m)

    def warnings(self) -> dict[str, str]:
        found = {}
        excursions = [self._rate, self._turns, self._tension, *([self._length] if self._length else [])]
        if text := " ".join([each.sentence(self._paid_out_m) or "" for each in excursions]).strip():
            found["outside-measured"] = f"{' '.join(text.split())} There the deployer's model is only a guess."
        if self._keys.doubts:
            found["fit-doubted"] = (
                f"The deployer was fitted to measurements that are not trusted: {', '.join(self._keys.doubts)}."
            )
        return found
