"""Connecting to a bench. Nothing here arms a motor."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from math import inf
from typing import Any

from msgspec import structs

from hil.config.faults import FaultKeys, Part
from hil.control.axis.tuning import CellTuning, Tuning
from hil.drives.base import TIMED_OUT, Drive, Mode
from hil.emulation.flight_unit import FlightUnitConfig
from hil.errors import Refused
from hil.operations.benches.kind import PREFIXES
from hil.operations.benches.rig import Rig
from hil.operations.benches.tuning import LinkMeasurement, tune_bench
from hil.operations.benches.wiring import share_ports
from hil.operations.session import cell_check, line_count
from hil.operations.session.drive_session import DriveSession, LinkPoller
from hil.operations.session.link_check import measure_link
from hil.operations.session.links import ClockName, OpenLinks, open_links
from hil.sensors.base import LoadCell

LOWERED = ", as lowered to the drive's own limits"
WEIGHT_WARNING = "A weight hangs on the line. Hold it until the motor takes it; any disarm drops it."
CLEAR_REMEDY = "Mend its cause, and then pass --clear-errors (clear_errors=True in Python)."


class Connection:
    """A bench whose links are open, and whose drives and load cell have been found and measured."""

    def __init__(
        self,
        rig: Rig,
        opened: OpenLinks,
        drives: dict[Part, Drive[Any]],
        reader: LoadCell | None,
        faults: Sequence[FaultKeys],
    ) -> None:
        self.rig = rig
        """The rig, with its limits lowered to the drives' own where those are lower."""
        self.opened = opened
        self.faults = faults
        self.reader = reader
        self.cell = rig.kind.new_cell(reader)
        receivers = [(opened.links[part], drive.take) for part, drive in drives.items()]
        if self.cell:
            receivers.append((opened.links["load_cell"], self.cell.take))
        self.poller = LinkPoller(opened.clock, receivers)
        self.sessions = {part: DriveSession(drive, opened.links[part], self.poller) for part, drive in drives.items()}
        self.cell_tuning: CellTuning | None = None
        self._identities: dict[Part, str] = {}
        self._measured: dict[Part, LinkMeasurement] = {}
        self._warnings: dict[str, str] = {}
        self._may_be_armed = False

    @property
    def identity(self) -> str:
        """What the drives say that they are."""
        names_parts = self.rig.kind.names_parts
        return "; ".join(f"{part}: {name}" if names_parts else name for part, name in self._identities.items())

    @property
    def has_torque_mode(self) -> bool:
        """Whether the drive that counts the line has one."""
        return not next(iter(self.sessions.values())).drive.lacks("torque")

    def tuning(self, mode: Mode) -> Tuning:
        """From the measurements, with the deployer's drive in this mode."""
        return tune_bench(self.rig, mode, self._measured, self.cell_tuning)

    def notices(self) -> list[str]:
        """What the drivers want the user to know before a physical motor moves."""
        notices = ((part, session.drive.notice()) for part, session in self.sessions.items())
        names_parts = self.rig.kind.names_parts
        return [f"{part.capitalize()}: {notice}" if names_parts else notice for part, notice in notices if notice]

    def warnings(self) -> dict[str, str]:
        """What to know before a motor moves, by the name of its warning."""
        found = {}
        if self.rig.keys.reel.hanging_kg:
            found["hanging-weight"] = WEIGHT_WARNING
        if disagreement := line_count.disagreement(self.rig):
            found["line-count"] = disagreement
        return found | self._warnings

    def warn_if_line_is_off(self, whole: Rig) -> None:
        """Add a warning if this is one physical motor of a bench whose line would normally be watched."""
        if self.cell is None and whole.kind.load_cell and not whole.emulated:
            self._warnings["line-off"] = (
                "Take the line off first. This motor will turn alone, and nothing will watch the tension."
            )

    def hand_over_to_loop(self) -> None:
        """After this, `close` restores no settings, since that could turn off the watchdog of an armed drive."""
        self._may_be_armed = True

    def discover(self) -> None:
        """Identify each drive, measure its link, and listen to any load cell."""
        rig = self.rig
        for part, session in self.sessions.items():
            with naming_part(rig, part):
                session.drain()
        for part, session in self.sessions.items():
            with naming_part(rig, part):
                self._identities[part] = session.drive.connect(session)
                self._measured[part] = measure_link(session, physical=not rig.emulated)
                self._keep_within_own_limits(part)
        if self.reader and self.cell:
            with naming_part(rig, "load_cell"):
                rest = cell_check.listen(self.poller, self.opened.links["load_cell"], self.reader, self.cell)
                self.cell_tuning = rest.tuning
                self._warnings |= cell_check.judge_zero(rig.motors.values(), self.cell.max_N, self.reader, rest)

    def close(self) -> None:
        """Put the drives' settings back, unless a run has taken that on."""
        if self._may_be_armed:
            return
        for session in self.sessions.values():
            with suppress(Refused):  # something else has gone wrong first, and that is the error to show
                session.drive.restore(session)

    def _keep_within_own_limits(self, part: Part) -> None:
        """Lower the rig's limits to the drive's own. A run never raises those."""
        drive = self.sessions[part].drive
        limits = self.rig.motors[part].keys.limits
        lower = {key: own for key, own in drive.own_limits.items() if own < (getattr(limits, key) or inf)}
        if not lower:
            return
        noteworthy = [
            f"{PREFIXES[part]}{key} = {own:.3g}"
            for key, own in lower.items()
            if key in ("torque_Nm", "speed_rev_s") and own < 0.99 * getattr(limits, key)
        ]
        source = self.rig.source.removesuffix(LOWERED) + LOWERED if noteworthy else self.rig.source
        try:
            table, _, path = Rig.read(self.rig, {f"{PREFIXES[part]}limits.{key}": own for key, own in lower.items()})
            self.rig = Rig(table, source, path)
        except Refused as error:
            found = " and ".join(f"{key} = {own:.3g}" for key, own in lower.items())
            raise Refused(f"the drive's own limits allow only {found}. Raise them on the drive.") from error
        drive.keep_within(self.rig.motors[part].keys)
        if noteworthy:
            kept = " and ".join(noteworthy)
            text = f"The drive's own limits are lower than the rig file's, so the run keeps to {kept}."
            self._warnings["drive-limit"] = f"{self._warnings.get('drive-limit', '')} {text}".strip()


