"""`tare` and `calibrate`: finding a load cell's zero and its scale. Neither reaches a drive."""

from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from functools import partial
from math import isfinite
from typing import Any

import tomlkit

from hil.config.faults import FaultKeys
from hil.config.load_cell import LoadCellKeys
from hil.config.text import edit_text
from hil.control.axis.params import GRAVITY_M_S2
from hil.errors import Refused
from hil.helpers.rounding import significant
from hil.operations.benches.rig import Rig, writable
from hil.operations.session.cell_check import MIN_READINGS, WAKING_PERIODS, WAKING_S, AtRest, listen
from hil.operations.session.connection import naming_part
from hil.operations.session.drive_session import LinkPoller
from hil.operations.session.links import choose_clock, open_links
from hil.operations.steadiness import Scatter, drift, measure_scatter
from hil.sensors.base import LoadCell

LISTEN_S = 2.0  # the shortest listen. A longer one may drift as far as the noise of this one allows.
MAX_LISTEN_S = 16.0
WANTED_READINGS = 480  # a cell that averages 16 readings gives only 30 independent ones in this many
UNLOADING_S = 30.0  # the time that the user has to take a mass off
HANG_ADVICE = "Hang the weight so that the line pulls on the cell, or use a heavier one."
STEADY_SHARE = 0.002  # of its load: a steady reading may move by this, besides its noise
MAX_WEIGHT_LIMITS = 10  # times the tension limit: a heavier mass was surely given in grams
CONVERTER_RAILS = (2**23 - 1, 2**23)  # the sizes of the last counts of a 24-bit converter, such as an HX711
SHORT_SHARE = 0.95  # of the weight: a cell that reads less, by its present scale, may be clipped
CLEAR_SIGMAS = 20  # the weight must stand out by this many times the noise
RAW_UNITS = {
    "load_cell.scale": 1.0,
    "load_cell.sign": 1,
    "load_cell.offset": 0.0,
    "load_cell.noise_N": 0.0,
    "span.max_tension_N": 1e6,
}
"""With these changes to a rig, its load cell gives its values as they come."""


def tare_cell(rig: Rig, write: bool) -> dict[str, float]:
    """Listen with the line slack. Returns the keys of `[load_cell]` that follow."""
    keys = _cell_keys(rig, write)
    with _listening(rig, 0.0) as (listen_once, reader):
        rest = listen_once(_listen_s(keys))
    scatter = measure_scatter(rest.values_N)
    if not _is_steady(rest, scatter, 0.0):
        raise Refused(f"{rig.source}: load_cell: its reading is still moving. Slacken the line, wait, and try again.")
    unit_N = keys.scale or reader.unit_N or 1.0
    _refuse_clipped(rig, rest, abs(rest.mean_N - keys.offset) * unit_N > rig.table["span"]["max_tension_N"])
    found = {"offset": significant(rest.mean_N, 8), "noise_N": significant(scatter.noise_at_rest * unit_N, 2)}
    if write:
        _write_keys(rig, found)
    return found


def calibrate_cell(
    rig: Rig, mass_kg: float, write: bool, say: Callable[[str], None] = lambda _: None
) -> dict[str, float]:
    """Listen with this mass hanging on the line, after a tare. Returns the keys of `[load_cell]` that follow.

    A cell that reads zero may have zeroed itself under the mass. Then `say` asks the user to take the mass off.
    """
    if not (isfinite(mass_kg) and mass_kg > 0):
        raise Refused("calibrate: give the mass that hangs on the line, in kilograms, above 0.")
    keys = _cell_keys(rig, write)
    weight_N = mass_kg * GRAVITY_M_S2
    max_N = keys.range_N or MAX_WEIGHT_LIMITS * rig.table["span"]["max_tension_N"]
    if weight_N > max_N:
        bound = "load_cell.range_N" if keys.range_N else f"{MAX_WEIGHT_LIMITS} times span.max_tension_N"
        raise Refused(
            f"calibrate: {mass_kg:g} kg weighs {weight_N:.4g} N, which is over {bound}. Give the mass in kilograms, "
            "and use one that the cell can bear."
        )
    with _listening(rig, weight_N) as (listen_once, reader):
        loaded = listen_once(_listen_s(keys))
        scatter = measure_scatter(loaded.values_N)
        unloaded_value = keys.offset
        if not _stands_out(loaded.mean_N, scatter):
            say(
                "The cell reads zero, so it may have zeroed itself under the mass as its port opened. Take the mass "
                f"off now, within {UNLOADING_S:g} s."
            )
            unloaded_value = _await_unloading(listen_once, loaded, scatter)
    change = loaded.mean_N - unloaded_value
    if not _stands_out(change, scatter):
        raise Refused(
            f"{rig.source}: load_cell: its value is only {change:.3g} from its offset, with a noise of "
            f"{scatter.noise:.2g}. {HANG_ADVICE}"
        )
    if not _is_steady(loaded, scatter, change):
        raise Refused(f"{rig.source}: load_cell: its reading is still moving. Steady the weight, and try again.")
    _refuse_clipped(rig, loaded, abs(change) * (keys.scale or reader.unit_N or 1.0) < SHORT_SHARE * weight_N)
    scale = weight_N / abs(change)
    found = {
        "scale": significant(scale, 5),
        "sign": 1 if change > 0 else -1,
        "noise_N": significant(scatter.noise_at_rest * scale, 2),  # the tare could only use the scale before this one
    }
    if write:
        _write_keys(rig, found)
    return found


