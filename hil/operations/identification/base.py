"""What `identify` needs of each way to measure a bench."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, Generic, TypeVar

from hil.control.axis.tuning import Tuning
from hil.control.bench import Bench
from hil.control.programs.base import Program
from hil.drives.base import Mode
from hil.operations.results.outcome import Estimate
from hil.telemetry.log import Log

BenchT_contra = TypeVar("BenchT_contra", bound=Bench, contravariant=True)


class Identification(ABC, Generic[BenchT_contra]):
    """An excitation, the fit to its log, and the keys of the rig file that the fit gives."""

    @abstractmethod
    def tuning(self, tune: Callable[[Mode], Tuning], has_torque_mode: bool) -> Tuning:
        """`tune` gives the bench's usual tuning with its leading drive in a mode."""

    @abstractmethod
    def program(self, bench: BenchT_contra) -> Program: ...

    @abstractmethod
    def estimate(self, log: Log, tuning: Tuning) -> dict[str, Estimate]:
        """Raises Refused if the log does not fit the model."""

    @abstractmethod
    def write(self, tables: Any, estimates: dict[str, Estimate]) -> None:
        """Put the estimates into the tables of a rig file, as tomlkit has parsed them."""
