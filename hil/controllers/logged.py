"""Giving a flight the answers that a log has kept, so that no controller need be started."""

from collections.abc import Iterator, Sequence

from hil.controllers.keys import OutsideLaw
from hil.controllers.outside import OutsideController
from hil.controllers.transcript import Answer, Entry, Failure, TwinAnswers
from tethercore.laws.base import Command, Seen
from tethercore.laws.failure import ControllerFault


class LoggedController(OutsideController):
    """It answers when the run's controller did, provided that it is asked the same."""

    def __init__(self, law: OutsideLaw, phase: int, entries: Sequence[Entry]) -> None:
        super().__init__(law, phase)
        self._entries = (each for each in entries if isinstance(each, Answer | Failure) and each.phase == phase)
        self._due: Answer | Failure | None = None

    def update(self, seen: Seen, time_s: float) -> Command | None:
        self._step += 1
        self._due = next(self._entries, None)  # there is none if the run or the phase ended first
        inputs = dict(zip(self.keys.input_names, self._inputs(seen), strict=True))
        if self._due and (self._due.step, self._due.inputs) != (self._step, inputs):
            raise ControllerFault("law", "the log has no answer to these readings.")
        return self.poll(time_s)

    def poll(self, time_s: float) -> Command | None:
        due = self._due
        if due is None or time_s < due.time_s:
            return None
        if isinstance(due, Failure):
            raise ControllerFault(due.name, due.text)
        return self._command([due.outputs[name] for name in self.keys.output_names])

    def close(self) -> None:
        """Nothing was started."""


class LoggedTwinController(OutsideController):
    """It gives the answers of a run's twin in turn. The readings are not compared, since machines round differently."""

    def __init__(self, law: OutsideLaw, phase: int, answers: TwinAnswers) -> None:
        super().__init__(law, phase)
        self._answers: Iterator[list[float]] = iter(answers.phases[phase] if phase < len(answers.phases) else ())

    def update(self, seen: Seen, time_s: float) -> Command:
        self._step += 1
        if (numbers := next(self._answers, None)) is None:
            raise ControllerFault("law", "the log has no more answers.")
        return self._command(numbers)

    def close(self) -> None:
        """Nothing was started."""
