"""A deployer's brake with its own computer, which takes orders on a serial line or flies by itself."""

from collections.abc import Callable
from math import inf
from typing import Any

from firmware_sim.plant.post_brake import PostBrake
from firmware_sim.plant.span import Shaft
from firmware_sim.transport.device import Port

FlightSoftware = Callable[[float, float, float, float], float | None]
"""It is given the time and the line since the start, the rate and the tension. It returns any new turns."""


class BrakeUnit:
    """The line "7 1.5" sends the stepper to 1.5 turns, and is answered by 7 and where the stepper stands.

    After the line "start" it runs its flight software, until the line "stop".
    """

    def __init__(self, brake: PostBrake, shaft: Shaft, software: FlightSoftware | None) -> None:
        self._brake = brake
        self._shaft = shaft
        self._software = software
        self._part = b""
        self._start_s = inf
        self._start_m = 0.0

    def take(self, now_s: float, data: bytes) -> bytes:
        """Returns its answers."""
        lines = (self._part + data).split(b"\n")
        self._part = lines.pop()
        return b"".join([self._obey(now_s, line.split()) for line in lines])

    def step(self, now_s: float, step_s: float, tension_N: float) -> None:
        shaft = self._shaft
        if self._software and now_s >= self._start_s:
            turns = self._software(now_s - self._start_s, shaft.released_m - self._start_m, shaft.payout_m_s, tension_N)
            if turns is not None:
                self._brake.aim(turns)
        self._brake.move(step_s)
        spool_rad = shaft.motor.shaft_dynamics.angle_rad
        shaft.brake(self._brake.friction_N(shaft.released_m, shaft.payout_m_s, spool_rad, max(0.0, shaft.pull_N)))

    def _obey(self, now_s: float, words: list[bytes]) -> bytes:
        if words == [b"start"]:
            self._start_s = now_s
            self._start_m = self._shaft.released_m
        elif words == [b"stop"]:
            self._start_s = inf
        elif len(words) == 2:
            try:
                self._brake.aim(float(words[1]))
            except ValueError:
                return b"not a number\r\n"
            return words[0] + f" {self._brake.turns:.4f}\r\n".encode()
        return b""


class BrakePort(Port):
    """The unit's serial line. `advance_bench` runs the bench up to a time."""

    def __init__(self, unit: BrakeUnit, advance_bench: Callable[[float], None]) -> None:
        self._unit = unit
        self._advance_bench = advance_bench
        self._answers = b"brake ready\r\n"

    def send(self, now_s: float, packets: list[Any]) -> None:
        self._advance_bench(now_s)
        self._answers += self._unit.take(now_s, b"".join(packets))

    def advance(self, now_s: float) -> list[Any]:
        answers = self._answers
        self._answers = b""
        return [answers] if answers else []

    def next_output_s(self) -> float:
        return inf
