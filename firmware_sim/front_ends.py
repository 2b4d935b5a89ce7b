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
BOOT_S: Final = 1.5  # assumed for an Arduino's boot loader
TARE_READINGS: Final = 10  # a sketch averages this many for its zero
STABLE_BAND_N: Final = 0.05  # assumed: a scale is stable once it has stayed within this band for STABLE_S
STABLE_S: Final = 0.2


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
        """Return the packet that carries this reading, or None if it sends nothing."""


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

    def packet(self, reading_N: float, now_s: float) -> bytes | None:
        value = b"%.*f" % (self._decimals, reading_N / self._unit_N + self._zero)
        return self._prefix + b",".join([b"%d" % (1000 * now_s)] * self._field + [value]) + b"\r\n"


class SelfZeroingSketch(Sketch):
    """A sketch that zeroes itself as it starts, as the HX711 libraries' examples do. Opening its port starts it."""

    def __init__(self, field: int, unit_N: float, prefix: bytes) -> None:
        super().__init__(field, unit_N, 0.0, prefix)
        self._tare_readings = 0
        self._tare_N = 0.0

    def packet(self, reading_N: float, now_s: float) -> bytes | None:
        if self._tare_readings == TARE_READINGS:
            return super().packet(reading_N - self._tare_N, now_s)
        if now_s >= BOOT_S:
            self._tare_readings += 1
            self._tare_N += reading_N / TARE_READINGS
        return None


class LaboratoryScale(FrontEnd):
    """A scale that is set to send continuously, in grams. Each line says whether the load is stable."""

    def __init__(self, make: str) -> None:
        self._make = make
        self._resting_N = 0.0
        self._moved_s = -STABLE_S

    def packet(self, reading_N: float, now_s: float) -> bytes:
        if abs(reading_N - self._resting_N) > STABLE_BAND_N:
            self._resting_N = reading_N
            self._moved_s = now_s
        stable = now_s - self._moved_s >= STABLE_S
        mass_g = 1000 * reading_N / KILOGRAM_N
        sign = b"-" if mass_g < 0 else b"+"
        if self._make == "a-and-d":
            return b"%b,%+09.2f  g\r\n" % (b"ST" if stable else b"US", mass_g)
        if self._make == "mt-sics":
            return b"S %b %10.2f g\r\n" % (b"S" if stable else b"D", mass_g)
        if self._make == "kern":
            return b"%b%7.2f G %b\r\n" % (sign, abs(mass_g), b"S" if stable else b"U")
        return b"N     %b %8.2f %b\r\n" % (sign, abs(mass_g), b"g  " if stable else b"   ")  # Sartorius


class TextSettings(FrontEnd):
    """Another front end's text, with a decimal comma, or as a port with eight data bits receives seven and a parity."""

    def __init__(self, front_end: FrontEnd, decimal_comma: bool, parity: str) -> None:
        self.streaming = front_end.streaming
        self._front_end = front_end
        self._decimal_comma = decimal_comma
        self._parity = parity

    def banner(self) -> list[Any]:
        return [self._with_parity(line) for line in self._front_end.banner()]

    def receive(self, packet: bytes) -> bool:
        return self._front_end.receive(packet)

    def packet(self, reading_N: float, now_s: float) -> bytes | None:
        line = self._front_end.packet(reading_N, now_s)
        if line is None:
            return None
        if self._decimal_comma:
            line = line.replace(b",", b";").replace(b".", b",")
        return self._with_parity(line)

    def _with_parity(self, line: bytes) -> bytes:
        if self._parity == "none":
            return line
        wanted = 1 if self._parity == "odd" else 0
        return bytes([byte if byte.bit_count() % 2 == wanted else byte | 0x80 for byte in line])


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
