"""Turning signals into a controlled stop."""

import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Literal

from hil.control.safety.halts import STOP, Halt
from hil.system.signals import diverting_interruptions, watching_for_ctrl_c

HUNG_S = 1.0
Signals = Literal["stop", "pass on", "leave"]
"""What a signal does during a run.

"stop" ends the run in a controlled way. "pass on" also raises the signal again once all is safe, which keeps a script
from going on to its next run. "leave" does not touch the handlers.
"""


@contextmanager
def catching_signals(halt: Halt, policy: Signals) -> Iterator[None]:
    """Within the block, a signal asks for a controlled stop, and further signals do not cut that short.

    Only if no tick has acknowledged the first signal after a second, as when a law hangs, does another one break in.
    In any thread but the main one, only Ctrl-C does so.
    """
    if policy == "leave":
        yield
        return
    if threading.current_thread() is not threading.main_thread():
        with watching_for_ctrl_c() as interrupted:
            halt.listen_for_stop(interrupted)
            yield
        return
    first_arrival_s: dict[signal.Signals, float] = {}

    def ask_to_stop(received: signal.Signals) -> None:
        first_arrival_s.setdefault(received, time.monotonic())
        halt.set(STOP, received.name)
        if not halt.acknowledged & STOP and time.monotonic() - min(first_arrival_s.values()) > HUNG_S:
            raise KeyboardInterrupt

    with diverting_interruptions(ask_to_stop):
        yield
    if policy == "pass on" and first_arrival_s:
        signal.raise_signal(next(iter(first_arrival_s)))
