"""Links over python-can."""

from contextlib import suppress
from typing import Any

import can
from can.interfaces.slcan import slcanBus

from hil.errors import LinkLost
from hil.links.base import EXTENDED, FD, ID_BITS, REMOTE, Frame, Link
from hil.links.serial_port import SerialLink
from hil.links.slcan import Slcan
from hil.system.serial_ports import PORT_ERRORS
from hil.system.socketcan import shorten_send_queue

MAX_FRAMES_PER_TICK = 256  # so that a flooded bus cannot hold the loop
MAX_BLOCKED_TICKS = 50  # a bus that takes no frame for this long is down, and what waits for it is out of date
_BUS_ERRORS = (can.CanError, *PORT_ERRORS)


class CanLink(Link):
    """A link that carries frames over any python-can bus.

    SocketCAN's queue can be shorter than one burst, such as the arming of two motors. There the frames that do not fit
    wait here, in order, and go first in the next tick. A newer frame replaces any that waits with the same id. So
    setpoints cannot pile up, and a request to arm or disarm gives way only to a later one.
    """

    def __init__(self, bus: can.BusABC) -> None:
        self._bus = bus
        self._is_socketcan = type(bus).__name__ == "SocketcanBus"
        if self._is_socketcan:
            # SocketCAN's queue cannot be emptied, so it must never hold more than a few old setpoints.
            shorten_send_queue(bus.socket)  # type: ignore[attr-defined]
        self._waiting: list[Frame] = []
        self._sent_this_tick = False
        self._blocked_ticks = 0

    def send(self, packets: list[Frame]) -> None:
        if self._waiting:
            new_ids = {can_id for can_id, _ in packets}
            kept = [frame for frame in self._waiting if frame[0] not in new_ids]
            if len(kept) < len(self._waiting):
                self.unsent += 1
            packets = kept + packets
        self._sent_this_tick = True
        self._waiting = self._write(packets)
        if self._waiting and not self._is_socketcan:
            self._give_up()

    def _write(self, frames: list[Frame]) -> list[Frame]:
        """Give the bus as many of these frames as it takes, and return the rest."""
        for index, (can_id, data) in enumerate(frames):
            message = can.Message(
                arbitration_id=can_id & ID_BITS,
                is_extended_id=bool(can_id & EXTENDED),
                is_remote_frame=bool(can_id & REMOTE),
                is_fd=bool(can_id & FD),
                bitrate_switch=bool(can_id & FD),
                data=data,
            )
            try:
                self._bus.send(message, timeout=0)
            except _BUS_ERRORS:
                # A full queue and a dead bus raise alike. If it lasts, the missing answers end the run.
                return frames[index:]
            self._blocked_ticks = 0
        return []

    def _give_up(self) -> None:
        self.unsent += 1
        self.discard()

    def _retry_waiting(self) -> None:
        """Send what waits, unless the host is sending in every tick, and so is about to replace the setpoints."""
        self._blocked_ticks += 1
        if self._blocked_ticks > MAX_BLOCKED_TICKS:
            self._give_up()
        elif not self._sent_this_tick:
            self._waiting = self._write(self._waiting)

    def receive(self) -> list[Frame]:
        if self._waiting:
            self._retry_waiting()
        self._sent_this_tick = False
        frames = []
        for _ in range(MAX_FRAMES_PER_TICK):
            try:
                message = self._bus.recv(0)
            except (ValueError, IndexError):
                self.rejected += 1
                continue
            except _BUS_ERRORS as error:
                raise LinkLost(f"{self._bus.channel_info} has gone: {error}") from error
            if message is None:
                break
            if message.is_error_frame or (len(message.data) != message.dlc and not message.is_remote_frame):
                self.rejected += 1
            elif message.is_rx or self._is_socketcan:
                # SocketCAN marks other local programs' frames as not received. Elsewhere those are our own echo.
                flags = (EXTENDED if message.is_extended_id else 0) | (FD if message.is_fd else 0)
                flags |= REMOTE if message.is_remote_frame else 0
                frames.append((message.arbitration_id | flags, bytes(message.data)))
        return frames

    def discard(self) -> None:
        self._waiting = []
        self._blocked_ticks = 0
        with suppress(NotImplementedError, *_BUS_ERRORS):
            self._bus.flush_tx_buffer()

    def close(self) -> None:
        with suppress(*_BUS_ERRORS):
            self._bus.shutdown()


class Dongle(slcanBus):
    """python-can's slcan bus, changed so that closing a dongle that was unplugged raises nothing."""

    def shutdown(self) -> None:
        """Close the dongle. The garbage collector calls this too, if the dongle went away while being opened."""
        with suppress(*_BUS_ERRORS):
            super().shutdown()


class SlcanLink(SerialLink):
    """A link through an slcan dongle. python-can opens and closes the dongle, and we code the frames."""

    def __init__(self, bus: Any) -> None:
        super().__init__(bus.serialPortOrig, Slcan.spoiler, Slcan())
        self._bus = bus
        bus.serialPortOrig.write_timeout = 0.2  # for the command that closes the dongle

    def close(self) -> None:
        self._bus.shutdown()
        super().close()
