"""`tare` and `calibrate`: finding a load cell's zero and its scale. Neither reaches a drive."""

from contextlib import closing
from math import isfinite, sqrt
from typing import Any

import tomlkit

from hil.config.text import edit_text
from hil.control.axis.params import GRAVITY_M_S2
from hil.control.span.cell import Cell
from hil.emulation.span import SpanEmulatorConfig
from hil.errors import Refused
from hil.helpers.rounding import significant
from hil.operations.benches.rig import Rig, writable
from hil.operations.session.cell_check import AtRest, listen
from hil.operations.session.connection import about
from hil.operations.session.drive_session import Exchange
from hil.operations.session.links import choose_clock, open_links

LISTEN_S = 2.0
# of the noise in a mean, and of the load: more of a drift is a moving line
STEADY_SIGMAS = 6
STEADY_SHARE = 0.002
CLEAR_SIGMAS = 20  # of the noise, that the weight must stand out by
RAW = {"load_cell.scale": 1.0, "load_cell.sign": 1, "load_cell.offset": 0.0, "span.max_tension_N": 1e6}


def tare_cell(rig: Rig, write: bool) -> dict[str, float]:
    """With the line slack. Returns the keys of `[load_cell]` that follow."""
    rest, unit_N = _listen(rig, 0.0, write)
    if abs(rest.drift_N) > STEADY_SIGMAS * _mean_noise(rest) + 1e-12:
        raise Refused(f"{rig.source}: load_cell: its reading is still moving. Slacken the line, wait, and try again.")
    return _found(
        rig, write, {"offset": significant(rest.mean_N, 8), "noise_N": significant(rest.tuning.noise_N * unit_N, 2)}
    )


def calibrate_cell(rig: Rig, mass_kg: float, write: bool) -> dict[str, float]:
    """With this mass hanging on the line, after a tare."""
    if not (isfinite(mass_kg) and mass_kg > 0):
        raise Refused("calibrate: give the mass that hangs on the line, in kilograms, above 0.")
    weight_N = mass_kg * GRAVITY_M_S2
    rest, _ = _listen(rig, weight_N, write)
    assert rig.span
    change = rest.mean_N - rig.span.rig.load_cell.offset
    if abs(change) <= CLEAR_SIGMAS * rest.tuning.noise_N:
        raise Refused(
            f"{rig.source}: load_cell: its value is only {change:.3g} from its offset, with a noise of "
            f"{rest.tuning.noise_N:.2g}. Hang the weight so that the line pulls on the cell, or use a heavier one."
        )
    if abs(rest.drift_N) > STEADY_SIGMAS * _mean_noise(rest) + STEADY_SHARE * abs(change):
        raise Refused(f"{rig.source}: load_cell: its reading is still moving. Steady the weight, and try again.")
    return _found(rig, write, {"scale": significant(weight_N / abs(change), 5), "sign": 1 if change > 0 else -1})


def _mean_noise(rest: AtRest) -> float:
    return 2 * rest.tuning.noise_N * sqrt(rest.tuning.period_s / LISTEN_S)


def _listen(rig: Rig, hung_N: float, write: bool) -> tuple[AtRest, float]:
    """In the cell's own unit, with what that is now taken to be worth."""
    if not rig.span:
        raise Refused(f"{rig.source}: has no [load_cell]. Give a rig with a puller.")
    if write:
        writable(rig)
    order = rig.order(rig.faults())
    raw = rig.changed(RAW | {"load_cell.noise_N": 0.0})
    assert isinstance(order, SpanEmulatorConfig) and raw.span
    order.hung_N = hung_N
    with (
        closing(raw.new_reader()) as reader,
        open_links(rig, choose_clock(rig, None), order, {"load_cell": reader}) as opened,
        about(rig, "load_cell"),
    ):
        cell = Cell(raw.span.rig, reader)
        link = opened.links["load_cell"]
        rest = listen(Exchange(opened.clock, [(link, cell.take)]), link, reader, cell, LISTEN_S)
        return rest, rig.span.rig.load_cell.scale or reader.unit_N or 1.0


def _found(rig: Rig, write: bool, keys: dict[str, float]) -> dict[str, float]:
    def edited(text: str) -> str:
        assert rig.span
        document: Any = tomlkit.parse(text)
        table = document["load_cell"]
        old = rig.span.rig.load_cell
        if rig.emulated:  # its emulator follows these keys unless it is told, and must stay the same cell
            truth = table.setdefault("emulator", tomlkit.table())
            for key, value in {"scale": old.scale or 1.0, "offset": old.offset, "sign": old.sign}.items():
                truth.setdefault(key, value)
        table.update(keys)
        return tomlkit.dumps(document)

    if write:
        edit_text(writable(rig), edited)
    return keys
