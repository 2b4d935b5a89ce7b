"""The arithmetic of bodies and beads in orbit. It is plain Python that Numba can also compile.

The centre of mass `R` moves in inertial axes: X toward the ascending node, and Z normal to the first orbit. Each node
is an offset from it along those axes. Node 0 is the mother and node 1 the end body. Beads follow from the end inward,
so that the newest is the last, and the deployer's segment joins it to the mother.
"""

from math import exp, sqrt
from typing import Any

from tethercore.dynamics.orbit import MU_M3_S2

Floats = Any  # a list, or a NumPy array

# A node's place, speed and mass; the conservative force on it; and the force whose work is counted
X, Y, Z, U, V, W, MASS, FX, FY, FZ, GX, GY, GZ = range(13)
NODE = 13

# What the shared array `s` holds. First what is found,
CHORD, TENSION, WORK, ENERGY, REACH, REACH_RATE, FREE, PULLED, FIRST, TURNING, BOW, SHAPE = 0, *range(6, 17)
STATIONS = 7  # at which the line's shape is given
FOUND = SHAPE + STATIONS
# then the centre of mass, what is set for each step, and what is fixed.
CENTRE = FOUND
PUSH = FOUND + 6
CURRENT, INNER, RELEASED, PAYING, PAYING_GAIN = range(PUSH + 3, PUSH + 8)
EXACT, RATE, SHARE, STIFFNESS, DAMPING, TOTAL = range(PAYING_GAIN + 1, PAYING_GAIN + 7)
DENSITY, AIR_RADIUS, PER_HEIGHT, MOTHER_DRAG, END_DRAG, LINE_DRAG, POLE_Y, POLE_Z, SIZE = range(TOTAL + 1, TOTAL + 10)


def advance(n: Floats, s: Floats, count: int, h: float, substeps: int, tension_N: float) -> None:
    """Take substeps of `h` by the leapfrog rule. A tension below zero means that the reel sets the length."""
    mean_N = 0.0
    for substep in range(1, substeps + 1):
        _drift(n, s, count, 0.5 * h)
        _gravity(n, s, count, h)
        if s[DENSITY] or s[CURRENT]:
            _air_and_field(n, s, count)
        if substep == substeps:
            _note_free(n, s, count)
        mean_N += _line(n, s, count, tension_N) / substeps
        _kick(n, s, count, h)
        _drift(n, s, count, 0.5 * h)
    s[TENSION] = mean_N
    _observe(n, s, count)
    _measure_line(n, s, count)


def _drift(n: Floats, s: Floats, count: int, h: float) -> None:
    for i in range(0, count * NODE, NODE):
        n[i + X] += h * n[i + U]
        n[i + Y] += h * n[i + V]
        n[i + Z] += h * n[i + W]
    for axis in range(3):
        s[CENTRE + axis] += h * s[CENTRE + 3 + axis]
    s[RELEASED] += h * (s[PAYING] + 0.5 * h * s[PAYING_GAIN])
    s[PAYING] += h * s[PAYING_GAIN]


def _gravity(n: Floats, s: Floats, count: int, h: float) -> None:
    """Each node's, less that at the centre. What the centre's own motion does to that potential counts as work."""
    rx = s[CENTRE]
    ry = s[CENTRE + 1]
    rz = s[CENTRE + 2]
    r2 = rx * rx + ry * ry + rz * rz
    g = MU_M3_S2 / (r2 * sqrt(r2))
    fall = 0.5 * h * g  # the centre's speed is yet to be brought to the middle of the step
    vx = s[CENTRE + 3] - fall * rx + s[RATE] * ry
    vy = s[CENTRE + 4] - fall * ry - s[RATE] * rx
    vz = s[CENTRE + 5] - fall * rz
    for i in range(0, count * NODE, NODE):
        x = n[i + X]
        y = n[i + Y]
        z = n[i + Z]
        mass = n[i + MASS]
        up = (x * rx + y * ry + z * rz) / r2
        if s[EXACT]:
            own2 = r2 * (1.0 + 2.0 * up) + x * x + y * y + z * z
            own = MU_M3_S2 / (own2 * sqrt(own2))
            outward = mass * (g - own)
            inward = mass * own
            by_centre = -outward
            by_offset = inward
        else:
            outward = 3.0 * mass * g * up
            inward = mass * g
            by_centre = inward * (7.5 * up * up - 1.5 * (x * x + y * y + z * z) / r2)
            by_offset = -outward
        n[i + FX] = outward * rx - inward * x
        n[i + FY] = outward * ry - inward * y
        n[i + FZ] = outward * rz - inward * z
        n[i + GX] = 0.0
        n[i + GY] = 0.0
        n[i + GZ] = 0.0
        s[WORK] += h * (by_centre * (rx * vx + ry * vy + rz * vz) + by_offset * (x * vx + y * vy + z * vz))


