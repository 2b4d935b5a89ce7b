"""Rehearsing a run: flying it in lockstep on an emulator built from the rig file and the measured delay."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

from hil.config.faults import Part
from hil.config.load_cell import LoadCellKeys
from hil.config.rig import RigKeys
from hil.control.axis.tuning import CellTuning, Tuning
from hil.control.programs.comparison import Twin
from hil.control.safety.outcome import FaultRecord
from hil.emulation.build import BUILT_IN, has_firmware, raw_noise_deg
from hil.operations.benches.bus_load import bus_load
from hil.operations.benches.kind import PREFIXES
from hil.operations.benches.rig import Rig
from hil.operations.benches.tuning import split_tuning
from hil.operations.feasibility.feasibility import Feasibility
from hil.operations.preflight.twin import Progress
from hil.operations.results.outcome import Outcome
from hil.operations.run import fly_on_bench
from hil.operations.session.flight_unit import connect_for_flight
from hil.operations.session.permissions import RunPermissions
from hil.operations.session.recording import NO_EXTRAS, Extras, Output, Record
from tethercore.coupling.scale import FRICTION_MARGIN

STAND_IN_DRIVE = {"drive.protocol": "odrive-can", "drive.node": 1, "link.bitrate": 100_000_000}
"""The drive that is emulated in place of a plug-in drive that has no emulated firmware."""
LIGHT_REEL = {"core_diameter_m": 0.1, "width_m": 0.2, "line_diameter_m": 0.0003, "inertia_kg_m2": 1e-4}
"""The reel that is emulated for a passive deployer which the rig file does not describe."""
AT_ONCE_TURNS_S = 100.0


@dataclass(frozen=True)
class Rehearsal:
    """The worst of the rehearsed flights. The errors are None if none got under way."""

    error_percent: float | None
    error_deg: float | None
    peak_torque_Nm: float
    fault: FaultRecord | None
    warnings: dict[str, str]


def rehearse(feasibility: Feasibility, tuning: Tuning, twin: Twin, progress: Progress) -> Rehearsal:
    """Fly with less friction than the rig file says, and with more. Injected faults are left out."""
    rig = feasibility.rig
    scenario = feasibility.scenario.with_stand_ins()
    rehearsals = []
    for friction_sign, label in _friction_cases(rig):
        output = _ProgressOutput(
            run_id=None, signals="pass on", advises=False, progress_of_flight=progress, label=label
        )
        emulated = _emulated_rig(rig, tuning, friction_sign, _fitted_deployer(feasibility))
        with connect_for_flight(scenario, feasibility, emulated, "lockstep", (), 0) as connection:
            outcome = fly_on_bench(scenario, connection, feasibility, tuning, twin, 0, RunPermissions(), output)
        rehearsals.append(_rehearsal_of(outcome, rig))
        if outcome.ending.fault:
            break
    worst_last = sorted(rehearsals, key=lambda each: each.error_percent or 0.0)
    return Rehearsal(
        error_percent=_greatest(each.error_percent for each in rehearsals),
        error_deg=_greatest(each.error_deg for each in rehearsals),
        peak_torque_Nm=max(each.peak_torque_Nm for each in rehearsals),
        fault=rehearsals[-1].fault,
        warnings={name: text for each in worst_last for name, text in each.warnings.items()},
    )


def _friction_cases(rig: Rig) -> list[tuple[int, str]]:
    """Which way the friction is off in each flight, and what the progress bar calls that flight."""
    if not rig.kind.commands_deployer:
        return [(1, "Rehearsing")]
    reel = rig.keys.reel
    more = (1, "Rehearsing with more friction")
    if rig.exact and not (reel.friction_Nm or reel.viscous_Nm_s):
        return [more]
    return [(-1, "Rehearsing with less friction"), more]


def _rehearsal_of(outcome: Outcome, rig: Rig) -> Rehearsal:
    assert outcome.coupling and outcome.bench and outcome.bench.truth
    errors = outcome.coupling.errors
    peak_Nm = rig.kind.lead_peak_torque_Nm(outcome.bench.truth)
    return Rehearsal(errors.rig_error_percent, errors.rig_error_deg, peak_Nm, outcome.ending.fault, outcome.warnings)


def _greatest(values: Iterable[float | None]) -> float | None:
    return max((value for value in values if value is not None), default=None)


def can_rehearse(feasibility: Feasibility) -> bool:
    """A physical deployer that we do not command can be emulated only from a formula that was fitted to it."""
    rig = feasibility.rig
    deployer = feasibility.scenario.keys.deployer
    return rig.kind.commands_deployer or rig.emulated or bool(deployer and deployer.measured and not deployer.table)


def _fitted_deployer(feasibility: Feasibility) -> dict[str, Any]:
    """The changes that put an emulator of the scenario's deployer in the place of a physical, passive one."""
    rig = feasibility.rig
    deployer = feasibility.scenario.keys.deployer
    if rig.emulated:
        return {}
    if rig.kind.commands_deployer or not deployer:
        return {"brake": None}
    scale = feasibility.scale
    true = {
        "min_tension_N": deployer.min_tension_N / scale.force,
        "drag_N_s2_m2": deployer.drag_N_s2_m2 * scale.speed**2 / scale.force,
        "growth_1_m": deployer.growth_1_m * scale.length,
        "scatter": deployer.scatter,
        "scatter_m": max(0.01, (deployer.scatter_m or 1.0) / scale.length),
    }
    brake: dict[str, Any] = {"max_turns": 1, "emulator": true}
    if keys := deployer.brake:
        true["friction"] = keys.friction
        brake |= {"max_turns": keys.max_turns, "turns_s": (keys.turns_s or AT_ONCE_TURNS_S) * scale.time}
    # The fit holds all of the deployer's friction, so the reel has none.
    changes = {"brake": brake, "link": None, "emulator": {"friction_Nm": 0, "viscous_Nm_s": 0, "stiction_Nm": 0}}
    if not rig.kind.file_keys.reel:
        counted_m = rig.kind.counted_m
        changes["reel"] = LIGHT_REEL | {"released_m": counted_m, "capacity_m": counted_m + rig.kind.room_m + 1}
    return changes


