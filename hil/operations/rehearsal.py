"""Rehearsing a run: flying it in lockstep on an emulator built from the rig file and the measured delay."""

from dataclasses import dataclass, field
from typing import Any

from hil.config.faults import Part
from hil.config.rig import RigKeys
from hil.control.axis.tuning import Tuning
from hil.control.programs.comparison import Twin
from hil.emulation.build import BUILT_IN, has_firmware, raw_noise_deg
from hil.operations.benches.rig import PREFIXES, Rig
from hil.operations.benches.tuning import split
from hil.operations.feasibility.feasibility import Feasibility
from hil.operations.feasibility.findings import bus_load
from hil.operations.preflight.twin import Progress
from hil.operations.results.result import Result
from hil.operations.run import fly_on
from hil.operations.session.connection import connect
from hil.operations.session.permissions import RunPermissions
from hil.operations.session.recording import Output, Record
from tethercore.coupling.scale import FRICTION_MARGIN

STAND_IN = {"drive.protocol": "odrive-can", "drive.node": 1, "link.bitrate": 100_000_000}
"""For a plug-in drive that has no emulated firmware."""


@dataclass(frozen=True)
class Rehearsal:
    """The worst of the flights. The errors are None if none got under way."""

    error_percent: float | None
    error_deg: float | None
    peak_torque_Nm: float
    faulted: Result | None
    warnings: dict[str, str]


def rehearse(fit: Feasibility, tuning: Tuning, twin: Twin, progress: Progress) -> Rehearsal:
    """With less friction than the rig file says, and with more. Injected faults are left out."""
    results = []
    reel = fit.rig.keys.reel
    doubted = (reel.friction_Nm or reel.viscous_Nm_s or not fit.rig.exact) and not fit.rig.passive
    for side in (-1, 1) if doubted else (1,):
        rig = _emulated(fit.rig, tuning, side)
        output = _Unrecorded(run_id=None, signals="pass on", advises=False, tell=progress)
        output.label = f"Rehearsing with {'more' if side > 0 else 'less'} friction"
        output.label = "Rehearsing" if fit.rig.passive else output.label
        with connect(rig, "lockstep") as connection:
            results.append(fly_on(connection, fit, tuning, twin, 0, RunPermissions(), output))
        if results[-1]["fault"]:
            break
    percent, degrees = (
        max((result[key] for result in results if result[key] is not None), default=None)
        for key in ("rig_error_percent", "rig_error_deg")
    )
    peak_Nm = max(result["emulator"]["puller_" * fit.rig.passive + "peak_torque_Nm"] for result in results)
    worst_last = sorted(results, key=lambda result: result["rig_error_percent"] or 0.0)
    warnings = {name: text for result in worst_last for name, text in result["warnings"].items()}
    return Rehearsal(percent, degrees, peak_Nm, results[-1] if results[-1]["fault"] else None, warnings)


def _emulated(rig: Rig, tuning: Tuning, side: int) -> Rig:
    changes: dict[str, Any] = {"faults": None}
    tunings = split(rig, tuning)
    if not rig.emulated:
        for part, own in tunings.items():
            changes |= {PREFIXES[part] + key: value for key, value in _stand_in(rig.motors[part].rig, own).items()}
        if rig.span and tuning.cell:
            cell = rig.span.rig.load_cell
            changes["load_cell"] = {"protocol": "text", "link": {"kind": "emulated"}, "lag_s": cell.believed_lag_s}
            changes["load_cell"] |= {"rate_hz": 1 / tuning.cell.period_s, "noise_N": tuning.cell.noise_N}
            changes["load_cell"] |= {"range_N": cell.range_N, "trim": cell.trim}
            changes["span.emulator"] = None
    emulated = rig.changed(changes)
    for part, own in tunings.items():
        changes |= {
            f"{PREFIXES[part]}emulator.{key}": value for key, value in _truths(rig, emulated, part, own, side).items()
        }
    return rig.changed(changes)


def _stand_in(keys: RigKeys, tuning: Tuning) -> dict[str, Any]:
    """For a physical drive, on an emulated link of its own."""
    changes: dict[str, Any] = {"link": {"kind": "emulated", "bitrate": keys.link.bitrate, "baud": keys.link.baud}}
    if not has_firmware(keys.drive.protocol):
        changes |= STAND_IN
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


def _truths(rig: Rig, emulated: Rig, part: Part, tuning: Tuning, side: int) -> dict[str, float]:
    keys = rig.motors[part].rig
    truths = {}
    if not rig.emulated or keys.faults:
        on_wire_s = bus_load(emulated, part).predicted / 100 / keys.rate_hz
        truths["latency_s"] = max(0.0, tuning.round_trip_s - 0.5 / keys.rate_hz - 0.5 * on_wire_s)
    for key in ("friction_Nm", "viscous_Nm_s"):
        # An emulated rig may say that the truth lies further out than the margin.
        off = getattr(keys.reel, key) * (1 + side * FRICTION_MARGIN)
        stated = getattr(keys.emulator, key)
        truths[key] = off if stated is None or not rig.emulated else (max if side > 0 else min)(off, stated)
    return truths


@dataclass
class _Unrecorded(Output):
    """In place of a log, it tells how far the flight has got."""

    tell: Progress = field(default=lambda *_: None)
    label: str = ""
    path = None

    def open(self, run: dict[str, Any]) -> Record:
        self._time = run["columns"].index("time_s")
        self._end_s = run["scenario"]["duration_s"]
        self._row: tuple[float, ...] = ()
        return self

    def sample(self, values: tuple[float, ...]) -> None:
        self._row = values

    def event(self, time_s: float, kind: str, name: str, text: str) -> None:
        """The summary has what matters."""

    def flush(self) -> None:
        self.tell(self.label, self._row[self._time] / self._end_s if self._row else 0.0)

    def close(self, ending: dict[str, Any] | None = None) -> None:
        """Nothing is held."""
