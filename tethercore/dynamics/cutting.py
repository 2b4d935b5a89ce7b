"""The orbits that two bodies go on in once their line is cut."""

from math import hypot, sqrt

from tethercore.config.mission import Bodies
from tethercore.config.phases import Cut
from tethercore.dynamics.chain import Chain
from tethercore.dynamics.dumbbell import Body, State
from tethercore.dynamics.orbit import EARTH_RADIUS_M, MU_M3_S2, Orbit

KEYS = ("mother_perigee_km", "mother_apogee_km", "end_perigee_km", "end_apogee_km")


def apsides_km(state: State) -> tuple[float, float | None]:
    """As altitudes. One that escapes has no apogee."""
    x, y, z, u, v, w = state
    energy = 0.5 * (u * u + v * v + w * w) - MU_M3_S2 / hypot(x, y, z)
    latus_m = hypot(y * w - z * v, z * u - x * w, x * v - y * u) ** 2 / MU_M3_S2
    e = sqrt(max(0.0, 1 + 2 * energy * latus_m / MU_M3_S2))
    return (latus_m / (1 + e) - EARTH_RADIUS_M) / 1000, (latus_m / (1 - e) - EARTH_RADIUS_M) / 1000 if e < 1 else None


def _nodes(body: Body, orbit: Orbit, bodies: Bodies) -> list[tuple[float, State]]:
    if isinstance(body, Chain):
        return body.nodes()
    x, y, z, u, v, w = body.state
    turning = body.frame_rate_rad_s
    radius_m = orbit.position(body.time_s)[0]
    radial_m_s = orbit.radial_m_s(body.time_s)
    found = []
    for mass_kg, way in ((bodies.mother_kg, -1.0), (bodies.end_kg, 1.0)):
        k = way * bodies.reduced_kg / mass_kg
        speed = radial_m_s + k * (u - turning * y), radius_m * turning + k * (v + turning * x), k * w
        found.append((mass_kg, (radius_m + k * x, k * y, k * z, *speed)))
    return found


def _joined(nodes: list[tuple[float, State]]) -> State:
    total_kg = sum(mass_kg for mass_kg, _ in nodes)
    x, y, z, u, v, w = (sum(mass_kg * state[part] for mass_kg, state in nodes) / total_kg for part in range(6))
    return x, y, z, u, v, w


def orbits(body: Body, orbit: Orbit, bodies: Bodies, cut: Cut) -> dict[str, float | None]:
    """The body that keeps the line is given by the centre of mass of the two."""
    mother, end, *beads = _nodes(body, orbit, bodies)
    parts = ([mother], [end, *beads]) if cut == "deployer" else ([mother, *beads], [end])
    return dict(zip(KEYS, (altitude for part in parts for altitude in apsides_km(_joined(part))), strict=True))
