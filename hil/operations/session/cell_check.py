"""Listening to a load cell at rest, and finding what would spoil a run with it, before a motor is armed."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import pairwise
from math import sqrt
from statistics import fmean, median

from hil.control.axis.params import AxisParams
from hil.control.axis.tuning import CellTuning
from hil.control.span.cell import Cell
from hil.control.span.params import HOLD_SHARE, HOLD_SIGMAS
from hil.errors import Refused
from hil.links.base import Link
from hil.operations.session.drive_session import LinkPoller
from hil.sensors.base import LoadCell

# an Arduino restarts when its port opens, and the first lines only teach their form
WAKING_S = 5
WAKING_PERIODS = 10
LISTEN_S = 0.5
MIN_READINGS = 12
SLOW_SHARE = 0.7  # of the stated rate: a slower cell is refused
SPARE_REPEATS = 3  # added to the repeated readings that were seen, since a short listen may miss some
ZERO_SHARE = 0.002  # of the tension limit: a zero that is further off gets a warning
HELD_FRICTIONS = 2  # a disarmed reel may keep this many times its friction on the line
MAX_HOLD_SHARE = 0.2  # of the tension limit: the most that the cell's noise may raise the holding tension to
WILD_STEPS = 8  # a reading at rest is wild if it is this many typical steps from its neighbours' median
NEIGHBOURS = 7  # that median is taken over this many readings, with the reading itself


@dataclass(frozen=True)
class AtRest:
    tuning: CellTuning
    mean_N: float
    values_N: list[float]
    """The readings in their order, without the wild ones."""


def listen(poller: LinkPoller, link: Link, reader: LoadCell, cell: Cell, duration_s: float = LISTEN_S) -> AtRest:
    """Wake the cell, and measure its rate, noise and mean. Raises Refused if it is silent or slow.

    It takes the reader's values, not those that `cell` passes on. Wild ones are easier to tell in hindsight, and the
    cell's filter needs a scale, which a cell that is being calibrated does not have yet.
    """
    period_s = poller.clock.period_s
    stated_s = 1 / reader.keys.rate_hz
    listen_s = max(duration_s, MIN_READINGS * stated_s)
    heard: list[tuple[int, float]] = []

    def gather(ticks: int, until_any: bool) -> None:
        for tick in range(ticks):
            before = reader.readings
            if packets := (reader.start() if until_any and not tick else []) + cell.packets(0, tick):
                link.send(packets)
            poller.wait(lambda: True, 0)
            if reader.readings > before:
                if until_any:
                    return
                heard.append((tick, cell.newtons(reader.value)))

    def wake_and_gather() -> None:
        readings_before = reader.readings
        for _ in range(round(WAKING_S + WAKING_PERIODS * stated_s)):
            if reader.readings == readings_before:
                gather(round(1 / period_s), until_any=True)
        if reader.readings == readings_before:
            raise Refused(f"no readings come. {reader.trouble()}")
        poller.wait(lambda: False, 0.02)  # for any backlog
        heard.clear()
        gather(round(listen_s / period_s), until_any=False)

    wake_and_gather()
    if not heard or heard[0][0] * period_s > (1 - SLOW_SHARE) * listen_s:
        wake_and_gather()  # what came first may have been left in a USB adapter from before the cell restarted
    if len(heard) < SLOW_SHARE * listen_s / max(stated_s, period_s):
        raise Refused(
            f"it gives {len(heard) / listen_s:.2g} readings a second, but load_cell.rate_hz is "
            f"{reader.keys.rate_hz:g}. Set the cell to that rate, check that load_cell.link.baud can carry it, or "
            "lower load_cell.rate_hz." + (f" {reader.trouble()}" if reader.rejected else "")
        )
    values = without_wild([tension_N for _, tension_N in heard])
    steps = [b - a for a, b in pairwise(values)]
    tuning = CellTuning(
        period_s=max(stated_s, period_s * (heard[-1][0] - heard[0][0]) / (len(heard) - 1)),
        noise_N=max(reader.keys.noise_N, sqrt(fmean(step**2 for step in steps) / 2)),
        repeats=min(1.0, (steps.count(0.0) + SPARE_REPEATS) / len(steps)),
    )
    return AtRest(tuning, fmean(values), values)


def without_wild(values: list[float]) -> list[float]:
    """Return readings at rest without the lone wild ones."""
    errors = []
    for index, value in enumerate(values):
        first = max(0, min(index - NEIGHBOURS // 2, len(values) - NEIGHBOURS))
        errors.append(abs(value - median(values[first : first + NEIGHBOURS])))
    steps = [abs(b - a) for a, b in pairwise(values)]
    # A cell that rounds coarsely mostly repeats itself, and its typical step is then its last digit. One wild reading
    # makes two steps, so it takes three to be sure that the least is that digit.
    changes = list(filter(None, steps))
    typical_step = max(median(steps), min(changes) if len(changes) > 2 else 0.0)
    return [value for value, error in zip(values, errors, strict=True) if error <= WILD_STEPS * typical_step]


def _refuse_noise(max_N: float, reader: LoadCell, noise_N: float) -> None:
    """The holding tension rises with the noise, and must stay far under the limit."""
    if HOLD_SIGMAS * noise_N <= MAX_HOLD_SHARE * max_N:
        return
    found = (
        f"load_cell.noise_N is {noise_N:.3g} N" if noise_N == reader.keys.noise_N else f"its noise is {noise_N:.3g} N"
    )
    raise Refused(
        f"{found}, so the line would be held at {HOLD_SIGMAS * noise_N:.3g} N, which is over "
        f"{100 * MAX_HOLD_SHARE:g} % of span.max_tension_N. The likely cause is a wrong scale or unit, such as raw "
        "counts taken for newtons. Run `tether-hil tare` and `tether-hil calibrate`, each with --write."
    )


def judge_zero(motors: Iterable[AxisParams], max_N: float, reader: LoadCell, rest: AtRest) -> dict[str, str]:
    """Refuse a cell that is too noisy, or whose zero is far off. Returns any warnings.

    With both motors disarmed, the line holds no more than the freer reel's friction.
    """
    _refuse_noise(max_N, reader, rest.tuning.noise_N)
    held_N = min((each.keys.reel.friction_Nm + each.sticking_Nm) / each.radius_m for each in motors)
    off_N = max(-rest.mean_N, rest.mean_N - HELD_FRICTIONS * held_N) - rest.tuning.noise_N
    text = f"it reads {rest.mean_N:.3g} N with nothing pulling. Slacken the line, and run `tether-hil tare`."
    if off_N > 0.5 * HOLD_SHARE * max_N:
        raise Refused(text)
    warnings = {}
    if off_N > ZERO_SHARE * max_N:
        warnings["cell-zero"] = f"The flight will feel the load cell's error: {text}"
    if reader.keys.scale == 1 and reader.unit_N not in (None, 1):
        warnings["cell-unit"] = (
            f"The load cell names a unit worth {reader.unit_N:.4g} N, but load_cell.scale is 1. Remove that key, or "
            "run `tether-hil calibrate`."
        )
    return warnings