def _refuse_clipped(rig: Rig, rest: AtRest, surprising: bool) -> None:
    """A cell at the end of its range gives one value. So may a coarse one, but that value is then no surprise."""
    has_lost_its_noise = surprising and _cell_keys(rig).noise_N
    if len(set(rest.values_N)) == 1 and (has_lost_its_noise or abs(rest.mean_N) in CONVERTER_RAILS):
        raise Refused(
            f"{rig.source}: load_cell: it gave exactly {rest.mean_N:.8g} every time, so it is at the end of its range. "
            "Check its wiring, or use a lighter mass. If it is only that coarse, set load_cell.noise_N = 0."
        )


def _await_unloading(listen_once: Callable[[float], AtRest], loaded: AtRest, scatter: Scatter) -> float:
    """Return the value at which the cell settles once the mass is off."""
    before = loaded
    for _ in range(round(UNLOADING_S / LISTEN_S)):
        rest = listen_once(LISTEN_S)
        change = loaded.mean_N - rest.mean_N
        moved = max(abs(drift(rest.values_N)), abs(rest.mean_N - before.mean_N))
        # The noise of the loaded cell is the measure, since a hand on the mass adds to the present noise.
        if _stands_out(change, scatter) and moved <= _max_drift(loaded, scatter) + STEADY_SHARE * abs(change):
            return rest.mean_N
        before = rest
    raise Refused(f"it read zero with the mass on, and did not settle at another value with it off. {HANG_ADVICE}")


def _cell_keys(rig: Rig, write: bool = False) -> LoadCellKeys:
    """Raises Refused if the rig has no load cell, or if it is to be written and cannot be."""
    if not rig.kind.load_cell:
        raise Refused(f"{rig.source}: has no [load_cell]. Give a rig with a puller.")
    if write:
        writable(rig)
    return rig.kind.load_cell


def _listen_s(keys: LoadCellKeys) -> float:
    return min(max(WANTED_READINGS / keys.rate_hz, LISTEN_S), MAX_LISTEN_S)


def _max_drift(rest: AtRest, scatter: Scatter) -> float:
    return scatter.max_drift(LISTEN_S / rest.tuning.period_s)


def _is_steady(rest: AtRest, scatter: Scatter, load: float) -> bool:
    """Return whether the reading neither drifts nor swings. `load` is in the cell's own unit."""
    excess = max(abs(drift(rest.values_N)) - _max_drift(rest, scatter), scatter.spread - scatter.max_spread)
    return excess <= STEADY_SHARE * abs(load) + 1e-12


def _stands_out(change: float, scatter: Scatter) -> bool:
    return abs(change) > CLEAR_SIGMAS * scatter.noise


@contextmanager
def _listening(rig: Rig, weight_N: float) -> Iterator[tuple[Callable[[float], AtRest], LoadCell]]:
    """Hold the cell's link open. Yields a function that listens for a time, in the cell's own unit, and the reader.

    An emulated cell bears `weight_N` until it has been listened to once.
    """
    faults = rig.faults()
    filling_s = 0.0
    if rig.emulated and weight_N:
        keys = _cell_keys(rig)
        # A real mass hangs there beforehand. This one comes as the link opens, and must first fill any average.
        filling_s = 2 * (keys.emulator.averaged_readings - 1) / (keys.emulator.rate_hz or keys.rate_hz)
        hangs_s = filling_s + WAKING_S + _listen_s(keys) + (WAKING_PERIODS + MIN_READINGS) / keys.rate_hz
        faults.append(FaultKeys("over-tension", for_s=hangs_s, tension_N=weight_N))
    raw = rig.changed(RAW_UNITS)
    with (
        closing(raw.new_reader()) as reader,
        open_links(rig, choose_clock(rig, None), rig.emulator_config(faults), {"load_cell": reader}) as opened,
        naming_part(rig, "load_cell"),
    ):
        cell = raw.kind.new_cell(reader)
        link = opened.links["load_cell"]
        assert cell
        poller = LinkPoller(opened.clock, [(link, cell.take)])
        if filling_s:
            poller.wait(lambda: False, filling_s)
        yield partial(listen, poller, link, reader, cell), reader


def _write_keys(rig: Rig, found: dict[str, float]) -> None:
    old = _cell_keys(rig)

    def edited(text: str) -> str:
        document: Any = tomlkit.parse(text)
        table = document["load_cell"]
        if rig.emulated:  # an emulated cell follows these keys unless it has its own, and must stay the same cell
            truth = table.setdefault("emulator", tomlkit.table())
            followed = {"scale": old.scale or 1.0, "offset": old.offset, "sign": old.sign, "noise_N": old.noise_N}
            for key, value in followed.items():
                truth.setdefault(key, value)
        table.update(found)
        return tomlkit.dumps(document)

    edit_text(writable(rig), edited)
