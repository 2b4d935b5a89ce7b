"""Connecting to a bench. Nothing here arms a motor."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, field
from math import inf
from typing import Any

from hil.config.faults import FaultKeys, Part
from hil.control.axis.tuning import CellTuning, Tuning
from hil.control.span.cell import Cell
from hil.drives.base import TIMED_OUT, Drive, Mode
from hil.errors import Refused
from hil.operations.benches.rig import PREFIXES, Rig
from hil.operations.benches.tuning import tuned
from hil.operations.session import cell_check
from hil.operations.session.drive_session import DriveSession, Exchange
from hil.operations.session.link_check import measure_link
from hil.operations.session.links import ClockName, Opened, open_links
from hil.sensors.base import LoadCell


@dataclass
class Connection:
    rig: Rig
    """With its limits lowered to the drives' own, where those are lower."""
    opened: Opened
    exchange: Exchange
    talks: dict[Part, DriveSession]
    faults: Sequence[FaultKeys]
    reader: LoadCell | None
    cell: Cell | None
    cell_tuning: CellTuning | None = None
    identities: dict[Part, str] = field(default_factory=dict)
    measured: dict[Part, tuple[float, float]] = field(default_factory=dict)
    """Each drive's round trip, and the noise in its reel's speed."""
    warnings: dict[str, str] = field(default_factory=dict)
    may_be_armed: bool = False
    """If so the drives' settings are left alone, since the watchdog may be among them."""

    @property
    def identity(self) -> str:
        return "; ".join(f"{part}: " * bool(self.rig.span) + name for part, name in self.identities.items())

    def tuning(self, mode: Mode) -> Tuning:
        return tuned(self.rig, mode, self.measured, self.cell_tuning)

    def notices(self) -> list[str]:
        told = ((part, talk.drive.notice()) for part, talk in self.talks.items())
        return [f"{part.capitalize()}: " * bool(self.rig.span) + notice for part, notice in told if notice]


def latched_error(talk: DriveSession) -> str | None:
    """A trip of its watchdog is ours, and does not count."""
    drive = talk.drive
    if not drive.reading.error or drive.reading.state == TIMED_OUT:
        return None
    named = f"the drive has {drive.describe(drive.reading.error)} latched."
    return " ".join(filter(None, [named, drive.explain(talk)]))


@contextmanager
def about(rig: Rig, part: Part) -> Iterator[None]:
    """Puts the file and the part before a refusal."""
    try:
        yield
    except Refused as error:
        raise Refused(f"{rig.where(part)}: {error}") from error


def _keep_within(connection: Connection, part: Part) -> None:
    rig = connection.rig
    drive = connection.talks[part].drive
    limits = rig.motors[part].rig.limits
    lower = {key: own for key, own in drive.own_limits.items() if own < (getattr(limits, key) or inf)}
    if not lower:
        return
    try:
        held = rig.changed({f"{PREFIXES[part]}limits.{key}": own for key, own in lower.items()})
        connection.rig = held
    except Refused as error:
        found = " and ".join(f"{key} = {own:.3g}" for key, own in lower.items())
        raise Refused(f"the drive's own limits allow only {found}. Raise them on the drive.") from error
    drive.keep_within(held.motors[part].rig)
    told = [
        f"{PREFIXES[part]}{key} = {own:.3g}"
        for key, own in lower.items()
        if key in ("torque_Nm", "speed_rev_s") and own < 0.99 * getattr(limits, key)
    ]
    lowered = ", as lowered to the drive's own limits"
    held.source = rig.source.removesuffix(lowered) + lowered if told else rig.source
    if told:
        text = f"The drive's own limits are lower than the rig file's, so the run keeps to {' and '.join(told)}."
        connection.warnings["drive-limit"] = f"{connection.warnings.get('drive-limit', '')} {text}".strip()


@contextmanager
def connect(
    rig: Rig,
    clock_name: ClockName,
    faults: Sequence[FaultKeys] = (),
    seed: int = 0,
    released_m: Callable[[float], float] = float,
) -> Iterator[Connection]:
    """The last three are for an emulator. `released_m` turns an orbital length into the bench's."""
    drives = {part: rig.new_drive(part) for part in rig.motors}
    devices: dict[Part, Drive[Any] | LoadCell] = {**drives}
    takers = {part: drive.take for part, drive in drives.items()}
    reader = None
    cell = None
    with ExitStack() as stack:
        if rig.span:
            reader = stack.enter_context(closing(rig.new_reader()))
            devices["load_cell"] = reader
            cell = Cell(rig.span.rig, reader)
            takers["load_cell"] = cell.take
        opened = stack.enter_context(open_links(rig, clock_name, rig.order(faults, seed, released_m), devices))
        exchange = Exchange(opened.clock, [(opened.links[part], take) for part, take in takers.items()])
        talks = {part: DriveSession(drive, opened.links[part], exchange) for part, drive in drives.items()}
        connection = Connection(rig, opened, exchange, talks, faults, reader, cell)
        try:
            _meet(connection)
            yield connection
        finally:
            for talk in () if connection.may_be_armed else talks.values():
                with suppress(Refused):  # a run has done this itself, and warns; here something else went wrong first
                    talk.drive.restore(talk)


def _meet(connection: Connection) -> None:
    rig = connection.rig
    for part, talk in connection.talks.items():
        with about(rig, part):
            talk.drain()
    for part, talk in connection.talks.items():
        with about(rig, part):
            connection.identities[part] = talk.drive.connect(talk)
            connection.measured[part] = measure_link(talk, physical=not rig.emulated)
            _keep_within(connection, part)
    if rig.span and connection.reader and connection.cell:
        with about(rig, "load_cell"):
            link = connection.opened.links["load_cell"]
            rest = cell_check.listen(connection.exchange, link, connection.reader, connection.cell)
            connection.cell_tuning = rest.tuning
            connection.warnings |= cell_check.judge_zero(rig.span, connection.reader, rest)
