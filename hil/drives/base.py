"""What the loop needs of a drive. A driver does no I/O: packets in, readings and packets out."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import isfinite, tau
from typing import Any, ClassVar, Final, Generic, Literal, Protocol, SupportsInt, TypeVar

import msgspec
from mypy_extensions import mypyc_attr

from hil.config.rig import RigKeys
from hil.errors import Refused
from hil.links.base import Adapter, Frame
from tethercore.config.keys import Table

Packet = TypeVar("Packet", Frame, bytes)
Mode = Literal["torque", "velocity"]
UNKNOWN: Final = 0
IDLE: Final = 1
ARMED: Final = 2
TIMED_OUT: Final = 3
REBOOTED: Final = 4
"""States of a drive. TIMED_OUT is the work of its watchdog; REBOOTED is for drives that say so."""

SPEED_MARGIN: Final = 1.1  # the drive's own limit sits above the rig's, so that the host brakes before it trips
VELOCITY_BANDWIDTH_RAD_S: Final = 150.0
VELOCITY_LAG_RAD: Final = 0.45  # the speed loop's bandwidth times the drive's own lag, beyond which it rings
INTEGRAL_SHARE: Final = 0.2  # of that bandwidth, for the integrator's corner
NOISE_SHARE: Final = 0.05  # of the torque limit: the most, as rms, that a loop may make of the noise in the speed


def quiet_gain_Nm_s(rig: RigKeys, noise_rad_s: float = 0.0) -> float:
    """The most torque for each rad/s, at the reel. Gains go with inertia, so this slows only a heavy reel's loops."""
    return NOISE_SHARE * rig.limits.torque_Nm * rig.drive.gear_ratio / max(noise_rad_s, rig.turning_noise_rad_s)


def velocity_bandwidth_rad_s(rig: RigKeys) -> float:
    quiet_rad_s = quiet_gain_Nm_s(rig) / rig.reel.inertia_kg_m2
    return min(VELOCITY_BANDWIDTH_RAD_S, VELOCITY_LAG_RAD / max(rig.drive.lag_s, 1e-9), quiet_rad_s)


@dataclass(slots=True)
class Reading:
    """The newest that is known of the drive, at the motor's shaft. The counters show what is new."""

    position_rev: float = 0.0
    velocity_rev_s: float = 0.0
    positions: int = 0
    state: int = UNKNOWN
    error: int = 0
    reports: int = 0
    temperature_C: float = 0.0
    rejected: int = 0
    unmeasured: int = 0
    """Answers whose position or velocity was no number. They count as rejected too."""
    strangers: int = 0
    """Packets in which something else addressed this drive."""

    def measure(self, position_rev: float, velocity_rev_s: float) -> None:
        if isfinite(position_rev + velocity_rev_s):
            self.position_rev = position_rev
            self.velocity_rev_s = velocity_rev_s
            self.positions += 1
        else:
            self.rejected += 1
            self.unmeasured += 1

    def report(self, state: SupportsInt, error: SupportsInt = 0) -> None:
        self.state = int(state)
        self.error = int(error)
        self.reports += 1


class Talk(Protocol):
    """The link and the clock, lent to a driver while it sets up."""

    def send(self, packets: Sequence[Any]) -> None: ...

    def wait(self, done: Callable[[], object], timeout_s: float) -> bool:
        """Pass what arrives to the driver's `take`, tick by tick, until `done()` or the time is up."""

    def ask(self, packets: Sequence[Any], done: Callable[[], object], tries: int = 4) -> bool:
        """Send and wait, again if no answer comes."""