def _apply(n: Floats, i: int, x: float, y: float, z: float) -> None:
    n[i + GX] += x
    n[i + GY] += y
    n[i + GZ] += z


def _density(s: Floats, radius_m: float) -> float:
    density: float = s[DENSITY] * exp((s[AIR_RADIUS] - radius_m) * s[PER_HEIGHT])
    return density


def _air_and_field(n: Floats, s: Floats, count: int) -> None:
    """Drag on the bodies; and on each segment, drag across it and the Lorentz force, shared between its ends."""
    for i in (0, NODE):
        x = s[CENTRE] + n[i + X]
        y = s[CENTRE + 1] + n[i + Y]
        z = s[CENTRE + 2] + n[i + Z]
        u = s[CENTRE + 3] + n[i + U]
        v = s[CENTRE + 4] + n[i + V]
        w = s[CENTRE + 5] + n[i + W]
        drag = -0.5 * _density(s, sqrt(x * x + y * y + z * z)) * sqrt(u * u + v * v + w * w)
        drag *= s[END_DRAG] if i else s[MOTHER_DRAG]
        _apply(n, i, drag * u, drag * v, drag * w)
    for i in range(NODE, count * NODE, NODE):
        j = i + NODE if i + NODE < count * NODE else 0
        dx = n[i + X] - n[j + X]
        dy = n[i + Y] - n[j + Y]
        dz = n[i + Z] - n[j + Z]
        x = s[CENTRE] + n[j + X] + dx / 2
        y = s[CENTRE + 1] + n[j + Y] + dy / 2
        z = s[CENTRE + 2] + n[j + Z] + dz / 2
        u = s[CENTRE + 3] + n[i + U]
        v = s[CENTRE + 4] + n[i + V]
        w = s[CENTRE + 5] + n[i + W]
        r2 = x * x + y * y + z * z
        d2 = dx * dx + dy * dy + dz * dz + 1e-300
        radius = sqrt(r2)
        along = (u * dx + v * dy + w * dz) / d2
        u = u - along * dx
        v = v - along * dy
        w = w - along * dz
        drag = -0.25 * _density(s, radius) * s[LINE_DRAG] * sqrt(d2 * (u * u + v * v + w * w))
        half_A = 0.5 * s[CURRENT] / (r2 * radius)
        tilt = 3.0 * (s[POLE_Y] * y + s[POLE_Z] * z) / r2
        bx = -half_A * tilt * x
        by = half_A * (s[POLE_Y] - tilt * y)
        bz = half_A * (s[POLE_Z] - tilt * z)
        fx = drag * u + dy * bz - dz * by
        fy = drag * v + dz * bx - dx * bz
        fz = drag * w + dx * by - dy * bx
        _apply(n, i, fx, fy, fz)
        _apply(n, j, fx, fy, fz)


def _note_free(n: Floats, s: Floats, count: int) -> None:
    """How fast all that is outside the deployer would draw away with no tension, and the mass that tension meets."""
    mass = 0.0
    x = 0.0
    y = 0.0
    z = 0.0
    u = 0.0
    v = 0.0
    w = 0.0
    fx = 0.0
    fy = 0.0
    fz = 0.0
    for i in range(NODE, count * NODE, NODE):
        m = n[i + MASS]
        mass = mass + m
        x = x + m * n[i + X]
        y = y + m * n[i + Y]
        z = z + m * n[i + Z]
        u = u + m * n[i + U]
        v = v + m * n[i + V]
        w = w + m * n[i + W]
        fx = fx + n[i + FX] + n[i + GX]
        fy = fy + n[i + FY] + n[i + GY]
        fz = fz + n[i + FZ] + n[i + GZ]
    x = x / mass - n[X]
    y = y / mass - n[Y]
    z = z / mass - n[Z]
    u = u / mass - n[U]
    v = v / mass - n[V]
    w = w / mass - n[W]
    own = n[MASS]
    fx = fx / mass - (n[FX] + n[GX]) / own
    fy = fy / mass - (n[FY] + n[GY]) / own
    fz = fz / mass - (n[FZ] + n[GZ]) / own
    d = sqrt(x * x + y * y + z * z) + 1e-300
    rate = (x * u + y * v + z * w) / d
    s[FREE] = (x * fx + y * fy + z * fz + u * u + v * v + w * w - rate * rate) / d
    s[PULLED] = mass * own / s[TOTAL]


