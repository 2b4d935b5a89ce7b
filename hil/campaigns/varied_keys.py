"""Noticing that a campaign varies a key which can change nothing, or whose harm it would not show."""

from collections.abc import Collection, Iterable
from typing import Any

from hil.config.document import split_changes
from hil.config.scenario import Scenario
from hil.errors import Refused
from hil.operations.benches.rig import Rig
from hil.operations.unused.keys import unused_keys

FRICTION_KEYS = ("deployer.min_tension_N", "deployer.drag_N_s2_m2", "deployer.growth_1_m", "deployer.brake.friction")


def flattering(scenario: Scenario, varied: Collection[str]) -> list[str]:
    """Return a sentence for each varied coefficient of friction, or mass, that the flight is spared from guessing."""
    deployer = scenario.keys.deployer
    notes = []
    if "bodies.end_kg" in varied and not scenario.keys.bodies.believed_end_kg and _uses_mass(scenario):
        notes.append(
            "bodies.end_kg is varied, and the controller is told each run's true value. To see what a wrong guess "
            "does, set bodies.believed_end_kg."
        )
    frictions = [key for key in varied if key in FRICTION_KEYS]
    if not (deployer and frictions) or (deployer.brake and not _is_told(scenario)):
        return notes
    for key in frictions:
        name = key.rpartition(".")[2]
        if not deployer.brake:
            notes.append(
                f"{key} is varied, but with no [deployer.brake] the law gets any tension above it exactly. Through a "
                "real brake it would matter far more."
            )
        elif getattr(deployer.believed, name, None) is None:
            notes.append(
                f"{key} is varied, and the controller is told each run's true value. To see what a wrong guess does, "
                f"set deployer.believed.{name}."
            )
    return notes


def _is_told(scenario: Scenario) -> bool:
    """Whether a law goes by the believed coefficients. One that gives turns of its own does not."""
    return not unused_keys(scenario.changed({"deployer.believed.growth_1_m": 0}), None).reason_for("deployer.believed")


def _uses_mass(scenario: Scenario) -> bool:
    believing = scenario.changed({"bodies.believed_end_kg": scenario.keys.bodies.end_kg})
    return not unused_keys(believing, None).reason_for("bodies.believed_end_kg")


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
                unused = unused_keys(changed, rig and rig.changed(for_rig), changed.keys.is_elastic)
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
