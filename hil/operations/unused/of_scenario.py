"""When a scenario's keys have no effect. A user's own law may read any key, so little is said of a flight with one."""

from collections.abc import Iterator, Sequence
from typing import Any

from hil.config.faults import FaultKeys
from hil.config.scenario import Scenario
from hil.operations.unused.rule import Rule

INSTANT_FAULTS = ("encoder-jump", "drive-error", "estop", "line-parted", "host-stall")
NO_THRUST = "no law here fires the thrusters"
SLIDING_GAINS = ("c1", "c2", "c3", "b", "k", "eta", "chi")
UNUSED_BY_VARIANT = {
    "fractional-sliding": ("kp", "kv"),
    "integer-sliding": ("kp", "kv", "c2", "order"),
    "fractional-pd": SLIDING_GAINS,
}


def never_used(scenario: Scenario) -> Iterator[Rule]:
    keys = scenario.keys
    if not keys.orbit.air_density_kg_m3:
        yield Rule("orbit.", ["scale_height_km"], "there is no orbit.air_density_kg_m3")
    if not keys.tether.diameter_m:
        yield Rule("tether.", ["drag_coefficient"], "there is no tether.diameter_m for it to act on")
    elif not keys.tether.drag_coefficient:
        yield Rule("tether.", ["diameter_m"], "tether.drag_coefficient is zero")
    yield Rule("phases.0.", ["blend_s"], "the first phase has no command before it to fade from")
    for number, each in enumerate(keys.disturbances):
        table = f"disturbances.{number}."
        if not (each.sine or each.cosine):
            yield Rule(table, ["per_orbit"], "there is no sine or cosine")
        elif not each.per_orbit and each.sine:
            yield Rule(table, ["sine"], "per_orbit is zero")
        if not (each.constant or each.sine or each.cosine):
            yield Rule(table, ["on"], "there is no constant, sine or cosine")
    if keys.robot and keys.robot.hold_after_s > keys.duration_s:
        yield Rule("robot.", ["hold_after_s"], "the flight ends before then")
    yield from of_faults(keys.faults)
    laws = _laws(scenario)
    for table, law in laws.items():
        yield from _of_law(table, law)
    if scenario.built_in:
        yield from _unread_by_laws(list(laws.values()))


def not_used_here(scenario: Scenario, on_bench: bool, elastic: bool) -> Iterator[Rule]:
    laws = _laws(scenario)
    names = {law["law"] for law in laws.values()}
    for table, law in laws.items():
        if law["law"] == "profile":
            yield Rule(table, ["arrival_s", "swing_deg"], "only `plan` reads it")
    if scenario.built_in and "electrodynamic" not in names and scenario.keys.orbit.inclination_deg:
        yield Rule("orbit.", ["inclination_deg"], "it matters only to a current, in the Earth's magnetic field")
    if scenario.built_in and "approach" not in names:
        yield Rule("robot.", ["size_m", "thruster_limit_N"], NO_THRUST)  # which every robot must give
    if names == {"brake"}:
        yield Rule("deployer.", ["winds_in"], "a brake never winds in")
    if not on_bench:
        for table, law in laws.items():
            if law["law"] == "approach":
                yield Rule(table, ["kp_Nm_rad", "kd_Nm_s"], "it is a gain of the bench's reel")
        yield Rule("", ["scale", "faults"], "a simulation has no bench")
    if not (on_bench or elastic) and scenario.built_in:
        yield Rule("tether.", ["damping_s"], "this line is rigid")
        deployer = scenario.keys.deployer
        if all(map(_commands_tension, laws.values())) and (not deployer or deployer.winds_in):
            yield Rule("tether.", ["axial_stiffness_N"], "this line is rigid")


def of_faults(faults: Sequence[FaultKeys]) -> Iterator[Rule]:
    for number, fault in enumerate(faults):
        if fault.kind in INSTANT_FAULTS or fault.kind == "unplug":
            yield Rule(f"faults.{number}.", ["for_s"], f'a "{fault.kind}" happens once, and does not end')


def _laws(scenario: Scenario) -> dict[str, dict[str, Any]]:
    """Each law's keys with their defaults, by what those keys begin with."""
    resolved = scenario.resolved()
    if resolved["phases"]:
        return {f"phases.{number}.": law for number, law in enumerate(resolved["phases"])}
    return {"control.": resolved["control"]}


def _commands_tension(law: dict[str, Any]) -> bool:
    """Whether a built-in law never holds the line to a rate."""
    return law["law"] in ("energy", "fractional", "electrodynamic") or law.get("commands") == "tension"


def _of_law(table: str, law: dict[str, Any]) -> Iterator[Rule]:
    if law["law"] == "fractional":
        yield Rule(table, UNUSED_BY_VARIANT[law["variant"]], f'the variant "{law["variant"]}" has no such term')
    elif law["law"] == "profile" and law["commands"] == "rate":
        yield Rule(table, ["kv"], "a commanded rate is corrected by kp alone")


def _unread_by_laws(laws: list[dict[str, Any]]) -> Iterator[Rule]:
    names = {law["law"] for law in laws}
    if "approach" not in names:
        yield Rule("", ["spool"], "only a law that commands the reel's angle has a spool")
        yield Rule("robot.", ["thruster_error"], NO_THRUST)
    if all(law["law"] in ("velocity", "hold", "brake") or law.get("commands") == "rate" for law in laws):
        yield Rule("bodies.", ["believed_end_kg"], "no law here uses the mass")
