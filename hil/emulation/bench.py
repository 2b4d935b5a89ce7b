"""An emulated bench of either kind: what its links are plugged into, and what became of it."""

from collections.abc import Callable
from dataclasses import dataclass

from firmware_sim.transport.device import Port
from hil.emulation.build import EmulatorConfig, GroundTruth, build, ground_truth
from hil.emulation.span import EmulatedSpan, SpanEmulatorConfig

AnyEmulatorConfig = EmulatorConfig | SpanEmulatorConfig


@dataclass
class Emulated:
    """A running emulated bench."""

    ports: dict[str, Port]
    """What each link is plugged into, by the name of the link's table."""
    truth: Callable[[], GroundTruth]
    """Returns the true state of the bench at the time of the call."""
    close: Callable[[], None] = lambda: None


def emulate(config: AnyEmulatorConfig) -> Emulated:
    """Build the bench that this describes, with one motor or with a span."""
    if isinstance(config, SpanEmulatorConfig):
        bench = EmulatedSpan(config)
        return Emulated(bench.ports, bench.truth, bench.close)
    emulator = build(config)
    return Emulated({"link": emulator}, lambda: ground_truth(emulator, config.rig_keys))
