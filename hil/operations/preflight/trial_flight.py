"""A quick ideal flight, boiled down to a few numbers by which two flights of one law can be told apart.

As a program, it flies the scenario on its standard input, in a process where the law has never flown.
"""

import json
import os
import subprocess
import sys
from contextlib import closing, suppress
from math import isclose, isnan
from pathlib import Path

from hil.config.scenario import Scenario
from hil.errors import Refused
from hil.system.processes import exit_with_parent, start_module
from tethercore.laws.failure import UnfitLaw
from tethercore.sim.extremes import Extremes, find_extremes
from tethercore.sim.flight import Flight
from tethercore.sim.steps import step_count

# Threaded arithmetic and warm-started solvers differ by less than these, and so much would show in no result.
RELATIVE_TOLERANCE = 1e-6
ABSOLUTE_TOLERANCE = 1e-9
NEW_PROCESS_TIMEOUT_S = 600

Figures = dict[str, float]


def figures_of(flight: Flight, extremes: Extremes) -> Figures:
    """Return a flight's last state and its extremes. The state and the mean tension sum up every command.

    A law's own columns are left out, since one may well hold the time that its solver took.
    """
    last = dict(zip(flight.columns, flight.values(), strict=True))
    found = {f"last {name}": value for name, value in last.items() if name not in flight.sequencer.column_names}
    return found | {"mean tension_N": extremes.mean_tension_N, "peak tension_N": extremes.max_tension_N}


def fly_trial(scenario: Scenario) -> Figures:
    """Fly as the envelope is flown. A flight that diverges has no figures. Raises Refused if the law cannot start."""
    with closing(scenario.flight()) as flight:
        try:
            return figures_of(flight, find_extremes(flight, step_count(flight, flight.max_step_s)))
        except (ArithmeticError, ValueError, UnfitLaw):
            return {}


def difference(first: Figures, second: Figures) -> str | None:
    """Return in words how two flights differ, if they do."""
    if first.keys() != second.keys():
        return "only one of them came to its end"
    for name, value in first.items():
        other = second[name]
        alike = isclose(value, other, rel_tol=RELATIVE_TOLERANCE, abs_tol=ABSOLUTE_TOLERANCE)
        if not (alike or (isnan(value) and isnan(other))):
            return f"the {name} was {value:.7g} in one and {other:.7g} in the other"
    return None


def fly_trial_in_new_process(scenario: Scenario) -> Figures | None:
    """Returns None if the law cannot fly there, as when this process holds a port that it needs."""
    request = json.dumps([scenario.table, str(scenario.path), scenario.seed], default=str).encode()
    with start_module("hil.operations.preflight.trial_flight") as process:
        try:
            figures: Figures = json.loads(process.communicate(request, NEW_PROCESS_TIMEOUT_S)[0])
        except (subprocess.TimeoutExpired, ValueError):
            return None
        finally:
            process.kill()
    return figures


def main() -> None:
    answers = os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)  # a user's law may print
    exit_with_parent()
    table, path, seed = json.load(sys.stdin)
    with answers, suppress(Refused):
        json.dump(fly_trial(Scenario(table, "scenario", Path(path)).seeded(seed)), answers)
    os._exit(0)


if __name__ == "__main__":
    main()
