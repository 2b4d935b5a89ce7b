"""How a run ended."""

from dataclasses import dataclass

from hil.config.faults import Part


@dataclass(frozen=True)
class FaultRecord:
    name: str
    """A key of `FAULTS`."""
    cause: str
    """What was seen, in words for the user."""
    axis: Part | None = None
    """The motor that it came from. None for a fault of the line, the law or the host."""
    time_s: float | None = None
    """When it came, on the bench's clock. None if that clock was not running."""
    symptom: bool = False
    """Whether it is taken for the first sign of a drive's own fault, which then stands before it."""


@dataclass(frozen=True)
class Ending:
    """With no fault and no stop, the run reached its own end."""

    faults: tuple[FaultRecord, ...] = ()
    """Every fault that came, each once. The first is the one that ended the run."""
    stop_cause: str | None = None
    """What to tell the user, if a stop was asked for before the end."""

    @property
    def fault(self) -> FaultRecord | None:
        return self.faults[0] if self.faults else None
