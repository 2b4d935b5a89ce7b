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
_BUS_ERRORS = (can.CanError, *PORT_ERRORS)


class CanLink(Link):
    """A link that carries frames over any python-can bus."""

    def __init__(self, bus: can.BusABC) -> None:
        self._bus = bus
        # SocketCAN marks what other programs on this computer send as not received. Elsewhere that is our own echo.
        self._hears_neighbours = type(bus).__name__ == "SocketcanBus"
        if self._hears_neighbours:
            # SocketCAN's queue cannot be emptied, so it must never hold more than a few old setpoints.
            shorten_send_queue(bus.socket)  # type: ignore[attr-defined]

    def send(self, packets: list[Frame]) -> None:
        try:
            for can_id, data in packets:
                message = can.Message(
                    arbitration_id=can_id & ID_BITS,
                    is_extended_id=bool(can_id & EXTENDED),
                    is_remote_frame=bool(can_id & REMOTE),
                    is_fd=bool(can_id & FD),
                    bitrate_switch=bool(can_id & FD),
                    data=data,
                )
                self._bus.send(message, timeout=0)
        except _BUS_ERRORS:
            # A full queue and a dead bus raise alike. If it lasts, the missing answers end the run.
            self.unsent += 1
            self.discard()

    def receive(self) -> list[Frame]:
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
            elif message.is_rx or self._hears_neighbours:
                flags = (EXTENDED if message.is_extended_id else 0) | (FD if message.is_fd else 0)
                flags |= REMOTE if message.is_remote_frame else 0
                frames.append((message.arbitration_id | flags, bytes(message.data)))
        return frames

    def discard(self) -> None:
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
