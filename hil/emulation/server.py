"""The emulator in real time, behind a pseudo-terminal. As a program, it is the process that `run` starts."""

import json
import os
import sys
import time
from collections.abc import Callable
from contextlib import closing, suppress

import msgspec

from firmware_sim.transport.device import Port
from hil.emulation.bench import AnyEmulatorConfig, emulate
from hil.emulation.build import GroundTruth
from hil.errors import Refused
from hil.system.pipes import wait_for_input
from hil.system.pseudo_terminal import PseudoTerminal
from hil.system.realtime import real_time_conditions
from hil.system.signals import ignore_termination


class _ServedLink:
    """One emulated link, on its pseudo-terminal. A CAN device sits behind the dongle that it names."""

    def __init__(self, port: Port) -> None:
        self.port = port
        self.terminal = PseudoTerminal()
        self._adapter = port.adapter() if port.adapter else None

    def exchange(self, now_s: float, readable: bool) -> None:
        """Pass on what the host wrote, if the terminal is `readable`, and send back the answers that are due."""
        port = self.port
        adapter = self._adapter
        answer = b""
        if readable:
            data = self.terminal.read()
            if adapter:
                frames, answer = adapter.from_host(data)
                if frames:
                    port.send(now_s, frames)
            else:
                port.send(now_s, [data])
        arrived = port.advance(now_s)
        answer += b"".join(map(adapter.to_host, arrived) if adapter else arrived)
        if port.unplugged:
            self.terminal.unplug()
        if answer:
            self.terminal.write(answer)


def serve(
    config: AnyEmulatorConfig, announce: Callable[[dict[str, str]], None], until_readable: list[int]
) -> GroundTruth:
    """Run an emulated bench in real time, and return its true state at the end.

    Args:
        config: The bench to emulate.
        announce: Called once with the path of each link's port, by the name of the link's table.
        until_readable: Serving ends when one of these descriptors has input or is closed.
    """
    bench = emulate(config)
    links_by_name = {name: _ServedLink(port) for name, port in bench.ports.items()}
    links = list(links_by_name.values())
    with closing(bench), real_time_conditions(is_loop=False):
        announce({name: link.terminal.path for name, link in links_by_name.items()})
        start_s = time.monotonic()
        while True:
            timeout_s = max(0.0, start_s + min([link.port.next_output_s() for link in links]) - time.monotonic())
            listening = [
                link.terminal.descriptor for link in links if link.terminal.plugged_in and not link.port.queue_full
            ]
            ready = wait_for_input(until_readable + listening, timeout_s)
            now_s = time.monotonic() - start_s
            for link in links:
                link.exchange(now_s, link.terminal.descriptor in ready)
            if ready and not any(link.terminal.descriptor in ready for link in links):
                return bench.truth()


def main() -> None:
    """Read a configuration and print the ports; when the input closes, print the true state. Each is a line of JSON."""
    ignore_termination()  # the host still has a reel to brake
    config = msgspec.json.decode(sys.stdin.buffer.readline(), type=AnyEmulatorConfig)
    to_host = os.fdopen(os.dup(1), "w")
    os.dup2(2, 1)  # a user's law may print
    try:
        truth = serve(config, lambda ports: print(json.dumps(ports), file=to_host, flush=True), [0])
        last_line = msgspec.json.encode(truth)
    except Refused as error:
        last_line = str(error).encode()
    with suppress(BrokenPipeError):
        os.write(to_host.fileno(), last_line + b"\n")


if __name__ == "__main__":
    main()
