"""When a scenario's keys have no effect. A user's own law may read any key, so little is said of a flight with one."""

from collections.abc import Iterator, Sequence
from typing import Any

from hil.config.faults import FaultKeys
from hil.config.scenario import Scenario
from hil.controllers.keys import OUTSIDE, OutsideLaw
from hil.controllers.signals import CURRENT
from hil.operations.unused.rule import Rule
from tethercore.config.deployer import DeployerKeys
from tethercore.config.sensors import ReadingKeys, SensorKeys

INSTANT_FAULTS = ("encoder-jump", "drive-error", "estop", "line-parted", "host-stall")
NO_THRUST = "no law here fires the thrusters"
NEVER_WINDS_IN = "a brake never winds in"
ANGLE_KEYS = ("pitch_deg", "pitch_rate_deg_s", "roll_deg", "roll_rate_deg_s")
ROBOT_KEYS = ("attitude_deg", "turning_deg_s")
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
    if keys.sensors:
        yield from _of_sensors(keys.sensors, keys.robot is not None)
    if keys.deployer:
        yield from _of_deployer(keys.deployer)
    laws = _laws(scenario)
    for table, law in laws.items():
        yield from _of_law(table, law)
        if law["law"] == "profile" and not (keys.deployer and keys.deployer.brake):
            yield Rule(table, ["learning"], "there is no [deployer.brake] whose friction it could learn")
    if not scenario.has_users_python:
        yield from _unread_by_laws(list(laws.values()))
        yield from _unsent(scenario)


def not_used_here(scenario: Scenario, on_bench: bool, elastic: bool) -> Iterator[Rule]:
    laws = _laws(scenario)
    names = {law["law"] for law in laws.values()}
    known = not scenario.has_users_python
    outputs = {name for law in scenario.laws() if isinstance(law, OutsideLaw) for name in law.output_names}
    for table, law in laws.items():
        if law["law"] == "profile":
            yield Rule(table, ["arrival_s", "swing_deg", "friction_spread"], "only `plan` reads it")
        elif law["law"] in OUTSIDE and not on_bench:
            yield Rule(table, ["stand_in"], "a simulation has no preflight and no twin")
            if not law.get("own_clock"):
                yield Rule(table, ["deadline_s"], "a simulation waits for each answer")
    if known and "electrodynamic" not in names and CURRENT not in outputs and scenario.keys.orbit.inclination_deg:
        yield Rule("orbit.", ["inclination_deg"], "it matters only to a current, in the Earth's magnetic field")
    if known and "approach" not in names:
        yield Rule("robot.", ["size_m", "thruster_limit_N"], NO_THRUST)  # which every robot must give
    deployer = scenario.keys.deployer
    has_brake = bool(deployer and deployer.brake)
    if names == {"brake"} or has_brake:
        yield Rule("deployer.", ["winds_in"], NEVER_WINDS_IN)
    if deployer and deployer.table and deployer.believed:
        shadowed = [key for key in ("min_tension_N", "drag_N_s2_m2") if getattr(deployer.believed, key) is not None]
        yield Rule("deployer.", shadowed, "deployer.table is the truth")
    if known and not has_brake:
        yield Rule("deployer.", ["believed"], "with no brake to set, only `plan` reads it")
    elif known and names <= {"turns", "hold", *OUTSIDE} and "tension_N" not in outputs:
        yield Rule("deployer.", ["believed"], "no law here asks for a tension")
    if not on_bench:
        for table, law in laws.items():
            if law["law"] == "approach":
                yield Rule(table, ["kp_Nm_rad", "kd_Nm_s"], "it is a gain of the bench's reel")
        yield Rule("", ["scale", "faults"], "a simulation has no bench")
    if not (on_bench or elastic) and known:
        yield Rule("tether.", ["damping_s"], "this line is rigid")
        never_holds = not deployer or (deployer.can_wind_in and not deployer.line_m)
        if all(map(_commands_tension, laws.values())) and never_holds:
            yield Rule("tether.", ["axial_stiffness_N"], "this line is rigid")


def of_faults(faults: Sequence[FaultKeys]) -> Iterator[Rule]:
    for number, fault in enumerate(faults):
        if fault.kind in INSTANT_FAULTS or fault.kind == "unplug":
            yield Rule(f"faults.{number}.", ["for_s"], f'a "{fault.kind}" happens once, and does not end')


def _of_sensors(sensors: SensorKeys, has_robot: bool) -> Iterator[Rule]:
    for table in ("sensors.noise.", "sensors.bias."):
        if not sensors.angles:
            yield Rule(table, [*ANGLE_KEYS, *ROBOT_KEYS], "sensors.angles is false")
        elif not has_robot:
            yield Rule(table, ROBOT_KEYS, "there is no [robot]")
        if not sensors.tension:
            yield Rule(table, ["tension_N"], "sensors.tension is false")
    for number, failure in enumerate(sensors.failures):
        if not getattr(sensors, failure.reading, True):
            yield Rule("sensors.failures.", [str(number)], f"sensors.{failure.reading} is false")
        elif failure.gain == 1:
            yield Rule("sensors.failures.", [str(number)], "a gain of 1 is no failure")


def _unsent(scenario: Scenario) -> Iterator[Rule]:
    """An error in a reading does nothing, if outside controllers fly the whole flight and none is sent that reading."""
    every = scenario.laws()
    laws = [law for law in every if isinstance(law, OutsideLaw)]
    sensors = scenario.keys.sensors
    if not sensors or len(laws) < len(every):
        return
    sent = {name.replace("_rad", "_deg") for law in laws for name in law.input_names}
    deployer = scenario.keys.deployer
    if deployer and deployer.brake and any("tension_N" in law.output_names for law in laws):
        sent |= {"length_m", "rate_m_s"}  # by which a tension becomes turns
    if "counts" in sent or (sensors.count_m and "rate_m_s" in sent) or scenario.keys.phases:
        sent.add("length_m")
    reason = "the controller is not sent that reading"
    for table in ("sensors.noise.", "sensors.bias."):
        yield Rule(table, [name for name in ReadingKeys.__struct_fields__ if name not in sent], reason)
    for number, failure in enumerate(sensors.failures):
        if not sent & {"length": {"length_m", "rate_m_s"}, "angles": {*ANGLE_KEYS}}.get(failure.reading, {"tension_N"}):
            yield Rule("sensors.failures.", [str(number)], reason)


def _of_deployer(deployer: DeployerKeys) -> Iterator[Rule]:
    if not (deployer.min_tension_N or deployer.drag_N_s2_m2 or deployer.table):
        yield Rule("deployer.", ["growth_1_m", "scatter", "scatter_m"], "there is no min_tension_N or drag_N_s2_m2")
    elif not deployer.scatter:
        yield Rule("deployer.", ["scatter_m"], "there is no scatter")
    if brake := deployer.brake:
        if deployer.winds_in:
            yield Rule("deployer.", ["winds_in"], NEVER_WINDS_IN)
        if not (brake.turns_s or deployer.lag_s):
            yield Rule("deployer.brake.", ["turns"], "with no turns_s, the brake is at once where the law wants it")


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
    if all(
        law["law"] in ("velocity", "hold", "brake", "turns", *OUTSIDE) or law.get("commands") == "rate" for law in laws
    ):
        yield Rule("bodies.", ["believed_end_kg"], "no law here uses the mass")
