"""Each key changes something, or is refused, or is said to have no effect. The keys come from the key tables."""

from contextlib import suppress
from dataclasses import dataclass, field
from pkgutil import resolve_name

import pytest

import hil
from hil.config.rig import RigKeys
from hil.config.scenario import ScenarioKeys
from hil.config.span_rig import SpanRigKeys
from hil.helpers.nesting import flatten
from hil.operations.run import run_scenario
from hil.operations.session.permissions import RunPermissions
from hil.operations.session.recording import Output
from hil.operations.simulate import simulate_scenario
from hil.operations.sweep_plan import SweepOrder, SweepPlan
from hil.operations.unused.keys import unused_keys
from tests.key_tables import leaves, other_values, value_in
from tests.support import LOADED, PASSIVE, TWO
from tethercore.config.phases import PhaseKeys
from tethercore.laws import BUILT_IN

NO_RESULTS = ("tick_us", "late_us", "realtime_factor", "unused", "warnings.unused-key")
BARE = {
    "duration_s": 600,
    "step_s": 5,
    "orbit": {"altitude_km": 500},
    "bodies": {"mother_kg": 100, "end_kg": 48},
    "initial": {"length_m": 1000, "rate_m_s": 1, "roll_deg": 2},
    "control": {"law": "energy", "target_m": 2000},
}
ROBOT = {
    "size_m": [1, 1, 1],
    "inertia_kg_m2": [[8, 0, 0], [0, 7, 0], [0, 0, 6]],
    "attachment_m": [0, 0.1, -0.4],
    "thruster_limit_N": 1.5,
}
SPOOL = {"core_diameter_m": 0.04, "width_m": 0.06, "line_diameter_m": 0.0005, "capacity_m": 3000}
BRAKED = {"deployer": {"min_tension_N": 0.01, "drag_N_s2_m2": 0.001, "brake": {"friction": 0.2}}}
TABLE = {"rate_m_s": [0.5, 2], "turns": [0, 2], "tension_N": [[0.01, 0.02], [0.1, 0.2]]}
MEASURED = {"rate_m_s": [5, 6], "tension_N": [5, 6], "turns": [5, 6], "length_m": [5, 6]}
FIRST_TABLES = {
    "deployer": {"deployer": {}, "initial.length_m": 2100, "initial.rate_m_s": 0.1},
    "deployer.brake": BRAKED,
    "deployer.believed": BRAKED,
    "deployer.scatter": {"deployer": {"min_tension_N": 1, "scatter": 0.1, "scatter_m": 10}},
    "deployer.table": {"deployer": BRAKED["deployer"] | {"table": TABLE}},
    "deployer.measured": {"deployer": BRAKED["deployer"] | {"measured": MEASURED}},
    "sensors": {"sensors": {"period_s": 10}},
    "sensors.failures": {"sensors": {"failures": [{"at_s": 100}]}},
    "disturbances": {"disturbances": [{"on": "pitch_N", "constant": 0.01}]},
    "robot": {"robot": ROBOT, "step_s": 1, "duration_s": 100},
    "spool": {"spool": SPOOL},
    "faults": {"faults": [{"kind": "jam", "at_s": 1}]},
    "phases": {
        "control": None,
        "phases": [BARE["control"] | {"until_s": 300}, BARE["control"] | {"for_s": 200, "until_m": 2500}],
    },
}
"""The least that must be there before a key of each of these tables can be."""
APPROACH = {"duration_s": 60, "step_s": 0.5, "initial": {"length_m": 5, "rate_m_s": 0.5, "pitch_deg": -80}}
LAWS = {
    "turns": BRAKED,
    "profile": {"control.time_s": [0, 500], "control.length_m": [1000, 1400]},
    "approach": APPROACH | {"robot": ROBOT, "control.target_m": 25, "control.nodes": 8},
    "electrodynamic": {
        "step_s": 0.1,
        "duration_s": 20,
        "initial.rate_m_s": 0.1,
        "control.max_current_A": 1000,
        "control.max_tension_N": 1000,
        "control.target_m": 900,
    },
}
"""What each law needs beyond its defaults."""
STALLS = [{"kind": "host-stall", "at_s": 0.3, "delay_s": 0.002}] * 3
OCCASIONS = {
    "puller.reel.cogging_Nm": {"faults": [{"kind": "jam", "on": "puller", "at_s": 0.3}]},
    "drive.torque_constant_Nm_A": {"emulator.phase_resistance_ohm": 0.1},
    "load_cell.sign": {"load_cell.emulator.sign": 1},
    "limits.overruns": {"faults": STALLS},
    "load_cell.trim": {"load_cell.emulator.gain": 1.02},
}
"""What must happen in a run for these keys to show their effect, by how each key ends."""


