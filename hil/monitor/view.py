"""What the monitor knows of the run on the bus."""

import threading
import time
from collections import defaultdict, deque
from math import isfinite, nan
from typing import Any

from hil.analysis.trace import Trace
from hil.control.states import NAMES
from hil.monitor.age import Age
from hil.operations.results.verdict import describe, grave_warnings, headline, shown_status
from hil.telemetry.bus import Subscriber
from hil.telemetry.schema import is_run_message
from tethercore.config.initial import vertical_rad

SERIES = ("length_m", "pitch_rad", "tension_N", "tension_cmd_N", "tick_us", "late_us")
"""Every sample that the monitor shows has these columns."""
OPTIONAL_SERIES = ("torque_cmd_Nm", "puller_torque_cmd_Nm", "measured_tension_N", "seen_length_m", "brake_turns")
"""Only some kinds of bench or flight have these columns."""
BATCH_SAMPLES = 2000
MAX_TRAIL_POINTS = 600
IDLE_S = 0.002  # with nothing for this long, no backlog is still on its way


def _verdict(summary: Any) -> dict[str, Any] | None:
    """How a run that has ended is worded. The summary came over the bus, and may be from any release or program."""
    try:
        grave = [summary["warnings"][name] for name in grave_warnings(summary)]
        failed = [describe(each) for each in summary.get("expect", ()) if not each["passed"]]
        return {
            "status": shown_status(summary),
            "headline": headline(summary),
            "doubtful": bool(grave or summary.get("doubts")),
            "reasons": failed + grave,
        }
    except (KeyError, TypeError, AttributeError):
        return None


class View:
    """The newest run on the bus, thinned for plotting. One thread feeds it, and the web server's threads read it."""

    def __init__(self, endpoint: str) -> None:
        self._endpoint = endpoint
        self._lock = threading.Lock()
        self._begin({})

    def _begin(self, run: dict[str, Any]) -> None:
        """Forget the last run, and start on this one."""
        self.run = run
        self._traces: dict[str, Trace] = defaultdict(lambda: Trace(bins=250))
        self._waiting: list[dict[str, Any]] = []
        self._trail: list[tuple[float, float]] = []
        self._trail_stride = 1
        self._events: deque[dict[str, Any]] = deque(maxlen=100)
        self._latest: dict[str, Any] = {}
        self._samples = 0
        self._missed = 0
        self._age = Age(time.monotonic())

    def follow(self, bus: Subscriber) -> None:
        """Take in the bus's messages for ever."""
        while True:
            asked_s = time.monotonic()
            received = bus.receive(IDLE_S)
            with self._lock:
                if received:
                    self._take(*received[:2])
                else:
                    self._age.idle(asked_s + IDLE_S)

    def _take(self, topic: str, message: dict[str, Any]) -> None:
        if topic == "run" and is_run_message(message):
            if self.run and message.get("run_id") != self.run.get("run_id"):
                self._begin(message)
            self.run = message
        elif topic == "event":
            self._events.append(message)
        elif topic == "sample" and all(isinstance(message.get(name), int | float) for name in ("seq", *SERIES)):
            if self._latest:
                self._missed += max(0, message["seq"] - self._latest["seq"] - 1)
            self._latest = message
            self._age.read(time.monotonic(), message["timestamp"] if self.run.get("clock") == "realtime" else None)
            self._waiting.append(message)
            if self._samples % self._trail_stride == 0 and isfinite(message["length_m"]):
                self._trail.append((message["length_m"], message["pitch_rad"]))
                if len(self._trail) > MAX_TRAIL_POINTS:
                    self._trail = self._trail[::2]
                    self._trail_stride = 2 * self._trail_stride
            self._samples += 1
            if len(self._waiting) >= BATCH_SAMPLES:
                self._add_to_traces()

    def _add_to_traces(self) -> None:
        times_s = [message["timestamp"] for message in self._waiting]
        for name in (*SERIES, *OPTIONAL_SERIES):
            values = [message.get(name) for message in self._waiting]
            self._traces[name].add(times_s, [value if isinstance(value, int | float) else nan for value in values])
        self._waiting = []

    def _vertical_rad(self) -> float:
        try:
            return vertical_rad(self.run["scenario"]["initial"]["pitch_deg"])
        except (KeyError, TypeError):  # no run yet, or one with no flight
            return 0.0

    def snapshot(self) -> dict[str, Any]:
        """Return all that the page shows, ready to be sent as JSON."""
        with self._lock:
            self._add_to_traces()
            return {
                "endpoint": self._endpoint,
                "run": self.run,
                "verdict": _verdict(self.run.get("summary")),
                "latest": self._latest,
                "state": NAMES.get(self._latest.get("state", 0)),
                "age_s": self._age.of_data_s(time.monotonic()),
                "silent_s": self._age.of_silence_s(time.monotonic()),
                "vertical_rad": self._vertical_rad(),
                "missed": self._missed,
                "events": list(self._events),
                "trail": list(self._trail),
                "series": {name: [trace.x.round(4).tolist(), trace.y.tolist()] for name, trace in self._traces.items()},
            }
