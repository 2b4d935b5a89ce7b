"""A load cell and its front end, which sends each reading as a line of text or in a CAN frame."""

import struct
from abc import ABC, abstractmethod
from dataclasses import dataclass
from math import ceil, exp, inf, log10
from random import Random
from typing import Any, Final

from firmware_sim.plant.schedule import Schedule
from firmware_sim.transport.adapter import Adapter, Frame
from firmware_sim.transport.device import Device
from firmware_sim.transport.lines import LineBuffer
from firmware_sim.transport.slcan import EXTENDED, Slcan

KILOGRAM_N: Final = 9.80665
POUND_N: Final = 4.4482216152605


@dataclass(frozen=True)
class Gauge:
    """It reads `gain T + offset + drift t + noise`, with `T` the tension behind a first-order lag."""

    rate_hz: float
    lag_s: float
    range_N: float
    gain: float = 1.0
    offset_N: float = 0.0
    drift_N_s: float = 0.0
    noise_N: float = 0.0


class FrontEnd(ABC):
    adapter: type[Adapter] | None = None
    streaming = True
    """Whether it sends each reading unasked."""

    def banner(self) -> list[Any]:
        return []

    def hear(self, packet: Any) -> bool:
        """Whether this asks for a reading."""
        return False

    @abstractmethod
    def packet(self, reading_N: float, now_s: float) -> Any: ...


class Sketch(FrontEnd):
    """An Arduino with an HX711: a greeting, and then the value after `field` columns of milliseconds."""

    def __init__(self, field: int, unit_N: float, zero: float, start: bytes) -> None:
        self._field = field
        self._unit_N = unit_N
        self._zero = zero
        self._start = start
        self._decimals = max(0, ceil(4 + log10(abs(unit_N))))

    def banner(self) -> list[Any]:
        return [b"HX711 scale, version 2\r\n", b"Zero factor: 84213\r\n"]

    def packet(self, reading_N: float, now_s: float) -> bytes:
        value = b"%.*f" % (self._decimals, reading_N / self._unit_N + self._zero)
        return self._start + b",".join([b"%d" % (1000 * now_s)] * self._field + [value]) + b"\r\n"


class OpenScale(FrontEnd):
    """SparkFun's, set to kilograms, with its time stamp and its temperature on."""

    def banner(self) -> list[Any]:
        return [b"\r\nLoad cell converter version 1.2\r\n", b"Press x for settings\r\n", b"Readings:\r\n"]

    def packet(self, reading_N: float, now_s: float) -> bytes:
        return b"%d,%.4f,kg,22.56,\r\n" % (1000 * now_s, reading_N / KILOGRAM_N)


class Mark10(FrontEnd):
    """A force gauge that answers `?` in pounds, with tension negative, and anything else with an error."""

    streaming = False

    def __init__(self) -> None:
        self._lines = LineBuffer(b"\r\n", 32)
        self._refused = False

    def hear(self, packet: bytes) -> bool:
        asked = list(filter(None, self._lines.feed(packet)))
        self._refused = bool(asked) and asked[-1] not in (b"?", b"?C")
        return bool(asked)

    def packet(self, reading_N: float, now_s: float) -> bytes:
        return b"*10\r\n" if self._refused else b"%.3f lbF\r\n" % (-reading_N / POUND_N)


class ProcessValue(FrontEnd):
    """One value in an eight-byte frame. A CANopen node is silent until it is started."""

    def __init__(
        self, can_id: int, place: int, kind: str, big_endian: bool, unit_N: float, zero: float, node: int | None
    ) -> None:
        self.can_id = can_id
        self.place = place
        self.kind = kind
        self.big_endian = big_endian
        self.unit_N = unit_N
        self.zero = zero
        self.node = node
        self.adapter = Slcan
        self.streaming = node is None

    def hear(self, packet: Frame) -> bool:
        self.streaming |= packet[0] == 0 and packet[1] in (b"\1\0", bytes([1, self.node or 0]))
        return False

    def packet(self, reading_N: float, now_s: float) -> Frame:
        value = reading_N / self.unit_N + self.zero
        if self.kind == "float32":
            data = struct.pack("<f", value)
        else:
            bits = int(self.kind.lstrip("uint"))
            least = 0 if self.kind[0] == "u" else -(2 ** (bits - 1))
            data = (min(max(round(value), least), least + 2**bits - 1) % 2**bits).to_bytes(bits // 8, "little")
        data = bytes(self.place) + (data[::-1] if self.big_endian else data)
        return self.can_id | (EXTENDED if self.can_id > 0x7FF else 0), data.ljust(8, b"\0")


class LoadCell(Device):
    def __init__(
        self, gauge: Gauge, front_end: FrontEnd, bits_per_s: float, latency_s: float, schedule: Schedule, seed: int
    ) -> None:
        super().__init__(front_end.adapter, bits_per_s, latency_s, schedule, seed)
        self._gauge = gauge
        self._front_end = front_end
        self._gauss = Random(seed + 1).gauss
        self._felt_N = 0.0
        self._felt_s = 0.0
        self._silent = False
        self._frozen = False
        self._railed = False
        self.tension_N = 0.0
        """What pulls on it now."""
        self.reading_N = 0.0
        self.limit_N = inf
        self.over_s = inf
        self._first_over_s = inf
        """`over_s` is when it first sent a reading over that limit, and the next one confirmed it."""
        self._to_host.put(0.0, front_end.banner())

    def feel(self, now_s: float) -> None:
        """Follow `tension_N` up to this time."""
        if (since_s := now_s - self._felt_s) > 0.0:
            share = 1.0 - exp(-since_s / self._gauge.lag_s) if self._gauge.lag_s else 1.0
            self._felt_N = self._felt_N + share * (self.tension_N - self._felt_N)
            self._felt_s = now_s

    def advance(self, now_s: float) -> list[Any]:
        inbound = self._to_device.queue
        outbound = self._to_host.queue
        while (at_s := min(self._service_s, inbound[0][0] if inbound else inf)) <= now_s:
            if at_s == self._service_s:
                self._convert(at_s)
                wanted = self._front_end.streaming
            else:
                wanted = any([self._front_end.hear(packet) for packet in inbound.popleft()[1]])  # noqa: C419
            if wanted and not self._silent:
                self._to_host.put(at_s, [self._front_end.packet(self.reading_N, at_s)])
        arrived: list[Any] = []
        while outbound and outbound[0][0] <= now_s:
            arrived += outbound.popleft()[1]
        return arrived

    def _convert(self, now_s: float) -> None:
        gauge = self._gauge
        schedule = self._schedule
        self._service_s = now_s + 1 / gauge.rate_hz
        if schedule.pending and schedule.changes(now_s) is not None:
            self._afflict_link()
            self._silent, self._frozen, self._railed = (
                bool(schedule.amounts(kind)) for kind in ("cell-silent", "cell-frozen", "cell-saturated")
            )
        self.feel(now_s)
        if self._railed:
            self.reading_N = gauge.range_N
        elif not self._frozen:
            reading_N = gauge.gain * self._felt_N + gauge.offset_N + gauge.drift_N_s * now_s
            self.reading_N = max(-gauge.range_N, min(gauge.range_N, reading_N + self._gauss(0.0, gauge.noise_N)))
        over = self.reading_N > self.limit_N and not self._silent
        self.over_s = min(self.over_s, self._first_over_s if over else inf)
        self._first_over_s = now_s if over else inf
