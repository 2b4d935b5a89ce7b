"""One direction of a link: packets take their time on the wire, and may suffer on the way."""

from collections import deque
from math import ceil
from random import Random
from typing import Any, Final

from firmware_sim.transport.slcan import EXTENDED, FD

FD_SPEED_UP: Final = 5
BUFFER_S: Final = 1.0  # a sender that outruns the wire by more than this loses packets
_LONG: Final = EXTENDED | FD


class Wire:
    def __init__(self, serial: bool, bits_per_s: float, latency_s: float, rng: Random) -> None:
        self.queue: deque[tuple[float, list[Any]]] = deque()
        """Arrival times, each with the packets that were sent together."""
        self.latency_s = latency_s
        self.drop = 0.0
        self.corrupt = 0.0
        self.delay_s = 0.0
        self.batch_s = 0.0
        self._serial = serial
        self._bit_s = 1 / bits_per_s
        self._rng = rng
        self._free_s = 0.0
        self._last_due_s = 0.0

    def put(self, now_s: float, packets: list[Any]) -> None:
        if self._free_s > now_s + BUFFER_S:
            return
        bits = 0.0
        if self._serial:
            bits = 10.0 * sum(map(len, packets))
        else:
            for frame in packets:  # with a typical share of stuff bits
                can_id: int = frame[0]
                payload = 9.0 * len(frame[1])
                if can_id & _LONG:
                    bits += (20.0 if can_id & EXTENDED else 0.0) + (
                        35.0 + (payload + 35.0) / FD_SPEED_UP if can_id & FD else 50.0 + payload
                    )
                else:
                    bits += 50.0 + payload
        self._free_s = (now_s if now_s > self._free_s else self._free_s) + bits * self._bit_s
        due_s = self._free_s + self.latency_s + self.delay_s
        if self.batch_s:
            due_s = ceil(due_s / self.batch_s) * self.batch_s
        if due_s < self._last_due_s:  # as a delay ends, nothing overtakes
            due_s = self._last_due_s
        self._last_due_s = due_s
        if self.drop or self.corrupt:
            packets = [self._spoil(packet) for packet in packets if self._rng.random() >= self.drop]
        self.queue.append((due_s, packets))

    def _spoil(self, packet: Any) -> Any:
        rng = self._rng
        if rng.random() >= self.corrupt or not packet:
            return packet
        if not self._serial:
            # CAN's checksum stops changed bits. What does reach the host is a frame that its adapter cut short.
            return packet[0], packet[1][: rng.randrange(len(packet[1]) or 1)]
        at = rng.randrange(len(packet))
        flipped = bytes([packet[at] ^ 1 << rng.randrange(8)])
        return packet[:at] + rng.choice([b"", b"\xff" + packet[at:], flipped + packet[at + 1 :]])
