"""The text console of an emulated moteus, which its register protocol tunnels."""

import struct
from contextlib import suppress
from typing import Final

from firmware_sim.transport.lines import LineBuffer

TO_DRIVE: Final = 0x40
FROM_DRIVE: Final = 0x41
POLL: Final = 0x42
MAX_REPLY_BYTES: Final = 61
MAX_UNREAD_BYTES: Final = 1024
RECORD_BYTES: Final = 256  # of one record of telemetry; assumed, since a real one's size depends on its channel
MIN_PERIOD_MS: Final = 10  # a channel with a shorter period is sent whenever it changes, which here is always


class Console:
    """Knows `conf get` and `conf set`, on the firmware's `config`, which it shares, and `tel rate` and `tel stop`.

    A record of telemetry has the real framing, but its bytes mean nothing. It waits until all that was printed
    before it has been read.
    """

    def __init__(self, config: dict[str, float]) -> None:
        self._config = config
        self._lines = LineBuffer(b"\n", 256)
        self._unread = b""
        self._periods_s: dict[str, float] = {}
        """The period of each channel of telemetry that is streaming."""
        self._due_s: dict[str, float] = {}

    def serve(self, data: bytes, now_s: float) -> bytes:
        """Take a frame that carries text, or one that polls for what has been printed. Returns the reply."""
        self._print_telemetry(now_s)
        if data[0] == POLL:
            text = self._unread[: min(MAX_REPLY_BYTES, data[2])]
            self._unread = self._unread[len(text) :]
            return bytes([FROM_DRIVE, data[1], len(text)]) + text
        for line in self._lines.feed(data[3 : 3 + data[2]]):
            if words := line.decode("latin-1").split():
                answer = self._execute(words, now_s)
                self._unread = (self._unread + f"{answer}\r\n".encode())[-MAX_UNREAD_BYTES:]
        return b""

    def _print_telemetry(self, now_s: float) -> None:
        for channel, period_s in self._periods_s.items():
            if not self._unread and now_s >= self._due_s[channel]:
                self._due_s[channel] = now_s + period_s
                head = f"emit {channel}\r\n".encode("latin-1") + struct.pack("<I", RECORD_BYTES)
                self._unread = head + bytes(range(RECORD_BYTES))

    def _execute(self, words: list[str], now_s: float) -> str:
        """Carry out one command, and return its answer."""
        command = " ".join(words[:2])
        arguments = words[2:]
        with suppress(ValueError):
            if command == "conf get" and len(arguments) == 1 and arguments[0] in self._config:
                return f"{self._config[arguments[0]]:f}"
            if command == "conf set" and len(arguments) == 2 and arguments[0] in self._config:
                self._config[arguments[0]] = float(arguments[1])
                return "OK"
            if command == "tel rate" and len(arguments) == 2:
                self._set_period(arguments[0], int(arguments[1]), now_s)
                return "OK"
            if command == "tel stop":
                self._periods_s.clear()
                return "OK"
        return "ERR unknown"

    def _set_period(self, channel: str, period_ms: int, now_s: float) -> None:
        if period_ms == 0:
            self._periods_s.pop(channel, None)
            return
        self._periods_s[channel] = period_ms / 1000 if period_ms >= MIN_PERIOD_MS else 0.0
        self._due_s[channel] = now_s + self._periods_s[channel]
