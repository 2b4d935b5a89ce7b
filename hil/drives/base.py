"""What the loop needs of a drive. A driver does no I/O: it takes packets, and gives readings and packets."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from math import isfinite, nan, tau
from typing import Any, ClassVar, Final, Generic, Literal, Protocol, SupportsInt, TypeVar

import msgspec
from mypy_extensions import mypyc_attr

from hil.config.rig import RigKeys
from hil.errors import Refused
from hil.links.base import Adapter, Frame
from tethercore.config.keys import Table

Packet = TypeVar("Packet", Frame, bytes)
Mode = Literal["torque", "velocity"]
"""What the host tells a drive in each tick: a torque, or a speed that the drive then holds."""

UNKNOWN: Final = 0
"""The state of a drive that has not yet reported one."""
IDLE: Final = 1
"""The state of a drive whose motor is off, with or without an error."""
ARMED: Final = 2
"""The state of a drive whose motor follows the host's setpoints."""
TIMED_OUT: Final = 3
"""The state of a drive that its watchdog has stopped."""
REBOOTED: Final = 4
"""The state of an idle drive that is known to have restarted since it was configured."""

TORQUE_PERIOD_S: Final = 0.01  # between two reports of the torque, where it is wanted
STALE_TORQUE_REPORTS: Final = 5  # the torque is forgotten once this many reports in a row are missing
SPEED_MARGIN: Final = 1.1  # the drive's own limit sits above the rig's, so that the host brakes before it trips
MAX_VELOCITY_BANDWIDTH_RAD_S: Final = 150.0
MAX_VELOCITY_LAG_RAD: Final = 0.45  # the speed loop rings once its bandwidth times the drive's own lag passes this
INTEGRAL_SHARE: Final = 0.2  # the integrator's corner frequency, as a share of the speed loop's bandwidth
NOISE_SHARE: Final = 0.05  # the rms torque that a loop may make of the speed's noise, as a share of the torque limit


def quiet_gain_Nm_s(rig_keys: RigKeys, noise_rad_s: float = 0.0) -> float:
    """Return the highest gain from speed to torque, at the reel, that keeps the noise within `NOISE_SHARE`.

    Gains go with inertia, so this slows only a heavy reel's loops.
    """
    max_noise_Nm = NOISE_SHARE * rig_keys.limits.torque_Nm * rig_keys.drive.gear_ratio
    return max_noise_Nm / max(noise_rad_s, rig_keys.turning_noise_rad_s)


def velocity_bandwidth_rad_s(rig_keys: RigKeys) -> float:
    """Return the bandwidth for the drive's own speed loop, which the drive's lag and the encoder's noise limit."""
    quiet_rad_s = quiet_gain_Nm_s(rig_keys) / rig_keys.reel.inertia_kg_m2
    return min(MAX_VELOCITY_BANDWIDTH_RAD_S, MAX_VELOCITY_LAG_RAD / max(rig_keys.drive.lag_s, 1e-9), quiet_rad_s)