@dataclass
class Kept(Output):
    """It keeps the rows in place of a log."""

    rows: list = field(default_factory=list)
    path = None

    def open(self, run, extras=None):
        return self

    def sample(self, values):
        self.rows.append(values)

    def event(self, *_):
        """The summary has what the events say."""

    def flush(self):
        return None

    def close(self, ending=None):
        return None


def outcome_of(operate):
    """All that a user could see of it, or None if it is refused."""
    output = Kept(run_id=None, signals="leave")
    try:
        summary = flatten(operate(output))
    except hil.Refused:
        return None
    figures = {key: value for key, value in summary.items() if not key.startswith(NO_RESULTS) and value != {}}
    return repr(figures), hash(tuple(value for row in output.rows[::5] for value in row if value == value))


def silent_keys(keys, base_of, outcomes, unused):
    """The keys that change nothing and are not said to, and those that are said to change nothing but do.

    Each of `outcomes` is a function that uses a file. A later one is tried only if the earlier ones see no change.
    """
    problems = []
    known = {}

    def changes(base, changed):
        for outcome in outcomes:
            before = known[repr(base.table), outcome] = known.get((repr(base.table), outcome)) or outcome(base)
            assert before, base.table
            if (after := outcome(changed)) != before:
                return after or "refused"
        return None

    for key, (kind, default) in keys.items():
        base = base_of(key)
        for value in other_values(kind, value_in(base.table, key, default)):
            try:
                changed = base.changed({key: value})
            except hil.Refused:
                break
            change = changes(base, changed)
            if (reason := unused(changed, key)) and change not in (None, "refused"):
                problems.append(f"{key} = {value} has an effect, though {reason}")
            if reason or change:
                break
        else:
            problems.append(f"{key} is dropped")
    return problems


def table_of(key):
    return max((name for name in FIRST_TABLES if key.startswith(name)), key=len, default=None)


def silent_in_simulation(keys, changes):
    def base_of(key):
        return hil.Scenario(BARE, "bare").changed(changes | FIRST_TABLES.get(table_of(key), {}))

    def outcome(scenario):
        # A fault that a simulation skips is named in a warning, which is no effect of it.
        return outcome_of(lambda output: _without(simulate_scenario(scenario, output).summary, "fault-skipped"))

    return silent_keys(keys, base_of, [outcome], lambda each, key: unused_keys(each, None, False).reason_for(key))


def _without(summary, warning):
    return summary | {"warnings": {name: text for name, text in summary["warnings"].items() if name != warning}}


def test_every_key_of_a_scenario_counts():
    keys = {key: each for key, each in leaves(ScenarioKeys).items() if key not in ("control", "phases", "expect")}
    for key in ("doubts", "source", "taken"):  # which `fit` alone fills in
        del keys[f"deployer.measured.{key}"]
    keys |= leaves(PhaseKeys, "phases.0.") | leaves(PhaseKeys, "phases.1.")
    assert {"orbit.scale_height_km", "tether.drag_coefficient", "phases.0.blend_s"} < set(keys)
    assert not (problems := silent_in_simulation(keys, {})), "; ".join(problems)