def _segment(n: Floats, i: int, j: int) -> tuple[float, float, float, float, float]:
    """From node `j` out to node `i`: the direction, the length and its rate."""
    x = n[i + X] - n[j + X]
    y = n[i + Y] - n[j + Y]
    z = n[i + Z] - n[j + Z]
    d = sqrt(x * x + y * y + z * z) + 1e-300
    x = x / d
    y = y / d
    z = z / d
    return x, y, z, d, x * (n[i + U] - n[j + U]) + y * (n[i + V] - n[j + V]) + z * (n[i + W] - n[j + W])


def _rest_m(s: Floats, i: int) -> float:
    """Of the segment inward of node `i`. A bead is at the middle of its share, so the end body's has half of one."""
    rest_m: float = 0.5 * s[SHARE] if i == NODE else s[SHARE]
    return rest_m


def _pull(n: Floats, outer: int, inner: int, force: int, x: float, y: float, z: float) -> None:
    """Equal and opposite. `force` says which of a node's two it adds to."""
    for axis, part in enumerate((x, y, z)):
        n[outer + force + axis] -= part
        n[inner + force + axis] += part


def _line(n: Floats, s: Floats, count: int, tension_N: float) -> float:
    """Adds the segments' pulls, and the push on the end body. Returns the tension at the deployer."""
    last = (count - 1) * NODE
    for i in range(NODE, last, NODE):
        x, y, z, d, rate = _segment(n, i, i + NODE)
        rest_m = _rest_m(s, i)
        if d > rest_m:
            k = s[STIFFNESS] / rest_m
            spring = k * (d - rest_m)
            damper = max(-spring, k * s[DAMPING] * rate)
            _pull(n, i, i + NODE, FX, spring * x, spring * y, spring * z)
            _pull(n, i, i + NODE, GX, damper * x, damper * y, damper * z)
    x, y, z, d, rate = _segment(n, last, 0)
    if tension_N < 0.0:
        rest_m = max(s[RELEASED] - s[INNER], 1e-6)
        pull = d - rest_m + s[DAMPING] * (rate - d / rest_m * s[PAYING])
        tension_N = s[STIFFNESS] / rest_m * pull if d > rest_m and pull > 0.0 else 0.0
    _pull(n, last, 0, GX, tension_N * x, tension_N * y, tension_N * z)
    _pull(n, 0, NODE, GX, s[PUSH], s[PUSH + 1], s[PUSH + 2])
    return tension_N


def _kick(n: Floats, s: Floats, count: int, h: float) -> None:
    ax = 0.0
    ay = 0.0
    az = 0.0
    for i in range(0, count * NODE, NODE):
        ax = ax + n[i + FX] + n[i + GX]
        ay = ay + n[i + FY] + n[i + GY]
        az = az + n[i + FZ] + n[i + GZ]
    ax = ax / s[TOTAL]
    ay = ay / s[TOTAL]
    az = az / s[TOTAL]
    for i in range(0, count * NODE, NODE):
        per_kg = 1.0 / n[i + MASS]
        gx = n[i + GX]
        gy = n[i + GY]
        gz = n[i + GZ]
        du = h * ((n[i + FX] + gx) * per_kg - ax)
        dv = h * ((n[i + FY] + gy) * per_kg - ay)
        dw = h * ((n[i + FZ] + gz) * per_kg - az)
        u = n[i + U] + 0.5 * du + s[RATE] * n[i + Y]
        v = n[i + V] + 0.5 * dv - s[RATE] * n[i + X]
        s[WORK] += h * (gx * u + gy * v + gz * (n[i + W] + 0.5 * dw))
        n[i + U] += du
        n[i + V] += dv
        n[i + W] += dw
    x = s[CENTRE]
    y = s[CENTRE + 1]
    z = s[CENTRE + 2]
    r2 = x * x + y * y + z * z
    g = MU_M3_S2 / (r2 * sqrt(r2))
    s[CENTRE + 3] += h * (ax - g * x)
    s[CENTRE + 4] += h * (ay - g * y)
    s[CENTRE + 5] += h * (az - g * z)


def frame(s: Floats) -> tuple[float, float, float, float, float, float, float, float, float]:
    """The centre's own axes: up, along track and normal."""
    x = s[CENTRE]
    y = s[CENTRE + 1]
    z = s[CENTRE + 2]
    u = s[CENTRE + 3]
    v = s[CENTRE + 4]
    w = s[CENTRE + 5]
    nx = y * w - z * v
    ny = z * u - x * w
    nz = x * v - y * u
    radius = sqrt(x * x + y * y + z * z)
    moment = sqrt(nx * nx + ny * ny + nz * nz)
    s[TURNING] = moment / (radius * radius)
    x = x / radius
    y = y / radius
    z = z / radius
    nx = nx / moment
    ny = ny / moment
    nz = nz / moment
    return x, y, z, ny * z - nz * y, nz * x - nx * z, nx * y - ny * x, nx, ny, nz


