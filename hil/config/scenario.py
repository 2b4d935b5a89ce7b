"""Scenario files. Their values are orbital."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from math import log
from pathlib import Path
from typing import Any, Self

import msgspec
from msgspec import field, structs

from hil.config.document import Document
from hil.config.faults import FaultKeys
from hil.config.fit_file import take_fit
from hil.config.given_law import GivenLaw
from hil.config.law_copies import folder_holding
from hil.config.law_files import Sources, note_flight
from hil.config.laws import NAMES, law_class
from hil.config.tables import read_profile
from hil.config.validate import convert
from hil.config.version import FORMAT
from hil.controllers.choice import Logged, controllers_for
from hil.controllers.keys import OUTSIDE, Serial
from hil.errors import Refused, optional
from tethercore.config.keys import Table
from tethercore.config.mission import Mission
from tethercore.config.phases import PhaseKeys
from tethercore.config.scale import ScaleKeys
from tethercore.control.sequencer import Phase
from tethercore.laws import BUILT_IN
from tethercore.laws.base import Law
from tethercore.laws.failure import describe_failure
from tethercore.laws.profile import BRAKE_GAINS, TABLE, Profile
from tethercore.sim.flight import Flight


class Bounds(Table, frozen=True, omit_defaults=True):
    min: float | None = None
    max: float | None = None
    risk: str | None = None
    """What a campaign calls it when a run passes these bounds."""

    def __post_init__(self) -> None:
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max. Swap them")


Wanted = Bounds | str | bool | list[str]
Expectations = dict[str, Wanted]


class ScenarioKeys(Mission, frozen=True, kw_only=True):
    """Every key of a scenario file. A law gets this as `Setup.mission`, and `Mission` describes what it may use."""

    format: int = FORMAT
    name: str = "scenario"
    control: dict[str, Any] = field(default_factory=dict)
    phases: tuple[dict[str, Any], ...] = ()
    scale: ScaleKeys = field(default_factory=ScaleKeys)
    expect: dict[str, Any] = field(default_factory=dict)
    faults: tuple[FaultKeys, ...] = ()


PHASE_KEYS = PhaseKeys.__struct_fields__
MAX_GROWTH = 100
UNREAD = "unread_with_table"
"""Once a profile's table has been read, this key takes its name's place. It lists what was passed over, and why."""


@dataclass(frozen=True)
class _CheckedPhase:
    """A phase: its law's name, class and keys; where it stands in the file; and its own keys."""

    name: str
    kind: type[Law]
    own: dict[str, Any]
    where: str
    keys: PhaseKeys


