"""An emulated bench with a span: its drives and its load cell, run together, behind one port or several."""

from math import inf
from typing import Any, Final

from firmware_sim.brake_unit import BrakePort, BrakeUnit
from firmware_sim.load_cell import LoadCell
from firmware_sim.plant.schedule import Schedule
from firmware_sim.plant.shaft_dynamics import STEP_S
from firmware_sim.plant.span import Span
from firmware_sim.transport.device import Device, Port

MAX_BOUNCE_STEP_RAD: Final = 0.1  # the phase of the reels' bounce that one step of the span may cover
MAX_MOTOR_STEPS: Final = 8  # the steps of a motor's loop that one step of the span may cover
PULLING_SHARE: Final = 0.02  # a motor counts as pulling above this share of the tension limit


class Bench:
    """Steps the span, and keeps the devices on every link at the same time as the span."""

    def __init__(self, span: Span, cell: LoadCell, schedule: Schedule, deployer_has_drive: bool) -> None:
        """`schedule` has the faults of the line, and those of a deployer that has no drive to inject them."""
        self.span = span
        self._cell = cell
        self._schedule = schedule
        self._deployer_has_drive = deployer_has_drive
        self._step_s = STEP_S * max(1, min(MAX_MOTOR_STEPS, int(MAX_BOUNCE_STEP_RAD / span.bounce_rad_s / STEP_S)))
        self._steps = 0
        self._now_s = -1.0
        self._ports: list[SharedPort] = []
        self._last_pulled_s = 0.0
        self._brake: BrakeUnit | None = None

    @property
    def pulled_on_s(self) -> float | None:
        """How long a motor went on pulling after the cell first read over the limit, or None if it never did."""
        over_limit_s = self._cell.over_limit_s
        return max(0.0, self._last_pulled_s - over_limit_s) if over_limit_s < inf else None

    def waiting_faults(self) -> list[str]:
        """Return the kind of each fault of the line or the load cell that has not started."""
        return self._schedule.waiting_kinds() + self._cell.waiting_faults()

    def add_port(self, devices: list[Device]) -> Port:
        """Put these devices on one link, and return the port at which the host reaches them."""
        port = SharedPort(self, devices)
        self._ports.append(port)
        return port

    def add_brake(self, unit: BrakeUnit) -> Port:
        """Put this brake on the deployer's line, and return the port at which the host reaches it."""
        self._brake = unit
        return BrakePort(unit, self.advance)

    def advance(self, now_s: float) -> None:
        while (at_s := self._steps * self._step_s) <= now_s + 1e-9:
            self._advance_devices(min(at_s, now_s))
            self._step(at_s)
            self._steps += 1
        self._advance_devices(now_s)

    def _advance_devices(self, now_s: float) -> None:
        if now_s > self._now_s:
            self._now_s = now_s
            for port in self._ports:
                port.advance_devices(now_s)

    def _step(self, now_s: float) -> None:
        span = self.span
        cell = self._cell
        span.deployer.motor.count_as_driven_from(span.puller.motor.first_driven_s)
        if self._schedule.pending:
            self._inject_faults(now_s)
        tension_N = span.step(now_s, self._step_s)
        cell.gauge.apply_tension(now_s, tension_N)
        if self._brake is not None:
            self._brake.step(now_s, self._step_s, tension_N)
        has_read_over_limit = cell.gauge.reading_N > cell.limit_N or cell.over_limit_s < inf
        if has_read_over_limit and max(span.deployer.pull_N, span.puller.pull_N) > PULLING_SHARE * cell.limit_N:
            self._last_pulled_s = now_s

    def _inject_faults(self, now_s: float) -> None:
        if (starting := self._schedule.advance(now_s)) is None:
            return
        if any(fault.kind == "line-parted" for fault in starting):
            self.span.part_line()
        self.span.press_on_line(sum(self._schedule.amounts("over-tension")))
        if not self._deployer_has_drive:
            self.span.deployer.motor.apply_injected_faults(self._schedule.motor_faults())


class SharedPort(Port):
    """The devices on one link of a bench. Each receives all that the host sends."""

    def __init__(self, bench: Bench, devices: list[Device]) -> None:
        self._bench = bench
        self._devices = devices
        self.adapter = devices[0].adapter
        self._arrived: list[Any] = []

    def advance_devices(self, now_s: float) -> None:
        """Run each device up to now, and keep what it has sent until the host next reads this port."""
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
