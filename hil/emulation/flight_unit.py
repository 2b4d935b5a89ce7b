"""The flight's own controller, within an emulated deployer. It goes by its own counter and its own clock."""

from pathlib import Path
from typing import Any

from msgspec import Struct

from hil.config.scenario import Scenario
from hil.controllers.choice import harness_of
from hil.errors import Refused
from tethercore.config.scale import Scale
from tethercore.laws.failure import LawError

STEPS_PER_PERIOD = 8


class FlightUnitConfig(Struct):
    """The scenario that it flies, as another process can be given that."""

    table: dict[str, Any]
    source: str
    path: str | None
    seed: int
    scale: Scale


def flight_unit_config(scenario: Scenario, scale: Scale) -> FlightUnitConfig:
    if scenario.given_law:
        raise Refused(
            f"{scenario.source}: an emulated deployer cannot be given law=. Name the law's file in [control]."
        )
    path = str(scenario.path) if scenario.path else None
    return FlightUnitConfig(scenario.with_stand_ins().table, scenario.source, path, scenario.seed, scale)


class FlightUnit:
    """A flight of its own gives it sensors and phases. That flight's brake only says where the true one goes."""

    def __init__(self, config: FlightUnitConfig) -> None:
        path = Path(config.path) if config.path else None
        self._flight = Scenario(config.table, config.source, path).seeded(config.seed).flight()
        mission = self._flight.mission
        assert mission.deployer and mission.deployer.brake
        self.first_turns = mission.deployer.brake.turns
        self._scale = config.scale
        self._step_s = min(self._flight.max_step_s, (mission.period_s or float("inf")) / STEPS_PER_PERIOD)
        self._steps = 0
        self._has_failed = False
        try:
            harness_of(self._flight).open()
        except LawError as error:
            self.close()
            raise Refused(f"{config.source}: in the emulated deployer, {error}") from error

    def __call__(self, time_s: float, paid_out_m: float, rate_m_s: float, tension_N: float) -> float | None:
        """The arguments are in the bench's units. A controller that fails leaves the brake where it is."""
        flight = self._flight
        scale = self._scale
        if self._has_failed or time_s * scale.time < self._steps * self._step_s - 1e-9:
            return None
        dt_s = self._step_s if self._steps else 0.0
        self._steps += 1
        length_m = flight.mission.initial.length_m + paid_out_m * scale.length
        try:
            flight.plant.apply_tension(tension_N * scale.force)
            if dt_s:
                flight.advance(dt_s)
            flight.update(dt_s, length_m, rate_m_s * scale.speed)
        except (LawError, ArithmeticError, ValueError):
            self._has_failed = True
        assert flight.actuator.brake
        return flight.actuator.brake.stepper.goal_turns

    def close(self) -> None:
        self._flight.close()