class Scenario(Document):
    """A checked scenario file: a mission, its control law, and what is expected of its flight.

    Get one from `load_scenario`, and give it to `simulate`, `run` or `check`. `changed` gives a checked copy. A
    scenario that names a user's own law runs that file's code as it loads, and one that names a program or an FMU
    runs that when it is flown.

    Args:
        table: The file's keys, as nested dictionaries.
        source: What error messages call it.
        path: Its file, beside which any law's file and table are looked for.
        law: A law that takes the place of the table's `[control]`.

    Raises:
        Refused: A key is wrong, or the law cannot be loaded.

    Example:
        >>> import hil
        >>> scenario = hil.load_scenario("energy-deploy").changed({"control.target_m": 5000})
        >>> scenario.final_target_m
        5000.0
    """

    noun = "scenario"
    shipped_folder = "scenarios"

    def __init__(self, table: dict[str, Any], source: str, path: Path | None = None, law: Law | None = None) -> None:
        self._given = None if law is None else GivenLaw(law)
        self.seed = 0
        self._logged: Logged | None = None
        self._laws_fit = False
        super().__init__(table, source, path)

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """Return a checked copy, with each dotted key in `changes` set to its value. None removes a key."""
        return type(self)(*self.read(self, changes), self.given_law)

    def seeded(self, seed: int) -> Self:
        """Return a copy whose flights draw their noise and scatter from this seed."""
        return self._with(seed=seed)

    def answered_from(self, logged: Logged) -> Self:
        """Return a copy whose flights take their outside controllers' `logged` answers, and start none."""
        return self._with(_logged=logged)

    def with_stand_ins(self) -> Self:
        """Return it as the preflight and the twin fly it: with each board's `stand_in` in the board's place."""
        changes = {
            phase.where: self._stand_in(phase.own) | ({} if phase.where == "control" else self._own_keys(number))
            for number, phase in enumerate(self._phases)
            if phase.kind is Serial and phase.own.get("stand_in")
        }
        if not changes:
            return self
        return self.changed(changes)._with(source=self.source, seed=self.seed, _logged=self._logged)

    def _with(self, **attributes: Any) -> Self:
        copy = object.__new__(type(self))
        vars(copy).update(vars(self), **attributes)
        return copy

    def _own_keys(self, number: int) -> dict[str, Any]:
        """Those keys of a phase that are not its law's."""
        return {key: value for key, value in self.table["phases"][number].items() if key in PHASE_KEYS}

    @staticmethod
    def _stand_in(board: dict[str, Any]) -> dict[str, Any]:
        return {"target_m": board["target_m"], **board["stand_in"]}

    @property
    def given_law(self) -> Law | None:
        """A new copy of the law that was given in place of `[control]`, if one was."""
        return self._given.new() if self._given else None

    def _check(self) -> None:
        self.unread = self._take_fit()
        """What was passed over in reading a fit or a profile's table, with the reason for each."""
        self.keys = convert(self.table, ScenarioKeys, self.source)
        self.law_sources: Sources = {}
        self.law_folder = self.path and self.path.parent
        self._table_error: Refused | None = None
        self._phases = self._read_phases()
        self._check_growth()
        for key in ("period_s", "delay_s"):
            if self.keys.sensors and (getattr(self.keys.sensors, key) or 0.0) > self.keys.duration_s:
                raise Refused(f"{self.source}: sensors.{key}: is longer than the whole flight. Give it in seconds.")
        if self.keys.tether.mass_kg_m:
            optional("numba", "A line with mass")
        self.expect: Expectations = dict(self._expectations(self.keys.expect))

    def _take_fit(self) -> dict[str, str]:
        deployer = self.table.get("deployer")
        if not (isinstance(deployer, dict) and deployer.keys() & {"fit", "fit_table"}):
            return {}
        try:
            return take_fit(deployer, self.path.parent if self.path else Path())
        except Refused as error:
            raise Refused(f"{self.source}: deployer.fit: {error}") from error

    def _check_growth(self) -> None:
        deployer = self.keys.deployer
        for where, each in (("deployer", deployer), ("deployer.believed", deployer and deployer.believed)):
            if deployer and each and each.growth_1_m:
                targets_m = [self._law(phase).target_m for phase in self._phases]
                longest_m = deployer.line_m or max(self.keys.initial.length_m, *targets_m)
                if abs(each.growth_1_m) * longest_m > log(MAX_GROWTH):
                    raise Refused(
                        f"{self.source}: {where}.growth_1_m: changes the friction over {MAX_GROWTH} times along "
                        f"{longest_m:g} m. It is the share for each metre, so divide it by that length."
                    )

    def _expectations(self, table: dict[str, Any], prefix: str = "") -> list[tuple[str, Wanted]]:
        found: list[tuple[str, Wanted]] = []
        for key, wanted in table.items():
            if not prefix and key == "trusted":
                found.append((key, convert(wanted, bool, self.source, "expect.trusted")))
            elif not prefix and key == "without":
                names = [wanted] if isinstance(wanted, str) else wanted
                found.append((key, convert(names, list[str], self.source, "expect.without")))
            elif isinstance(wanted, str | bool | list):  # whose key is checked first, once a flight has its figures
                found.append((prefix + key, wanted))
            elif not isinstance(wanted, dict):
                raise Refused(f"{self.source}: expect.{prefix}{key}: write it as {{ min = ..., max = ... }}.")
            elif wanted and all(isinstance(inner, dict) for inner in wanted.values()):
                found += self._expectations(wanted, f"{prefix}{key}.")
            else:
                found.append((prefix + key, convert(wanted, Bounds, self.source, f"expect.{prefix}{key}")))
        return found

    def _read_phases(self) -> list[_CheckedPhase]:
        if given := self._given:
            if self.keys.phases:
                raise Refused(
                    f"{self.source}: has phases, and law= takes the place of one [control]. Name the law's file in its "
                    'phase, or leave the phases out with changes={"phases": None}.'
                )
            self.law_folder = given.folder
            self.law_sources = given.sources
            return [_CheckedPhase(given.name, Law, {}, "control", PhaseKeys())]
        if bool(self.keys.phases) == bool(self.keys.control):
            problem = (
                "stands beside [[phases]]. Move it into one" if self.keys.phases else "is missing. Add it, with a law"
            )
            raise Refused(f"{self.source}: control: {problem}; `tether-hil init DIR` writes complete examples.")
        if not self.keys.phases:
            return [self._checked(self.table["control"], "control", PhaseKeys())]
        found: list[_CheckedPhase] = []
        for number, table in enumerate(self.table["phases"]):
            where = f"phases.{number}"
            last = number == len(self.keys.phases) - 1
            keys = convert({key: table[key] for key in PHASE_KEYS if key in table}, PhaseKeys, self.source, where)
            if keys.cut and not last:
                raise Refused(f"{self.source}: {where}.cut: only the last phase may cut the line.")
            if not (keys.ends or last):
                raise Refused(f"{self.source}: {where}: never ends. Give it until_s, for_s or until_m.")
            if found and keys.cut and set(table) == {"cut"}:  # such a table only adds a cut to the phase before
                found[-1] = replace(found[-1], keys=structs.replace(found[-1].keys, cut=keys.cut))
            elif found and table.get("law") == "approach":
                raise Refused(
                    f"{self.source}: {where}.law: approach plans as it starts, which only a first phase has time for."
                )
            else:
                found.append(self._checked(table, where, keys, PHASE_KEYS))
        return found

    def _checked(self, table: dict[str, Any], where: str, keys: PhaseKeys, others: Sequence[str] = ()) -> _CheckedPhase:
        kind, sources = law_class(table.get("law"), self.path and self.path.parent, f"{self.source}: {where}")
        self.law_sources |= sources
        if issubclass(kind, Profile) and "table" in table:
            self._take_table(table, where)
        own = {key: value for key, value in table.items() if key not in ("law", *others)}
        if issubclass(kind, Profile):
            own.pop("table", None)
            if self.keys.deployer and self.keys.deployer.brake and own.get("commands") != "rate":
                own = BRAKE_GAINS | own
            unread = convert(own.pop(UNREAD, []), list[tuple[str, str]], self.source, f"{where}.{UNREAD}")
            self.unread |= {name.replace("{}", where, 1): reason for name, reason in unread}
        checked = _CheckedPhase(table["law"], kind, own, where, keys)
        self._law(checked)
        if kind is Serial and table.get("stand_in") and self.path:  # a log has no path, and may not need it
            self._check_stand_in(table, f"{where}.stand_in")
        return checked

    def _check_stand_in(self, board: dict[str, Any], where: str) -> None:
        if board["stand_in"].get("law") == "serial":
            raise Refused(f"{self.source}: {where}.law: a stand-in cannot be a board.")
        if "target_m" in board["stand_in"]:
            raise Refused(f"{self.source}: {where}.target_m: a stand-in has the board's. Leave it out.")
        table = self._stand_in(board)
        self._checked(table, where, PhaseKeys())
        del table["target_m"]
        board["stand_in"].clear()
        board["stand_in"].update(table)  # in which a profile's columns have taken the place of its file

    def _take_table(self, table: dict[str, Any], where: str) -> None:
        """Put a profile's columns in the place of its file's name, so that logs and campaigns need no file.

        A file that cannot be read is refused only when a flight needs it, since `plan` may be about to make it.
        """
        try:
            if not (self.path and isinstance(table["table"], str)):
                raise Refused("give the name of a CSV file or an .xlsx workbook beside the scenario.")
            columns = read_profile(self.path.parent / table["table"])
        except Refused as error:
            self._table_error = self._table_error or Refused(f"{self.source}: {where}.table: {error}")
        else:
            typed = [] if UNREAD in table else [key for key in TABLE if key in table]  # or else they are a table's
            unread = [[f"{{}}.{key}", "the table takes its place"] for key in typed]
            unread += [[f"In {{}}.table, {name}", reason] for name, reason in columns.passed_over.items()]
            for key in ("table", *TABLE):
                table.pop(key, None)
            table |= {**columns, UNREAD: unread}

    def _law(self, phase: _CheckedPhase) -> Law:
        if self._given:
            return self._given.new()
        try:
            return convert(phase.own, phase.kind, self.source, phase.where)
        except (TypeError, NameError) as error:
            raise Refused(
                f"{self.source}: {phase.where}.law: its keys have a type that no file can hold: {error}"
            ) from error

    def __getstate__(self) -> dict[str, Any]:
        """No other process could import the class of a law from a user's file, so a copy loads that again."""
        return vars(self) | {"_phases": [replace(phase, kind=Law) for phase in self._phases]}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        if not self._given:
            folder = folder_holding(self.law_sources, self.law_folder)
            self._phases = [
                replace(phase, kind=law_class(phase.name, folder, f"{self.source}: {phase.where}")[0])
                for phase in self._phases
            ]

    @property
    def may_end_early(self) -> bool:
        """Whether its last phase has an end of its own, so that `duration_s` may be far more than it flies."""
        return self._phases[-1].keys.ends

    def phases(self) -> list[Phase]:
        """Return its phases, each with a new law. A scenario with a `[control]` has one phase."""
        folder = self.path.parent if self.path else Path.cwd()
        controllers = controllers_for(self.laws(), folder, self._logged)
        return [Phase(controller, phase.keys) for controller, phase in zip(controllers, self._phases, strict=True)]

    def laws(self) -> list[Law]:
        """Return a new law for each phase."""
        return [self._law(phase) for phase in self._phases]

    @property
    def final_target_m(self) -> float:
        """The length at which the flight should end."""
        return self._law(self._phases[-1]).target_m

    @property
    def built_in(self) -> bool:
        """Whether every law is one of tether-hil's own, so that no user's code runs."""
        return all(phase.name in BUILT_IN for phase in self._phases)

    @property
    def has_users_python(self) -> bool:
        """Whether a law is a user's own Python, which may read any key and give any warning."""
        return any(phase.name not in NAMES for phase in self._phases)

    def flight(self) -> Flight:
        """Return a new flight at its start, with new laws. The caller must close it."""
        if self._table_error:
            raise self._table_error
        self._refuse_unfit_laws()
        return self._new_flight()

    def _refuse_unfit_laws(self) -> None:
        """Ask each law once, in a flight of its own, if there is anything that the sensors or the deployer lack."""
        sensors = self.keys.sensors
        lacks_readings = sensors and not (sensors.angles and sensors.tension)
        if self._laws_fit or not (lacks_readings or (self.keys.deployer and self.keys.deployer.brake)):
            return
        with closing(self._new_flight()) as flight:
            for number, phase in enumerate(self._phases):
                if phase.name not in OUTSIDE and (reason := flight.why_unfit(number)):
                    raise Refused(f'{self.source}: {phase.where}.law: "{phase.name}" {reason}.')
        self._laws_fit = True

    def _new_flight(self) -> Flight:
        if self.law_sources:
            note_flight(self.law_folder)
        phases = self.phases()
        try:
            flight = Flight(self.keys, phases if self.keys.phases else phases[0], self.seed)
            flight.summary()
        except (Exception, SystemExit) as error:
            cause = describe_failure(error, type(phases[0].law).start if self._given else str(self.path))
            if isinstance(error, ValueError):  # which is how a law refuses a scenario
                cause = cause.removeprefix("ValueError: ") if self.law_sources else str(error)
            what = "phases: a law" if self.keys.phases else "control: the law"
            raise Refused(f"{self.source}: {what} cannot start: {cause}{'' if cause.endswith('?') else '.'}") from error
        return flight

    def resolved(self) -> dict[str, Any]:
        """Return every key with the value that is in force, defaults included."""
        found: dict[str, Any] = msgspec.to_builtins(self.keys)
        if self._given:
            return found | {"control": self._given.keys(), "phases": None}
        laws = [{"law": phase.name, **msgspec.to_builtins(self._law(phase))} for phase in self._phases]
        if not self.keys.phases:
            return found | {"control": laws[0], "phases": None}
        ends = [msgspec.to_builtins(phase.keys) for phase in self._phases]
        return found | {"control": None, "phases": [law | end for law, end in zip(laws, ends, strict=True)]}


def longest_target_m(resolved: Mapping[str, Any]) -> float:
    return float(max(law["target_m"] for law in resolved.get("phases") or [resolved["control"]]))
