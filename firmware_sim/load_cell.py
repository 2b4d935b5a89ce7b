"""An emulated load cell: the wire both ways, the front end, the gauge, and faults on a schedule."""

from math import inf
from random import Random
from typing import Any

from firmware_sim.front_ends import FrontEnd
from firmware_sim.plant.gauge import Gauge
from firmware_sim.plant.schedule import Schedule
from firmware_sim.transport.device import Device


class Spikes:
    """Lone wild readings, such as an HX711 gives when its bits are clocked out badly. No two come in a row."""

    def __init__(self, fraction: float = 0.0, seed: int = 0) -> None:
        """`fraction` is the share of readings that are wild while a fault lasts. With 0, only its first one is."""
        self._chance = fraction / (1.0 - fraction)  # the reading after a wild one is spared, so the rest are hit more
        self._rng = Random(seed)
        self._first_N = 0.0
        self._size_N = 0.0
        self._last_N = 0.0

    def set_sizes(self, starting_N: float, active_N: float) -> None:
        """Take the size of the faults that start now, and the size of all that are active."""
        self._first_N += starting_N
        self._size_N = active_N

    def next_error_N(self) -> float:
        """Return what is added to the next reading that is sent."""
        if self._last_N:
            self._last_N = 0.0
        elif self._first_N:
            self._last_N = self._first_N
            self._first_N = 0.0
        elif self._size_N and self._rng.random() < self._chance:
            self._last_N = self._size_N
        return self._last_N


class LoadCell(Device):
    """Converts the gauge's tension at the gauge's own rate, and sends readings as its front end would."""

    def __init__(
        self,
        gauge: Gauge,
        front_end: FrontEnd,
        bits_per_s: float,
        latency_s: float,
        schedule: Schedule,
        seed: int,
        limit_N: float = inf,
        spikes: Spikes | None = None,
    ) -> None:
        """`limit_N` is the rig's tension limit. It serves only to time how quickly the host reacts."""
        super().__init__(front_end.adapter, bits_per_s, latency_s, schedule, seed)
        self.gauge = gauge
        self.limit_N = limit_N
        self.over_limit_s = inf
        """When the cell first sent a reading over the limit that the next reading confirmed."""
        self._unconfirmed_over_limit_s = inf
        self._front_end = front_end
        self._spikes = spikes or Spikes()
        self._silent = False
        self._frozen = False
        self._saturated = False
        self._to_host.put(0.0, front_end.banner())

    def advance(self, now_s: float) -> list[Any]:
        inbound = self._to_device.queue
        while (at_s := min(self._service_s, inbound[0][0] if inbound else inf)) <= now_s:
            if at_s == self._service_s:
                self._convert(at_s)
                wanted = self._front_end.streaming
            else:
                wanted = False
                for packet in inbound.popleft()[1]:
                    wanted |= self._front_end.receive(packet)
            if wanted and not self._silent:
                self._send_reading(at_s)
        return self._to_host.pop_arrived(now_s)

    def _send_reading(self, now_s: float) -> None:
        reading_N = self.gauge.reading_N + self._spikes.next_error_N()
        if (packet := self._front_end.packet(reading_N, now_s)) is not None:
            self._to_host.put(now_s, [packet])

    def _convert(self, now_s: float) -> None:
        schedule = self._schedule
        self._service_s = now_s + 1 / self.gauge.params.rate_hz
        if schedule.pending and (starting := schedule.advance(now_s)) is not None:
            self._apply_link_faults()
            self._silent = schedule.is_active("cell-silent")
            self._frozen = schedule.is_active("cell-frozen")
            self._saturated = schedule.is_active("cell-saturated")
            self.gauge.set_bypassed(now_s, schedule.is_active("cell-bypassed"))
            starting_N = sum([fault.amount for fault in starting if fault.kind == "cell-spike"], 0.0)
            self._spikes.set_sizes(starting_N, sum(schedule.amounts("cell-spike"), 0.0))
        self.gauge.convert(now_s, self._frozen, self._saturated)
        if self.gauge.reading_N > self.limit_N and not self._silent:
            self.over_limit_s = min(self.over_limit_s, self._unconfirmed_over_limit_s)
            self._unconfirmed_over_limit_s = now_s
        else:
            self._unconfirmed_over_limit_s = inf
