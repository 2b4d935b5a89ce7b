"""What a log keeps of its controllers, on the topic `controller`. Each time is the flight's."""

from msgspec import Struct


class Answer(Struct, tag="answer", tag_field="kind", gc=False):
    phase: int
    step: int
    time_s: float
    """When it took effect."""
    delay_s: float
    """How long before that it was asked for."""
    inputs: dict[str, float]
    outputs: dict[str, float]


class Message(Struct, tag="message", tag_field="kind", gc=False):
    """A line that was no answer."""

    phase: int
    time_s: float
    text: str


class Failure(Struct, tag="fault", tag_field="kind", gc=False):
    """What came in place of an answer."""

    phase: int
    step: int
    time_s: float
    inputs: dict[str, float]
    name: str
    text: str


class TwinAnswers(Struct, tag="twin", tag_field="kind"):
    """For each phase, the outputs at each step of a run's twin. With them a report flies the twin again."""

    phases: list[list[list[float]]]


Entry = Answer | Message | Failure | TwinAnswers


def outputs_by_phase(entries: list[Entry], phases: int) -> list[list[list[float]]]:
    """Return the `phases` of a `TwinAnswers`."""
    outputs: list[list[list[float]]] = [[] for _ in range(phases)]
    for entry in entries:
        if isinstance(entry, Answer):
            outputs[entry.phase].append(list(entry.outputs.values()))
    return outputs
