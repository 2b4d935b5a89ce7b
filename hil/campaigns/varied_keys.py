"""Refusing a campaign that varies a key which can change nothing."""

from collections.abc import Iterable
from typing import Any

from hil.config.document import split_changes
from hil.config.scenario import Scenario
from hil.errors import Refused
from hil.operations.benches.rig import Rig
from hil.operations.unused.keys import unused_keys


class VariedKeys:
    """A key counts if it has an effect anywhere in the campaign, since it may need another key's value to have one."""

    def __init__(self, source: str) -> None:
        self._source = source
        self._counting: set[str] = set()
        self._idle: dict[str, str] = {}

    def try_at(self, places: dict[str, str], scenario: Scenario, rig: Rig | None, points: Iterable[Any]) -> None:
        """`places` says where in the campaign's file each varied key stands. Each point is a set of changes."""
        for point in points:
            if places.keys() <= self._counting:
                return
            for_scenario, for_rig = split_changes(point)
            try:
                changed = scenario.changed(for_scenario)
                unused = unused_keys(changed, rig and rig.changed(for_rig), bool(changed.keys.tether.mass_kg_m))
            except Refused:
                continue  # its runs will be refused rows
            for key, place in places.items():
                if reason := unused.reason_for(key):
                    self._idle[key] = f"{self._source}: {place}{key}: varying it can change nothing, because {reason}."
                elif point.get(key) not in (None, [], {}):  # taking a table away is no use of it
                    self._counting.add(key)

    def refuse_idle(self) -> None:
        if lines := [text for key, text in self._idle.items() if key not in self._counting]:
            raise Refused("\n".join(lines))
