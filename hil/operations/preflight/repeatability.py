"""Noticing that a user's law does not fly the same way twice."""

from weakref import WeakKeyDictionary

from hil.config.law_files import has_flown
from hil.config.scenario import Scenario
from hil.errors import Refused
from hil.operations.preflight.law_state import shared_state, suspects
from hil.operations.preflight.trial_flight import Figures, difference, fly_trial, fly_trial_in_new_process

WARNING = "law-unrepeatable"
MAX_SUSPECTS = 5
USUAL_SUSPECTS = "a global, a class attribute, a static variable in C, an unseeded random generator, a clock or a file"
OUTSIDE_ADVICE = "Look for a clock, a file, a random seed, a variable with no first value, or state that step 0 keeps."

_used_up: WeakKeyDictionary[type, tuple[dict[str, object], str]] = WeakKeyDictionary()
"""For the class of a law that was given as an object: the state in which its warning left it, and that warning.

Once a latch is set, every later flight is like the last, and no new process can be given the law.
"""


class Repeatability:
    """Holds later flights of a scenario against its first.

    A run flies its law for the envelope, for the twin and on the bench, and takes them to be the same law. One that
    is not gets a warning and no refusal, since noise is a fair thing to fly.
    """

    def __init__(self, scenario: Scenario) -> None:
        """Make it before the first flight."""
        self._scenario = scenario
        self._is_due = not scenario.built_in
        self._state = shared_state(scenario) if scenario.has_users_python else {}
        self._had_flown = scenario.has_users_python and has_flown(scenario.law_folder)
        self._first: Figures = {}
        self._warning: str | None = None

    def take_first(self, figures: Figures) -> None:
        self._first = figures

    def warnings(self) -> dict[str, str]:
        """The law is flown again when this is first asked. Raises Refused if it then cannot even start."""
        if self._is_due:
            self._is_due = False
            self._warning = self._compare_with_next() or self._compare_with_earlier()
        return {WARNING: self._warning} if self._warning else {}

    def check_again(self) -> dict[str, str]:
        """Return the warning if it is new. Longer flights, such as the twin, may use up what a quick one does not."""
        if self.warnings() or self._scenario.built_in:
            return {}
        self._warning = self._compare_with_next()
        return self.warnings()

    def _compare_with_next(self) -> str | None:
        scenario = self._scenario
        try:
            figures = fly_trial(scenario)
        except Refused as error:
            raise Refused(f"{error} It did start once, so it does not repeat itself. {self._advice()}") from error
        if not (how := difference(self._first, figures)):
            return None
        warning = self._text(f"Two ideal flights should have been the same, but {how}.")
        if (law := scenario.given_law) and not difference(figures, fly_trial(scenario)):
            _used_up[type(law)] = (self._changed_state(), warning)
        return warning

    def _compare_with_earlier(self) -> str | None:
        """Its state may have been used up before the first flight here, as by a `simulate` in the same script."""
        scenario = self._scenario
        if law := scenario.given_law:
            state, warning = _used_up.get(type(law), ({}, None))
            now = shared_state(scenario)
            return warning if all(now.get(name) == then for name, then in state.items()) else None
        figures = fly_trial_in_new_process(scenario) if self._had_flown else None
        if figures is None or not (how := difference(figures, self._first)):
            return None
        return self._text(f"It has flown in this process before, and no longer flies as in a new one: {how}.")

    def _changed_state(self) -> dict[str, object]:
        return {name: now for name, now in shared_state(self._scenario).items() if self._state.get(name) != now}

    def _text(self, evidence: str) -> str:
        return (
            f"The law does not repeat itself from flight to flight. {evidence} So the bench will not fly what was "
            f"simulated and checked, and its rig error means little. {self._advice()}"
        )

    def _advice(self) -> str:
        if not self._scenario.has_users_python:
            return OUTSIDE_ADVICE
        found = suspects(self._scenario, self._state)[:MAX_SUSPECTS]
        return f"Look for {'; or '.join(found) or USUAL_SUSPECTS}. Reset all state, and seed any noise, in start()."
