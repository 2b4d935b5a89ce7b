"""The chance of each way in which a campaign's runs can fail."""

from collections.abc import Mapping, Sequence
from math import ceil, log10
from typing import TypedDict

from hil.config.scenario import Bounds, Expectations
from hil.operations.results.result import Result

UNNAMED = " out of bounds"
"""A bound that names no `risk` is called by its key and these words."""
Risks = Mapping[str, bool | None]
"""Whether each risk came true in one run, or None where that run cannot tell."""


class Chance(TypedDict):
    """How often a risk came true. `low` and `high` are Wilson's 95 % bounds.

    `high` counts the unknown runs as if it came true in them, and `low` as if it did not.
    """

    runs: int
    came: int
    unknown: int
    rate: float
    low: float
    high: float


def risks_of(result: Result, expect: Expectations) -> dict[str, bool | None]:
    """Each bound in `[expect]` is a risk, and so is a line that can part. Bounds with one name are one risk."""
    judged = {each["key"]: each for each in result["expect"]}
    flown_out = result["status"] in ("passed", "failed")
    parted = "tether-parted" in result["warnings"]
    running = "line-running" in result["warnings"]
    answers: dict[str, list[bool | None]] = {}
    for key, wanted in expect.items():
        if isinstance(wanted, Bounds):
            came = None
            if flown_out and key in judged and not (parted and _needs_whole_flight(key, wanted, judged[key]["value"])):
                has_value = judged[key]["value"] is not None or (key == "settle_s" and result.trusted)
                came = _came(judged[key]["passed"], has_value, result.trusted)
            if running and key == "peak_length_m" and _needs_whole_flight(key, wanted, result[key]):
                came = None
            answers.setdefault(wanted.risk or key + UNNAMED, []).append(came)
    if "parted_s" in result:
        came = _came(not parted, True, result.trusted and not running) if flown_out else None
        answers.setdefault("the line parting", []).append(came)
    return {name: True if any(each) else None if None in each else False for name, each in answers.items()}


def _needs_whole_flight(key: str, bounds: Bounds, value: float | None) -> bool:
    """Whether a flight that was cut short says nothing of this bound. An extreme could only have grown."""
    if key == "parted_s":
        return False
    if value is None or key.startswith("final_"):
        return True
    if key.startswith(("min_", "lowest_")):
        return not (value < bounds.min if bounds.min is not None else bounds.max is not None and value <= bounds.max)
    return not (value > bounds.max if bounds.max is not None else bounds.min is not None and value >= bounds.min)


def _came(passed: bool, has_value: bool, trusted: bool) -> bool | None:
    """A pass counts only if it is trusted, and a failure only if it has a number."""
    if passed:
        return False if trusted else None
    return True if has_value else None


def wilson_interval(count: int, runs: int) -> tuple[float, float]:
    from scipy import stats  # which a worker, that only names its run's risks, is spared

    low, high = stats.binomtest(count, runs).proportion_ci(0.95, "wilson")
    return float(low), float(high)


def chances(runs: Sequence[Risks]) -> dict[str, Chance]:
    """A run that was refused or crashed has no risks of its own, and is unknown in all."""
    found: dict[str, Chance] = {}
    for name in dict.fromkeys(name for risks in runs for name in risks):
        answers = [risks.get(name) for risks in runs if name in risks or not risks]
        came = answers.count(True)
        unknown = answers.count(None)
        found[name] = {
            "runs": len(answers),
            "came": came,
            "unknown": unknown,
            "rate": came / len(answers),
            "low": wilson_interval(came, len(answers))[0],
            "high": wilson_interval(came + unknown, len(answers))[1],
        }
    return found


def share_text(rate: float, low: float, high: float, runs: int, least_decimals: int) -> str:
    """It has enough decimals to show one run, so that a rare failure never reads as none."""
    form = f".{max(least_decimals, ceil(log10(runs)) - 2)}%"
    return f"{rate:{form}} ({low:{form}} to {high:{form}})"


def chance_text(chance: Chance) -> str:
    share = share_text(chance["rate"], chance["low"], chance["high"], chance["runs"], 1)
    unknown = f"; {chance['unknown']} more could not tell" if chance["unknown"] else ""
    return f"{chance['came']} of {chance['runs']}: {share}{unknown}"
