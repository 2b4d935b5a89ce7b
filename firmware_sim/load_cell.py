"""An emulated load cell: the wire both ways, the front end, the gauge, and faults on a schedule."""

from math import inf
from typing import Any

from firmware_sim.front_ends import FrontEnd
from firmware_sim.plant.gauge import Gauge
from firmware_sim.plant.schedule import Schedule
from firmware_sim.transport.device import Device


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
    ) -> None:
        """`limit_N` is the rig's tension limit. It serves only to time how quickly the host reacts."""
        super().__init__(front_end.adapter, bits_per_s, latency_s, schedule, seed)
        self.gauge = gauge
        self.limit_N = limit_N
        self.over_limit_s = inf
        """When the cell first sent a reading over the limit that the next reading confirmed."""
        self._unconfirmed_over_limit_s = inf
        self._front_end = front_end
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
                self._to_host.put(at_s, [self._front_end.packet(self.gauge.reading_N, at_s)])
        return self._to_host.pop_arrived(now_s)

    def _convert(self, now_s: float) -> None:
        schedule = self._schedule
        self._service_s = now_s + 1 / self.gauge.params.rate_hz
        if schedule.pending and schedule.advance(now_s) is not None:
            self._apply_link_faults()
            self._silent = schedule.is_active("cell-silent")
            self._frozen = schedule.is_active("cell-frozen")
            self._saturated = schedule.is_active("cell-saturated")
        self.gauge.convert(now_s, self._frozen, self._saturated)
        if self.gauge.reading_N > self.limit_N and not self._silent:
            self.over_limit_s = min(self.over_limit_s, self._unconfirmed_over_limit_s)
            self._unconfirmed_over_limit_s = now_s
        else:
            self._unconfirmed_over_limit_s = inf
