"""A run's progress in the terminal. The recorder draws it, so that the loop never waits for a terminal."""

import threading
from contextlib import suppress
from math import degrees
from typing import Any

from hil.control.states import NAMES
from tethercore.config.initial import vertical_rad


class ProgressLine:
    """A progress bar with the state, length, pitch and tension, which a thread of its own draws."""

    def __init__(self, run: dict[str, Any]) -> None:
        self._row: tuple[float, ...] = ()
        self._run = run
        self._closing = threading.Event()
        self._thread = threading.Thread(target=self._draw, daemon=True)
        self._thread.start()

    def show(self, row: tuple[float, ...]) -> None:
        """Take the newest row, which is drawn within a tenth of a second."""
        self._row = row

    def _draw(self) -> None:
        from rich.console import Console
        from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

        columns = (BarColumn(20), TaskProgressColumn(), TextColumn("{task.description}", markup=False))
        while not self._row:  # until then the host may still be printing
            if self._closing.wait(0.05):
                return
        progress = Progress(*columns, console=Console(stderr=True), transient=True, auto_refresh=False)
        with suppress(OSError), progress:
            vertical = vertical_rad(self._run["scenario"]["initial"]["pitch_deg"])
            task = progress.add_task("", total=self._run["scenario"]["duration_s"])
            while not self._closing.wait(0.1):
                now = dict(zip(self._run["columns"], self._row, strict=True))
                text = (
                    f"{NAMES.get(int(now.get('state', 0)), 'flying')}  {now['length_m']:,.1f} m  "
                    f"{degrees(now['pitch_rad'] - vertical):.1f} deg  {now['tension_N']:.3g} N"
                )
                progress.update(task, completed=now["time_s"], description=text, refresh=True)

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1.0)
