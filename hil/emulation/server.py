"""The emulator in real time, behind a pseudo-terminal. As a program, it is the process that `run` starts."""

import os
import select
import signal
import sys
import time
import tty
from collections.abc import Callable
from contextlib import suppress

import msgspec

from hil.emulation.build import Order, Truth, build, truth
from hil.errors import Refused
from hil.loop.realtime import real_time_conditions


def serve(order: Order, announce: Callable[[str], None], until_readable: list[int]) -> Truth:
    """A CAN drive sits behind the dongle that its firmware names. Ends when one of those descriptors wakes."""
    emulator = build(order)
    adapter = emulator.firmware.adapter() if emulator.firmware.medium == "can" else None
    master, slave = os.openpty()  # the slave stays open here, so that hosts may come and go
    tty.setraw(slave)
    os.set_blocking(master, False)
    plugged = [master]
    with real_time_conditions(is_loop=False):
        announce(os.ttyname(slave))
        start_s = time.monotonic()
        while True:
            timeout_s = max(0.0, start_s + emulator.next_output_s() - time.monotonic())
            ready = select.select(until_readable + ([] if emulator.queue_full else plugged), [], [], timeout_s)[0]
            now_s, answer = time.monotonic() - start_s, b""
            if master in ready:
                data = os.read(master, 4096)
                frames, answer = adapter.from_host(data) if adapter else ([], b"")
                if frames or not adapter:
                    emulator.send(now_s, frames or [data])
            elif ready:
                emulator.advance(now_s)
                return truth(emulator, order.rig)
            arrived = emulator.advance(now_s)
            answer += b"".join(map(adapter.to_host, arrived) if adapter else arrived)
            if emulator.unplugged and plugged:
                os.close(plugged.pop())
            if answer and plugged:
                with suppress(BlockingIOError):  # as on a wire, what nobody reads is lost
                    os.write(master, answer)


def main() -> None:
    """Reads an order, prints the port, and prints the truth when its input closes."""
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.SIG_IGN)  # the host still has a reel to brake
    order = msgspec.json.decode(sys.stdin.buffer.readline(), type=Order)
    try:
        last_words = msgspec.json.encode(serve(order, lambda port: print(f"port: {port}", flush=True), [0]))
    except Refused as error:
        last_words = str(error).encode()
    with suppress(BrokenPipeError):
        os.write(1, last_words + b"\n")


if __name__ == "__main__":
    main()
