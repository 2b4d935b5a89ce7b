"""The keys of a rig file with a puller: a second motor that pulls the line through a span and a load cell."""

from typing import Annotated, Any

import msgspec
from msgspec import Meta, structs

from hil.config.brake import BrakeRigKeys
from hil.config.faults import FaultKeys, Part
from hil.config.load_cell import LoadCellKeys
from hil.config.rig import CouplingKeys, DriveKeys, EmulatorKeys, LimitKeys, LinkKeys, Rate, ReelKeys, RigKeys
from hil.config.version import FORMAT
from tethercore.config.keys import NonNegative, Positive, Table

TABLES = ("puller", "span", "load_cell", "brake")
"""A rig file that has any of these tables describes a bench with a puller."""
DEAD_M = 0.5
"""This much line is tied onto the puller's spool and never counted, so that an empty one can still give a little."""
Stiffness = Annotated[float, Meta(ge=0.01, le=1e7)]


class PullerReelKeys(ReelKeys, frozen=True, kw_only=True):
    """The `[puller.reel]` table."""

    wound_m: NonNegative | None = None
    """The line on the puller's spool when a run starts. By default it is what is off the deployer."""

    def __post_init__(self) -> None:
        if self.released_m or self.hanging_kg or self.travel_m:
            raise ValueError("a puller has no released_m, hanging_kg or travel_m. Give the line on it as wound_m")


class PullerKeys(Table, frozen=True, kw_only=True):
    """The `[puller]` tables. With no `link`, the puller shares the deployer's."""

    drive: DriveKeys
    link: LinkKeys | None = None
    reel: PullerReelKeys
    limits: LimitKeys
    emulator: EmulatorKeys = msgspec.field(default_factory=EmulatorKeys)


class SpanEmulatorKeys(Table, frozen=True):
    """The `[span.emulator]` table: what is true of the emulated span."""

    stiffness_N_m: Stiffness | None = None
    damping_s: Annotated[float, Meta(ge=0, le=0.02)] = 0.001
    breaking_N: Positive | None = None
    slack_m: NonNegative = 0.02
    travel_m: Positive | None = None


class SpanKeys(Table, frozen=True):
    """The `[span]` table: the line between the two spools, with its spring."""

    stiffness_N_m: Stiffness
    max_tension_N: Annotated[float, Meta(ge=1e-3, le=1e6)]
    breaking_N: Positive | None = None
    """The line's breaking strength, with its knots."""
    travel_m: Positive | None = None
    """The line that the spring can give before it meets its stop."""
    line_stiffness_N_m: Stiffness = 10_000.0
    """The span's stiffness once the spring is at its stop."""
    emulator: SpanEmulatorKeys = msgspec.field(default_factory=SpanEmulatorKeys)


class SpanRigKeys(Table, frozen=True, kw_only=True):
    """The keys of a rig with a puller.

    Without a `drive`, the deployer is not ours to command, and `reel` may describe it.
    """

    format: int = FORMAT
    name: str = "rig"
    rate_hz: Rate = 1000.0
    drive: DriveKeys | None = None
    link: LinkKeys | None = None
    reel: ReelKeys | None = None
    limits: LimitKeys | None = None
    coupling: CouplingKeys = msgspec.field(default_factory=CouplingKeys)
    emulator: EmulatorKeys = msgspec.field(default_factory=EmulatorKeys)
    faults: tuple[FaultKeys, ...] = ()
    puller: PullerKeys
    span: SpanKeys
    load_cell: LoadCellKeys
    brake: BrakeRigKeys | None = None

    def __post_init__(self) -> None:
        if self.drive:
            for table in ("link", "reel", "limits"):
                if not getattr(self, table):
                    raise ValueError(f"{table}: is missing, and the deployer's [drive] needs it")
        else:
            self._check_passive()
        if self.reel and (self.reel.hanging_kg or self.reel.travel_m):
            raise ValueError("reel: a line that goes to a puller has no hanging_kg or travel_m. Remove them")
        if self.wound_m >= self.puller.reel.capacity_m:
            raise ValueError("puller.reel.wound_m: must be less than its capacity_m")
        links = filter(
            None, (self.link, self.puller.link, self.load_cell.link, self.brake.link if self.brake else None)
        )
        if len({link.kind == "emulated" for link in links}) > 1:
            raise ValueError(
                'link: one line cannot join an emulated part to a physical one. Make all "emulated", or none'
            )
        if self.puller.emulator.released_m is not None:
            raise ValueError("puller.emulator.released_m: a puller releases no line. Remove it")
        if self.span.breaking_N and self.span.breaking_N <= self.span.max_tension_N:
            raise ValueError("span.max_tension_N: must be under span.breaking_N, and should be under half of it")
        if self.puller.limits.watchdog_s * self.rate_hz < 4:
            raise ValueError("puller.limits.watchdog_s: is under four ticks. Raise it, or raise rate_hz")
        self.motors()  # which checks each motor's keys as those of a rig

    def _check_passive(self) -> None:
        if self.limits:
            raise ValueError("limits: belongs to the deployer's [drive]. Add that, or remove [limits]")
        if not (self.link or self.puller.link):
            raise ValueError("puller.link: is missing. Add it")
        if self.load_cell.trim:
            raise ValueError("load_cell.trim: needs a deployer that we command. Add its [drive], or remove trim")
        if self.puller_link.kind == "emulated" and not self.reel:
            raise ValueError("reel: is missing, and the emulator needs it for the deployer and its brake")

    @property
    def puller_link(self) -> LinkKeys:
        """The puller's own link, or else the deployer's."""
        link = self.puller.link or self.link
        assert link
        return link

    @property
    def wound_m(self) -> float:
        """The line on the puller's spool when a run starts."""
        if self.puller.reel.wound_m is not None:
            return self.puller.reel.wound_m
        return self.reel.released_m if self.reel else 0.0

    def motors(self) -> dict[Part, RigKeys]:
        """Return each motor that we command, as a rig of its own whose reel pays out when it turns the positive way."""
        shared: dict[str, Any] = {"name": self.name, "rate_hz": self.rate_hz, "faults": self.faults}
        found: dict[Part, RigKeys] = {}
        if self.drive and self.link and self.reel and self.limits:
            own: dict[str, Any] = {"coupling": self.coupling, "emulator": self.emulator}
            found["deployer"] = RigKeys(
                drive=self.drive, link=self.link, reel=self.reel, limits=self.limits, **own, **shared
            )
        puller = self.puller
        reel = {key: getattr(puller.reel, key) for key in ReelKeys.__struct_fields__}
        reel |= {"capacity_m": puller.reel.capacity_m + DEAD_M, "released_m": puller.reel.capacity_m - self.wound_m}
        reel["load_Nm"] = -puller.reel.load_Nm
        emulator = puller.emulator
        found["puller"] = RigKeys(
            drive=structs.replace(puller.drive, direction=-puller.drive.direction),
            link=self.puller_link,
            reel=ReelKeys(**reel),
            limits=puller.limits,
            emulator=structs.replace(
                emulator,
                capacity_m=None,
                load_Nm=emulator.load_Nm and -emulator.load_Nm,
                direction=emulator.direction and -emulator.direction,
            ),
            **shared,
        )
        return found
