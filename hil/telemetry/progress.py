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
            scenario = self._run.get("scenario")
            task = progress.add_task("", total=scenario["duration_s"] if scenario else self._run["planned_s"])
            while not self._closing.wait(0.1):
                now = dict(zip(self._run["columns"], self._row, strict=True))
                progress.update(task, completed=now["time_s"], description=self._words(now), refresh=True)

    def _words(self, now: dict[str, float]) -> str:
        """Of a flight, or of `characterise`."""
        if scenario := self._run.get("scenario"):
            own = f"{degrees(now['pitch_rad'] - vertical_rad(scenario['initial']['pitch_deg'])):.1f} deg"
        else:
            own = f"{now['rate_m_s']:.2f} m/s  {now['brake_turns']:.2f} turns"
        state = NAMES.get(int(now.get("state", 0)), "flying")
        return f"{state}  {now['length_m']:,.1f} m  {own}  {now['tension_N']:.3g} N"

    def close(self) -> None:
        self._closing.set()
        self._thread.join(1.0)