@dataclass(slots=True)
class Reading:
    """The newest that is known of a drive, at the motor's shaft. A driver's `take` fills it in.

    The host tells from the counters whether anything new has come, so set the position with `measure` and the state
    with `report`. Set `temperature_C`, and add to `rejected` and `strangers`, directly. Keep the torque with
    `measure_torque` and `age_torque`.

    Attributes:
        position_rev: The motor's position. It must not wrap.
        velocity_rev_s: The motor's velocity.
        positions: How many good measurements have come.
        state: `IDLE`, `ARMED`, `TIMED_OUT` or `REBOOTED`, or zero before the first report.
        error: The drive's own error code, or zero for none. `Drive.describe` puts it into words.
        reports: How many reports of the state have come.
        temperature_C: The drive's highest temperature, or zero if it gives none.
        rejected: How many packets were malformed.
        unmeasured: How many measurements had a position or velocity that was no number. They count as rejected too.
        strangers: How many packets showed that something else is addressing this drive.
        torque_Nm: The drive's measured torque, or NaN if it has given none of late. See `Drive.torque_wanted`.
        torque_age: How many times `age_torque` has been called since that was measured.

    Example:
        >>> from hil.drives import ARMED, Reading
        >>> reading = Reading()
        >>> reading.measure(1.5, -2.0)
        >>> reading.measure(float("nan"), 0.0)
        >>> reading.position_rev, reading.positions, reading.rejected
        (1.5, 1, 1)
        >>> reading.report(ARMED)
        >>> reading.state == ARMED
        True
    """

    position_rev: float = 0.0
    velocity_rev_s: float = 0.0
    positions: int = 0
    state: int = UNKNOWN
    error: int = 0
    reports: int = 0
    temperature_C: float = 0.0
    rejected: int = 0
    unmeasured: int = 0
    strangers: int = 0
    torque_Nm: float = nan
    torque_age: int = 0

    def measure(self, position_rev: float, velocity_rev_s: float) -> None:
        """Record a measurement. One that is not finite is counted as rejected, and the last good one stays.

        Args:
            position_rev: The motor's position, with no wrap.
            velocity_rev_s: The motor's velocity.
        """
        if isfinite(position_rev + velocity_rev_s):
            self.position_rev = position_rev
            self.velocity_rev_s = velocity_rev_s
            self.positions += 1
        else:
            self.rejected += 1
            self.unmeasured += 1

    def measure_torque(self, torque_Nm: float) -> None:
        """Record the torque that the drive has measured. One that is not finite counts as missing.

        Args:
            torque_Nm: The motor's torque.
        """
        if isfinite(torque_Nm):
            self.torque_Nm = torque_Nm
            self.torque_age = 0

    def age_torque(self, calls_per_report: int) -> None:
        """Set the torque back to NaN once five reports in a row are missing. Call it from `Drive.command`.

        Args:
            calls_per_report: How many calls of this method pass between two reports of the torque.
        """
        self.torque_age += 1
        if self.torque_age > STALE_TORQUE_REPORTS * calls_per_report:
            self.torque_Nm = nan

    def report(self, state: SupportsInt, error: SupportsInt = 0) -> None:
        """Record the drive's state. Call it each time that the drive tells its state, even if that has not changed.

        Args:
            state: `IDLE`, `ARMED`, `TIMED_OUT` or `REBOOTED`.
            error: The drive's own error code, or zero for none.
        """
        self.state = int(state)
        self.error = int(error)
        self.reports += 1


class Talk(Protocol):
    """The link and the clock, which the host lends to a driver outside the tick, so that it can wait for answers.

    While a method waits, whatever arrives is passed to the driver's own `take`. So a driver waits for a change in
    what `take` records, as `Drive.ask_position` does:

        before = self.reading.positions
        answered = talk.ask(self.poll(), lambda: self.reading.positions > before)
    """

    def send(self, packets: Sequence[Any]) -> None:
        """Send packets to the drive, and return at once.

        Args:
            packets: CAN frames, or runs of bytes for a serial drive.
        """

    def wait(self, done: Callable[[], object], timeout_s: float) -> bool:
        """Pass what arrives to the driver's `take`, tick by tick, until `done()` is true or the time is up.

        Args:
            done: It is called after each tick.
            timeout_s: The longest wait. At least one tick passes.

        Returns:
            Whether `done()` became true.
        """

    def ask(self, packets: Sequence[Any], done: Callable[[], object], tries: int = 4) -> bool:
        """Send packets and wait for their answer, and send them again if none comes.

        Args:
            packets: CAN frames, or runs of bytes for a serial drive.
            done: It is called after each tick, and is true once the answer has come.
            tries: How many times the packets may be sent. Each wait is at least the rig's `limits.watchdog_s`.

        Returns:
            Whether `done()` became true.
        """


