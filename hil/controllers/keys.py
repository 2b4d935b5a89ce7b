"""The keys of the laws `program`, `fmu` and `serial`. Nothing here starts a controller, or looks for its file."""

import re
from collections.abc import Iterable
from typing import Annotated, Any

from msgspec import Meta, field

from hil.controllers.signals import COMMANDS, READINGS, check_signals
from hil.errors import suggestion
from hil.helpers.nesting import flatten
from tethercore.config.keys import Positive
from tethercore.laws.base import Law, Setup

Parameter = float | int | bool | str
Timeout = Annotated[float, Meta(ge=0.001, le=86_400)]
Text = Annotated[str, Meta(min_length=1)]
PLACEHOLDER = re.compile(r"\{([\w.]+)\}")


class OutsideLaw(Law, kw_only=True):
    """What the three have in common."""

    parameters: dict[str, Any] = field(default_factory=dict)
    files: tuple[Text, ...] = ()
    """More files on which its answers rest."""
    timeout_s: Timeout = 5.0
    """How long the host waits for an answer, by the wall's clock, wherever it does wait."""
    start_timeout_s: Timeout = 15.0
    """How long it waits for the first."""
    deadline_s: Positive | None = None
    """In real time, the flight's time within which an answer must come. None stands for the sensors' period."""

    def __post_init__(self) -> None:
        for name, value in self.parameter_values.items():
            if not isinstance(value, Parameter):
                raise ValueError(f"parameters.{name} must be a number, text, true or false")
        outputs = self.output_names
        commands = [name for name in outputs if name in COMMANDS]
        if not commands:
            hint = suggestion(outputs[0] if outputs else "", COMMANDS).removesuffix(".")
            raise ValueError(f"no output is a command. {hint}")
        if len(commands) > 1:
            raise ValueError(f"its outputs {' and '.join(commands)} are both commands, and the reel can obey only one")
        if len(set(outputs)) < len(outputs):
            raise ValueError("an output is named twice")

    @property
    def parameter_values(self) -> dict[str, Parameter]:
        """TOML and `--set` make tables of a name with dots, such as an FMU's `pid.kp`."""
        return {name: value for name, value in flatten(self.parameters).items() if value != {}}

    @property
    def input_names(self) -> tuple[str, ...]:
        """What follows the step's number in a question: readings, and perhaps parameters."""
        raise NotImplementedError

    @property
    def output_names(self) -> tuple[str, ...]:
        """What follows it in an answer: one command, and perhaps a current and figures for the log."""
        raise NotImplementedError

    def start(self, setup: Setup) -> None:
        check_signals(self.input_names, self.output_names, setup.mission)
        if self.deadline_s and self.deadline_s > (setup.mission.period_s or 0.0):
            raise ValueError("its deadline_s is longer than sensors.period_s, when the next question is due")

    def _check_inputs(self, known: Iterable[str]) -> None:
        known = list(known)
        for name in self.input_names:
            if name not in known:
                raise ValueError(f'"{name}" cannot be an input. {suggestion(name, known).removesuffix(".")}')


class LineLaw(OutsideLaw, kw_only=True):
    """A controller that reads and writes the lines itself. It gets a parameter as one more input."""

    output: str | tuple[str, ...]
    inputs: tuple[str, ...] = ("time_s", "length_m", "rate_m_s")

    def __post_init__(self) -> None:
        super().__post_init__()
        self._check_inputs([*READINGS, *self.parameter_values])
        for name, value in self.parameter_values.items():
            if name in READINGS:
                raise ValueError(f"parameters.{name} has the name of a reading. Rename it")
            if name in self.inputs and isinstance(value, str):
                raise ValueError(f"parameters.{name} is text, and an input must be a number")
            if name not in (*self.inputs, *self._placeholders()):
                raise ValueError(f"parameters.{name} would never reach the controller. Add it to inputs")

    @property
    def input_names(self) -> tuple[str, ...]:
        return self.inputs

    @property
    def output_names(self) -> tuple[str, ...]:
        return (self.output,) if isinstance(self.output, str) else self.output

    def _placeholders(self) -> list[str]:
        return []


class Program(LineLaw, kw_only=True):
    words: Annotated[tuple[str, ...], Meta(min_length=1)] = field(name="command")

    def __post_init__(self) -> None:
        super().__post_init__()
        for name in self._placeholders():
            if name not in self.parameter_values:
                raise ValueError(f"command has {{{name}}}, but there is no parameters.{name}")
        if any("\0" in word for word in self.arguments):
            raise ValueError("command holds a null character")

    @property
    def arguments(self) -> list[str]:
        """The command, with each parameter's value in the place of its name in braces."""
        values = self.parameter_values
        return [PLACEHOLDER.sub(lambda found: spelt(values[found[1]]), word) for word in self.words]

    def _placeholders(self) -> list[str]:
        return [name for word in self.words for name in PLACEHOLDER.findall(word)]


class Serial(LineLaw, kw_only=True):
    port: Text
    baud: Annotated[int, Meta(ge=50, le=100_000_000)] = 115_200
    own_clock: bool = False
    """Whether it goes by its own clock, and so cannot be hurried."""
    stand_in: dict[str, Any] | None = None
    """The keys of a law that takes its place in the preflight, the twin and rehearsals."""

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.own_clock and not self.stand_in:
            raise ValueError("a board with its own_clock cannot be hurried through the preflight. Give it a stand_in")


class Fmu(OutsideLaw, kw_only=True):
    """Each map leads from our name of a signal to the FMU's."""

    file: Text
    outputs: dict[str, str]
    inputs: dict[str, str] = field(default_factory=dict)
    read_first: bool = False
    """Whether its outputs are read before each step, as suits a continuous model, and not after."""

    def __post_init__(self) -> None:
        for name, variable in (*self.inputs.items(), *self.outputs.items()):
            if variable in (*READINGS, *COMMANDS) and name not in (*READINGS, *COMMANDS):
                raise ValueError(f'our name of a signal comes first, and then the FMU\'s: {variable} = "{name}"')
        super().__post_init__()
        self._check_inputs(READINGS)

    @property
    def input_names(self) -> tuple[str, ...]:
        return tuple(self.inputs)

    @property
    def output_names(self) -> tuple[str, ...]:
        return tuple(self.outputs)


OUTSIDE: dict[str, type[OutsideLaw]] = {"program": Program, "fmu": Fmu, "serial": Serial}


def spelt(value: Parameter) -> str:
    """Return a value as a controller is sent it. A number has all its digits, and true and false are 1 and 0."""
    return str(int(value) if isinstance(value, bool) else value)
