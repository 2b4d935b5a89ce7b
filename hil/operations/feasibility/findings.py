"""A predicted figure against its limit, and the one that needs no scenario: the load on the bus."""

from dataclasses import dataclass, field
from typing import Literal

from hil.config.faults import Part
from hil.drives.registry import drive_class
from hil.errors import Refused
from hil.links.base import is_uart
from hil.operations.benches.rig import Rig

MAX_BUS_LOAD = 0.8
FRAME_BITS = 135  # of eight bytes, with the worst stuffing


@dataclass(frozen=True)
class Finding:
    name: str
    predicted: float
    limit: float
    unit: str
    remedy: str
    change: dict[str, float] = field(default_factory=dict)
    """A setting that would bring this one figure within its limit. It is named only once it has been tried."""

    @property
    def verdict(self) -> Literal["ok", "refused"]:
        return "ok" if self.predicted <= self.limit else "refused"

    def __str__(self) -> str:
        return f"{self.name} would reach {self.predicted:.4g} {self.unit}, over {self.limit:.4g}. {self.remedy}"


def bus_load(rig: Rig, part: Part) -> Finding:
    """On the link that this drive is on."""
    table, wired = next((name, wired) for name, wired in rig.links.items() if part in wired.parts)
    link = wired.keys
    rate_hz = rig.keys.rate_hz
    drives = [
        drive_class(rig.motors[each].rig.drive.protocol, rig.source) for each in wired.parts if each in rig.motors
    ]
    on_uart = is_uart(link.port) and drives[0].uart_tick_bits
    key, speed = ("baud", link.baud) if drives[0].medium == "serial" or on_uart else ("bitrate", link.bitrate)
    tick_bits = sum((on_uart and drive.uart_tick_bits) or drive.tick_bits for drive in drives)
    cell_bits = FRAME_BITS * rig.span.rig.load_cell.rate_hz if rig.span and "load_cell" in wired.parts else 0.0
    needed = (tick_bits * rate_hz + cell_bits) / MAX_BUS_LOAD
    usual = (230_400, 460_800, 921_600, 2_000_000, 4_000_000) if key == "baud" else (250_000, 500_000, 1_000_000)
    faster = next((f", or {table}.{key} = {choice} here and on the drive" for choice in usual if choice >= needed), "")
    max_hz = max(1.0, (MAX_BUS_LOAD * speed - cell_bits) / tick_bits)
    lower_hz = max_hz // 10 * 10 or max_hz // 1
    remedy = (
        f"rate_hz = {rate_hz:g} is too fast for {table}.{key} = {speed} in {rig.source}. "
        f"Set rate_hz = {lower_hz:g}{faster}{', or use a second link' * (len(wired.parts) > 1)}."
    )
    name = "bus load" if table == "link" else "puller's bus load"
    load = 100 * (tick_bits * rate_hz + cell_bits) / speed
    return Finding(name, load, 100 * MAX_BUS_LOAD, "%", remedy, change={"rate_hz": lower_hz})


def bus_loads(rig: Rig) -> list[Finding]:
    return [bus_load(rig, wired.parts[0]) for wired in rig.links.values() if wired.parts[0] in rig.motors]


def refuse_any(findings: list[Finding], source: str) -> None:
    if refused := [f"{source}: {finding}" for finding in findings if finding.verdict == "refused"]:
        raise Refused("\n".join(refused))
