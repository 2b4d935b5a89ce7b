"""Connecting to a bench for a flight, which a passive deployer may fly by itself."""

from collections.abc import Sequence
from contextlib import AbstractContextManager

from hil.config.faults import FaultKeys
from hil.config.scenario import Scenario
from hil.emulation.flight_unit import flight_unit_config
from hil.operations.benches.rig import Rig
from hil.operations.feasibility.feasibility import Feasibility
from hil.operations.session.connection import Connection, connect
from hil.operations.session.links import ClockName


def connect_for_flight(
    scenario: Scenario, feasibility: Feasibility, rig: Rig, clock: ClockName, faults: Sequence[FaultKeys], seed: int
) -> AbstractContextManager[Connection]:
    """If both the scenario and a passive rig have a brake, the deployer's own computer flies the scenario's law."""
    brake = rig.kind.brake
    deployer = scenario.keys.deployer
    is_unit = bool(brake and deployer and deployer.brake and not rig.kind.commands_deployer)
    unit = flight_unit_config(scenario, feasibility.scale) if is_unit and rig.emulated else None
    has_link = bool(unit or (is_unit and brake and brake.link))
    return connect(rig, clock, faults, seed, feasibility.released_m, has_link, unit)
