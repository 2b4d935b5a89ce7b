"""Handing a flight from one phase's controller to the next."""

from collections.abc import Sequence
from math import isfinite
from typing import Any

from msgspec.structs import replace

from tethercore.config.phases import PhaseKeys
from tethercore.control.controller import Controller, LawController
from tethercore.control.sensors import Sensors
from tethercore.dynamics.orbit import Orbit
from tethercore.laws.base import Law, Setup


class Phase:
    """A controller, and the keys that say when its turn ends."""

    def __init__(self, controller: Controller, keys: PhaseKeys) -> None:
        self.controller = controller
        self.law = controller.law
        self.keys = keys


def law_phase(law: Law, keys: PhaseKeys | None = None) -> Phase:
    """A phase that this law flies. With no keys, it lasts as long as the flight."""
    return Phase(LawController(law), keys or PhaseKeys())


class PhaseSequencer:
    """It knows whose turn it is, and keeps the columns that the laws add to the log.

    A later phase's controller is started twice: with the flight, to check it, and again as its phase begins. To that
    controller the flight then starts there, at time zero.
    """

    def __init__(self, setup: Setup, phases: Sequence[Phase]) -> None:
        self._setup = setup
        self.phases = phases
        self.number = 0
        """The present phase's place among them."""
        self.controller = phases[0].controller
        self.ended = False
        """Whether the last phase has come to an end of its own."""
        self.skipped: list[int] = []
        """The phases whose end had already come when they began."""
        self._starts_s = [0.0]
        self._start_m = setup.mission.initial.length_m
        self._can_end = phases[0].keys.ends
        self._columns: dict[Any, float] = {}
        self.column_names: tuple[Any, ...] = ()
        self.column_values: tuple[float, ...] = ()

    def start(self) -> None:
        """Start every controller, so that one which refuses the scenario does so before the flight."""
        for phase in self.phases:
            phase.controller.start(self._setup)
        self._columns = {name: 0.0 for phase in self.phases for name in phase.controller.column_names()}
        self.column_names = tuple(self._columns if len(self.phases) > 1 else self.controller.column_names())
        for phase in reversed(self.phases):  # which checks every law's, and leaves the first's
            self._clear_columns()
            self._read_columns_of(phase.controller)

    def close(self) -> None:
        for phase in self.phases:
            phase.controller.close()

    def advance(self, time_s: float, sensors: Sensors) -> bool:
        """End the present phase if it is over, by the length that is told. Returns whether another has begun."""
        if not self._can_end:
            return False
        released_m = sensors.length_m
        if not self.phases[self.number].keys.is_over(time_s, released_m, self._starts_s[-1], self._start_m):
            return False
        if self.phases[self.number].keys.is_over(self._starts_s[-1], self._start_m, self._starts_s[-1], self._start_m):
            self.skipped.append(self.number)
        if self.number + 1 == len(self.phases):
            self.ended = True
            self._can_end = False
            return False
        self.number += 1
        self.controller = self.phases[self.number].controller
        self._can_end = self.phases[self.number].keys.ends
        self._start_m = released_m
        self._starts_s.append(time_s)
        self._clear_columns()
        self.controller.start(self._setup_from(time_s, sensors))
        return True

    def read_columns(self) -> None:
        """Bring the present law's columns up to date. Raises if one is no finite number."""
        if self.column_names:
            self._read_columns_of(self.controller)

    def start_times(self) -> dict[str, float | None]:
        """For the summary: when each later phase began, or None if it never did."""
        return {
            f"phase_{number}_s": self._starts_s[number] if number <= self.number else None
            for number in range(1, len(self.phases))
        }

    def is_complete(self, out_of_time: bool) -> bool:
        """Whether the last phase reached its own end, or has none and lasted until the flight's time ran out."""
        in_last = self.number == len(self.phases) - 1
        return self.ended or (out_of_time and in_last and not self.phases[-1].keys.ends)

    def _setup_from(self, time_s: float, sensors: Sensors) -> Setup:
        """The setup of a flight that would start where this one now is."""
        setup = self._setup
        deployer = setup.mission.deployer
        initial = sensors.as_initial()
        if deployer and deployer.line_m:  # which a counter may well pass
            initial = replace(initial, length_m=min(initial.length_m, deployer.line_m))
        mission = replace(setup.mission, initial=initial, duration_s=setup.mission.duration_s - time_s)
        return Setup(mission, Orbit(mission.orbit, time_s), setup.mass_kg, setup.spool, setup.vertical_rad)

    def _clear_columns(self) -> None:
        """A law's columns are zero outside its phase."""
        self._columns = dict.fromkeys(self._columns, 0.0)

    def _read_columns_of(self, controller: Controller) -> None:
        for name in controller.column_names():
            self._columns[name] = controller.column_value(name)
        self.column_values = tuple(self._columns.values())
        if not isfinite(sum(self.column_values)):
            unfit = {name: value for name, value in self._columns.items() if not isfinite(value)} or self._columns
            raise ValueError(f"its columns must be finite numbers, and hold {unfit}")