@pytest.mark.parametrize("law", BUILT_IN)
def test_every_key_of_a_law_counts(law):
    keys = leaves(resolve_name(BUILT_IN[law]), "control.")
    assert not (problems := silent_in_simulation(keys, {"control.law": law} | LAWS.get(law, {}))), "; ".join(problems)


OTHER_RIGS = [
    *((f"emulated-{drive}", ("drive", "link", "emulator")) for drive in ("serial", "moteus", "cia402")),
    (TWO, ("span", "load_cell", "coupling", "reel")),
    (TWO, "puller"),
    (PASSIVE, ("reel", "emulator", "coupling", "span")),
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("rig", "tables"), [("emulated-can", ""), *(pytest.param(*each, marks=pytest.mark.long) for each in OTHER_RIGS)]
)
def test_every_key_of_a_rig_counts(rig, tables):
    table_type = SpanRigKeys if rig in (TWO, PASSIVE) else RigKeys
    keys = {key: each for key, each in leaves(table_type).items() if key.startswith(tables)}
    flights = {
        PASSIVE: ("brake-deploy", {"duration_s": 1, "initial.rate_m_s": 0.5}),
        TWO: ("energy-deploy", LOADED | {"duration_s": 30}),
    }
    name, changes = flights.get(rig, ("energy-deploy", {"duration_s": 50}))
    scenario, whole = hil.api.load_both(
        name, rig, changes | {"expect": None, "step_s": None if rig == PASSIVE else 0.5}
    )

    def base_of(key):
        occasion = next((more for ending, more in OCCASIONS.items() if key.endswith(ending)), {})
        jam = [{"kind": "jam", "at_s": 0.3}]
        return whole.changed({"name": rig} | occasion | ({"faults": jam} if key.startswith("faults") else {}))

    def checked(each):
        apart = dict.fromkeys(("warnings", "free_bytes"))
        return outcome_of(lambda _: hil.check(scenario, each, rehearse=False).summary | apart)

    def run(each):
        return outcome_of(lambda output: run_scenario(scenario, each, "lockstep", 0, RunPermissions(), output).summary)

    def unused(each, key):
        return unused_keys(scenario, each).reason_for(f"rig.{key}")

    assert not (problems := silent_keys(keys, base_of, [checked, run], unused)), "; ".join(problems)


@pytest.mark.slow
@pytest.mark.long
def test_every_key_of_a_brake_counts():
    keys = {key: each for key, each in leaves(SpanRigKeys).items() if key.startswith("brake.")}
    whole = hil.load_rig("emulated-deployer")

    def planned(rig):
        return str(SweepPlan(rig, SweepOrder()))

    def measured(rig):
        with suppress(hil.Refused):
            result = hil.characterise(rig, speeds_m_s=[2], turns=[0.33], passes=1, length_m=0.1)
            return repr((result["points"], result["emulator"]))

    def unused(rig, key):
        return unused_keys(None, rig).reason_for(f"rig.{key}")

    assert not (problems := silent_keys(keys, lambda _: whole, [planned, measured], unused)), "; ".join(problems)


def test_no_shipped_file_has_a_key_that_can_have_no_effect():
    for name in hil.Scenario.shipped():
        assert unused_keys(hil.load_scenario(name), None).never == {}, name
    for name in hil.Rig.shipped():
        assert unused_keys(None, hil.load_rig(name)).never == {}, name


@pytest.mark.parametrize("operate", [hil.simulate, hil.run])
def test_the_first_line_says_that_a_key_was_not_used(operate):
    result = operate("energy-deploy", changes={"duration_s": 20, "expect": None, "orbit.scale_height_km": 50})
    assert "unused-key" in str(result) and result.trusted
    assert result["warnings"]["unused-key"] == (
        "orbit.scale_height_km has no effect: there is no orbit.air_density_kg_m3."
    )
