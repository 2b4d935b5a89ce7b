"""The orbits that the two bodies go on in once their line is cut."""

from math import hypot, sqrt

from tethercore.config.mission import Bodies
from tethercore.config.phases import Cut
from tethercore.dynamics.beads import Node
from tethercore.dynamics.chain import Chain
from tethercore.dynamics.dumbbell import Body, State
from tethercore.dynamics.orbit import EARTH_RADIUS_M, MU_M3_S2, Orbit

KEYS = ("mother_perigee_km", "mother_apogee_km", "end_perigee_km", "end_apogee_km")
"""The summary's keys for what `orbits` returns."""


def orbits(body: Body, orbit: Orbit, bodies: Bodies, cut: Cut) -> dict[str, float | None]:
    """Return each body's perigee and apogee by `KEYS`, if the line were cut now at the place that `cut` names.

    For the body that keeps the line, the orbit is that of its centre of mass with the line.
    """
    mother, end, *beads = body.nodes() if isinstance(body, Chain) else _dumbbell_nodes(body, orbit, bodies)
    with_mother = [mother]
    with_end = [end]
    if cut == "deployer":
        with_end += beads
    else:
        with_mother += beads
    altitudes_km = apsides_km(_centre_of_mass(with_mother)) + apsides_km(_centre_of_mass(with_end))
    return dict(zip(KEYS, altitudes_km, strict=True))


def apsides_km(state: State) -> tuple[float, float | None]:
    """Return the altitudes of perigee and apogee from an inertial state. An orbit that escapes has no apogee."""
    x, y, z, vx, vy, vz = state
    energy_J_kg = 0.5 * (vx * vx + vy * vy + vz * vz) - MU_M3_S2 / hypot(x, y, z)
    semi_latus_rectum_m = hypot(y * vz - z * vy, z * vx - x * vz, x * vy - y * vx) ** 2 / MU_M3_S2
    eccentricity = sqrt(max(0.0, 1 + 2 * energy_J_kg * semi_latus_rectum_m / MU_M3_S2))
    perigee_km = (semi_latus_rectum_m / (1 + eccentricity) - EARTH_RADIUS_M) / 1000
    if eccentricity < 1:
        return perigee_km, (semi_latus_rectum_m / (1 - eccentricity) - EARTH_RADIUS_M) / 1000
    return perigee_km, None


def _dumbbell_nodes(body: Body, orbit: Orbit, bodies: Bodies) -> list[Node]:
    """Return the mother and the end body, in inertial axes that lie along the orbital frame's at this moment."""
    x, y, z, vx, vy, vz = body.state
    frame_rate_rad_s = body.frame_rate_rad_s
    radius_m, _ = orbit.position(body.time_s)
    radial_m_s = orbit.radial_m_s(body.time_s)
    nodes = []
    for mass_kg, side in ((bodies.mother_kg, -1.0), (bodies.end_kg, 1.0)):
        lever = side * bodies.reduced_kg / mass_kg  # its offset from the centre of mass, in line lengths
        position = (radius_m + lever * x, lever * y, lever * z)
        velocity = (
            radial_m_s + lever * (vx - frame_rate_rad_s * y),
            radius_m * frame_rate_rad_s + lever * (vy + frame_rate_rad_s * x),
            lever * vz,
        )
        nodes.append((mass_kg, position + velocity))
    return nodes


def _centre_of_mass(nodes: list[Node]) -> State:
    total_kg = sum(mass_kg for mass_kg, _ in nodes)
    x, y, z, vx, vy, vz = (sum(mass_kg * state[part] for mass_kg, state in nodes) / total_kg for part in range(6))
    return x, y, z, vx, vy, vz
