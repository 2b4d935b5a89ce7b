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
