"""Adding up a scenario's disturbances at one moment."""

from math import cos, sin

from tethercore.config.disturbance import Disturbance, Target


def totals(disturbances: tuple[Disturbance, ...], orbit_angle_rad: float) -> dict[Target, float]:
    found: dict[Target, float] = {}
    for d in disturbances:
        phase = d.per_orbit * orbit_angle_rad
        found[d.on] = found.get(d.on, 0.0) + d.constant + d.sine * sin(phase) + d.cosine * cos(phase)
    return found
