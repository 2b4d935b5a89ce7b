"""Fitting a deployer to its files, and saying what may be claimed of that."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
from scipy import stats

from hil.analysis.fitting.formula import (
    DRAG,
    FRICTION,
    GROWTH,
    KEYS,
    LEAST,
    SETTLED_SHARE,
    SPARE_POINTS,
    UNSEEN_SHARE,
    Formula,
    free_coefficients,
    has_enough,
)
from hil.analysis.fitting.grid import Grid
from hil.analysis.fitting.points import Points, points_of
from hil.analysis.fitting.readings import Readings, joined, read_measurements, refuse_mixed
from hil.analysis.fitting.scatter import Model, Scatter, estimate_scatter
from hil.config.fit_file import Verdict
from hil.errors import Refused

REMEDIES = {
    "min_tension_N": "Measure at a lower speed, with the brake off, and from the start of the line.",
    "drag_N_s2_m2": "Measure at more speeds, and further apart.",
    "brake.friction": "Measure at more settings of the brake, and further apart.",
    "growth_1_m": "Come back to the same settings further along the line.",
}
FEW_WINDINGS = 4


class Fit:
    """The arrays have a place for each of `KEYS`. Raises Refused if the files cannot be read, or hold too little.

    Attributes:
        formula: The fit to all the points together.
        values: The coefficients; of several windings, their mean.
        spread: The covariance of the deployer that will fly.
    """

    def __init__(self, paths: Sequence[Path]) -> None:
        self.notes: list[str] = []
        self.windings, own = self._whole_windings(_read_windings(paths))
        self.readings = joined(self.windings)
        self.notes += self.readings.notes
        self.points = points_of(self.windings)
        if not has_enough(self.points):
            raise Refused(
                f"{', '.join(map(str, paths))}: there are {len(self.points)} steady points, and this fit needs "
                f"{SPARE_POINTS + (len(free_coefficients(self.points)) if self.points else 2)}. Measure more."
            )
        formula = Formula(self.points)
        self.formula = formula
        self.values = formula.values.copy()
        self.low = formula.low.copy()
        self.high = formula.high.copy()
        self.spread = formula.covariance.copy()
        self.unsettled = formula.unsettled
        self.kept = self.points.chosen(formula.is_kept)
        if own:
            self._take_windings(own)
        judged = own or [formula]
        self.verdict = self._judge(judged)
        self._note_coefficients(by_winding=bool(own))
        growth_1_m = float(self.values[GROWTH]) if GROWTH in self.settled else None
        if self.verdict == "misfit":
            self.kept = self.points
        self.grid = Grid(self.kept, growth_1_m)
        if self.grid.hides_drift and self.verdict == "misfit":
            self.notes.append(
                f"The table would take a drift along the line for the brake's doing. {REMEDIES[KEYS[GROWTH]]}"
            )
        self.scatter = self._scatter(self.grid.tension_N if self.verdict == "misfit" else formula.tension_N, judged)

    @property
    def settled(self) -> list[int]:
        """The places in `KEYS` of the coefficients for which it gives a number."""
        free = [] if self.verdict == "misfit" else self.formula.free
        return [place for place in free if KEYS[place] not in self.unsettled]

    @property
    def has_table(self) -> bool:
        """Whether the table has all that a flight needs of it: several rates, and several settings of any brake."""
        return len(self.grid.rates_m_s) > 1 and self.points.has_turns == (len(self.grid.turns) > 1)

    def _whole_windings(self, windings: list[Readings]) -> tuple[list[Readings], list[Formula]]:
        """If two or more each settle every coefficient, return those and their fits. Otherwise all are taken as one."""
        if len(windings) < 2:
            return windings, []
        refuse_mixed(windings)
        points = points_of(windings)
        whole = {}
        for number in range(len(windings)):
            own = points.chosen(points.series == number)
            if has_enough(own) and free_coefficients(own) == free_coefficients(points):
                formula = Formula(own)
                if not formula.unsettled or formula.misfits or formula.impossible:
                    whole[number] = formula
        if len(whole) < 2:
            self.notes.append(
                "The files are fitted as one measurement, since no two each settle every coefficient. So the spread "
                "leaves out how one winding differs from the next."
            )
            return windings, []
        for number in sorted(set(range(len(windings))) - set(whole)):
            own = points.chosen(points.series == number)
            others_N = np.mean(
                [each.tension_N(own.rate_m_s, own.turns, own.length_m) for each in whole.values()], axis=0
            )
            pull = f" It pulls {np.median(own.tension_N / others_N):.0%} of what the others foretell." if own else ""
            path = windings[number].sources[0]["path"]
            self.notes.append(f"{path} is left out, since it does not settle every coefficient by itself.{pull}")
        return [windings[number] for number in whole], list(whole.values())

    def _take_windings(self, own: list[Formula]) -> None:
        """Take the mean of their fits, and the spread between them."""
        count = len(own)
        values = np.array([each.values for each in own])
        between = np.cov(values.T)
        within = np.mean([each.covariance for each in own], axis=0)
        self.values = values.mean(axis=0)
        own_halves = np.mean([each.high - each.low for each in own], axis=0) / 2
        halves = np.maximum(stats.t.ppf(0.975, count - 1) * np.sqrt(np.diag(between)), own_halves) / np.sqrt(count)
        self.low = self.values - halves
        self.high = self.values + halves
        self.spread = (1 + 1 / count) * between + within / count
        # A drag or a growth may be too small to matter.
        allowed = SETTLED_SHARE * np.abs(self.values)
        allowed[DRAG] = max(allowed[DRAG], UNSEEN_SHARE * self.values[LEAST] / self.points.rate_m_s.max() ** 2)
        allowed[GROWTH] = max(allowed[GROWTH], UNSEEN_SHARE / (np.ptp(self.points.length_m) or 1.0))
        self.unsettled = [KEYS[place] for place in self.formula.free if halves[place] > allowed[place]]
        rough = " So few give only a rough spread." if count < FEW_WINDINGS else ""
        self.notes.append(f"The values are the mean of {count} windings, and the draws have their spread.{rough}")

    def _judge(self, judged: list[Formula]) -> Verdict:
        reasons = [reason for each in judged if (reason := each.impossible)]
        patterns = sorted((pattern for each in judged for pattern in each.patterns), key=lambda each: each.share)
        worst = {pattern.against: pattern for pattern in patterns}.values()
        misfits = [pattern for each in judged for pattern in each.misfits]
        words = {pattern: f"a pattern of up to {pattern.share:.0%} against {pattern.against}" for pattern in worst}
        reasons += [f"it leaves {text}" for pattern, text in words.items() if pattern in misfits]
        if reasons:
            self.unsettled = []
            self.notes.append(f"The formula does not fit this deployer: {'; '.join(dict.fromkeys(reasons))}.")
            return "misfit"
        if words:
            self.notes.append(f"The formula leaves {', and '.join(words.values())}, which the intervals do not cover.")
        if wild := self.points.chosen(~self.formula.is_kept):
            places = [
                f"{turns:.3g} turns and {rate:.3g} m/s" for turns, rate in zip(wild.turns, wild.rate_m_s, strict=True)
            ]
            self.notes.append(f"{len(wild)} points lie far off and were left out, as at {'; '.join(places[:5])}.")
        return "unsettled" if self.unsettled else "fits"

    def _note_coefficients(self, by_winding: bool) -> None:
        if self.verdict == "misfit":
            return
        for key in self.unsettled:
            remedy = "The windings differ too much for so few. Measure more of them." if by_winding else REMEDIES[key]
            self.notes.append(f"These measurements cannot settle {key}. {remedy}")
        for key, share in self.formula.unseen.items():
            if not self.values[KEYS.index(key)] and key not in self.unsettled:
                self.notes.append(f"{key} is taken as zero: over the measured range its effect is under {share:.1%}.")
        if FRICTION not in self.formula.free:
            told = "The brake was never on" if self.readings.turns is not None else "No turns were recorded"
            self.notes.append(f"{told}, so the fit is of the deployer as it stood, with no [deployer.brake].")
        if not self.points.has_lengths:
            self.notes.append("No lengths were recorded, so nothing is known of a drift or a scatter along the line.")

    def _scatter(self, model: Model, judged: list[Formula]) -> Scatter | None:
        """The formula gives the middle tension, and a point's mean lies above that by half the scatter's variance."""
        if not self.points.has_lengths:
            return None
        is_by_winding = len(judged) > 1 and self.verdict != "misfit"
        models: list[Model] = [each.tension_N for each in judged] if is_by_winding else [model] * len(self.windings)
        scatter = estimate_scatter(self.windings, models)
        if not scatter:
            self.notes.append("No scatter along the line could be told from the noise of the readings.")
            return None
        kept = self.kept
        between = np.var(np.log(kept.tension_N / model(kept.rate_m_s, kept.turns, kept.length_m)))
        factor = np.exp(-0.5 * max(0.0, scatter.share**2 - (0.0 if is_by_winding else between)))
        for array in (self.values, self.low, self.high):
            array[[LEAST, DRAG]] *= factor
        return scatter


def _read_windings(paths: Sequence[Path]) -> list[Readings]:
    """The logs of one `characterise` are one winding. Each table is one."""
    series: dict[str, list[Readings]] = {}
    seen: dict[str, Path] = {}
    for path in paths:
        readings = read_measurements(path)
        if (digest := readings.sources[0]["sha256"]) in seen:
            raise Refused(f"{path}: holds the same as {seen[digest]}, and would be counted twice. Give only one.")
        seen[digest] = path
        series.setdefault(readings.series, []).append(readings)
    windings = [joined(parts) for parts in series.values()]
    return [each for each in windings if len(each.point)] or windings


def measured_ranges(points: Points, readings: Readings) -> dict[str, tuple[float, float]]:
    arrays = {"rate_m_s": points.rate_m_s, "tension_N": points.tension_N}
    if points.has_turns:
        arrays["turns"] = points.turns
    if points.has_lengths and readings.length_m is not None:
        arrays["length_m"] = readings.length_m
    return {key: (float(each.min()), float(each.max())) for key, each in arrays.items()}
