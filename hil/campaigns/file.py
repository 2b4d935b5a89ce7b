"""Campaign files, and the runs that one stands for."""

import os
import shlex
from collections import Counter
from contextlib import closing, suppress
from dataclasses import dataclass
from itertools import product
from math import prod
from pathlib import Path
from typing import Annotated, Any, Literal

import numpy as np
import tomlkit
from msgspec import Meta, field, structs
from scipy import stats

from hil.campaigns.fitted import FittedDraws
from hil.campaigns.layers import Layer, dotted_keys, merge, overridden
from hil.campaigns.messages import Job
from hil.campaigns.named_files import LawFiles
from hil.campaigns.varied_keys import VariedKeys, flattering
from hil.config.document import Document, split_changes
from hil.config.scenario import Scenario
from hil.config.validate import convert
from hil.config.version import FORMAT
from hil.errors import Refused, suggestion
from hil.helpers.nesting import flatten
from hil.helpers.rounding import significant
from hil.operations.benches.rig import DEFAULT_RIG, Rig
from hil.operations.feasibility.feasibility import Feasibility
from hil.operations.outside import refuse_board
from hil.operations.results.expectations import RUN_KEYS, check_expectations
from tethercore.config.keys import Positive, Table

MAX_RUNS = 100_000
LENGTH_ERROR = "length_error_percent"
ADD_FIT = "Name its file as `fit` here too."
LINK_KINDS = ("rig.link.kind", "rig.puller.link.kind")


class Draw(Table, frozen=True):
    """The distribution of one random input: `uniform = [low, high]` or `normal = [mean, deviation]`."""

    uniform: tuple[float, float] | None = None
    normal: tuple[float, Positive] | None = None

    def __post_init__(self) -> None:
        if (self.uniform is None) == (self.normal is None):
            raise ValueError("give either uniform = [low, high] or normal = [mean, deviation]")
        if self.uniform and self.uniform[0] >= self.uniform[1]:
            raise ValueError("uniform = [low, high] needs low below high")

    def at(self, quantiles: Any) -> list[float]:
        """Return the values at these quantiles.

        They have six digits, so that the command that repeats a run is short and exact.
        """
        if self.uniform:
            values = stats.uniform.ppf(quantiles, self.uniform[0], self.uniform[1] - self.uniform[0])
        else:
            values = stats.norm.ppf(np.clip(quantiles, 1e-12, 1 - 1e-12), *self.normal or ())
        return [significant(value, 6) for value in values]


class CampaignKeys(Table, frozen=True, kw_only=True):
    """The keys of a campaign file."""

    format: int = FORMAT
    name: str = "campaign"
    scenario: str
    fit: str | None = None
    rig: str = DEFAULT_RIG
    model: Literal["rig", "ideal"] = "rig"
    runs: Annotated[int, Meta(ge=1)] = 1
    seed: Annotated[int, Meta(ge=0)] = 0
    sampler: Literal["random", "sobol"] = "random"
    worst_by: str = LENGTH_ERROR
    timeout_s: Positive = 3600.0
    set: dict[str, Any] = field(default_factory=dict)
    expect: dict[str, Any] | None = None
    cases: dict[str, Any] = field(default_factory=dict)
    sweep: dict[str, Any] = field(default_factory=dict)
    draw: dict[str, Any] = field(default_factory=dict)


@dataclass(frozen=True, slots=True)
class Run:
    """One run of a campaign."""

    case: str
    inputs: dict[str, Any]
    """The values that were swept or drawn for this run, by key."""
    job: Job
    base_command: tuple[str, ...]
    """The words of the command that repeats this run, without its `--set` options."""
    folder: Path
    """The scenario's folder."""
    named_paths: tuple[str, ...]
    """The files and folders that its law's keys or source name."""
    seeded: bool
    """Whether its scenario has noise or scatter."""

    def command(self) -> str:
        """Return the shell command that repeats this run alone, with a log."""
        settings = (word for key, value in self.job.changes.items() for word in ("--set", f"{key}={_toml(value)}"))
        return shlex.join([*self.base_command, *settings])


