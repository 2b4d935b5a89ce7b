"""The emulator in lockstep: the same packets, passed through memory."""

from typing import Any

from firmware_sim.transport.device import Port
from hil.errors import LinkLost
from hil.links.base import Link
from hil.loop.clock import LockstepClock


class MemoryLink(Link):
    """A link to an emulated port, which runs up to the clock's time whenever the host reads."""

    def __init__(self, port: Port, clock: LockstepClock) -> None:
        self._port = port
        self._clock = clock

    def send(self, packets: list[Any]) -> None:
        if self._port.queue_full:
            self.unsent += 1
        else:
            self._port.send(self._clock.now_s, packets)

    def receive(self) -> list[Any]:
        arrived = self._port.advance(self._clock.now_s)
        if self._port.unplugged:
            raise LinkLost("the emulated cable was pulled")
        return arrived

    def discard(self) -> None:
        """Do nothing, since packets pass to the port at once."""

    def close(self) -> None:
        """Do nothing, since this link holds no resource."""
