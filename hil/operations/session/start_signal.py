"""Telling a deployer that flies by itself when its flight starts, as its separation switch would."""

from collections.abc import Callable
from contextlib import suppress

from hil.control.states import NAMES, RUNNING
from hil.errors import LinkLost
from hil.links.base import Link
from hil.loop.loop import Sink


class StartSignal:
    """A `Sink` that also sends the line "start" in the tick in which the flight begins, and "stop" as it ends."""

    def __init__(self, sink: Sink, link: Link) -> None:
        self._sink = sink
        self._link = link
        self._has_started = False

    @property
    def sample(self) -> Callable[[tuple[float, ...]], None]:
        return self._sink.sample

    def event(self, time_s: float, kind: str, name: str, text: str) -> None:
        if kind == "state" and (name == NAMES[RUNNING] or self._has_started):
            self._has_started = not self._has_started
            with suppress(LinkLost):  # the load cell will show a unit that never started
                self._link.send([b"start\n" if self._has_started else b"stop\n"])
        self._sink.event(time_s, kind, name, text)

    def flush(self) -> str | None:
        return self._sink.flush()
