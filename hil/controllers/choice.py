"""Choosing each phase's controller, and finding a flight's again."""

from collections.abc import Sequence
from pathlib import Path

from hil.controllers.board import BoardController
from hil.controllers.fmu import FmuController
from hil.controllers.keys import Fmu, OutsideLaw, Program, Serial
from hil.controllers.live import Harness, LiveController
from hil.controllers.logged import LoggedController, LoggedTwinController
from hil.controllers.program import ProgramController
from hil.controllers.transcript import Entry, TwinAnswers
from tethercore.control.controller import Controller, LawController
from tethercore.laws.base import Law
from tethercore.sim.flight import Flight

Logged = Sequence[Entry] | TwinAnswers
LIVE: dict[type[OutsideLaw], type[LiveController]] = {
    Program: ProgramController,
    Fmu: FmuController,
    Serial: BoardController,
}


def controllers_for(laws: Sequence[Law], folder: Path, logged: Logged | None) -> list[Controller]:
    """With `logged`, the outside controllers' answers come from there, and none of them can be started."""
    harness = Harness(folder)
    controllers: list[Controller] = []
    for phase, law in enumerate(laws):
        if not isinstance(law, OutsideLaw):
            controllers.append(LawController(law))
        elif isinstance(logged, TwinAnswers):
            controllers.append(LoggedTwinController(law, phase, logged))
        elif logged is not None:
            controllers.append(LoggedController(law, phase, logged))
        else:
            harness.controllers.append(LIVE[type(law)](law, phase, harness))
            controllers.append(harness.controllers[-1])
    return controllers


def harness_of(flight: Flight) -> Harness:
    """That of a flight with no outside controller is empty."""
    controllers = [phase.controller for phase in flight.sequencer.phases]
    return next((each.harness for each in controllers if isinstance(each, LiveController)), Harness(Path()))
