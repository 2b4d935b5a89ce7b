"""An emulated bench of either kind: what its links are plugged into, and what became of it."""

from collections.abc import Callable
from dataclasses import dataclass

from firmware_sim.transport.device import Port
from hil.emulation.build import EmulatorConfig, GroundTruth, build, truth
from hil.emulation.span import EmulatedSpan, SpanEmulatorConfig

AnyEmulatorConfig = EmulatorConfig | SpanEmulatorConfig


@dataclass
class Emulated:
    ports: dict[str, Port]
    """By the name of the link's table."""
    truth: Callable[[], GroundTruth]


def emulate(order: AnyEmulatorConfig) -> Emulated:
    if isinstance(order, SpanEmulatorConfig):
        bench = EmulatedSpan(order)
        return Emulated(bench.ports, bench.truth)
    emulator = build(order)
    return Emulated({"link": emulator}, lambda: truth(emulator, order.rig))
