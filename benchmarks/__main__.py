"""`make bench ONLY="NAME ..."` runs these compiled, and `python -m benchmarks [NAME ...]` interpreted."""

import os
import platform
import sys
import tempfile

from benchmarks import (
    compiled,
    controllers,
    deployers,
    laws,
    long_log,
    loop,
    monte_carlo,
    regression,
    scaling,
    soak,
    steps,
    sweep,
)
from hil.helpers.build import description

USUAL = {
    "flights": monte_carlo.flight_cost,
    "regression": regression.against_last_release,
    "compiled": compiled.against_source,
    "tick": loop.tick_cost,
    "lateness": loop.lateness,
    "lockstep": loop.lockstep_speed,
    "rate": loop.highest_rate,
    "controller": controllers.controller_cost,
    "memory": scaling.run_memory,
    "campaign": scaling.campaign_speed_up,
}
ON_REQUEST = {
    "instructions": regression.instructions_against_last_release,
    "long-log": long_log.long_log,
    "many-flights": monte_carlo.many_flights,
    "steps": steps.random_missions,
    "laws": laws.table,
    "soak": soak.real_time_runs,
    "sweep": sweep.sweep,
    "deployers": deployers.random_deployers,
}


def main() -> None:
    every = USUAL | ON_REQUEST
    if unknown := set(sys.argv[1:]) - set(every):
        sys.exit(f"No benchmark is called {', '.join(unknown)}. Choose from: {', '.join(every)}")
    print(f"{description()}, Python {platform.python_version()} on {platform.platform()}, {os.cpu_count()} cores")
    for name in sys.argv[1:] or USUAL:
        with tempfile.TemporaryDirectory() as folder:
            os.chdir(folder)
            print(f"\n== {name}", flush=True)
            every[name]()
            os.chdir("/")


if __name__ == "__main__":
    main()
