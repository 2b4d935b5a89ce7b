"""Commands that listen to the bus."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Annotated

import typer

from hil.cli.terminal import AsJson, Out, print_json, print_note, print_result
from hil.errors import Refused
from hil.telemetry.schema import DEFAULT_ENDPOINT

Endpoint = Annotated[str, typer.Option("--from", "--endpoint", metavar="ENDPOINT", help="Where the run publishes.")]


def monitor(
    endpoint: Endpoint = DEFAULT_ENDPOINT,
    port: Annotated[int | None, typer.Option(min=0, max=65535, help="By default 9873, or a free one.")] = None,
    host: Annotated[str, typer.Option(help="Whoever can reach it can watch runs and stop them.")] = "127.0.0.1",
    browser: Annotated[bool, typer.Option(help="Open the page.")] = True,
) -> None:
    """Serve a live view of runs to a browser, until stopped."""
    from hil.monitor.server import Monitor

    with Monitor(endpoint, host, port) as server, suppress(KeyboardInterrupt):
        print_result(f"Monitor: {server.url}")
        if browser:
            server.open_browser()
        server.serve_forever()


@contextmanager
def monitor_process(endpoint: str) -> Iterator[None]:
    """Serve the monitor during the block, from a process of its own, so that serving cannot hold up the loop."""
    from hil.system.processes import start_module

    with start_module("hil.monitor.server", endpoint.replace("0.0.0.0", "127.0.0.1")) as process:
        assert process.stdout
        if not (url := process.stdout.readline().decode().strip()):
            raise Refused("The monitor did not start. Try `tether-hil monitor` alone to see why.")
        print_note(f"Monitor: {url}")
        yield


def record(
    endpoint: Endpoint = DEFAULT_ENDPOINT,
    out: Out = None,
    timeout: Annotated[float, typer.Option(min=0.1, help="Seconds of silence after which a run counts as dead.")] = 10,
    as_json: AsJson = False,
) -> None:
    """Log the next run on the bus, also from another machine, and report gaps."""
    from hil.telemetry import remote
    from hil.telemetry.pipe import refuse_existing

    refuse_existing(out)
    found = remote.record(endpoint, out, timeout, print_note)
    if as_json:
        print_json(found)
        return
    gaps = ", ".join(f"{first} to {last}" for first, last in found.gaps[:10])
    print_result(
        f"{found.samples} samples in {found.log}; " + (f"missed {found.missed} (seq {gaps})" if gaps else "no gaps")
    )
    if not found.ended:
        print_note("warning: the run's end was not heard.")
