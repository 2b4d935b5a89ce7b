"""What the loop needs of a device, and the columns that a bench of devices logs."""

from collections.abc import Callable, Sequence
from typing import Any, Protocol

from hil.links.base import Link


class Device(Protocol):
    """A drive or a sensor on a link, which it may share. It does no I/O, and skips packets that are not its own."""

    @property
    def input_columns(self) -> tuple[str, ...]:
        """The names of the values that this device gives the host. A replay works from these."""

    @property
    def output_columns(self) -> tuple[str, ...]:
        """The names of the values that the host works out for this device, such as estimates and commands."""

    @property
    def take(self) -> Callable[[list[Any]], None]:
        """The function that the loop calls each tick with the packets that arrived on the link."""

    def packets(self, state: int, tick: int) -> list[Any]:
        """Return what to send in this state of the run. `tick` counts from 0 in each state."""

    def inputs(self) -> tuple[float, ...]:
        """Return this tick's value for each of `input_columns`."""

    def outputs(self) -> tuple[float, ...]:
        """Return this tick's value for each of `output_columns`."""


Wiring = Sequence[tuple[Device, Link]]
"""A bench's wiring pairs each device with its link."""


def columns(devices: Sequence[Device]) -> tuple[str, ...]:
    """Return the names of the columns with which each row starts. The program's own columns follow them."""
    outputs = (name for device in devices for name in device.output_columns)
    inputs = (name for device in devices for name in device.input_columns)
    return ("seq", "bench_time_s", "state", *outputs, "tick_us", "late_us", *inputs, "halt")


def by_link(wiring: Wiring) -> list[tuple[Link, list[Device]]]:
    """Group the devices by link, so that each link is read and written once a tick however many share it."""
    shared: dict[Link, list[Device]] = {}
    for device, link in wiring:
        shared.setdefault(link, []).append(device)
    return list(shared.items())
