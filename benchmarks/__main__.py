"""`make bench ONLY="NAME ..."` runs these compiled, and `python -m benchmarks [NAME ...]` interpreted."""

import os
import platform
import sys
import tempfile

from benchmarks import controllers, deployers, laws, loop, regression, release, scaling, soak, sweep
from hil.helpers.build import description

USUAL = {
    "release": release.against_release,
    "regression": regression.against_last_release,
    "compiled": release.against_source,
    "tick": loop.tick_cost,
    "lateness": loop.lateness,
    "lockstep": loop.lockstep_speed,
    "rate": loop.highest_rate,
    "controller": controllers.controller_cost,
    "memory": scaling.run_memory,
    "campaign": scaling.campaign_speed_up,
}
ON_REQUEST = {
    "long-log": scaling.long_log,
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
