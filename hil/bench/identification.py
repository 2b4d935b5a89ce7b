"""`identify`: moving the reel gently out and back, and writing what is found into the rig file."""

from math import ceil, sqrt
from typing import Any

import tomlkit
from msgspec import structs

from hil.bench.connection import choose_clock, connect
from hil.bench.estimation import estimate
from hil.bench.findings import bus_load, refuse_any
from hil.bench.mechanics import Limits, ReelModel, tune
from hil.bench.operation import Confirm, operate, prepare
from hil.config.document import SHIPPED
from hil.config.rig import Rig
from hil.config.text import edit_text
from hil.emulation.build import order
from hil.errors import Refused
from hil.loop.loop import COLUMNS
from hil.loop.moves import Move, Segment, ramp, travel
from hil.loop.reel import Reel
from hil.loop.servo import Servo
from hil.recording import Output, Record, conclude, run_message
from hil.telemetry.reader import read_log
from hil.verdict import Result

MOST_LINE_M = 3.0
MOST_SPEED_RAD_S, SPEED_SHARE = 70.0, 0.3
LEAST_STROKE_RAD = 6.0
CLEARANCE_SHARE = 0.2  # kept from each end of the line, for a reel that is heavier than believed
DURATION_S = 24.0
CRUISE_S = (0.25, 1.0)
# Shares of the usual, since the rig file may be far off
BANDWIDTH_SHARE, ACCELERATION_SHARE = 0.5, 0.25


class Exercise:
    """Strokes out and back at three speeds. The ramps show inertia and delay, and the plateaus the friction."""

    columns = ("time_s",)

    def __init__(self, rig: Rig, bandwidth_rad_s: float) -> None:
        model, limits = ReelModel(rig.keys.reel), Limits(rig.keys)
        room_rad = (model.most_m - rig.keys.reel.released_m) / model.spool.full_radius_m
        room_rad = min(room_rad, MOST_LINE_M / model.spool.full_radius_m / (1 - CLEARANCE_SHARE))
        self._clearance_rad = CLEARANCE_SHARE * room_rad
        stroke_rad = room_rad - 2 * self._clearance_rad
        if stroke_rad < LEAST_STROKE_RAD:
            needed_m = LEAST_STROKE_RAD / (1 - 2 * CLEARANCE_SHARE) * model.spool.full_radius_m
            raise Refused(
                f"{rig.source}: reel: identify needs {needed_m:.2g} m of free line. Check travel_m and released_m."
            )
        a = self._acceleration_rad_s2 = ACCELERATION_SHARE * limits.acceleration_rad_s2
        fitting = 0.5 * a * (sqrt(CRUISE_S[0] ** 2 + 4 * stroke_rad / a) - CRUISE_S[0])
        top = self._top_rad_s = min(MOST_SPEED_RAD_S, SPEED_SHARE * limits.speed_rad_s, fitting)
        cycle: list[Segment] = []
        for speed in (top, 0.6 * top, 0.25 * top):
            cruise_s = min(CRUISE_S[1], stroke_rad / speed - speed / a)
            for way in (speed, -speed):
                cycle += [ramp(0.0, way, a), (cruise_s, 0.0), ramp(way, 0.0, a)]
        self._segments = cycle * ceil(DURATION_S / sum(duration_s for duration_s, _ in cycle))
        self._bandwidth_rad_s = bandwidth_rad_s
        self._time_s = 0.0

    def approach(self, reel: Reel, limits: Limits) -> list[Segment]:
        a = self._acceleration_rad_s2
        return [ramp(reel.speed_rad_s, 0.0, a), *travel(self._clearance_rad, self._top_rad_s / 2, a), (0.5, 0.0)]

    def begin(self, reel: Reel, servo: Servo) -> None:
        to_rest = ramp(reel.speed_rad_s, 0.0, self._acceleration_rad_s2)
        self._move = Move(reel, servo, self._bandwidth_rad_s, [to_rest, *self._segments])

    def tick(self, dt_s: float) -> bool:
        self._time_s += dt_s
        return self._move.tick(dt_s)

    def values(self) -> tuple[float, ...]:
        return (self._time_s,)


def identify(rig: Rig, clock: str | None, confirm: Confirm, write: bool, output: Output) -> Result:
    """The summary gains `estimates`, each with a value and its standard error, unless the run ended early."""
    if write and (rig.path is None or rig.path.is_relative_to(SHIPPED)):
        raise Refused(f"{rig.source}: is a shipped rig. Make your own copy with: tether-hil init DIR")
    if rig.keys.faults and not rig.emulated:
        raise Refused(f"{rig.source}: faults: only an emulated rig can have these injected. Remove them.")
    refuse_any([bus_load(rig)], "identify")
    with connect(rig, choose_clock(rig, clock), order(rig.keys, rig.source, seed=0)) as bench:
        tuning = tune(rig.keys, "torque", bench.round_trip_s)
        tuning = structs.replace(tuning, bandwidth_rad_s=BANDWIDTH_SHARE * tuning.bandwidth_rad_s)
        exercise = Exercise(rig, tuning.bandwidth_rad_s)
        tuning = prepare(rig, bench, tuning, confirm)
        message = run_message("identify", f"identify-{rig.keys.name}", COLUMNS + exercise.columns, output)

        def finish(summary: dict[str, Any], record: Record) -> Result:
            # That the motion disagrees with the rig file is the reason for being here.
            return conclude(message["name"], {}, summary | {"warnings": {}}, record)

        result = operate(rig, bench, tuning, exercise, message, [], output, finish)
    if result.passed:
        found = result.summary["estimates"] = estimate(read_log(result.log).flight(), rig.keys, tuning)
        if write and rig.path:
            edit_text(rig.path, lambda text: _with_estimates(text, found))
    return result


def _with_estimates(text: str, found: dict[str, dict[str, float]]) -> str:
    document: Any = tomlkit.parse(text)
    for key in ("inertia_kg_m2", "viscous_Nm_s", "friction_Nm", "load_Nm", "lag_s"):
        value, table = found[key]["value"], document["drive" if key == "lag_s" else "reel"]
        if key != "load_Nm":
            value = max(value, 0.0)
        elif abs(value) < max(3 * found[key]["error"], 0.05 * found["friction_Nm"]["value"]):
            value = 0.0  # too small to tell from none
        if value or key in table:
            table[key] = tomlkit.value(f"{value:.4g}")
    return tomlkit.dumps(document)
