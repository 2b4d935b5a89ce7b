"""Scenario files. Their values are orbital."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Self

import msgspec
from msgspec import field, structs

from hil.config.document import Document
from hil.config.faults import FaultKeys
from hil.config.given_law import GivenLaw
from hil.config.law_files import Sources
from hil.config.laws import law_class
from hil.config.tables import read_profile
from hil.config.validate import convert
from hil.config.version import FORMAT
from hil.errors import Refused, optional
from tethercore.config.keys import Table
from tethercore.config.mission import Mission
from tethercore.config.phases import PhaseKeys
from tethercore.config.scale import ScaleKeys
from tethercore.control.phases import Phase
from tethercore.laws import BUILT_IN
from tethercore.laws.base import Law
from tethercore.laws.failure import describe_failure
from tethercore.laws.profile import TABLE, Profile
from tethercore.sim.flight import Flight


class Bounds(Table, frozen=True, omit_defaults=True):
    min: float | None = None
    max: float | None = None

    def __post_init__(self) -> None:
        if self.min is None and self.max is None:
            raise ValueError("give min, max or both")
        if self.min is not None and self.max is not None and self.min > self.max:
            raise ValueError("min is above max. Swap them")


Expectations = dict[str, Bounds | str]


class ScenarioKeys(Mission, frozen=True, kw_only=True):
    format: int = FORMAT
    name: str = "scenario"
    control: dict[str, Any] = field(default_factory=dict)
    phases: tuple[dict[str, Any], ...] = ()
    scale: ScaleKeys = field(default_factory=ScaleKeys)
    expect: dict[str, Any] = field(default_factory=dict)
    faults: tuple[FaultKeys, ...] = ()


PHASE_KEYS = PhaseKeys.__struct_fields__


@dataclass
class _Checked:
    """A phase: its law's name, class and keys; where it stands in the file; and its own keys."""

    name: str
    kind: type[Law]
    own: dict[str, Any]
    where: str
    keys: PhaseKeys