@contextmanager
def connect(
    rig: Rig,
    clock_name: ClockName,
    faults: Sequence[FaultKeys] = (),
    seed: int = 0,
    released_m: Callable[[float], float] = float,
    with_brake: bool = False,
    flight_unit: FlightUnitConfig | None = None,
) -> Iterator[Connection]:
    """`with_brake` opens the brake's link too. The other defaulted arguments are for an emulator.

    `released_m` turns an orbital length into the bench's.
    """
    drives = {part: rig.new_drive(part) for part in rig.motors}
    share_ports(rig.links.values(), drives)
    devices: dict[Part, Drive[Any] | LoadCell] = {**drives}
    reader = None
    with ExitStack() as stack:
        if rig.kind.load_cell:
            reader = stack.enter_context(closing(rig.new_reader()))
            devices["load_cell"] = reader
        emulator = rig.emulator_config(faults, seed, released_m)
        if flight_unit:
            emulator = structs.replace(emulator, flight_unit=flight_unit)
        opened = stack.enter_context(open_links(rig, clock_name, emulator, devices, with_brake))
        connection = stack.enter_context(closing(Connection(rig, opened, drives, reader, faults)))
        connection.discover()
        yield connection


def latched_error(session: DriveSession) -> str | None:
    """Words for the error that the drive holds. A trip of its watchdog is our own doing, and does not count."""
    drive = session.drive
    if not drive.reading.error or drive.reading.state == TIMED_OUT:
        return None
    named = f"the drive has {drive.describe(drive.reading.error)} latched."
    return " ".join(filter(None, [named, drive.explain(session)]))


@contextmanager
def naming_part(rig: Rig, part: Part) -> Iterator[None]:
    """Puts the file and the part before any refusal that is raised within."""
    try:
        yield
    except Refused as error:
        raise Refused(f"{rig.where(part)}: {error}") from error
