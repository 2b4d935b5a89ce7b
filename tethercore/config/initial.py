"""How a flight starts."""

from math import copysign, pi
from typing import Annotated

from msgspec import Meta

from tethercore.config.keys import Table


class Initial(Table, frozen=True):
    length_m: Annotated[float, Meta(ge=1e-3)]
    rate_m_s: float = 0.0
    pitch_deg: Annotated[float, Meta(ge=-180, le=180)] = 0.0
    roll_deg: Annotated[float, Meta(gt=-90, lt=90)] = 0.0
    pitch_rate_deg_s: float = 0.0
    roll_rate_deg_s: float = 0.0


def vertical_rad(first_pitch_deg: float) -> float:
    """The pitch of the vertical nearer the start: 0 for up, and a half turn for down."""
    return copysign(pi, first_pitch_deg) if abs(first_pitch_deg) > 90 else 0.0
