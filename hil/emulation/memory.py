"""The emulator in lockstep: the same packets, passed through memory."""

from typing import Any

from hil.emulation.build import Order, Truth, build, truth
from hil.errors import LinkLost
from hil.links.base import Link
from hil.loop.clock import LockstepClock


class MemoryLink(Link):
    def __init__(self, order: Order, clock: LockstepClock) -> None:
        self._rig = order.rig
        self._emulator = build(order)
        self._clock = clock

    def send(self, packets: list[Any]) -> None:
        if self._emulator.queue_full:
            self.unsent += 1
        else:
            self._emulator.send(self._clock.now_s, packets)

    def receive(self) -> list[Any]:
        arrived = self._emulator.advance(self._clock.now_s)
        if self._emulator.unplugged:
            raise LinkLost("the emulated cable was pulled")
        return arrived

    def discard(self) -> None:
        """Nothing waits here."""

    def close(self) -> None:
        """Nothing is held here."""

    def truth(self) -> Truth:
        return truth(self._emulator, self._rig)
