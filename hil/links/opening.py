"""Opening the link that a rig file describes, for this process alone."""

import logging
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from typing import Any

from hil.config.rig import LinkKeys
from hil.errors import Refused
from hil.links.base import Link, LinkRequirements
from hil.system.locks import exclusive_use
from hil.system.pseudo_terminal import is_pseudo_terminal
from hil.system.socketcan import configured_timing

FD_DATA_BITRATE = 5_000_000
FD_SAMPLE_PERCENT = 66.7  # a moteus needs this sample point
INTERFACES_WITH_FD_TIMING = ("pcan", "kvaser", "vector")


@contextmanager
def open_link(
    keys: LinkKeys, needs: LinkRequirements, nodes: Sequence[object], source: str, table: str = "link"
) -> Iterator[Link]:
    """Open a port or bus, and keep other tether-hil processes from it until the block ends.

    Args:
        keys: The link's table in the rig file.
        needs: What the kind of device on the link requires of it.
        nodes: The addresses of our devices. On a CAN bus only these are claimed; a serial port is claimed whole.
        source: The rig file's name, for error messages.
        table: The name of the link's table in that file, for error messages.

    Raises:
        Refused: The link is in use, runs at another bit rate, or cannot be opened.
    """
    if keys.kind == "serial":
        key = f"{table}.port"
        name = str(keys.port)
    else:
        key = f"{table}.channel"
        name = str(keys.channel)
    device = name.partition("@")[0]
    is_port = keys.kind == "serial" or keys.interface == "slcan"
    claims = [os.path.realpath(device)] if is_port else [f"{keys.interface} {name} {node}" for node in nodes]
    if keys.interface == "socketcan" and (bitrate := configured_timing(name).bitrate) not in (None, keys.bitrate):
        raise Refused(
            f"{source}: {table}.bitrate: is {keys.bitrate}, but {name} runs at {bitrate}, and only `ip link` can "
            f"change that. Set {table}.bitrate = {bitrate}, or bring {name} up again at the other rate."
        )
    with ExitStack() as locks:
        for claim in claims:
            locks.enter_context(exclusive_use(claim, f"{source}: {key}: {name}"))
        try:
            link = _open_serial(keys, needs) if keys.kind == "serial" else _open_can(keys, needs, claims[0])
        except Exception as error:  # each python-can back end has its own ways to fail
            raise Refused(
                f"{source}: {key}: cannot open {name}: {error.__cause__ or error}. Check the cable, the [{table}] "
                "table, your permission for the device, and that no other program has it."
            ) from error
        with closing(link):
            yield link


def _open_serial(keys: LinkKeys, needs: LinkRequirements) -> Link:
    import serial  # lockstep never needs it

    from hil.links.serial_port import SerialLink

    options: dict[str, Any] = {"baudrate": keys.baud, "timeout": 0, "write_timeout": 0.001, "exclusive": True}
    port: Any = serial.serial_for_url(str(keys.port), **options | keys.options)
    with suppress(ValueError, AttributeError, NotImplementedError):  # a pty or a URL has no such mode
        port.set_low_latency_mode(True)
    adapter = needs.adapter() if needs.adapter else None
    return SerialLink(port, adapter.spoiler if adapter else needs.spoiler, adapter)


def _open_can(keys: LinkKeys, needs: LinkRequirements, device: str) -> Link:
    import can  # slow to import, and lockstep never needs it

    from hil.links.can_bus import CanLink, Dongle, SlcanLink

    logging.getLogger("can").addHandler(logging.NullHandler())  # it would print tracebacks of errors that we report
    options: dict[str, Any] = {"bitrate": keys.bitrate}
    if keys.interface == "slcan":
        # A real dongle may restart when its port opens. A pseudo-terminal does not.
        options |= {"timeout": 0, "sleep_after_open": 0 if is_pseudo_terminal(device) else 2}
    if needs.needs_fd and keys.interface in ("slcan", *INTERFACES_WITH_FD_TIMING):
        options["timing"] = can.BitTimingFd.from_sample_point(
            80_000_000, keys.bitrate, FD_SAMPLE_PERCENT, FD_DATA_BITRATE, FD_SAMPLE_PERCENT
        )
    elif needs.needs_fd:
        options |= {"fd": True, "data_bitrate": FD_DATA_BITRATE}
    if keys.interface == "slcan":
        return SlcanLink(Dongle(str(keys.channel), **options | keys.options))
    return CanLink(can.Bus(keys.channel, keys.interface, ignore_config=True, **options | keys.options))