@mypyc_attr(allow_interpreted_subclasses=True)
class Drive(ABC, Generic[Packet]):
    """Only the methods that are given `talk` may wait. The rest run in the tick and return what to send."""

    medium: ClassVar[Literal["can", "serial"]]
    nodes: ClassVar[range] = range(128)
    needs_fd: ClassVar[bool] = False
    adapter: ClassVar[type[Adapter] | None] = None
    """For a CAN drive that also has its own serial dongle."""
    spoiler: ClassVar[bytes] = b""
    """For a serial drive: bytes that make it reject a line that was cut short."""
    wrap_rev: ClassVar[float | None] = None
    """Where the emulated drive's position counter wraps, for the contract tests."""
    doubtful_units: ClassVar[bool] = False
    """Whether each run must first prove, at low speed, that its velocity and position agree."""
    tick_bits: ClassVar[int]
    """The wire's bit times that one tick takes."""
    uart_tick_bits: ClassVar[int | None] = None
    """The same as text, where the `adapter`'s protocol can also run on a UART."""
    Options: ClassVar[type[Table]] = Table
    """The keys of `[drive.options]`."""

    def __init__(self, rig: RigKeys) -> None:
        self.rig = rig
        self.options: Any = msgspec.convert(rig.drive.options, self.Options)
        self.reading = Reading()
        self.mode: Mode = "torque"
        self.speed_limit_rev_s = SPEED_MARGIN * rig.limits.speed_rev_s
        bandwidth_rad_s = velocity_bandwidth_rad_s(rig)
        self.velocity_gain_Nm_s_rev = rig.reel.inertia_kg_m2 / rig.drive.gear_ratio**2 * bandwidth_rad_s * tau
        self.integral_gain_Nm_rev = self.velocity_gain_Nm_s_rev * INTEGRAL_SHARE * bandwidth_rad_s
        self.own_limits: dict[str, float] = {}
        """What `connect` read of the drive's own limits, under the keys of `[limits]`. A run keeps within them."""
        self._ticks = 0

    @abstractmethod
    def connect(self, talk: Talk) -> str:
        """Say what the drive is, or raise Refused. It must not arm the motor."""

    @abstractmethod
    def configure(self, talk: Talk) -> float | None:
        """Set the limits and `self.mode`, disarmed. Returns the watchdog's timeout in seconds: zero if it is
        off, or None if it cannot be read, in which case the loop tests it at zero torque."""

    @abstractmethod
    def take(self, packets: list[Packet]) -> None:
        """Update `reading`. What is malformed is counted in `reading.rejected`, and never raises."""

    @abstractmethod
    def poll(self) -> Sequence[Packet]:
        """Ask for position and velocity, with no setpoint."""

    @abstractmethod
    def command(self, torque_Nm: float, velocity_rev_s: float) -> Sequence[Packet]:
        """A setpoint, which feeds the watchdog, and a poll. In velocity mode the torque is a feed-forward."""

    @abstractmethod
    def arm(self, tick: int) -> Sequence[Packet]:
        """Sent after each tick's `command` until the drive reports ARMED. `tick` counts those from 0."""

    @abstractmethod
    def disarm(self, tick: int) -> Sequence[Packet]:
        """Sent alone each tick until the drive reports that it is not ARMED. It also polls."""

    def listen(self) -> Sequence[Packet]:
        """Ask for the state without feeding the watchdog. Needed only where `configure` returns None."""
        return []

    def lacks(self, mode: Mode) -> str | None:
        """After `connect`: why it cannot run in this mode, if it cannot."""
        return None

    def notice(self) -> str | None:
        """What the user must know before consenting, such as a limit that will be set without being read."""
        return None

    def clear_errors(self, talk: Talk) -> bool:
        """Called only if the user asked. Returns False if the driver has no way to, other than by arming."""
        return False

    def explain(self, talk: Talk) -> str | None:
        """Ask a disarmed drive what lies behind its error."""
        return None

    def restore(self, talk: Talk) -> None:
        """Put back what `connect` and `configure` changed. The drive is disarmed. Raise Refused if that fails."""
        return

    def can_ids(self) -> set[int]:
        """Those that it takes or sends, so that a clash with another kind of device on its bus is refused."""
        return set()

    def describe(self, error: int) -> str:
        return f"error 0x{error:X}"

    def ping(self, talk: Talk) -> bool:
        """One request and its answer, to time the link."""
        return self.ask_position(talk, self.poll())

    def ask_position(self, talk: Talk, packets: Sequence[Packet]) -> bool:
        reading = self.reading
        before = reading.positions + reading.unmeasured
        return talk.ask(packets, lambda: reading.positions + reading.unmeasured > before, tries=1)

    def keep_within(self, rig: RigKeys) -> None:
        """Take a rig whose limits have been lowered to `own_limits`."""
        slower = velocity_bandwidth_rad_s(rig) / velocity_bandwidth_rad_s(self.rig)
        self.velocity_gain_Nm_s_rev *= slower
        self.integral_gain_Nm_rev *= slower**2
        self.rig = rig
        self.speed_limit_rev_s = SPEED_MARGIN * rig.limits.speed_rev_s

    def ticks(self, period_s: float) -> int:
        """The whole number of ticks, at least one, in this time."""
        return max(1, int(period_s * self.rig.rate_hz))

    def silent(self, hint: str) -> Refused:
        return Refused(f"no {self.rig.drive.protocol} drive answers. Check its power, the wiring, {hint}.")


class Unwrapper:
    """Makes a counter that wraps continuous, in either direction."""

    def __init__(self, span: float) -> None:
        self._span = span
        self._offset = 0.0
        self._last: float | None = None

    def __call__(self, value: float) -> float:
        if self._last is not None and isfinite(value):
            self._offset -= self._span * round((value - self._last) / self._span)
        if isfinite(value):
            self._last = value
        return value + self._offset
