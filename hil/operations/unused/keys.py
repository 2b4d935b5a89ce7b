"""The keys that were typed and have no effect, from the rules for a scenario and those for a rig."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from hil.config.scenario import Scenario
from hil.operations.benches.rig import Rig
from hil.operations.unused import of_rig, of_scenario
from hil.operations.unused.rule import Rule


@dataclass(frozen=True)
class UnusedKeys:
    """Each maps a dotted key to the reason. A rig's keys begin with `rig.`."""

    never: dict[str, str]
    """No command could use these as the file stands, so each is likely a mistake."""
    here: dict[str, str]
    """Another command would use these, or they only describe the mission."""

    def reasons(self) -> dict[str, str]:
        return self.here | self.never

    def reason_for(self, key: str) -> str | None:
        """Why this key has no effect, or the table that it is in, if that is so."""
        return next((reason for name, reason in self.reasons().items() if f"{key}.".startswith(f"{name}.")), None)

    def warning(self) -> dict[str, str]:
        text = " ".join(f"{key} has no effect: {reason}." for key, reason in self.never.items())
        return {"unused-key": text} if text else {}


def unused_keys(scenario: Scenario | None, rig: Rig | None, elastic: bool = True) -> UnusedKeys:
    """With no rig it is a simulation, whose line may be rigid. With no scenario it is a `jog` or an `identify`."""
    never: dict[str, str] = {}
    here: dict[str, str] = {}
    if scenario:
        never |= _typed(scenario.table, of_scenario.never_used(scenario)) | scenario.unread
        here |= _typed(scenario.table, of_scenario.not_used_here(scenario, rig is not None, elastic))
        if (deployer := scenario.keys.deployer) and deployer.measured:  # nobody typed what came from a fit
            fitted = [f"deployer.{key}" for key in deployer.measured.taken]
            never = {key: reason for key, reason in never.items() if key not in fitted}
    if rig:
        never |= _typed(rig.table, of_rig.never_used(rig, scenario), "rig.")
        here |= _typed(rig.table, of_rig.not_used_here(rig), "rig.")
    return UnusedKeys(never, here)


def _typed(table: dict[str, Any], rules: Iterable[Rule], prefix: str = "") -> dict[str, str]:
    return {prefix + key: rule.reason for rule in rules for key in rule.dotted() if _is_in(table, key)}


def _is_in(table: Any, key: str) -> bool:
    for step in key.split("."):
        if isinstance(table, list) and step.isdigit() and int(step) < len(table):
            table = table[int(step)]
        elif isinstance(table, dict) and step in table:
            table = table[step]
        else:
            return False
    return table not in (None, {}, [])
