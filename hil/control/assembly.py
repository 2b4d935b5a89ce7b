"""Putting a bench together from its rig's keys, for a run or for its replay."""

from collections.abc import Mapping, Sequence
from typing import Any

from hil.config.faults import FaultKeys, Part
from hil.config.rig import RigKeys
from hil.config.span_rig import SpanRigKeys
from hil.control.axis.axis import Axis
from hil.control.axis.params import AxisParams
from hil.control.axis.tuning import Tuning
from hil.control.bench import Bench
from hil.control.programs.comparison import Twin
from hil.control.programs.coupling import Coupling
from hil.control.programs.coupling_setup import CouplingSetup
from hil.control.puller.bench import SpanBench
from hil.control.puller.coupling import SpanCoupling
from hil.control.single_motor.coupling import SingleMotorCoupling
from hil.control.span.cell import Cell
from hil.control.span.params import SpanParams
from hil.drives.base import Drive
from tethercore.sim.flight import Flight


def assemble(
    rig: RigKeys | SpanRigKeys,
    tuning: Tuning,
    drives: Mapping[Part, Drive[Any]],
    cell: Cell | None,
    faults: Sequence[FaultKeys] = (),
    rewinding: bool = False,
) -> Bench:
    """With `rewinding`, a weight that a run has let down may be wound up again."""
    if isinstance(rig, SpanRigKeys):
        assert cell
        span = SpanParams(rig)
        _shorten(span.motors, faults)
        return SpanBench(span, tuning, drives, cell)
    mechanics = AxisParams(rig)
    _shorten({"deployer": mechanics}, faults)
    if rewinding:
        mechanics.model.min_m = 0.0
    return Bench([Axis(drives["deployer"], mechanics, tuning)])


def _shorten(motors: Mapping[Part, AxisParams], faults: Sequence[FaultKeys]) -> None:
    """An injected `spool-end` brings that end nearer, where only the monitor that watches for it knows."""
    for fault in faults:
        if fault.kind == "spool-end" and fault.part == "deployer" and "deployer" in motors:
            model = motors["deployer"].model
            model.max_m = min(model.max_m, model.keys.released_m + fault.amount)
        elif fault.kind == "spool-end":
            model = motors["puller"].model
            model.min_m = max(model.min_m, model.keys.released_m - fault.amount)


def couple(flight: Flight, staging: CouplingSetup, bench: Bench, twin: Twin) -> Coupling:
    if isinstance(bench, SpanBench):
        return SpanCoupling(flight, staging, bench, twin)
    return SingleMotorCoupling(flight, staging, bench, twin)
