"""`tare` and `calibrate`: finding a load cell's zero and its scale. Neither reaches a drive."""

from contextlib import closing
from math import isfinite, sqrt
from typing import Any

import tomlkit
from msgspec import structs

from hil.config.span_rig import LoadCellKeys
from hil.config.text import edit_text
from hil.control.axis.params import GRAVITY_M_S2
from hil.errors import Refused
from hil.helpers.rounding import significant
from hil.operations.benches.rig import Rig, writable
from hil.operations.session.cell_check import AtRest, listen
from hil.operations.session.connection import naming_part
from hil.operations.session.drive_session import LinkPoller
from hil.operations.session.links import choose_clock, open_links

LISTEN_S = 2.0
# A reading is steady if it drifts by less than this many times the noise in its mean, plus this share of its load.
STEADY_SIGMAS = 6
STEADY_SHARE = 0.002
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
    rest, unit_N = _listen(rig, 0.0, write)
    if abs(rest.drift_N) > STEADY_SIGMAS * _noise_in_mean(rest) + 1e-12:
        raise Refused(f"{rig.source}: load_cell: its reading is still moving. Slacken the line, wait, and try again.")
    found = {"offset": significant(rest.mean_N, 8), "noise_N": significant(rest.tuning.noise_N * unit_N, 2)}
    if write:
        _write_keys(rig, found)
    return found


def calibrate_cell(rig: Rig, mass_kg: float, write: bool) -> dict[str, float]:
    """Listen with this mass hanging on the line, after a tare. Returns the keys of `[load_cell]` that follow."""
    if not (isfinite(mass_kg) and mass_kg > 0):
        raise Refused("calibrate: give the mass that hangs on the line, in kilograms, above 0.")
    weight_N = mass_kg * GRAVITY_M_S2
    rest, _ = _listen(rig, weight_N, write)
    change = rest.mean_N - _cell_keys(rig).offset
    if abs(change) <= CLEAR_SIGMAS * rest.tuning.noise_N:
        raise Refused(
            f"{rig.source}: load_cell: its value is only {change:.3g} from its offset, with a noise of "
            f"{rest.tuning.noise_N:.2g}. Hang the weight so that the line pulls on the cell, or use a heavier one."
        )
    if abs(rest.drift_N) > STEADY_SIGMAS * _noise_in_mean(rest) + STEADY_SHARE * abs(change):
        raise Refused(f"{rig.source}: load_cell: its reading is still moving. Steady the weight, and try again.")
    found = {"scale": significant(weight_N / abs(change), 5), "sign": 1 if change > 0 else -1}
    if write:
        _write_keys(rig, found)
    return found


def _cell_keys(rig: Rig) -> LoadCellKeys:
    if not rig.kind.load_cell:
        raise Refused(f"{rig.source}: has no [load_cell]. Give a rig with a puller.")
    return rig.kind.load_cell


def _noise_in_mean(rest: AtRest) -> float:
    return 2 * rest.tuning.noise_N * sqrt(rest.tuning.period_s / LISTEN_S)


def _listen(rig: Rig, hung_N: float, write: bool) -> tuple[AtRest, float]:
    """Returns the readings in the cell's own unit, and the newtons that one such unit is now taken to be worth."""
    keys = _cell_keys(rig)
    if write:
        writable(rig)
    emulator: Any = rig.emulator_config(rig.faults())
    raw = rig.changed(RAW_UNITS)
    with (
        closing(raw.new_reader()) as reader,
        open_links(
            rig, choose_clock(rig, None), structs.replace(emulator, hung_N=hung_N), {"load_cell": reader}
        ) as opened,
        naming_part(rig, "load_cell"),
    ):
        cell = raw.kind.new_cell(reader)
        link = opened.links["load_cell"]
        assert cell
        rest = listen(LinkPoller(opened.clock, [(link, cell.take)]), link, reader, cell, LISTEN_S)
        return rest, keys.scale or reader.unit_N or 1.0


def _write_keys(rig: Rig, found: dict[str, float]) -> None:
    old = _cell_keys(rig)

    def edited(text: str) -> str:
        document: Any = tomlkit.parse(text)
        table = document["load_cell"]
        if rig.emulated:  # an emulated cell follows these keys unless it has its own, and must stay the same cell
            truth = table.setdefault("emulator", tomlkit.table())
            for key, value in {"scale": old.scale or 1.0, "offset": old.offset, "sign": old.sign}.items():
                truth.setdefault(key, value)
        table.update(found)
        return tomlkit.dumps(document)

    edit_text(writable(rig), edited)