class Scenario(Document):
    """A checked scenario file. One that names a user's own law runs that file's code as it loads."""

    noun = "scenario"
    shipped_folder = "scenarios"

    def __init__(self, table: dict[str, Any], source: str, path: Path | None = None, law: Law | None = None) -> None:
        """`law` takes the place of the table's `[control]`."""
        self._given = None if law is None else GivenLaw(law)
        super().__init__(table, source, path)

    def changed(self, changes: Mapping[str, Any]) -> Self:
        return type(self)(*self.read(self, changes), self.given_law)

    @property
    def given_law(self) -> Law | None:
        return self._given.new() if self._given else None

    def _check(self) -> None:
        self.keys = convert(self.table, ScenarioKeys, self.source)
        self.law_sources: Sources = {}
        self.law_folder = self.path and self.path.parent
        self._unread: Refused | None = None
        self._phases = self._read_phases()
        if self.keys.tether.mass_kg_m:
            optional("numba", "A line with mass")
        self.expect: Expectations = dict(self._expectations(self.keys.expect))

    def _expectations(self, table: dict[str, Any], prefix: str = "") -> list[tuple[str, Bounds | str]]:
        found: list[tuple[str, Bounds | str]] = []
        for key, wanted in table.items():
            if isinstance(wanted, str):
                found.append((prefix + key, wanted))
            elif not isinstance(wanted, dict):
                raise Refused(f"{self.source}: expect.{prefix}{key}: write it as {{ min = ..., max = ... }}.")
            elif wanted and all(isinstance(inner, dict) for inner in wanted.values()):
                found += self._expectations(wanted, f"{prefix}{key}.")
            else:
                found.append((prefix + key, convert(wanted, Bounds, self.source, f"expect.{prefix}{key}")))
        return found

    def _read_phases(self) -> list[_Checked]:
        if given := self._given:
            if self.keys.phases:
                raise Refused(
                    f"{self.source}: has phases, and law= takes the place of one [control]. Name the law's file in its "
                    'phase, or leave the phases out with changes={"phases": None}.'
                )
            self.law_folder = given.folder
            self.law_sources = given.sources
            return [_Checked(given.name, Law, {}, "control", PhaseKeys())]
        if bool(self.keys.phases) == bool(self.keys.control):
            problem = (
                "stands beside [[phases]]. Move it into one" if self.keys.phases else "is missing. Add it, with a law"
            )
            raise Refused(f"{self.source}: control: {problem}; `tether-hil init DIR` writes complete examples.")
        if not self.keys.phases:
            return [self._checked(self.table["control"], "control", PhaseKeys())]
        found: list[_Checked] = []
        for number, table in enumerate(self.table["phases"]):
            where = f"phases.{number}"
            last = number == len(self.keys.phases) - 1
            keys = convert({key: table[key] for key in PHASE_KEYS if key in table}, PhaseKeys, self.source, where)
            if keys.cut and not last:
                raise Refused(f"{self.source}: {where}.cut: only the last phase may cut the line.")
            if not (keys.ends or last):
                raise Refused(f"{self.source}: {where}: never ends. Give it until_s, for_s or until_m.")
            if found and keys.cut and set(table) == {"cut"}:  # which is the one before it, ending in a cut
                found[-1].keys = structs.replace(found[-1].keys, cut=keys.cut)
            elif found and table.get("law") == "approach":
                raise Refused(
                    f"{self.source}: {where}.law: approach plans as it starts, which only a first phase has time for."
                )
            else:
                found.append(self._checked(table, where, keys, PHASE_KEYS))
        return found

    def _checked(self, table: dict[str, Any], where: str, keys: PhaseKeys, others: Sequence[str] = ()) -> _Checked:
        kind, sources = law_class(table.get("law"), self.path and self.path.parent, f"{self.source}: {where}")
        self.law_sources |= sources
        if issubclass(kind, Profile) and "table" in table:
            self._take_table(table, where)
        own = {key: value for key, value in table.items() if key not in ("law", *others)}
        if issubclass(kind, Profile):
            own.pop("table", None)
        checked = _Checked(table["law"], kind, own, where, keys)
        self._law(checked)
        return checked

    def _take_table(self, table: dict[str, Any], where: str) -> None:
        """Its columns take the file's place, so that logs and campaigns need no file. `plan` may be yet to make it."""
        try:
            if not (self.path and isinstance(table["table"], str)):
                raise Refused("give the name of a CSV file beside the scenario.")
            columns = read_profile(self.path.parent / table["table"])
        except Refused as error:
            self._unread = self._unread or Refused(f"{self.source}: {where}.table: {error}")
        else:
            for key in ("table", *TABLE):
                table.pop(key, None)
            table |= columns

    def _law(self, phase: _Checked) -> Law:
        if self._given:
            return self._given.new()
        try:
            return convert(phase.own, phase.kind, self.source, phase.where)
        except (TypeError, NameError) as error:
            raise Refused(
                f"{self.source}: {phase.where}.law: its keys have a type that no file can hold: {error}"
            ) from error

    def phases(self) -> list[Phase]:
        """With new laws. A scenario with a `[control]` has one."""
        return [Phase(self._law(phase), phase.keys) for phase in self._phases]

    @property
    def final_target_m(self) -> float:
        return self._law(self._phases[-1]).target_m

    @property
    def built_in(self) -> bool:
        return all(phase.name in BUILT_IN for phase in self._phases)

    def flight(self) -> Flight:
        """A new flight at its start, with new laws."""
        if self._unread:
            raise self._unread
        phases = self.phases()
        try:
            flight = Flight(self.keys, phases if self.keys.phases else phases[0].law)
            flight.summary()
        except (Exception, SystemExit) as error:
            cause = describe_failure(error, type(phases[0].law).start if self._given else str(self.path))
            if isinstance(error, ValueError):  # which is how a law refuses a scenario
                cause = cause.removeprefix("ValueError: ") if self.law_sources else str(error)
            what = "phases: a law" if self.keys.phases else "control: the law"
            raise Refused(f"{self.source}: {what} cannot start: {cause}.") from error
        return flight

    def resolved(self) -> dict[str, Any]:
        """Every key with the value in force, defaults included."""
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
