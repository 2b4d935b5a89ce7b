"""An emulated ODrive's ASCII protocol."""

import re
from struct import pack, unpack
from typing import Final

from firmware_sim.drives.odrive import ODriveBoard
from firmware_sim.drives.odrive_settings import TORQUE_MODE, VELOCITY_MODE
from firmware_sim.transport.lines import LineBuffer

USB_PACKET_BYTES: Final = 64
USB_SEND_S: Final = 0.0005  # half a frame passes, on average, before the host fetches an answer
_DIGITS: Final = re.compile(rb"\s*(\d+)")


def _xor(data: bytes) -> int:
    total = 0
    for byte in data:
        total ^= byte
    return total


def _float32(value: float) -> float:
    """Round to the precision in which the firmware computes."""
    return float(unpack("<f", pack("<f", max(min(value, 3e38), -3e38)))[0])


class ODriveAscii(ODriveBoard[bytes]):
    """An ODrive on a UART or USB. It answers with a checksum if the request had one."""

    medium = "serial"

    def boot(self, now_s: float) -> None:
        super().boot(now_s)
        self._lines = LineBuffer(b"\r\n!", 256)
        self._sending_until_s = now_s
        self._queued_bytes = 0
        self._mute = False

    def receive(self, packet: bytes, now_s: float) -> None:
        for line in self._lines.feed(packet):
            text, _, claimed = line.partition(b";")[0].partition(b"*")
            if claimed and not ((digits := _DIGITS.match(claimed)) and int(digits[1]) == _xor(text)):
                continue
            try:
                answers = self._execute(text.decode("latin-1"), now_s)
            except (ValueError, IndexError, OverflowError):
                answers = ["invalid command format"]
            for answer in answers:
                data = answer.encode()
                self._send(b"%s*%d\r\n" % (data, _xor(data)) if claimed else data + b"\r\n", now_s)

    def _send(self, answer: bytes, now_s: float) -> None:
        """Send an answer, if the firmware would.

        0.6 drops an answer while the last is still going out. 0.5 queues it, but on USB it cannot send a queue that
        fills a packet, and then never sends again.
        """
        busy = now_s < self._sending_until_s
        self._queued_bytes = self._queued_bytes + len(answer) if busy else 0
        self._mute |= self.legacy and self.settings.usb and self._queued_bytes >= USB_PACKET_BYTES
        if not (self._mute or (busy and not self.legacy)):
            self._sending_until_s = now_s + (
                USB_SEND_S if self.settings.usb else 10 * len(answer) / self.settings.bits_per_s
            )
            self.outbox.append(answer)

    def _execute(self, text: str, now_s: float) -> list[str]:
        """Carry out one line, and return the lines of its answer. Its first letter is the command."""
        letter = text[:1]
        words = text[1:].split()
        if letter and letter in "cvfu":  # torque, velocity, feedback, and feeding the watchdog
            axis = self.axes.get(int(words[0]))
            if axis is None:
                return [f"invalid motor {int(words[0])}"]
            if letter == "f":
                return [f"{_float32(axis.motor.measured_rev):f} {_float32(axis.motor.measured_rev_s):f}"]
            if letter == "c":
                axis.set_input_torque(float(words[1]))
                axis.config.select_control_mode(TORQUE_MODE)
            elif letter == "v":
                axis.set_input_velocity(float(words[1]))
                axis.config.select_control_mode(VELOCITY_MODE)
                if len(words) > 2:
                    axis.set_input_torque(float(words[2]))
            axis.feed_watchdog(now_s)
        elif letter == "r":
            value = self.read(words[0])
            if value is None:
                return ["invalid property"]
            return [(f"{value:f}" if isinstance(value, float) else f"{value:d}")[:9]]
        elif letter == "w":
            if not self.write(words[0], float(words[1]), now_s):
                return ["invalid property" if self.read(words[0]) is None else "not implemented"]
        elif letter == "s":
            if text[1:2] == "c":
                self.clear_errors()
            elif text[1:2] == "s":
                self.save()
            self.wants_reboot |= text[1:2] in ("r", "e")
        elif letter == "i":
            return [
                "Hardware version: " + ("3.6-56V" if self.legacy else "5.2-0V"),
                "Firmware version: " + ".".join(map(str, self.version)),
                "Serial number: 000000000001",
            ]
        else:
            return ["unknown command"]
        for each in self.axes.values():
            each.apply_inputs()
        return []
