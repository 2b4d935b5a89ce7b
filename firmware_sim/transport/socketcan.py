"""The way out of a SocketCAN socket: Linux's accounting of its send buffer, the interface's queue and the adapter."""

from collections import deque
from typing import Final

from firmware_sim.transport.adapter import Frame
from firmware_sim.transport.wire import can_bits

DEFAULT_BUFFER_BYTES: Final = 212_992  # net.core.wmem_default
MIN_BUFFER_BYTES: Final = 4608  # SOCK_MIN_SNDBUF
FRAME_COST_BYTES: Final = 768  # what a small packet is charged, with the kernel's own record of it
QUEUE_FRAMES: Final = 10  # the txqueuelen that a CAN interface starts with
USB_ADAPTER_SLOTS: Final = 10  # GS_MAX_TX_URBS


class SendQueue:
    """Takes frames as a socket does that is written only when `select` finds it writable, as python-can writes it.

    A frame is charged to the socket until the adapter has a slot for it. Nothing that was taken can be taken back.
    """

    def __init__(self, bits_per_s: float, slots: int = USB_ADAPTER_SLOTS, queue_frames: int = QUEUE_FRAMES) -> None:
        self.frames: deque[Frame] = deque()
        """The frames in the adapter's slots, and behind them those in the interface's queue."""
        self._bit_s = 1 / bits_per_s
        self._slots = slots
        self._queue_frames = queue_frames
        self._buffer_bytes = DEFAULT_BUFFER_BYTES
        self._free_s = 0.0

    def set_send_buffer(self, size_bytes: int) -> None:
        """Set SO_SNDBUF, which the kernel doubles."""
        self._buffer_bytes = max(2 * size_bytes, MIN_BUFFER_BYTES)

    def offer(self, now_s: float, frame: Frame) -> bool:
        """Take a frame if there is room, and return whether there was."""
        queued = max(0, len(self.frames) - self._slots)
        writable = 1 + queued * FRAME_COST_BYTES < self._buffer_bytes // 2  # the kernel's count starts at one
        if not writable or queued >= self._queue_frames:
            return False
        if not self.frames:
            self._free_s = max(self._free_s, now_s)
        self.frames.append(frame)
        return True

    def stall_until(self, time_s: float) -> None:
        """Send nothing until then, as when no device acknowledges a frame."""
        self._free_s = max(self._free_s, time_s)

    def pop_sent(self, now_s: float) -> list[tuple[float, Frame]]:
        """Remove the frames that have crossed the bus by now, and return each after the time at which it started."""
        sent = []
        while self.frames and (end_s := self._free_s + can_bits([self.frames[0]]) * self._bit_s) <= now_s:
            sent.append((self._free_s, self.frames.popleft()))
            self._free_s = end_s
        return sent
