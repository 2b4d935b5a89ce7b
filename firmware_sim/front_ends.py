"""The front ends of emulated load cells, each of which sends a reading as a line of text or in a CAN frame."""

import struct
from abc import ABC, abstractmethod
from math import ceil, log10
from typing import Any, Final

from firmware_sim.transport.adapter import Adapter, Frame
from firmware_sim.transport.lines import LineBuffer
from firmware_sim.transport.slcan import EXTENDED, Slcan

KILOGRAM_N: Final = 9.80665
POUND_N: Final = 4.4482216152605


class FrontEnd(ABC):
    """The electronics between a gauge and its link, which give a reading its unit and format."""

    adapter: type[Adapter] | None = None
    streaming = True
    """Whether it sends each reading unasked."""

    def banner(self) -> list[Any]:
        """Return the packets that it sends at power-up."""
        return []

    def receive(self, packet: Any) -> bool:
        """Take a packet from the host. Returns whether that packet asks for an answer."""
        return False

    @abstractmethod
    def packet(self, reading_N: float, now_s: float) -> Any:
        """Return the packet that carries this reading."""


class Sketch(FrontEnd):
    """An Arduino with an HX711. It greets, and then prints each value after `field` columns of milliseconds."""

    def __init__(self, field: int, unit_N: float, zero: float, prefix: bytes) -> None:
        self._field = field
        self._unit_N = unit_N
        self._zero = zero
        self._prefix = prefix
        self._decimals = max(0, ceil(4 + log10(abs(unit_N))))

    def banner(self) -> list[Any]:
        return [b"HX711 scale, version 2\r\n", b"Zero factor: 84213\r\n"]

    def packet(self, reading_N: float, now_s: float) -> bytes:
        value = b"%.*f" % (self._decimals, reading_N / self._unit_N + self._zero)
        return self._prefix + b",".join([b"%d" % (1000 * now_s)] * self._field + [value]) + b"\r\n"


class OpenScale(FrontEnd):
    """SparkFun's OpenScale, set to kilograms, with its time stamp and its temperature on."""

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

    def receive(self, packet: bytes) -> bool:
        requests = list(filter(None, self._lines.feed(packet)))
        self._refused = bool(requests) and requests[-1] not in (b"?", b"?C")
        return bool(requests)

    def packet(self, reading_N: float, now_s: float) -> bytes:
        return b"*10\r\n" if self._refused else b"%.3f lbF\r\n" % (-reading_N / POUND_N)


class CanAmplifier(FrontEnd):
    """An amplifier that sends one value in an eight-byte CAN frame. A CANopen node is silent until it is started."""

    def __init__(
        self,
        can_id: int,
        first_byte: int,
        value_type: str,
        big_endian: bool,
        unit_N: float,
        zero: float,
        node: int | None,
    ) -> None:
        self.can_id = can_id
        self.first_byte = first_byte
        self.value_type = value_type
        self.big_endian = big_endian
        self.unit_N = unit_N
        self.zero = zero
        self.node = node
        self.adapter = Slcan
        self.streaming = node is None

    def receive(self, packet: Frame) -> bool:
        can_id, data = packet
        if can_id == 0 and data in (
            b"\1\0",
            bytes([1, self.node or 0]),
        ):  # the NMT command that starts all, or this one
            self.streaming = True
        return False

    def packet(self, reading_N: float, now_s: float) -> Frame:
        value = reading_N / self.unit_N + self.zero
        if self.value_type == "float32":
            data = struct.pack("<f", value)
        else:
            bits = int(self.value_type.lstrip("uint"))
            min_value = 0 if self.value_type[0] == "u" else -(2 ** (bits - 1))
            data = (min(max(round(value), min_value), min_value + 2**bits - 1) % 2**bits).to_bytes(bits // 8, "little")
        data = bytes(self.first_byte) + (data[::-1] if self.big_endian else data)
        return self.can_id | (EXTENDED if self.can_id > 0x7FF else 0), data.ljust(8, b"\0")
