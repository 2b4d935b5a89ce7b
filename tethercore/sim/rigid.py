"""The ideal dumbbell of the papers: a line that does not stretch, on a reel that obeys at once."""

from collections.abc import Iterator
from dataclasses import dataclass
from math import ceil, sqrt
from typing import Final

from tethercore.laws.base import Command, Rate, ReelAngle, Tension
from tethercore.laws.failure import LawError
from tethercore.sim.elastic import CATCH, fly_elastic
from tethercore.sim.flight import Flight

SUSTAINED: Final = 0.005  # share of the flight over which a reel-driven line's tension is averaged for its envelope
MIN_STEPS: Final = 200


def step_count(flight: Flight, step_s: float | None = None) -> int:
    mission = flight.setup.mission
    step_s = step_s or mission.step_s or flight.step_s
    return max(MIN_STEPS, ceil(mission.duration_s / step_s))


def fly(flight: Flight, steps: int) -> Iterator[int]:
    """Fly the mission in equal steps, pausing at the start of each and at the end, which is step `steps` even if
    a phase ends the flight early. A line with mass has no rigid form, and flies as it does in `fly_elastic`."""
    return fly_elastic(flight, steps) if flight.line else _fly_rigid(flight, steps)


def _fly_rigid(flight: Flight, steps: int) -> Iterator[int]:
    body = flight.body
    dt = flight.setup.mission.duration_s / steps
    stiffness_N = flight.setup.mission.tether.axial_stiffness_N
    released = body.length_m
    rate = body.rate_m_s
    for step in range(steps + 1):
        flight.steer(dt if step else 0.0, released, rate)
        if flight.kind is Tension:
            flight.tension_N = flight.tension_cmd_N
        else:
            # The reel sets the length, and tension is what it takes to hold the end body to that.
            if flight.kind is ReelAngle:
                released = flight.length_cmd_m
            # Loose line comes taut at its axial frequency, so the jerk is a real line's and not the step's.
            axial_rad_s = sqrt(stiffness_N / (flight.mass_kg * body.length_m))
            wanted = flight.rate_cmd_m_s + min(CATCH / dt, axial_rad_s) * (released - body.length_m)
            pull = flight.free_acceleration_m_s2() - (wanted - body.rate_m_s) / dt
            flight.tension_N = min(max(0.0, flight.mass_kg * pull), flight.slip_N)
        if flight.ended:
            yield steps
            return
        yield step
        if step < steps:
            flight.advance(dt)
            if flight.kind is Tension:
                released = body.length_m
                rate = body.rate_m_s
            else:
                released += 0.5 * (rate + flight.rate_cmd_m_s) * dt
                rate = flight.rate_cmd_m_s


@dataclass
class Envelope:
    """The extremes of an ideal flight, from which a bench's fit is judged."""

    kind: type[Command]
    """`Tension` if any part of the flight commands that."""
    min_length_m: float
    max_length_m: float
    max_rate_m_s: float
    duration_s: float = 0.0
    first_tension_N: float = 0.0
    max_tension_N: float = 0.0
    max_braking_N: float = 0.0
    """The most while the reel is not held to a rate. That is all that one motor may have to give."""
    mean_tension_N: float = 0.0
    angle_gain_Nm_rad: float | None = None
    law_error: str | None = None
    """Set if the law failed on the way; the extremes then cover the flight up to there."""


def survey(flight: Flight, steps: int) -> Envelope:
    body = flight.body
    found = Envelope(Tension, body.length_m, body.length_m, abs(body.rate_m_s))
    held_N = 0.0
    try:
        for step in fly(flight, steps):
            found.min_length_m = min(found.min_length_m, body.length_m)
            found.max_length_m = max(found.max_length_m, body.length_m)
            found.max_rate_m_s = max(found.max_rate_m_s, abs(body.rate_m_s), abs(flight.rate_cmd_m_s))
            share = 1.0 if flight.kind is Tension else min(1.0, 1.0 / (SUSTAINED * steps))
            held_N += share * (flight.tension_N - held_N)
            found.max_tension_N = max(found.max_tension_N, held_N)
            if flight.kind is not Rate:
                found.max_braking_N = max(found.max_braking_N, held_N)
            found.mean_tension_N += flight.tension_N / (steps + 1)
            # A reel that sets the length may open with a jerk, which is no tension to start a spring at.
            if not step:
                first = 0 if flight.kind is Tension else 10
            if step == first:
                found.first_tension_N = flight.tension_N
    except LawError as error:
        found.law_error = str(error)
    found.kind = Tension if Tension in flight.kinds else flight.kind or Tension
    found.angle_gain_Nm_rad = flight.angle_gain_Nm_rad
    found.duration_s = flight.setup.mission.duration_s
    if flight.ended and body.time_s:
        found.mean_tension_N *= found.duration_s / body.time_s
        found.duration_s = body.time_s
    return found
