"""One direction of a link: packets take their time on the wire, and may suffer on the way."""

from collections import deque
from math import ceil
from random import Random
from typing import Any, Final

from firmware_sim.transport.slcan import EXTENDED, FD

FD_SPEED_UP: Final = 5  # the bit rate of a CAN-FD frame's data over that of its head
BUFFER_S: Final = 1.0  # a sender that outruns the wire by more than this loses packets


class Wire:
    """Queues packets until they arrive. It carries runs of bytes if it is `serial`, and otherwise CAN frames."""

    def __init__(self, serial: bool, bits_per_s: float, latency_s: float, rng: Random) -> None:
        self.queue: deque[tuple[float, list[Any]]] = deque()
        """Arrival times, each with the packets that were sent together."""
        self.latency_s = latency_s
        self._drop_share = 0.0
        self._corrupt_share = 0.0
        self._delay_s = 0.0
        self._batch_s = 0.0
        self._serial = serial
        self._bit_s = 1 / bits_per_s
        self._rng = rng
        self._free_s = 0.0
        self._last_due_s = 0.0

    def set_faults(self, drop_share: float, corrupt_share: float, delay_s: float, batch_s: float) -> None:
        """From now on, lose and corrupt these shares of packets, add this delay, and deliver only every `batch_s`."""
        self._drop_share = drop_share
        self._corrupt_share = corrupt_share
        self._delay_s = delay_s
        self._batch_s = batch_s

    def put(self, now_s: float, packets: list[Any]) -> None:
        """Send these packets, behind any that are still going out."""
        if self._free_s > now_s + BUFFER_S:
            return
        bits = 10.0 * sum(map(len, packets)) if self._serial else can_bits(packets)
        self._free_s = (now_s if now_s > self._free_s else self._free_s) + bits * self._bit_s
        due_s = self._free_s + self.latency_s + self._delay_s
        if self._batch_s:
            due_s = ceil(due_s / self._batch_s) * self._batch_s
        if due_s < self._last_due_s:  # as a delay ends, nothing overtakes
            due_s = self._last_due_s
        self._last_due_s = due_s
        if self._drop_share or self._corrupt_share:
            packets = [self._maybe_corrupt(packet) for packet in packets if self._rng.random() >= self._drop_share]
        self.queue.append((due_s, packets))

    def pop_arrived(self, now_s: float) -> list[Any]:
        """Remove and return the packets that have reached the far end by now."""
        queue = self.queue
        arrived: list[Any] = []
        while queue and queue[0][0] <= now_s:
            arrived += queue.popleft()[1]
        return arrived

    def _maybe_corrupt(self, packet: Any) -> Any:
        rng = self._rng
        if rng.random() >= self._corrupt_share or not packet:
            return packet
        if not self._serial:
            # CAN's checksum stops changed bits. What does reach the host is a frame that its adapter cut short.
            return packet[0], packet[1][: rng.randrange(len(packet[1]) or 1)]
        at = rng.randrange(len(packet))
        flipped = bytes([packet[at] ^ 1 << rng.randrange(8)])
        return packet[:at] + rng.choice([b"", b"\xff" + packet[at:], flipped + packet[at + 1 :]])


def can_bits(frames: list[Any]) -> float:
    """Return the bit times that these frames take, with a typical share of stuff bits."""
    bits = 0.0
    for frame in frames:
        can_id: int = frame[0]
        payload_bits = 9.0 * len(frame[1])
        frame_bits = 35.0 + (payload_bits + 35.0) / FD_SPEED_UP if can_id & FD else 50.0 + payload_bits
        if can_id & EXTENDED:
            frame_bits += 20.0
        bits += frame_bits
    return bits
