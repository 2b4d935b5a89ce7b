"""What the host's link reaches: something at the far end of a wire that may suffer injected faults."""

from abc import ABC, abstractmethod
from math import inf
from random import Random
from typing import Any

from firmware_sim.plant.schedule import Schedule
from firmware_sim.transport.adapter import Adapter
from firmware_sim.transport.wire import Wire


class Port(ABC):
    """What one of the host's links is plugged into."""

    adapter: type[Adapter] | None = None
    """The dongle that carries its CAN frames over a serial port. None where the packets are bytes."""
    unplugged = False
    queue_full = False
    """Whether it takes no more packets from the host for now."""

    @abstractmethod
    def send(self, now_s: float, packets: list[Any]) -> None:
        """Take packets that the host sends at `now_s`."""

    @abstractmethod
    def advance(self, now_s: float) -> list[Any]:
        """Run up to `now_s`, and return what has reached the host."""

    @abstractmethod
    def next_output_s(self) -> float:
        """Return the time before which nothing more can reach the host, unless the host sends again."""


class Device(Port):
    """One drive or load cell, with a wire in each direction and a schedule of faults."""

    def __init__(
        self, adapter: type[Adapter] | None, bits_per_s: float, latency_s: float, schedule: Schedule, seed: int
    ) -> None:
        """`latency_s` is added to a round trip, half each way."""
        self.adapter = adapter
        self.unplugged = False
        self.queue_full = False
        rng = Random(seed)
        self._to_device = Wire(adapter is None, bits_per_s, latency_s / 2, rng)
        self._to_host = Wire(adapter is None, bits_per_s, latency_s / 2, rng)
        self._schedule = schedule
        self._service_s = 0.0
        """When the device next acts unasked."""

    def waiting_faults(self) -> list[str]:
        """Return the kind of each of its injected faults that has not started."""
        return self._schedule.waiting_kinds()

    def send(self, now_s: float, packets: list[Any]) -> None:
        self._to_device.put(now_s, packets)

    def next_output_s(self) -> float:
        inbound = self._to_device.queue
        outbound = self._to_host.queue
        cause_s = min(self._service_s, inbound[0][0] if inbound else inf)
        return min(cause_s + self._to_host.latency_s, outbound[0][0] if outbound else inf)

    def _apply_link_faults(self) -> None:
        """Give the wires and the port the faults that are active now."""
        schedule = self._schedule
        drop_share = max(schedule.amounts("drop"), default=0.0)
        corrupt_share = max(schedule.amounts("corrupt"), default=0.0)
        delay_s = sum(schedule.amounts("delay")) / 2
        batch_s = max(schedule.amounts("batch"), default=0.0)
        inbound_drop_share = 1.0 if schedule.is_active("deaf", "link-loss", "unplug") else drop_share
        outbound_drop_share = 1.0 if schedule.is_active("mute", "link-loss", "unplug") else drop_share
        if self.adapter:  # a device never sees a corrupt frame, since CAN's checksum rejects it
            self._to_device.set_faults(max(inbound_drop_share, corrupt_share), 0.0, delay_s, 0.0)
        else:
            self._to_device.set_faults(inbound_drop_share, corrupt_share, delay_s, 0.0)
        self._to_host.set_faults(outbound_drop_share, corrupt_share, delay_s, batch_s)
        self.unplugged = self.unplugged or schedule.is_active("unplug")
        self.queue_full = schedule.is_active("queue-full")
