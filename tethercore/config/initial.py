"""How a flight starts."""

from math import copysign, pi
from typing import Annotated

from msgspec import Meta

from tethercore.config.keys import Table


class Initial(Table, frozen=True):
    """A scenario's `[initial]` table: the end body's first state, as seen from the mother.

    Attributes:
        length_m: The distance between the bodies.
        rate_m_s: How fast that grows, which is the speed of ejection.
        pitch_deg: The angle from up toward the flight direction, so 180 is straight down.
        roll_deg: The angle out of the orbit's plane.
        pitch_rate_deg_s: The rate of pitch.
        roll_rate_deg_s: The rate of roll.
    """

    length_m: Annotated[float, Meta(ge=1e-3)]
    rate_m_s: float = 0.0
    pitch_deg: Annotated[float, Meta(ge=-180, le=180)] = 0.0
    roll_deg: Annotated[float, Meta(gt=-90, lt=90)] = 0.0
    pitch_rate_deg_s: float = 0.0
    roll_rate_deg_s: float = 0.0


def vertical_rad(first_pitch_deg: float) -> float:
    """Return the pitch of the vertical that a flight starts nearer: 0 for up, and plus or minus pi for down."""
    return copysign(pi, first_pitch_deg) if abs(first_pitch_deg) > 90 else 0.0
