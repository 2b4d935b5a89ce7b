"""Opening a bench's links: to hardware, or to an emulator in memory or in a process of its own."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any, ClassVar, Literal

from hil.config.faults import Part
from hil.config.rig import LinkKeys
from hil.drives.base import Drive
from hil.emulation.bench import AnyEmulatorConfig, emulate
from hil.emulation.build import GroundTruth
from hil.emulation.memory import MemoryLink
from hil.emulation.process import EmulatorProcess, link_to
from hil.emulation.span import BRAKE_PORT
from hil.errors import Refused
from hil.links.base import Adapter, Link, NoLink
from hil.links.opening import FD_DATA_BITRATE, FD_SAMPLE_PERCENT, open_link
from hil.loop.clock import Clock, LockstepClock, RealClock
from hil.operations.benches.rig import Rig
from hil.operations.benches.wiring import WiredLink
from hil.sensors.base import LoadCell
from hil.system.posix import require_real_time
from hil.system.socketcan import configured_timing

ClockName = Literal["lockstep", "realtime"]
GS_USB_HZ = 250  # the fastest loop that python-can's gs_usb back end can keep up with
SAMPLE_TOLERANCE_PERCENT = 5.0  # an adapter with a 40 MHz clock can come no nearer than 62.5 % at 5 Mbit/s


@dataclass(frozen=True)
class OpenLinks:
    links: dict[Part, Link]
    clock: Clock
    truth: Callable[[], GroundTruth | None]
    """Gives what really became of an emulated bench. In real time, calling it ends the emulator."""
    brake: Link | None = None
    """The link to the rig's brake, if that was asked for."""


class _LinesOfText:
    """What a brake requires of its link."""

    needs_fd: ClassVar[bool] = False
    adapter: ClassVar[type[Adapter] | None] = None
    spoiler: ClassVar[bytes] = b"?\n"


def choose_clock(rig: Rig, clock: str | None) -> ClockName:
    if clock not in (None, "lockstep", "realtime"):
        raise Refused(f'clock: is "{clock}". Give lockstep or realtime.')
    if clock == "lockstep" and not rig.emulated:
        raise Refused(f"{rig.source}: a physical rig cannot wait for a lockstep clock. Use --clock realtime.")
    if rig.emulated and clock != "realtime":
        return "lockstep"
    require_real_time()
    return "realtime"


@contextmanager
def open_links(
    rig: Rig,
    clock_name: ClockName,
    emulator: AnyEmulatorConfig,
    devices: Mapping[Part, Drive[Any] | LoadCell],
    with_brake: bool = False,
) -> Iterator[OpenLinks]:
    """Open the links that these devices are on. `emulator` is used only if the rig is emulated."""
    period_s = 1 / rig.keys.rate_hz
    used = {name: wired for name, wired in rig.links.items() if devices.keys() & set(wired.parts)}
    opened: dict[str, Link] = {}

    def by_part() -> dict[Part, Link]:
        wired_parts = {part: opened[name] for name, wired in used.items() for part in wired.parts}
        return {part: wired_parts.get(part) or NoLink() for part in devices}

    if clock_name == "lockstep":
        bench = emulate(emulator)
        clock = LockstepClock(period_s)
        opened |= {name: MemoryLink(bench.ports[name], clock) for name in used}
        brake = MemoryLink(bench.ports[BRAKE_PORT], clock) if with_brake else None
        with closing(bench):
            yield OpenLinks(by_part(), clock, bench.truth, brake)
        return
    with ExitStack() as stack:
        process = stack.enter_context(closing(EmulatorProcess(emulator))) if rig.emulated else None
        for name, wired in used.items():
            _refuse_unfit_adapter(rig, name, wired)
            first = next(devices[part] for part in wired.parts if part in devices)
            keys = link_to(process.ports[name], wired.keys, first.medium, first) if process else wired.keys
            nodes = [rig.motors[part].keys.drive.node if part in rig.motors else part for part in wired.parts]
            opened[name] = stack.enter_context(open_link(keys, first, nodes, rig.source, name))
        if with_brake and rig.kind.brake:
            brake_keys = LinkKeys("serial", port=process.ports[BRAKE_PORT]) if process else rig.kind.brake.link
            assert brake_keys
            opened[BRAKE_PORT] = stack.enter_context(open_link(brake_keys, _LinesOfText(), (), rig.source, BRAKE_PORT))
        truth = process.truth if process else lambda: None
        yield OpenLinks(by_part(), RealClock(period_s), truth, opened.get(BRAKE_PORT))


def _refuse_unfit_adapter(rig: Rig, name: str, wired: WiredLink) -> None:
    interface = wired.keys.interface if wired.keys.kind == "can" else None
    protocols = [rig.motors[part].keys.drive.protocol for part in wired.parts if part in rig.motors]
    if interface == "slcan" and "moteus" in protocols:
        raise Refused(
            f"{rig.source}: {name}.interface: moteus's maker says that slcan adapters do not work. Use an fdcanusb."
        )
    if interface == "socketcan" and "moteus" in protocols:
        _refuse_unfit_fd_timing(str(wired.keys.channel), f"{rig.source}: {name}.channel")
    if interface == "gs_usb" and rig.keys.rate_hz > GS_USB_HZ:
        raise Refused(
            f"{rig.source}: {name}.interface: python-can's gs_usb waits 1 ms in every tick. Use the kernel's driver "
            f'for this adapter, with interface = "socketcan", or set rate_hz = {GS_USB_HZ}.'
        )


def _refuse_unfit_fd_timing(channel: str, where: str) -> None:
    """Refuse a SocketCAN interface whose timing, as far as it can be read, is not what a moteus needs."""
    timing = configured_timing(channel)
    if timing.bitrate is None:
        return
    problems = []
    if timing.data_bitrate is None:
        problems.append("CAN-FD off")
    elif timing.data_bitrate != FD_DATA_BITRATE:
        problems.append(f"a data rate of {timing.data_bitrate}")
    for name, point in (("sample point", timing.sample_point), ("data sample point", timing.data_sample_point)):
        if point and abs(100 * point - FD_SAMPLE_PERCENT) > SAMPLE_TOLERANCE_PERCENT:
            problems.append(f"a {name} of {point:g}")
    problems += timing.narrow_jump_widths()
    if problems:
        raise Refused(
            f"{where}: {channel} has {' and '.join(problems)}, which does not suit a moteus. Take it down, and run: "
            f"ip link set {channel} up type can bitrate 1000000 dbitrate {FD_DATA_BITRATE} sjw 10 dsjw 5 "
            "sample-point 0.666 dsample-point 0.666 restart-ms 1000 fd on"
        )
