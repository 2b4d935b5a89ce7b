"""The keys of a scenario's `[orbit]` table."""

from typing import Annotated, Literal

from msgspec import Meta

from tethercore.config.keys import Table


class OrbitKeys(Table, frozen=True):
    """A scenario's `[orbit]` table. A flight starts at perigee, on the ascending node.

    Attributes:
        altitude_km: The altitude of the perigee.
        inclination_deg: The angle between the orbit's plane and the equator's.
        eccentricity: Zero for a circle.
        gravity: "linear" for the gravity gradient of the papers, or "exact" for each body's inverse-square pull.
        air_density_kg_m3: The density at `altitude_km`. The air is taken to stand still.
        scale_height_km: The height over which the density falls by a factor of e, or None if it is uniform.
    """

    altitude_km: Annotated[float, Meta(ge=100, le=400_000)]
    inclination_deg: Annotated[float, Meta(ge=0, le=180)] = 0.0
    eccentricity: Annotated[float, Meta(ge=0, le=0.9)] = 0.0
    gravity: Literal["linear", "exact"] = "linear"
    air_density_kg_m3: Annotated[float, Meta(ge=0, le=1e-6)] = 0.0
    scale_height_km: Annotated[float, Meta(ge=5)] | None = None
