"""The emulator in real time, behind a pseudo-terminal. As a program, it is the process that `run` starts."""

import json
import os
import select
import signal
import sys
import time
import tty
from collections.abc import Callable
from contextlib import suppress

import msgspec

from firmware_sim.transport.device import Port
from hil.emulation.bench import AnyEmulatorConfig, emulate
from hil.emulation.build import GroundTruth
from hil.errors import Refused
from hil.loop.realtime import real_time_conditions


class _Terminal:
    """One link's pseudo-terminal. A CAN device sits behind the dongle that it names."""

    def __init__(self, port: Port) -> None:
        self.port = port
        self._adapter = port.adapter() if port.adapter else None
        self.master, slave = os.openpty()  # the slave stays open here, so that hosts may come and go
        tty.setraw(slave)
        os.set_blocking(self.master, False)
        self.name = os.ttyname(slave)
        self.plugged = True

    def exchange(self, now_s: float, readable: bool) -> None:
        port = self.port
        adapter = self._adapter
        answer = b""
        if readable:
            data = os.read(self.master, 4096)
            frames, answer = adapter.from_host(data) if adapter else ([], b"")
            if frames or not adapter:
                port.send(now_s, frames or [data])
        arrived = port.advance(now_s)
        answer += b"".join(map(adapter.to_host, arrived) if adapter else arrived)
        if port.unplugged and self.plugged:
            os.close(self.master)
            self.plugged = False
        if answer and self.plugged:
            with suppress(BlockingIOError):  # as on a wire, what nobody reads is lost
                os.write(self.master, answer)


def serve(
    order: AnyEmulatorConfig, announce: Callable[[dict[str, str]], None], until_readable: list[int]
) -> GroundTruth:
    """Announces each link's port, by the name of its table. Ends when one of those descriptors wakes."""
    bench = emulate(order)
    terminals = {name: _Terminal(port) for name, port in bench.ports.items()}
    ends = list(terminals.values())
    with real_time_conditions(is_loop=False):
        announce({name: terminal.name for name, terminal in terminals.items()})
        start_s = time.monotonic()
        while True:
            timeout_s = max(0.0, start_s + min([end.port.next_output_s() for end in ends]) - time.monotonic())
            listening = [end.master for end in ends if end.plugged and not end.port.queue_full]
            ready = select.select(until_readable + listening, [], [], timeout_s)[0]
            now_s = time.monotonic() - start_s
            for end in ends:
                end.exchange(now_s, end.master in ready)
            if ready and not any(end.master in ready for end in ends):
                return bench.truth()


def main() -> None:
    """Reads an order, prints the ports, and prints the truth when its input closes."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)  # the host still has a reel to brake
    order = msgspec.json.decode(sys.stdin.buffer.readline(), type=AnyEmulatorConfig)
    try:
        last_words = msgspec.json.encode(serve(order, lambda ports: print(json.dumps(ports), flush=True), [0]))
    except Refused as error:
        last_words = str(error).encode()
    with suppress(BrokenPipeError):
        os.write(1, last_words + b"\n")


if __name__ == "__main__":
    main()