def _toml(value: Any) -> str:
    """Return a value as TOML on one line."""
    if isinstance(value, dict):
        return "{" + ", ".join(f"{tomlkit.key(key).as_string()} = {_toml(item)}" for key, item in value.items()) + "}"
    return f"[{', '.join(map(_toml, value))}]" if isinstance(value, list) else tomlkit.item(value).as_string()


class Campaign(Document):
    """A checked campaign file."""

    noun = "campaign"
    shipped_folder = "campaigns"

    def _check(self) -> None:
        keys = convert(self.table, CampaignKeys, self.source)
        self.keys = keys
        self._sweep = flatten(keys.sweep)
        for key, values in self._sweep.items():
            if not isinstance(values, list) or not values:
                raise Refused(f"{self.source}: sweep.{key}: give a list of values.")
        self._draws = self._read_draws(keys.draw, self.source)
        cases = keys.cases or {"all": {}}
        self._cases = {
            name: flatten(convert(case, dict[str, Any], self.source, f"cases.{name}")) for name, case in cases.items()
        }
        self._fit = self._read_fit(keys.fit) if keys.fit else None
        given = {
            *self._draws,
            *self._sweep,
            *flatten(keys.set),
            *(key for each in self._cases.values() for key in each),
        }
        fitted = self._read_draws(self._fit.draw, str(keys.fit)) if self._fit else {}
        self._fitted = {key: draw for key, draw in fitted.items() if key not in given}
        """The draws that come from the fit. A key that the campaign itself gives is left to it."""
        self._draws = self._fitted | self._draws
        if both := self._sweep.keys() & self._draws.keys():
            raise Refused(f"{self.source}: draw.{min(both)}: is swept as well. Keep one of the two.")
        total = len(self._cases) * keys.runs * prod(map(len, self._sweep.values()))
        if total > MAX_RUNS:
            raise Refused(f"{self.source}: runs: comes to {total} in all, and the limit is {MAX_RUNS}. Lower it.")

    @staticmethod
    def _read_draws(table: dict[str, Any], source: str) -> dict[str, Draw]:
        draws = dict[str, dict[str, Any]]()
        for path, value in flatten(table).items():
            key, _, kind = path.rpartition(".")
            if not key or not isinstance(value, list):
                raise Refused(f"{source}: draw.{path}: write it as {{ uniform = [low, high] }}, or with normal.")
            draws.setdefault(key, {})[kind] = value
        return {key: convert(each, Draw, source, f"draw.{key}") for key, each in draws.items()}

    def _read_fit(self, name: str) -> FittedDraws:
        deployer = None
        with suppress(Refused):  # which its runs will say
            changes = {key: value for key, value in flatten(self.keys.set).items() if key.startswith("deployer.fit")}
            deployer = Scenario.load(self._resolve(self.keys.scenario), changes).keys.deployer
        try:
            return FittedDraws(self.folder / name, name, deployer)
        except Refused as error:
            raise Refused(f"{self.source}: fit: {error}") from error

    def _load_case(self, case: str) -> tuple[Scenario, dict[str, Any]]:
        """Return a case's scenario, and the changes that hold throughout the case."""
        fixed = merge(self._fit.changes if self._fit else {}, *(layer for _, layer in self._layers(case)))
        return Scenario.load(self._resolve(fixed.pop("scenario", self.keys.scenario))), fixed

    @property
    def folder(self) -> Path:
        return self.path.parent.resolve() if self.path else Path.cwd()

    @property
    def swept_keys(self) -> list[str]:
        return list(self._sweep)

    def _layers(self, case: str) -> list[Layer]:
        """Return the tables whose changes hold throughout a case. Each wins over those before it."""
        keys = self.keys
        common = flatten(keys.set)
        layers: list[Layer] = []
        if keys.expect is not None:
            # It replaces the scenario's whole table, even one that [set] gives. Single keys then change it.
            layers += [("set.", {"expect": common.pop("expect")})] if "expect" in common else []
            layers += [("", {"expect": keys.expect})]
        return [*layers, ("set.", common), (f"cases.{case}.", self._cases[case])]

    def unused_keys(self, seeded: bool = False) -> list[str]:
        """Return a sentence for each key of this file that can do nothing. `seeded` flights may use the seed."""
        keys = self.keys
        varied: list[Layer] = [("sweep.", self._sweep), ("draw.", self._draws)]
        by_case = {case: overridden([*self._layers(case), *varied]) for case in self._cases}
        reasons = {
            key: f"{winner} takes its place"
            for lost in by_case.values()
            for key, winner in lost.items()
            if key.startswith("cases.") or all(key in other for other in by_case.values())
        }
        written = Counter(dotted_keys(self.table))
        reasons |= {f"the first {key}": "it is given twice" for key, count in written.items() if count > 1}
        if "scenario" in keys.set:
            reasons["scenario"] = "set.scenario takes its place"
        if keys.model == "ideal" and "rig" in self.table:
            reasons["rig"] = 'model = "ideal" has no rig'
        if not self._draws and "sampler" in self.table:
            reasons["sampler"] = "nothing is drawn"
        if keys.model == "ideal" and not (self._draws or seeded) and "seed" in self.table:
            reasons["seed"] = "nothing is drawn, and the ideal model has no noise of its own"
        return [f"{self.source}: {key} has no effect: {reason}." for key, reason in reasons.items()]

    def dropped_expectations(self) -> list[str]:
        """Return a sentence if `[expect]` leaves out something that a scenario of this campaign expects."""
        if self.keys.expect is None:
            return []
        dropped: dict[str, None] = {}
        for case in self._cases:
            scenario, fixed = self._load_case(case)
            own = scenario.expect
            kept = [*flatten({"expect": self.keys.expect}), *fixed, *self._sweep]
            dropped |= {key: None for key in own if not any(f"{each}.".startswith(f"expect.{key}.") for each in kept)}
        names = ", ".join(dropped)
        return [f"[expect] takes the place of the scenario's own, so this was not judged: {names}."] if names else []

    def flattering_inputs(self) -> list[str]:
        """Return a sentence for each varied input whose harm the runs would not show, and the notes of any fit."""
        notes = list(self._fit.notes) if self._fit else []
        for case in self._cases:
            scenario, fixed = self._load_case(case)
            first = {key: values[0] for key, values in self._sweep.items()}
            with suppress(Refused):
                changes = merge(fixed, first, self._median_draws())
                varied = flatten({key: changes.get(key) for key in self._varied_keys(case)})
                if scenario.keys.deployer and scenario.keys.deployer.measured and not self._fit:
                    notes.append(f"The scenario's deployer is fitted, but the fit's spread is not drawn. {ADD_FIT}")
                notes += flattering(scenario.changed(split_changes(changes)[0]), varied)
        return list(dict.fromkeys(notes))

    def _resolve(self, name: object) -> str:
        """Return the path of a file beside the campaign's, if there is one of that name; or else the name as it is."""
        path = (self.path.parent if self.path else Path()) / str(name)
        return str(path) if os.path.isfile(path) else str(name)

    def runs(self) -> list[Run]:
        """Return every run. All cases and sweep points get the same draws and seeds, for a fair comparison."""
        keys = self.keys
        rig = Rig.load(self._resolve(keys.rig))
        points = [dict(zip(self._sweep, values, strict=True)) for values in product(*self._sweep.values())]
        quantiles = self._quantiles()
        if self._fit:
            quantiles = self._fit.correlated(quantiles, {key: column for column, key in enumerate(self._fitted)})
        drawn = {key: draw.at(quantiles[:, column]) for column, (key, draw) in enumerate(self._draws.items())}
        runs = []
        varied = VariedKeys(self.source)
        for case in self._cases:
            scenario, fixed = self._load_case(case)
            settings = [merge(fixed, point) for point in points]
            self._require_one_that_loads(scenario, rig, settings)
            drawn_points = (merge(setting, self._median_draws()) for setting in settings)
            varied.try_at(self._varied_keys(case), scenario, rig if keys.model == "rig" else None, drawn_points)
            law_files = LawFiles(scenario)
            for point, setting in zip(points, settings, strict=True):
                sources, named_paths = law_files.at(setting)
                base = merge(setting, self._fixed_scale(scenario, rig, setting), self._draws)
                seeded = self._is_seeded(scenario, setting)
                for number in range(keys.runs):
                    draws = {key: values[number] for key, values in drawn.items()}
                    seed = keys.seed + number
                    changes = base | draws
                    job = Job(scenario.table, rig.table, sources, changes, keys.model == "ideal", seed)
                    command = self._command(scenario, rig, seed, seeded)
                    runs.append(Run(case, point | draws, job, command, law_files.folder, named_paths, seeded))
        varied.refuse_idle()
        return runs

    def _varied_keys(self, case: str) -> dict[str, str]:
        """Return the keys by which this case's runs differ from each other or from other cases', with their tables."""
        own = self._cases[case]
        differing = [key for key in own if any(other.get(key) != own[key] for other in self._cases.values())]
        found = dict.fromkeys(differing, f"cases.{case}.")
        found.pop("scenario", None)
        return found | dict.fromkeys(self._sweep, "sweep.") | dict.fromkeys(self._draws, "draw.")

    def _is_seeded(self, scenario: Scenario, setting: dict[str, Any]) -> bool:
        try:
            return scenario.changed(split_changes(merge(setting, self._median_draws()))[0]).keys.is_seeded
        except Refused:
            return False  # its runs will be refused rows

    def _command(self, scenario: Scenario, rig: Rig, seed: int, seeded: bool) -> tuple[str, ...]:
        if self.keys.model == "ideal":
            return ("tether-hil", "simulate", scenario.source, *(("--seed", str(seed)) if seeded else ()))
        return ("tether-hil", "run", scenario.source, "--rig", rig.source, "--seed", str(seed))

    def _quantiles(self) -> Any:
        """Return numbers between 0 and 1, with a row for each run and a column for each drawn input."""
        shape = (self.keys.runs, max(1, len(self._draws)))
        rng = np.random.default_rng(self.keys.seed)
        if self.keys.sampler == "random":
            return rng.random(shape)
        return stats.qmc.Sobol(shape[1], rng=rng).random_base2((shape[0] - 1).bit_length())[: shape[0]]

    def _median_draws(self) -> dict[str, float]:
        return {key: draw.at([0.5])[0] for key, draw in self._draws.items()}

    def _fixed_scale(self, scenario: Scenario, rig: Rig, changes: dict[str, Any]) -> dict[str, float]:
        """Choose the scale factors that the scenario leaves out, once, at the median of the draws.

        Were they chosen for each draw, a change of scale would pass for an effect of that input.
        """
        if self.keys.model == "ideal" or not self._draws:
            return {}
        for_scenario, for_rig = split_changes(merge(changes, self._median_draws()))
        try:
            scenario = scenario.changed(for_scenario)
            refuse_board(scenario)
            if not (missing := [name for name, given in structs.asdict(scenario.keys.scale).items() if not given]):
                return {}
            scale = Feasibility(scenario, rig.changed(for_rig)).scale
        except Refused:
            return {}  # each of its runs will be a refused row, with the reason
        return {f"scale.{name}": getattr(scale, name) for name in missing}

    def _require_one_that_loads(self, scenario: Scenario, rig: Rig, points: list[dict[str, Any]]) -> None:
        """A bad value only makes a refused row, but a case in which no sweep point loads has a bad key."""
        kinds = [kind for point in points for key, kind in flatten(point).items() if key in LINK_KINDS]
        if not rig.emulated or any(kind != "emulated" for kind in kinds):
            raise Refused(f"{self.source}: rig: a campaign never moves a physical motor. Give an emulated rig.")
        errors = []
        for point in points:
            for_scenario, for_rig = split_changes(merge(point, self._median_draws()))
            if for_rig and self.keys.model == "ideal":
                raise Refused(f'{self.source}: rig.{min(for_rig)}: the ideal model has no rig. Set model = "rig".')
            try:
                rig.changed(for_rig)
                changed = scenario.changed(for_scenario)
                refuse_board(changed)
                with closing(changed.flight()) as flight:
                    check_expectations(changed, flight)
            except Refused as error:
                errors.append(error)
                continue
            known = [LENGTH_ERROR, *flight.summary(), *(RUN_KEYS if self.keys.model == "rig" else ())]
            if self.keys.worst_by not in known:
                raise Refused(f"{self.source}: worst_by: is not a summary key. {suggestion(self.keys.worst_by, known)}")
            return
        raise Refused(f"{self.source}: {errors[0]}")
