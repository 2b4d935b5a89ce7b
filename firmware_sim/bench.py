"""An emulated bench with a span: its drives and its load cell, run together, behind one port or several."""

from math import inf
from typing import Any, Final

from firmware_sim.load_cell import LoadCell
from firmware_sim.plant.motor import STEP_S
from firmware_sim.plant.schedule import Schedule
from firmware_sim.plant.span import Span
from firmware_sim.transport.device import Device, Port

RESOLVED_RAD: Final = 0.1  # of the reels' bounce on the span, in one step of it
MAX_MOTOR_STEPS: Final = 8  # in one step of the span
PULLING_SHARE: Final = 0.02  # of the tension limit


class Bench:
    def __init__(self, span: Span, cell: LoadCell, schedule: Schedule, driven: bool, limit_N: float) -> None:
        """`schedule` has the faults of the line, and of a deployer that is not `driven`."""
        self.span = span
        self.cell = cell
        self._schedule = schedule
        self._driven = driven
        self._limit_N = limit_N
        self._step_s = STEP_S * max(1, min(MAX_MOTOR_STEPS, int(RESOLVED_RAD / span.bounce_rad_s / STEP_S)))
        self._steps = 0
        self._now_s = -1.0
        self._buses: list[Bus] = []
        cell.limit_N = limit_N
        self.hung_N = 0.0
        """A known weight on the load cell."""
        self._pulled_s = 0.0

    @property
    def pulled_on_s(self) -> float | None:
        """How long a motor went on pulling after the cell first read over the limit, if it ever did."""
        return max(0.0, self._pulled_s - self.cell.over_s) if self.cell.over_s < inf else None

    def plug(self, devices: list[Device]) -> Port:
        self._buses.append(Bus(self, devices))
        return self._buses[-1]

    def advance(self, now_s: float) -> None:
        while (at_s := self._steps * self._step_s) <= now_s + 1e-9:
            self._run_devices(min(at_s, now_s))
            self._step(at_s)
            self._steps += 1
        self._run_devices(now_s)

    def _run_devices(self, now_s: float) -> None:
        if now_s > self._now_s:
            self._now_s = now_s
            for bus in self._buses:
                bus.gather(now_s)

    def _step(self, now_s: float) -> None:
        span = self.span
        cell = self.cell
        lead = self.span.deployer.motor
        if lead.first_driven_s == inf:
            lead.first_driven_s = span.puller.motor.first_driven_s
        if self._schedule.pending and (starting := self._schedule.changes(now_s)) is not None:
            span.parted |= any(fault.kind == "line-parted" for fault in starting)
            span.added_N = sum(self._schedule.amounts("over-tension"))
            if not self._driven:
                self._schedule.afflict(lead)
        cell.feel(now_s)
        cell.tension_N = span.step(now_s, self._step_s) + self.hung_N
        if cell.reading_N > self._limit_N or cell.over_s < inf:
            self._note_pull(now_s)

    def _note_pull(self, now_s: float) -> None:
        span = self.span
        if max(span.deployer.pull_N, span.puller.pull_N) > PULLING_SHARE * self._limit_N:
            self._pulled_s = now_s


class Bus(Port):
    """Devices on one link. Each hears all that the host sends."""

    def __init__(self, bench: Bench, devices: list[Device]) -> None:
        self._bench = bench
        self._devices = devices
        self.adapter = devices[0].adapter
        self._arrived: list[Any] = []

    def gather(self, now_s: float) -> None:
        self.queue_full = False
        for device in self._devices:
            self._arrived += device.advance(now_s)
            self.unplugged |= device.unplugged
            self.queue_full |= device.queue_full

    def send(self, now_s: float, packets: list[Any]) -> None:
        for device in self._devices:
            device.send(now_s, packets)

    def advance(self, now_s: float) -> list[Any]:
        self._bench.advance(now_s)
        arrived = self._arrived
        self._arrived = []
        return arrived

    def next_output_s(self) -> float:
        return min(device.next_output_s() for device in self._devices)
