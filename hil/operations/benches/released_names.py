"""Attributes that `Rig` had in a release, and so keeps. Nothing in tether-hil uses them."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from typing import Any

from hil.config.faults import FaultKeys
from hil.config.rig import RigKeys
from hil.config.span_rig import SpanRigKeys
from hil.control.axis.params import AxisParams
from hil.control.span.params import SpanParams
from hil.emulation.bench import AnyEmulatorConfig
from hil.operations.benches.kind import BenchKind
from hil.operations.benches.puller import PullerKind


class ReleasedRigNames(ABC):
    kind: BenchKind[Any]

    @abstractmethod
    def emulator_config(
        self, faults: Sequence[FaultKeys] = (), seed: int = 0, released_m: Callable[[float], float] = float
    ) -> AnyEmulatorConfig: ...

    @property
    def count_key(self) -> str:
        """The key of the rig file that says how much line has left the deployer."""
        return self.kind.count_key

    @property
    def counted_m(self) -> float:
        """The line that has left the deployer when a run starts."""
        return self.kind.counted_m

    @property
    def file_keys(self) -> RigKeys | SpanRigKeys:
        """The checked keys of the whole file."""
        return self.kind.file_keys

    @property
    def passive(self) -> bool:
        """Whether the deployer is not ours to command."""
        return not self.kind.commands_deployer

    @property
    def mechanics(self) -> AxisParams:
        """The parameters of the motor that counts the line."""
        return self.kind.lead

    @property
    def span(self) -> SpanParams | None:
        """The parameters of the span, or None if the bench has no puller."""
        return self.kind.span if isinstance(self.kind, PullerKind) else None

    def order(
        self, faults: Sequence[FaultKeys] = (), seed: int = 0, released_m: Callable[[float], float] = float
    ) -> AnyEmulatorConfig:
        """Return `emulator_config` of these `faults`, this `seed` and this `released_m`."""
        return self.emulator_config(faults, seed, released_m)