@mypyc_attr(allow_interpreted_subclasses=True)
class Drive(ABC, Generic[Packet]):
    """The base class of a driver, which turns a drive's packets into readings, and setpoints into packets.

    A subclass sets `medium` and `tick_bits`, and defines `connect`, `configure`, `take`, `poll`, `command`, `arm` and
    `disarm`. Offered under the entry point `tether_hil.drives`, it can be named in a rig file's `drive.protocol`.
    `hil.drives.contract.DriveContract` tests it, and docs/drives.md has a whole driver.

    Only the methods that are given `talk` may wait. The others run in the tick, and return what to send. On CAN a
    packet is a `Frame`, and on a serial port it is a run of bytes. Every quantity is at the motor's shaft.

    Args:
        rig: The keys of the rig file, for this motor.

    Attributes:
        medium: "can" or "serial". The class sets this, and the others down to `Options`.
        tick_bits: The bit times that one tick takes on the wire, by which the link's load is judged.
        nodes: The values that `drive.node` may have.
        needs_fd: Whether the link must carry CAN-FD.
        adapter: The protocol of the drive's own serial dongle, for a CAN drive that has one.
        uart_tick_bits: The bit times that one tick takes as text, where the `adapter`'s protocol can run on a UART.
        spoiler: For a serial drive, the bytes that make it reject a line that was cut short.
        wrap_rev: Where the emulated drive's position counter wraps, if it does. The contract tests cross it.
        doubtful_units: Whether each run must first prove, at low speed, that velocity and position agree.
        Options: The table of keys that `[drive.options]` may have, derived from `tethercore.Table`.
        rig: The keys of the rig file. Their limits are lowered to `own_limits` after `connect`.
        options: The rig file's `[drive.options]`, as an `Options`.
        reading: What `take` has learnt of the drive.
        mode: The control mode, "torque" or "velocity", which the host selects before `configure`.
        speed_limit_rev_s: The speed limit to give the drive. It is above the rig's, so that the host brakes first.
        velocity_gain_Nm_s_rev: The proportional gain that suits the reel, for the drive's own speed loop.
        integral_gain_Nm_rev: The integral gain that suits the reel, for the drive's own speed loop.
        own_limits: What `connect` read of the drive's own limits, by the keys of `[limits]`. A run keeps within them.
        torque_wanted: Whether to keep `reading.torque_Nm` up to date, at least every `TORQUE_PERIOD_S` while the motor
            is commanded. It is known before `configure`. A driver that cannot may ignore it.

    Example:
        A driver can be tried with no link, since it only takes and gives packets.

        >>> import struct
        >>> import hil
        >>> from hil.drives import ARMED, IDLE, Drive
        >>> class Acme(Drive):
        ...     medium = "can"
        ...     tick_bits = 4 * 135
        ...
        ...     def connect(self, talk):
        ...         if not self.ping(talk):
        ...             raise self.silent("and link.bitrate")
        ...         return "Acme"
        ...
        ...     def configure(self, talk):
        ...         talk.send([(0x10, struct.pack("<f", self.rig.limits.torque_Nm))])
        ...         return 0.1
        ...
        ...     def poll(self):
        ...         return [(0x11, b"")]
        ...
        ...     def command(self, torque_Nm, velocity_rev_s):
        ...         return [(0x12, struct.pack("<f", torque_Nm)), *self.poll()]
        ...
        ...     def arm(self, tick):
        ...         return [(0x13, bytes([1]))]
        ...
        ...     def disarm(self, tick):
        ...         return [(0x13, bytes([0])), *self.poll()]
        ...
        ...     def take(self, packets):
        ...         for can_id, data in packets:
        ...             if can_id == 0x20 and len(data) == 8:
        ...                 self.reading.measure(*struct.unpack("<ff", data))
        ...             elif can_id == 0x21 and len(data) == 1:
        ...                 self.reading.report(ARMED if data[0] else IDLE)
        >>> drive = Acme(hil.load_rig("emulated-can").keys)
        >>> [hex(can_id) for can_id, data in drive.command(0.1, 0.0)]
        ['0x12', '0x11']
        >>> drive.take([(0x20, struct.pack("<ff", 1.5, -2.0))])
        >>> drive.reading.position_rev
        1.5
    """

    medium: ClassVar[Literal["can", "serial"]]
    """What the drive is reached over."""
    tick_bits: ClassVar[int]
    """The bit times that one tick takes on the wire."""
    nodes: ClassVar[range] = range(128)
    """The values that `drive.node` may have."""
    needs_fd: ClassVar[bool] = False
    """Whether the link must carry CAN-FD."""
    adapter: ClassVar[type[Adapter] | None] = None
    """The protocol of the drive's own serial dongle, for a CAN drive that has one."""
    uart_tick_bits: ClassVar[int | None] = None
    """The bit times that one tick takes as text, where the `adapter`'s protocol can run on a UART."""
    spoiler: ClassVar[bytes] = b""
    """For a serial drive, the bytes that make it reject a line that was cut short."""
    wrap_rev: ClassVar[float | None] = None
    """Where the emulated drive's position counter wraps, for the contract tests."""
    doubtful_units: ClassVar[bool] = False
    """Whether each run must first prove, at low speed, that the drive's velocity and position agree."""
    Options: ClassVar[type[Table]] = Table
    """The table of keys that `[drive.options]` may have."""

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
        self.torque_wanted = False
        self._ticks = 0

    # What every driver defines

    @abstractmethod
    def connect(self, talk: Talk) -> str:
        """Find out what the drive is, and fill in `own_limits` if they can be read. It must not arm the motor.

        Args:
            talk: The link and the clock.

        Returns:
            The drive's name and version, for the user and the log.

        Raises:
            Refused: The drive does not answer, or cannot be used.
        """

    @abstractmethod
    def configure(self, talk: Talk) -> float | None:
        """Give the drive the rig's limits and the control mode in `mode`, and leave it disarmed.

        Args:
            talk: The link and the clock.

        Returns:
            The timeout of the drive's watchdog in seconds, which is zero if it is off. None means that it cannot be
            read, and the loop then tests it at zero torque, through `listen`.

        Raises:
            Refused: The drive does not take a setting.
        """

    @abstractmethod
    def take(self, packets: list[Packet]) -> None:
        """Update `reading`. A malformed packet is counted in `reading.rejected`, and must never raise.

        Args:
            packets: All that has arrived on the link since the last call. On CAN that includes other devices' frames,
                and on a serial port a run of bytes may end anywhere.
        """

    @abstractmethod
    def poll(self) -> Sequence[Packet]:
        """Ask for the position and velocity, with no setpoint.

        Returns:
            The packets to send.
        """

    @abstractmethod
    def command(self, torque_Nm: float, velocity_rev_s: float) -> Sequence[Packet]:
        """Give a setpoint, which feeds the watchdog, and ask for the position and velocity.

        Args:
            torque_Nm: The torque. In velocity mode it is a feed-forward.
            velocity_rev_s: The velocity, for velocity mode.

        Returns:
            The packets to send.
        """

    @abstractmethod
    def arm(self, tick: int) -> Sequence[Packet]:
        """Ask the drive to arm. This follows `command` in each tick, until the drive reports `ARMED`.

        Args:
            tick: How many ticks of arming came before this one.

        Returns:
            The packets to send, which may be none.
        """

    @abstractmethod
    def disarm(self, tick: int) -> Sequence[Packet]:
        """Ask the drive to disarm, and poll it. This alone is sent in each tick, until the drive is not `ARMED`.

        Args:
            tick: How many ticks of disarming came before this one.

        Returns:
            The packets to send.
        """

    # What a driver may override

    def listen(self) -> Sequence[Packet]:
        """Ask for the state without feeding the watchdog. This is needed only where `configure` returns None.

        Returns:
            The packets to send. The default is none, which suits a drive that reports unasked.
        """
        return []

    def lacks(self, mode: Mode) -> str | None:
        """Say why the drive cannot run in a control mode. This is called after `connect`.

        Args:
            mode: "torque" or "velocity".

        Returns:
            The reason as a sentence, or None if the drive has that mode.
        """
        return None

    def notice(self) -> str | None:
        """Say what the user must know before consenting to a run, such as a limit that will be set without being read.

        Returns:
            Whole sentences, or None if there is nothing to say.
        """
        return None

    def clear_errors(self, talk: Talk) -> bool:
        """Clear the drive's latched errors. This is called only if the user asked for it.

        Args:
            talk: The link and the clock.

        Returns:
            False if the driver has no way to clear them, other than by arming.
        """
        return False

    def explain(self, talk: Talk) -> str | None:
        """Ask a disarmed drive what lies behind its error.

        Args:
            talk: The link and the clock.

        Returns:
            Whole sentences to add to the error's name, or None if no more is known.
        """
        return None

    def restore(self, talk: Talk) -> None:
        """Put back the settings that `connect` and `configure` changed. The drive is disarmed by now.

        Args:
            talk: The link and the clock.

        Raises:
            Refused: A setting could not be put back.
        """
        return

    def can_ids(self) -> set[int]:
        """Name the CAN ids that the drive takes or sends, so that a clash with another kind of device is refused.

        Returns:
            The ids, without flags. The default is none.
        """
        return set()

    def describe(self, error: int) -> str:
        """Put an error code into words.

        Args:
            error: A code that `take` gave to `reading.report`.

        Returns:
            A short name. The default is the code in hexadecimal.
        """
        return f"error 0x{error:X}"

    def ping(self, talk: Talk) -> bool:
        """Send one request and wait for its answer, so that the host can time the link. The default sends a `poll`.

        Args:
            talk: The link and the clock.

        Returns:
            Whether the answer came.
        """
        return self.ask_position(talk, self.poll())

    # What a driver may call

    def ask_position(self, talk: Talk, packets: Sequence[Packet]) -> bool:
        """Send packets once, and wait until `take` records a measurement.

        Args:
            talk: The link and the clock.
            packets: Packets that make the drive tell its position.

        Returns:
            Whether a measurement came, even one that was no number.
        """
        reading = self.reading
        before = reading.positions + reading.unmeasured
        return talk.ask(packets, lambda: reading.positions + reading.unmeasured > before, tries=1)

    def ticks(self, period_s: float) -> int:
        """Turn a time into ticks of the loop.

        Args:
            period_s: The time.

        Returns:
            The whole number of ticks in that time, and at least one.
        """
        return max(1, int(period_s * self.rig.rate_hz))

    def silent(self, hint: str) -> Refused:
        """Make the error that `connect` raises when the drive does not answer.

        Args:
            hint: What else to check. It ends the sentence "Check its power, the wiring, ...".

        Returns:
            The error, for the caller to raise.
        """
        return Refused(f"no {self.rig.drive.protocol} drive answers. Check its power, the wiring, {hint}.")

    # What the host calls between `connect` and `configure`

    def request_torque_reports(self) -> None:
        """Set `torque_wanted`. The host calls this where it holds the torque against a load cell or a weight."""
        self.torque_wanted = True

    def select_control_mode(self, mode: Mode) -> None:
        """Set `mode`, which `configure` then gives to the drive and `command` follows. Nothing is sent.

        Args:
            mode: "torque" or "velocity".
        """
        self.mode = mode

    def keep_within(self, rig: RigKeys) -> None:
        """Take a rig whose limits have been lowered to `own_limits`, and fit the speed limit and gains to it.

        Args:
            rig: The keys with the lowered limits, which become `rig`.
        """
        bandwidth_ratio = velocity_bandwidth_rad_s(rig) / velocity_bandwidth_rad_s(self.rig)
        self.velocity_gain_Nm_s_rev *= bandwidth_ratio
        self.integral_gain_Nm_rev *= bandwidth_ratio**2
        self.rig = rig
        self.speed_limit_rev_s = SPEED_MARGIN * rig.limits.speed_rev_s
