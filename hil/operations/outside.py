"""What the operations do for a flight whose controller is outside this process."""

import os
from contextlib import closing
from typing import Any

from hil.config.scenario import Scenario
from hil.control.safety.outcome import Ending
from hil.controllers.board import BoardController
from hil.controllers.choice import harness_of
from hil.controllers.keys import Serial
from hil.controllers.live import Timing
from hil.errors import Refused
from hil.operations.benches.rig import Rig
from hil.operations.feasibility.feasibility import Feasibility
from tethercore.laws.failure import ControllerFault
from tethercore.sim.flight import Flight

WARM_UP_FACTOR = 3.0  # on the time that a program took to give its first answer in the ideal flight
MIN_WARM_UP_S = 0.1


def start_controllers(
    scenario: Scenario, flight: Flight, real_time: bool = False, timings: dict[int, Timing] | None = None
) -> dict[str, Any]:
    """Start them before anything moves, and return what the `run` topic says of them. Raises Refused."""
    harness = harness_of(flight)
    if not harness.controllers:
        return {}
    start_s = max((timing.start_s for timing in (timings or {}).values()), default=0.0)
    try:
        harness.open(real_time, MIN_WARM_UP_S + WARM_UP_FACTOR * start_s if real_time else 0.0)
    except ControllerFault as error:
        raise Refused(f"{scenario.source}: {error.fault}: {error}") from error
    return {"controller_files": harness.flown_files()}


def with_stand_ins_files(feasibility: Feasibility, message: dict[str, Any]) -> dict[str, Any]:
    """The twin rests on what flew in the board's place, so that is named too. It has no phase."""
    files = message["controller_files"]
    paths = {file["path"] for file in files}
    others = {path: digest for path, digest in feasibility.envelope.controller_files.items() if path not in paths}
    named = [{"phase": None, "name": "stand_in", "path": path, "sha256": digest} for path, digest in others.items()]
    return {"controller_files": files + named}


def refuse_changed_files(feasibility: Feasibility, message: dict[str, Any]) -> None:
    """A program that is rebuilt while a run is prepared is not the one that was checked."""
    before = feasibility.envelope.controller_files
    for file in message.get("controller_files", ()):
        if before.get(file["path"], file["sha256"]) != file["sha256"]:
            raise Refused(f"{feasibility.scenario.source}: {file['path']} has changed since the preflight. Run again.")


def refuse_rigs_port(scenario: Scenario, rig: Rig) -> None:
    """A question must never reach a motor's drive, which might take it for a command."""
    boards = [phase.controller for phase in scenario.phases() if isinstance(phase.controller, BoardController)]
    links = {table: link.keys for table, link in rig.links.items()}
    if rig.kind.brake and rig.kind.brake.link:
        links["brake.link"] = rig.kind.brake.link
    for table, link in links.items():
        port = str(link.port or link.channel or "")
        for board in boards:
            if link.kind != "emulated" and board.device in (port, os.path.realpath(port)):
                raise Refused(f"{scenario.source}: the board's port, {board.keys.port}, is that of the rig's {table}.")


def refuse_board(scenario: Scenario) -> None:
    """For a campaign, whose runs go side by side and on other machines."""
    if any(isinstance(law, Serial) for law in scenario.laws()):
        raise Refused(f'{scenario.source}: a campaign cannot share one board. Build its source as a "program".')


def slow_controllers(feasibility: Feasibility) -> dict[str, str]:
    """The warning `controller-slow`, if answers as slow as those of the ideal flight would be late in real time."""
    tick_s = 1 / feasibility.rig.keys.rate_hz
    for timing in feasibility.envelope.timings.values():
        allowed_s = timing.deadline_s / feasibility.scale.time
        if timing.answer_s + tick_s > allowed_s:
            return {
                "controller-slow": f"The controller took {1000 * timing.answer_s:.3g} ms to answer, and in real time "
                f"at this scale it has {1000 * allowed_s:.3g} ms. Lower scale.time to "
                f"{timing.deadline_s / (2 * timing.answer_s + tick_s):.2g}, or the run will end in controller-late."
            }
    return {}


def end_controllers(flight: Flight, ending: Ending) -> dict[str, str]:
    """Close the flight, so that its controllers' last messages can be logged.

    Returns the warning `law-unrepeatable`, if a board that has flown it all does not fly the same again.
    """
    with closing(flight):
        for controller in () if ending.faults or ending.stop_cause else harness_of(flight).controllers:
            if isinstance(controller, BoardController) and (how := controller.repeat_flight()):
                return {
                    "law-unrepeatable": f"The board was asked this flight's questions again, but {how}. Either it "
                    "restarted in the flight, or step 0 does not reset all of its state."
                }
    return {}