def _observe(n: Floats, s: Floats, count: int) -> None:
    """The chord in the centre's turning frame; and the energy, less the orbit's rate times the angular momentum."""
    ux, uy, uz, tx, ty, tz, nx, ny, nz = frame(s)
    for offset in (0, 3):
        x = n[NODE + offset] - n[offset]
        y = n[NODE + offset + 1] - n[offset + 1]
        z = n[NODE + offset + 2] - n[offset + 2]
        s[CHORD + offset] = x * ux + y * uy + z * uz
        s[CHORD + offset + 1] = x * tx + y * ty + z * tz
        s[CHORD + offset + 2] = x * nx + y * ny + z * nz
    s[CHORD + 3] += s[TURNING] * s[CHORD + 1]
    s[CHORD + 4] -= s[TURNING] * s[CHORD]
    radius = s[CENTRE] * ux + s[CENTRE + 1] * uy + s[CENTRE + 2] * uz
    energy = 0.0
    for i in range(0, count * NODE, NODE):
        x = n[i + X] / radius
        y = n[i + Y] / radius
        z = n[i + Z] / radius
        u = n[i + U]
        v = n[i + V]
        w = n[i + W]
        up = x * ux + y * uy + z * uz
        far2 = x * x + y * y + z * z
        tide = 0.5 * far2 - 1.5 * up * up
        if s[EXACT]:
            own = sqrt(1.0 + 2.0 * up + far2)
            tide = (2.0 * up + far2) / (own * (1.0 + own)) - up
        energy += n[i + MASS] * (
            0.5 * (u * u + v * v + w * w) + MU_M3_S2 / radius * tide - s[RATE] * radius * (x * v - y * u)
        )
    s[ENERGY] = energy


def _measure_line(n: Floats, s: Floats, count: int) -> None:
    """Its reach, its strain energy and its shape.

    The reach is the line that would have to be out, as each node has it, averaged by mass. Waves along the line leave
    that mean where it is, so to a reel the line and the end body look like one mass.
    """
    cx, cy, cz, chord_m, _ = _segment(n, NODE, 0)
    nx, ny, nz = frame(s)[6:]
    # toward more pitch
    ax = ny * cz - nz * cy
    ay = nz * cx - nx * cz
    az = nx * cy - ny * cx
    reach_m = s[INNER]
    rate_m_s = 0.0
    mass = 0.0
    s[REACH] = 0.0
    s[REACH_RATE] = 0.0
    s[BOW] = 0.0
    j = 0
    station = 1
    apart_m = chord_m / (STATIONS + 1)
    last_m = 0.0
    last_across_m = 0.0
    for i in range((count - 1) * NODE, 0, -NODE):
        _, _, _, d, rate = _segment(n, i, j)
        if j:
            stretch_m = d - _rest_m(s, i)
            s[ENERGY] += 0.5 * s[STIFFNESS] / _rest_m(s, i) * stretch_m * stretch_m if stretch_m > 0.0 else 0.0
        else:
            stretch_m = d
            s[FIRST] = stretch_m
        reach_m = reach_m + stretch_m
        rate_m_s = rate_m_s + rate
        mass = mass + n[i + MASS]
        j = i
        s[REACH] += n[i + MASS] * reach_m
        s[REACH_RATE] += n[i + MASS] * rate_m_s
        x = n[i + X] - n[X]
        y = n[i + Y] - n[Y]
        z = n[i + Z] - n[Z]
        along_m = x * cx + y * cy + z * cz
        across_m = x * ax + y * ay + z * az
        x = x - along_m * cx
        y = y - along_m * cy
        z = z - along_m * cz
        s[BOW] = max(s[BOW], x * x + y * y + z * z)
        while station <= STATIONS and along_m > apart_m * station:
            back = (along_m - apart_m * station) / (along_m - last_m)
            s[SHAPE + station - 1] = across_m + back * (last_across_m - across_m)
            station += 1
        last_m = along_m
        last_across_m = across_m
    s[REACH] = s[REACH] / mass
    s[REACH_RATE] = s[REACH_RATE] / mass
    s[BOW] = sqrt(s[BOW])


HELPERS = (
    *(_drift, _gravity, _apply, _density, _air_and_field, _note_free, _segment, _rest_m, _pull, _line, _kick, frame),
    *(_observe, _measure_line),
)
