"""What an outside controller is to a flight, whether it is there or its answers come from a log."""

from hil.controllers.keys import OutsideLaw
from hil.controllers.signals import COMMANDS, READINGS, command_of, reading
from tethercore.control.controller import Controller
from tethercore.laws.base import Command, Seen, Setup

REACH_TOLERANCE = 1e-3  # in turns


class OutsideController(Controller):
    """It turns readings into named inputs, and named outputs into a command."""

    def __init__(self, law: OutsideLaw, phase: int) -> None:
        super().__init__(law)
        self.keys = law
        self.phase = phase
        self._constants = {
            name: int(value) if isinstance(value, bool) else value
            for name, value in law.parameter_values.items()
            if name not in READINGS and not isinstance(value, str)
        }
        self._outputs = dict.fromkeys(law.output_names, 0.0)
        self._step = -1  # of the last question
        self._overreach: str | None = None

    def start(self, setup: Setup) -> None:
        self.keys.start(setup)
        self._mission = setup.mission
        self._step = -1

    def opening_command(self, tension_N: float) -> Command:
        mission = self._mission
        turns = mission.deployer.brake.turns if mission.deployer and mission.deployer.brake else 0.0
        standing = {"tension_N": tension_N, "rate_m_s": mission.initial.rate_m_s, "brake_turns": turns}
        return command_of({name: value for name, value in standing.items() if name in self._outputs})

    def column_names(self) -> tuple[str, ...]:
        return tuple(name for name in self._outputs if name not in COMMANDS)

    def column_value(self, name: str) -> float:
        return self._outputs[name]

    def warnings(self) -> dict[str, str]:
        return {"controller-range": self._overreach} if self._overreach else {}

    def _inputs(self, seen: Seen) -> list[float]:
        constants = self._constants
        return [
            constants[name] if name in constants else reading(name, seen, self._mission, self.keys.target_m)
            for name in self.keys.input_names
        ]

    def _command(self, numbers: list[float]) -> Command:
        self._outputs = dict(zip(self._outputs, numbers, strict=True))
        self._overreach = self._overreach or self._beyond_reach()
        return command_of(self._outputs)

    def _beyond_reach(self) -> str | None:
        deployer = self._mission.deployer
        turns = self._outputs.get("brake_turns")
        if turns is None or not (deployer and deployer.brake):
            return None
        if -REACH_TOLERANCE <= turns <= deployer.brake.max_turns + REACH_TOLERANCE:
            return None
        return (
            f"At step {self._step} the controller asked for {turns:.4g} turns, and the brake has 0 to "
            f"{deployer.brake.max_turns:g}. It went no further. See that the output is in turns, and is limited."
        )
