"""Holding a flight against its twin as it goes."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from math import degrees, inf
from typing import Final

from tethercore.dynamics.dumbbell import Body

Point = tuple[float, float, float, float]
"""Time, length, pitch and roll of the twin."""

# Past either of these errors, a run gets the warning `rig-error`.
ERROR_PERCENT: Final = 1.0
ERROR_DEG: Final = 1.0
MAX_FLOWN_PERCENT: Final = 5.0  # of the twin's greatest length, for a flight that stays far short of its target
PEAK_RATIO: Final = 1.15  # by which the bench's peak tension may differ from its twin's
OUTLIVED: Final = 1.05  # a law that fails in its twin should fail on the bench too, within this factor of that time


@dataclass(frozen=True)
class Twin:
    """The same flight on a perfect reel."""

    points: Sequence[Point] = ()
    warnings: dict[str, str] = field(default_factory=dict)
    failure: str | None = None
    """Why the points end early, if they do."""
    peak_tension_N: float | None = None
    answers: list[list[list[float]]] = field(default_factory=list)
    """For each phase, the outputs of its outside controller at each step."""
    tensions_N: Sequence[tuple[float, float]] = ()
    """For each point, the least and the greatest tension since the one before."""

    def columns(self) -> list[list[float]]:
        """The points and their tensions, by columns."""
        return [list(column) for table in (self.points, self.tensions_N) for column in zip(*table, strict=True)]


class TwinComparison:
    """Keeps the worst errors so far. They are None until something has been compared."""

    def __init__(self, twin: Twin, target_m: float) -> None:
        self._twin = twin
        self._target_m = target_m
        self._ahead = iter(twin.points)
        self._point = next(self._ahead, None)
        self.next_s = self._point[0] if self._point else inf
        """When `update` is next due."""
        self._worst_m: float | None = None
        self._worst_rad = 0.0

    @property
    def twin_arrives(self) -> bool:
        return not self._twin.failure and "target-missed" not in self._twin.warnings

    @property
    def twin_is_taut(self) -> bool:
        return not self._twin.failure and "slack" not in self._twin.warnings

    @property
    def error_percent(self) -> float | None:
        """The worst error in length, as a share of the target."""
        return None if self._worst_m is None else 100 * self._worst_m / self._target_m

    @property
    def error_deg(self) -> float | None:
        """The worst error in pitch or roll."""
        return None if self._worst_m is None else degrees(self._worst_rad)

    def update(self, body: Body) -> None:
        while self._point and self._point[0] <= body.time_s * (1 + 1e-9):
            time_s, length_m, pitch_rad, roll_rad = self._point
            back_s = body.time_s - time_s  # under one tick, so the body's rates carry it there
            self._worst_m = max(self._worst_m or 0.0, abs(body.length_m - back_s * body.rate_m_s - length_m))
            self._worst_rad = max(
                self._worst_rad,
                abs(body.pitch_rad - back_s * body.pitch_rate_rad_s - pitch_rad),
                abs(body.roll_rad - back_s * body.roll_rate_rad_s - roll_rad),
            )
            self._point = next(self._ahead, None)
        self.next_s = self._point[0] if self._point else inf

    def peak_warning(self, peak_N: float, has_brake: bool) -> str | None:
        """The text of `peak-uncertain`. Noise lifts any peak a little, so only a brake's is held to an upper bound."""
        twin_N = self._twin.peak_tension_N
        if twin_N is None or not (twin_N > PEAK_RATIO * peak_N or (has_brake and peak_N > PEAK_RATIO * twin_N)):
            return None
        return (
            f"The peak tension was {peak_N:.3g} N on the bench, and {twin_N:.3g} N in its twin. The bench's line is "
            "softer and noisier than the true one, so take the twin's: `tether-hil simulate --elastic`."
        )

    def warning(self, flown_s: float, was_slack: bool, parted: bool | None) -> str | None:
        """The text of `rig-error`, if the run deserves it. `parted` is None if a fault cut the flight short."""
        twin = self._twin
        if parted is not None and parted != ("tether-parted" in twin.warnings):
            where, other = ("on the bench", "in its twin") if parted else ("in its twin", "on the bench")
            return (
                f"The flight's line parted {where}, but not {other}. The bench's line is softer and noisier, so it "
                "cannot decide that. See `tether-hil simulate`."
            )
        percent = self.error_percent or 0.0
        angle_deg = self.error_deg or 0.0
        outlived = twin.failure and flown_s > OUTLIVED * (twin.points[-1][0] if twin.points else 0.0)
        flown_m = max([point[1] for point in twin.points], default=inf)
        far_off = 100 * (self._worst_m or 0.0) > MAX_FLOWN_PERCENT * flown_m
        if not (outlived or far_off or percent > ERROR_PERCENT or angle_deg > ERROR_DEG):
            return None
        text = (
            f"The flight was up to {percent:.3g} % of the target length and {angle_deg:.3g} deg from its twin, the "
            "same flight on a perfect reel. Do not trust its numbers more closely than that."
        )
        if outlived:
            return (
                f"{text} The twin ended early, so the rest of the run could not be judged. {twin.failure} "
                "See `tether-hil simulate --elastic`."
            )
        if "slack" in twin.warnings and not was_slack:
            return (
                f"{text} The twin bounces, and the bench's softer line hid that. See `tether-hil simulate --elastic`."
            )
        return text
