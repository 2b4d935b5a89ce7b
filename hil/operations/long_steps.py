"""Flying a simulation in steps that are made shorter until they change neither its figures nor its verdict."""

from collections.abc import Callable, Mapping
from math import inf

from hil.config.scenario import Bounds, Expectations, Scenario
from hil.operations.results.words import with_unit
from tethercore.laws.failure import LawError
from tethercore.sim.adaptive import substep_share
from tethercore.sim.flight import Flight
from tethercore.sim.pair import MAX_GAP_DEG, MAX_GAP_PERCENT, Pair
from tethercore.sim.rigid import fly_ideal

DIVISIONS = (1, 2, 4, 8, 16, 32)  # of the steps, in each pair that is tried
MIN_STEPS_ALLOWED = 100_000  # in all the pairs together. A long flight is allowed as many as its fixed steps.
FIGURE_SHARE = 0.002
"""The most by which the two flights of a pair may differ in a tension, a time or any other figure."""
RATE_SHARE = 0.01  # the end body's rate has the waves of the line in it
AT_REST_1_S = 1e-7  # a line that changes its length more slowly than this is at rest
BOW_SHARE = 0.02  # the bow depends on the moments at which beads leave the deployer
MARGIN_FACTOR = 4.0  # on that difference: a bound that is nearer than this needs shorter steps
MAX_SUBSTEP_COST = 4  # times as many substeps of a line with mass as fixed steps would take
SENSITIVE_FACTOR = 10.0  # on the difference that a pair is allowed: fixed steps that change a figure more are warned of
SHORTEN = "Fly it with a shorter step_s each time, until the figures that you need settle."

Figures = Mapping[str, float | None]


def fly_long_steps(
    scenario: Scenario,
    watch: Callable[[Flight], Flight],
    steps: int,
    spacing_s: float,
    is_stopped: Callable[[], object],
) -> Pair | None:
    """Return a pair that agrees, or that was stopped. None means that the flight needs its fixed `steps`.

    Each new flight passes through `watch`.
    """
    fixed_s = scenario.keys.duration_s / steps
    steps_left = max(steps, MIN_STEPS_ALLOWED)
    best = None
    was_close = False
    for division in DIVISIONS:
        try:
            pair = Pair(lambda: watch(scenario.flight()), division, fixed_s, spacing_s)
            if _has_costly_substeps(pair, fixed_s) or not pair.fly(steps_left, is_stopped):
                break
        except (LawError, ArithmeticError, ValueError):
            break  # fixed steps will tell whether that was the flight's own doing
        if is_stopped():
            return pair
        if was_close and not pair.is_close:
            return None  # the last two agreed by chance
        was_close = pair.is_close and not _is_too_coarse_for_slack(pair)
        if was_close and _agree(pair, fixed_s):
            best = pair
            if not near_bounds(pair, scenario.expect):
                break
        steps_left -= pair.coarse.steps + pair.fine.steps
    return best


def _is_too_coarse_for_slack(pair: Pair) -> bool:
    """The beads of a slack line snap taut one by one. Steps that are too long to follow that can agree by chance."""
    flight = pair.fine.flight
    return pair.division == DIVISIONS[0] and flight.plant.heavy_line is not None and flight.metrics.slack_s > 0.0


def _has_costly_substeps(pair: Pair, fixed_s: float) -> bool:
    line = pair.fine.flight.plant.heavy_line
    if line is None:
        return False
    return (
        substep_share(2 * pair.division) * line.usual_substep_s < min(fixed_s, line.usual_substep_s) / MAX_SUBSTEP_COST
    )


def near_bounds(pair: Pair, expect: Expectations) -> dict[str, str]:
    """The warning `near-bound`, if the error of the steps could change the verdict."""
    return _near_bounds(pair.coarse.flight.summary(), pair.fine.flight.summary(), expect, pair.division**-2)


def doubts_of_steps(
    flown: Flight, coarse: Flight, expect: Expectations, steps: int, is_stopped: Callable[[], object]
) -> dict[str, str]:
    """Hold a flight that needed its fixed steps against a new one in steps twice as long, and return the warnings."""
    if line := coarse.plant.heavy_line:
        line.scale_substeps(substep_share(1))
    try:
        for _ in fly_ideal(coarse, steps // 2):
            if is_stopped():
                return {}
    except (LawError, ArithmeticError, ValueError):
        return {"step-sensitive": f"In steps twice as long, the flight fails. {SHORTEN}"}
    fine = flown.summary()
    longer = coarse.summary()
    changed = [
        f"{key} is {with_unit(longer[key], '')} and not {with_unit(fine[key], '')}"
        for key in _differing(longer, fine, flown.duration_s / steps, SENSITIVE_FACTOR)
    ]
    warnings = {"step-sensitive": f"In steps twice as long, {'; '.join(changed)}. {SHORTEN}"} if changed else {}
    return warnings | _near_bounds(longer, fine, expect, 0.0)


def _near_bounds(coarse: Figures, fine: Figures, expect: Expectations, usual_share: float) -> dict[str, str]:
    """Two flights may agree by chance, so their gap is taken as at least `usual_share` of what a pair is allowed."""
    keys = []
    for key, wanted in expect.items():
        if isinstance(wanted, Bounds) and (value := fine.get(key)):
            margin = MARGIN_FACTOR * max(_gap(coarse[key], value), usual_share * _allowed(key, fine, 0.0))
            if any(bound is not None and 0 < abs(value - bound) < margin for bound in (wanted.min, wanted.max)):
                keys.append(key)
    text = f"{', '.join(keys)} is nearer to its bound than the steps' error, so that verdict could go either way."
    return {"near-bound": text} if keys else {}


def _agree(pair: Pair, fixed_s: float) -> bool:
    coarse = pair.coarse.flight
    fine = pair.fine.flight
    return not _differing(coarse.summary(), fine.summary(), fixed_s) and list(coarse.warnings()) == list(
        fine.warnings()
    )


def _differing(coarse: Figures, fine: Figures, fixed_s: float, factor: float = 1.0) -> list[str]:
    """The figures that differ by more than `factor` times what a pair is allowed."""
    keys = [key for key in fine if key != "energy_error_J"]
    return [key for key in keys if not _gap(coarse[key], fine[key]) <= factor * _allowed(key, fine, fixed_s)]


def _gap(coarse: float | None, fine: float | None) -> float:
    if coarse is None or fine is None:
        return 0.0 if coarse is fine else inf
    return abs(coarse - fine)


def _allowed(key: str, figures: Figures, fixed_s: float) -> float:
    size = abs(figures[key] or 0.0)
    if key.endswith("_deg"):
        return MAX_GAP_DEG
    if key.endswith("_length_m"):
        return MAX_GAP_PERCENT / 100 * size
    if key.endswith("_m_s"):
        return RATE_SHARE * size + AT_REST_1_S * (figures["peak_length_m"] or 0.0)
    if key.endswith("_s"):
        return FIGURE_SHARE * size + 2 * fixed_s  # which is all that fixed steps know of a time
    return (BOW_SHARE if key == "peak_bow_m" else FIGURE_SHARE) * size