def _emulated_rig(rig: Rig, tuning: Tuning, friction_sign: int, deployer: dict[str, Any]) -> Rig:
    changes: dict[str, Any] = {"faults": None, **deployer}
    tunings = split_tuning(rig, tuning)
    if not rig.emulated:
        for part, own in tunings.items():
            stand_in = _emulated_drive(rig.motors[part].keys, own)
            changes |= {PREFIXES[part] + key: value for key, value in stand_in.items()}
        if rig.kind.load_cell and tuning.cell:
            changes |= {"load_cell": _emulated_cell(rig.kind.load_cell, tuning.cell), "span.emulator": None}
    emulated = rig.changed(changes)
    for part, own in tunings.items():
        truths = _emulator_truths(rig, emulated, part, own, friction_sign)
        changes |= {f"{PREFIXES[part]}emulator.{key}": value for key, value in truths.items()}
    return rig.changed(changes)


def _emulated_drive(keys: RigKeys, tuning: Tuning) -> dict[str, Any]:
    """The changes that put an emulated drive, on a link of its own, in the place of a physical one."""
    changes: dict[str, Any] = {"link": {"kind": "emulated", "bitrate": keys.link.bitrate, "baud": keys.link.baud}}
    if not has_firmware(keys.drive.protocol):
        changes |= STAND_IN_DRIVE
    if "drive.protocol" in changes or keys.drive.protocol in BUILT_IN:
        changes["drive.options"] = None  # they describe the real drive, and not its emulator
    # A third of the drive's lag is taken to be its current loop, and the rest its velocity estimator.
    bandwidth_rad_s = min(3500.0, max(10.0, 3 / max(keys.drive.lag_s, 1e-9)))
    changes["emulator"] = {
        "counts_per_rev": keys.emulator.counts_per_rev,
        "current_lag_s": keys.drive.lag_s / 3,
        "encoder_bandwidth_rad_s": bandwidth_rad_s,
        "encoder_noise_deg": min(30.0, raw_noise_deg(tuning.noise_rad_s * keys.drive.gear_ratio, bandwidth_rad_s)),
    }
    return changes


def _emulated_cell(keys: LoadCellKeys, tuning: CellTuning) -> dict[str, Any]:
    """The `[load_cell]` table of an emulated cell that is as slow and as noisy as the physical one."""
    return {
        "protocol": "text",
        "link": {"kind": "emulated"},
        "lag_s": keys.believed_lag_s,
        "rate_hz": 1 / tuning.period_s,
        "noise_N": tuning.noise_N,
        "range_N": keys.range_N,
        "trim": keys.trim,
    }


def _emulator_truths(rig: Rig, emulated: Rig, part: Part, tuning: Tuning, friction_sign: int) -> dict[str, float]:
    """The keys of this motor's `[emulator]`: the measured latency, and the friction that is off by the margin."""
    keys = rig.motors[part].keys
    truths = {}
    if not rig.emulated or keys.faults:
        on_wire_s = bus_load(emulated, part).predicted / 100 / keys.rate_hz
        truths["latency_s"] = max(0.0, tuning.round_trip_s - 0.5 / keys.rate_hz - 0.5 * on_wire_s)
    for key in ("friction_Nm", "viscous_Nm_s"):
        truths[key] = getattr(keys.reel, key) * (1 + friction_sign * FRICTION_MARGIN)
        stated = getattr(keys.emulator, key)
        if rig.emulated and stated is not None:  # which may lie further out than the margin
            truths[key] = max(truths[key], stated) if friction_sign > 0 else min(truths[key], stated)
    return truths


@dataclass
class _ProgressOutput(Output):
    """In place of a log, it tells how far the flight has got."""

    progress_of_flight: Progress = field(default=lambda *_: None)
    label: str = ""
    path = None

    def open(self, run: dict[str, Any], extras: Extras = NO_EXTRAS) -> Record:
        self._time_column = run["columns"].index("time_s")
        self._end_s = run["scenario"]["duration_s"]
        self._row: tuple[float, ...] = ()
        return self

    def sample(self, values: tuple[float, ...]) -> None:
        self._row = values

    def event(self, time_s: float, kind: str, name: str, text: str) -> None:
        """Events are dropped, since the outcome has what matters."""

    def flush(self) -> None:
        self.progress_of_flight(self.label, self._row[self._time_column] / self._end_s if self._row else 0.0)

    def close(self, ending: dict[str, Any] | None = None) -> None:
        """There is nothing to close."""
