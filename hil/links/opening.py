"""Opening the link that a rig file describes, for this process alone."""

import fcntl
import hashlib
import json
import logging
import os
import subprocess
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import serial

from hil.config.rig import LinkKeys
from hil.errors import Refused
from hil.links.base import Link, Needs
from hil.links.serial_port import SerialLink

FD_DATA_BITRATE = 5_000_000
FD_SAMPLE_PERCENT = 66.7  # what a moteus needs
TAKE_FD_TIMING = ("pcan", "kvaser", "vector")


@contextmanager
def open_link(
    keys: LinkKeys, needs: Needs, nodes: Sequence[object], source: str, table: str = "link"
) -> Iterator[Link]:
    """`nodes` are the devices that we take on it, and `table` is where `keys` stand in the file."""
    if keys.kind == "serial":
        key = f"{table}.port"
        name = str(keys.port)
    else:
        key = f"{table}.channel"
        name = str(keys.channel)
    device = name.partition("@")[0]
    is_port = keys.kind == "serial" or keys.interface == "slcan"
    claims = [os.path.realpath(device)] if is_port else [f"{keys.interface} {name} {node}" for node in nodes]
    if keys.interface == "socketcan" and (bitrate := _socketcan_bitrate(name)) not in (None, keys.bitrate):
        raise Refused(
            f"{source}: {table}.bitrate: is {keys.bitrate}, but {name} runs at {bitrate}, and only `ip link` can "
            f"change that. Set {table}.bitrate = {bitrate}, or bring {name} up again at the other rate."
        )
    with ExitStack() as locks:
        for claim in claims:
            locks.enter_context(_sole_use(claim, f"{source}: {key}: {name}"))
        try:
            link = _open_serial(keys, needs) if keys.kind == "serial" else _open_can(keys, needs, claims[0])
        except Exception as error:  # each python-can back end has its own ways to fail
            raise Refused(
                f"{source}: {key}: cannot open {name}: {error.__cause__ or error}. Check the cable, the [{table}] "
                "table, your permission for the device, and that no other program has it."
            ) from error
        with closing(link):
            yield link


def _socketcan_bitrate(channel: str) -> int | None:
    """None if it cannot be told, as on a virtual bus."""
    with suppress(OSError, ValueError, LookupError, TypeError, subprocess.TimeoutExpired):
        shown = subprocess.run(
            ["ip", "-details", "-json", "link", "show", "dev", channel], capture_output=True, timeout=5
        )
        return int(json.loads(shown.stdout)[0]["linkinfo"]["info_data"]["bittiming"]["bitrate"]) or None
    return None


def _open_serial(keys: LinkKeys, needs: Needs) -> Link:
    options: dict[str, Any] = {"baudrate": keys.baud, "timeout": 0, "write_timeout": 0.001, "exclusive": True}
    port = serial.serial_for_url(str(keys.port), **options | keys.options)
    with suppress(ValueError, AttributeError, NotImplementedError):  # a pty or a URL has no such mode
        port.set_low_latency_mode(True)
    adapter = needs.adapter() if needs.adapter else None
    return SerialLink(port, adapter.spoiler if adapter else needs.spoiler, adapter)


def _open_can(keys: LinkKeys, needs: Needs, device: str) -> Link:
    import can  # slow to import, and lockstep never needs it

    from hil.links.can_bus import CanLink, Dongle, SlcanLink

    logging.getLogger("can").addHandler(logging.NullHandler())  # it would print tracebacks of errors that we report
    options: dict[str, Any] = {"bitrate": keys.bitrate}
    if keys.interface == "slcan":
        # A real dongle may restart when its port opens. A pseudo-terminal does not.
        options |= {"timeout": 0, "sleep_after_open": 0 if device.startswith(("/dev/pts/", "/dev/ttys")) else 2}
    if needs.needs_fd and keys.interface in ("slcan", *TAKE_FD_TIMING):
        options["timing"] = can.BitTimingFd.from_sample_point(
            80_000_000, keys.bitrate, FD_SAMPLE_PERCENT, FD_DATA_BITRATE, FD_SAMPLE_PERCENT
        )
    elif needs.needs_fd:
        options |= {"fd": True, "data_bitrate": FD_DATA_BITRATE}
    if keys.interface == "slcan":
        return SlcanLink(Dongle(str(keys.channel), **options | keys.options))
    return CanLink(can.Bus(keys.channel, keys.interface, ignore_config=True, **options | keys.options))


@contextmanager
def _sole_use(claim: str, where: str) -> Iterator[None]:
    """A lock that holds across users, whatever their TMPDIR, and that is let go however the process ends."""
    path = Path("/tmp", f"tether-hil-{hashlib.sha256(claim.encode()).hexdigest()[:16]}.lock")
    try:
        with suppress(FileExistsError):
            os.close(os.open(path, os.O_CREAT | os.O_EXCL, 0o444))
        lock = os.open(path, os.O_RDONLY | os.O_NOFOLLOW)
    except OSError as error:
        raise Refused(f"{where}: cannot take the lock {path}: {error.strerror}. Remove that file.") from error
    try:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise Refused(f"{where} is in use by another tether-hil. Let it finish, or run: tether-hil stop") from None
        yield
    finally:
        os.close(lock)
