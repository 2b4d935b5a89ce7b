"""What the two kinds of bench with a puller share."""

import copy
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeVar

from hil.config.faults import FaultKeys, Part
from hil.config.rig import LinkKeys
from hil.config.span_rig import TABLES
from hil.control.axis.params import AxisParams
from hil.control.axis.tuning import Tuning
from hil.control.puller.bench import Puller, PullerBench
from hil.control.span.cell import Cell
from hil.control.span.params import SpanParams, TensionTuning
from hil.drives.base import Drive
from hil.emulation.span import SpanEmulatorConfig, span_emulator_config
from hil.operations.benches.kind import BenchKind
from hil.operations.identification.span import SpanIdentification
from hil.sensors.base import LoadCell

PullerBenchT = TypeVar("PullerBenchT", bound=PullerBench)


def ramp_m_s2(params: AxisParams) -> float:
    """The acceleration that this motor alone could give the line."""
    return params.ramp_rad_s2 * params.radius_m


class PullerKind(BenchKind[PullerBenchT]):
    """A real line runs from a deployer, through a span and a load cell, to a puller."""

    names_parts = True

    def __init__(self, span: SpanParams, motors: dict[Part, AxisParams]) -> None:
        super().__init__(span.keys, motors, span.keys.load_cell)
        self.span = span

    def link_of(self, part: Part) -> tuple[str, LinkKeys]:
        """A puller with no link of its own is on the deployer's, and a load cell with none is on the puller's."""
        keys = self.span.keys
        if part == "load_cell" and keys.load_cell.link:
            return "load_cell.link", keys.load_cell.link
        if part != "deployer" and keys.puller.link:
            return "puller.link", keys.puller.link
        assert keys.link
        return "link", keys.link

    def emulator_config(
        self,
        source: str,
        ports: dict[str, list[Part]],
        seed: int,
        faults: Sequence[FaultKeys],
        released_m: Callable[[float], float],
    ) -> SpanEmulatorConfig:
        return span_emulator_config(self.span.keys, source, ports, seed, self.timed(faults), released_m)

    def table_of_motor(self, table: dict[str, Any], part: Part) -> dict[str, Any]:
        alone = {key: value for key, value in copy.deepcopy(table).items() if key not in (*TABLES, "faults")}
        if part == "puller":
            alone |= {"emulator": {}, "coupling": {}} | copy.deepcopy(table["puller"])
            alone["reel"].pop("wound_m", None)
            alone["reel"]["released_m"] = self.span.keys.wound_m
        return alone

    def new_cell(self, reader: LoadCell | None) -> Cell:
        return Cell(self.span.keys, reader)

    def describe_coupling(self, tuning: Tuning) -> list[list[str]]:
        loop = TensionTuning(self.span, tuning)
        return [
            ["load cell", f"{1 / loop.cell.period_s:.3g} readings a second, with {loop.cell.noise_N:.2g} N of noise"],
            ["coupling", f"a delay of {1000 * loop.delay_s:.3g} ms, {1000 * loop.cell_delay_s:.3g} of it the cell's"],
        ]

    def identification(self, source: str) -> SpanIdentification:
        return SpanIdentification()

    @property
    def _puller_room_m(self) -> float:
        return self.span.puller.keys.reel.released_m - self.span.puller.min_m

    def _changes_at_both_ends(self, counted_m: float) -> dict[str, float]:
        """Line that leaves the deployer arrives on the puller."""
        keys = self.span.keys
        moved_m = counted_m - self.counted_m
        assert keys.reel
        return {
            "reel.released_m": max(0.0, keys.reel.released_m + moved_m),
            "puller.reel.wound_m": max(0.0, keys.wound_m + moved_m),
        }

    def _new_puller(self, tuning: Tuning, drives: Mapping[Part, Drive[Any]], faults: Sequence[FaultKeys]) -> Puller:
        assert tuning.puller
        params = self._with_injected_end("puller", faults)
        return Puller(drives["puller"], params, tuning.puller, self.span.keys.puller.reel.capacity_m)
