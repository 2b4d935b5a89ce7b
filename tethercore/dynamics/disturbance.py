"""Adding up a scenario's disturbances at one moment."""

from math import cos, sin

from tethercore.config.disturbance import Disturbance, Target


def totals(disturbances: tuple[Disturbance, ...], orbit_angle_rad: float) -> dict[Target, float]:
    """Return the sum of the disturbances on each quantity that has any. The angle is the orbit's rate times time."""
    sums: dict[Target, float] = {}
    for each in disturbances:
        phase_rad = each.per_orbit * orbit_angle_rad
        sums[each.on] = (
            sums.get(each.on, 0.0) + each.constant + each.sine * sin(phase_rad) + each.cosine * cos(phase_rad)
        )
    return sums
