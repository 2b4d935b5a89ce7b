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

    @abstractmethod
    def send(self, now_s: float, packets: list[Any]) -> None: ...

    @abstractmethod
    def advance(self, now_s: float) -> list[Any]:
        """Run up to `now_s`, and return what has reached the host."""

    @abstractmethod
    def next_output_s(self) -> float:
        """Nothing more can reach the host before this time, unless it sends again."""


class Device(Port):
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
        """When it next acts unasked."""

    def send(self, now_s: float, packets: list[Any]) -> None:
        self._to_device.put(now_s, packets)

    def next_output_s(self) -> float:
        inbound = self._to_device.queue
        outbound = self._to_host.queue
        cause_s = min(self._service_s, inbound[0][0] if inbound else inf)
        return min(cause_s + self._to_host.latency_s, outbound[0][0] if outbound else inf)

    def _afflict_link(self) -> None:
        amounts = self._schedule.amounts
        for wire, one_way in ((self._to_device, "deaf"), (self._to_host, "mute")):
            wire.drop = 1.0 if amounts(one_way, "link-loss", "unplug") else max(amounts("drop"), default=0.0)
            wire.corrupt = max(amounts("corrupt"), default=0.0)
            wire.delay_s = sum(amounts("delay")) / 2
        if self.adapter:  # a device never sees a corrupt frame, since CAN's checksum rejects it
            self._to_device.drop = max(self._to_device.drop, self._to_device.corrupt)
            self._to_device.corrupt = 0.0
        self._to_host.batch_s = max(amounts("batch"), default=0.0)
        self.unplugged = self.unplugged or bool(amounts("unplug"))
        self.queue_full = bool(amounts("queue-full"))
