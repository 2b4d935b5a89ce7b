"""The keys of a scenario's `[orbit]` table."""

from typing import Annotated, Literal

from msgspec import Meta

from tethercore.config.keys import Table


class OrbitKeys(Table, frozen=True):
    """`altitude_km` is the perigee's. A run starts at perigee, on the ascending node."""

    altitude_km: Annotated[float, Meta(ge=100, le=400_000)]
    inclination_deg: Annotated[float, Meta(ge=0, le=180)] = 0.0
    eccentricity: Annotated[float, Meta(ge=0, le=0.9)] = 0.0
    gravity: Literal["linear", "exact"] = "linear"
    air_density_kg_m3: Annotated[float, Meta(ge=0, le=1e-6)] = 0.0
    """At `altitude_km`. The air is taken to stand still."""
    scale_height_km: Annotated[float, Meta(ge=5)] | None = None
