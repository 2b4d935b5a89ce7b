"""The equations of motion of two bodies and the beads between them, in plain Python that Numba can also compile.

The centre of mass moves in inertial axes: X toward the ascending node, and Z normal to the first orbit. A *node* is a
point mass, and its position and velocity are offsets from the centre's along those axes. The first node is the mother
and the second the end body. Beads follow from the end body inward, so the newest bead is the last node. A *segment* is
the spring between two neighbours. The *deployer's segment* joins the last node to the mother.

All state is in two flat arrays of floats, which is what Numba is fastest with:

- `nodes` holds `NODE_SIZE` numbers for each node. A node is known by the index of its first number, so the mass of
  `node` is `nodes[node + MASS]`.
- `shared` holds the results, the centre of mass, the inputs of a step, and the constants of the flight.

Start reading at `advance`, and then `stride`. The indices and every function that they call must stay in this file,
because Numba renews its cache only when this file changes. Vectors are written out as x, y and z, in SI units.
"""

from math import ceil, exp, sqrt
from typing import Any, Final

from tethercore.dynamics.orbit import MU_M3_S2

Floats = Any  # a list, or a NumPy array

# The numbers of one node, as offsets from its first.
X: Final = 0
Y: Final = 1
Z: Final = 2
VX: Final = 3
VY: Final = 4
VZ: Final = 5
MASS: Final = 6
CONSERVATIVE_X: Final = 7  # the force of gravity and of the springs, whose potential is part of the energy
CONSERVATIVE_Y: Final = 8
CONSERVATIVE_Z: Final = 9
APPLIED_X: Final = 10  # every other force, whose work is counted
APPLIED_Y: Final = 11
APPLIED_Z: Final = 12
HELD_X: Final = 13  # the acceleration that `stride` holds
HELD_Y: Final = 14
HELD_Z: Final = 15
NODE_SIZE: Final = 16

MOTHER: Final = 0
END_BODY: Final = NODE_SIZE

# The results, at the start of `shared`.
CHORD: Final = 0  # six numbers: the end body's position and velocity from the mother, in the orbital frame
TENSION: Final = 6  # at the deployer, as the mean over the substeps
WORK: Final = 7  # done on the system since the start
ENERGY: Final = 8
REACH: Final = 9  # see `_measure_line`
REACH_RATE: Final = 10
FREE_ACCELERATION: Final = 11  # see `_measure_free_motion`, which also gives the next
PULLED_MASS: Final = 12
DEPLOYER_SEGMENT: Final = 13  # its length, stretched
FRAME_RATE: Final = 14  # how fast the orbital frame turns
LOWEST_RADIUS: Final = 15  # the least distance of any node from the Earth's centre
BOW: Final = 16  # the line's greatest distance from the chord
SHAPE: Final = 17  # the line's distance from the chord toward more pitch, at `STATIONS` evenly spaced places
STATIONS: Final = 7
RESULTS_SIZE: Final = 24

# The centre of mass, in `shared`.
CENTRE_X: Final = 24
CENTRE_Y: Final = 25
CENTRE_Z: Final = 26
CENTRE_VX: Final = 27
CENTRE_VY: Final = 28
CENTRE_VZ: Final = 29

# The inputs of a step, in `shared`.
PUSH_X: Final = 30  # a force on the end body, with its opposite on the mother
PUSH_Y: Final = 31
PUSH_Z: Final = 32
CURRENT: Final = 33  # along the line
OUTER_LENGTH: Final = 34  # the unstretched line beyond the deployer's segment
REEL_LENGTH: Final = 35  # the unstretched line that is out, while the reel sets that
REEL_RATE: Final = 36
REEL_ACCELERATION: Final = 37

# The constants of a flight, in `shared`.
EXACT_GRAVITY: Final = 38  # 1 for the inverse square, and 0 for its linear part
ORBIT_RATE: Final = 39  # the mean rate of the first orbit
BEAD_SPACING: Final = 40  # the unstretched line that one bead stands for
AXIAL_STIFFNESS: Final = 41
DAMPING_TIME: Final = 42
TOTAL_MASS: Final = 43
AIR_DENSITY: Final = 44
AIR_RADIUS: Final = 45  # the distance from the Earth's centre at which the air has that density
AIR_DECAY: Final = 46  # one over the scale height
MOTHER_DRAG_AREA: Final = 47  # area times drag coefficient
END_DRAG_AREA: Final = 48
LINE_DRAG_WIDTH: Final = 49  # diameter times drag coefficient
DIPOLE_Y: Final = 50  # the Earth's magnetic dipole, which has no part along X
DIPOLE_Z: Final = 51
SHARED_SIZE: Final = 52

TINY: Final = 1e-300  # added to a length that is divided by, since two nodes may be at one place
MAX_CENTRE_RAD: Final = 5e-4  # of the orbit, in one step of the centre of mass, which then keeps its height to a metre


def advance(nodes: Floats, shared: Floats, node_count: int, dt_s: float, substeps: int, tension_N: float) -> None:
    """Take `substeps` steps of `dt_s` each by the leapfrog rule, and then work out the results.

    `tension_N` is held at the deployer. A value below zero means that the reel sets the length instead.
    """
    mean_tension_N = 0.0
    for substep in range(1, substeps + 1):
        _drift(nodes, shared, node_count, 0.5 * dt_s)
        _start_with_gravity(nodes, shared, node_count, dt_s, 0.5 * dt_s)
        if shared[AIR_DENSITY] or shared[CURRENT]:
            _add_body_drag(nodes, shared)
            _add_line_drag_and_lorentz(nodes, shared, node_count)
        if substep == substeps:
            _measure_free_motion(nodes, shared, node_count)
        mean_tension_N += _add_line_forces(nodes, shared, node_count, tension_N) / substeps
        _kick(nodes, shared, node_count, dt_s)
        _drift(nodes, shared, node_count, 0.5 * dt_s)
    shared[TENSION] = mean_tension_N
    _measure_chord_and_energy(nodes, shared, node_count)
    _measure_line(nodes, shared, node_count)


def stride(nodes: Floats, shared: Floats, node_count: int, dt_s: float, substeps: int, tension_N: float) -> None:
    """Do as `advance` does, in a fraction of the time if the substeps are many.

    Only the line's own forces need short steps. All others are worked out once, at the middle, and held.
    """
    whole_s = dt_s * substeps
    _drift_nodes(nodes, node_count, 0.5 * whole_s)
    _fall(shared, 0.5 * whole_s)
    _start_with_gravity(nodes, shared, node_count, whole_s, 0.0)
    if shared[AIR_DENSITY] or shared[CURRENT]:
        _add_body_drag(nodes, shared)
        _add_line_drag_and_lorentz(nodes, shared, node_count)
    _measure_free_motion(nodes, shared, node_count)
    _add_pair(nodes, MOTHER, END_BODY, APPLIED_X, shared[PUSH_X], shared[PUSH_Y], shared[PUSH_Z])
    _hold_outer_forces(nodes, shared, node_count, whole_s)
    _fall(shared, 0.5 * whole_s)

    _drift_nodes(nodes, node_count, -0.5 * whole_s)
    shared[WORK] -= _applied_along_J(nodes, node_count)
    _drift_nodes(nodes, node_count, 0.5 * dt_s)
    mean_tension_N = 0.0
    for _ in range(substeps):
        _drift_reel(shared, 0.5 * dt_s)
        mean_tension_N += _pass_along_line(nodes, shared, node_count, dt_s, tension_N) / substeps
        _drift_reel(shared, 0.5 * dt_s)
    _drift_nodes(nodes, node_count, -0.5 * dt_s)
    shared[WORK] += _applied_along_J(nodes, node_count)
    shared[TENSION] = mean_tension_N
    _measure_chord_and_energy(nodes, shared, node_count)
    _measure_line(nodes, shared, node_count)


def _fall(shared: Floats, duration_s: float) -> None:
    """Move the centre of mass on under its own gravity alone."""
    steps = max(1, ceil(duration_s * shared[ORBIT_RATE] / MAX_CENTRE_RAD))
    dt_s = duration_s / steps
    for _ in range(steps):
        _drift_centre(shared, 0.5 * dt_s)
        _kick_centre(shared, dt_s, 0.0, 0.0, 0.0)
        _drift_centre(shared, 0.5 * dt_s)


def _hold_outer_forces(nodes: Floats, shared: Floats, node_count: int, dt_s: float) -> None:
    """Turn the summed forces into each node's `HELD_X` and so on, and give the centre of mass its share as a kick.

    This also counts that part of the applied forces' work which comes of the turning of the axes.
    """
    centre_ax, centre_ay, centre_az = _centre_acceleration(nodes, shared, node_count)
    for node in range(0, node_count * NODE_SIZE, NODE_SIZE):
        per_kg = 1.0 / nodes[node + MASS]
        for axis, centre_m_s2 in enumerate((centre_ax, centre_ay, centre_az)):
            force_N = nodes[node + CONSERVATIVE_X + axis] + nodes[node + APPLIED_X + axis]
            nodes[node + HELD_X + axis] = force_N * per_kg - centre_m_s2
        torque_Nm = nodes[node + X] * nodes[node + APPLIED_Y] - nodes[node + Y] * nodes[node + APPLIED_X]
        shared[WORK] -= dt_s * shared[ORBIT_RATE] * torque_Nm
    shared[CENTRE_VX] += dt_s * centre_ax
    shared[CENTRE_VY] += dt_s * centre_ay
    shared[CENTRE_VZ] += dt_s * centre_az


def _applied_along_J(nodes: Floats, node_count: int) -> float:
    """Return the applied forces times the nodes' positions. While the forces are held, its change is their work."""
    total_J = 0.0
    for node in range(0, node_count * NODE_SIZE, NODE_SIZE):
        for axis in range(3):
            total_J += nodes[node + APPLIED_X + axis] * nodes[node + X + axis]
    return total_J


def _pass_along_line(nodes: Floats, shared: Floats, node_count: int, dt_s: float, tension_N: float) -> float:
    """Kick each node and drift it a whole substep, in one pass from the end body inward. Return the deployer's tension.

    A node is moved as soon as both of its segments have been measured.
    """
    last = (node_count - 1) * NODE_SIZE
    outward_x_N = 0.0
    outward_y_N = 0.0
    outward_z_N = 0.0
    damping_W = 0.0
    for node in range(END_BODY, last, NODE_SIZE):
        x, y, z, length_m, rate_m_s = _segment(nodes, node, node + NODE_SIZE)
        spring_N, damper_N = _segment_forces_N(shared, node, length_m, rate_m_s)
        damping_W += damper_N * rate_m_s
        x_N = (spring_N + damper_N) * x
        y_N = (spring_N + damper_N) * y
        z_N = (spring_N + damper_N) * z
        _move(nodes, node, dt_s, outward_x_N - x_N, outward_y_N - y_N, outward_z_N - z_N)
        outward_x_N = x_N
        outward_y_N = y_N
        outward_z_N = z_N
    x, y, z, length_m, rate_m_s = _segment(nodes, last, MOTHER)
    tension_N = _deployer_tension_N(shared, length_m, rate_m_s, tension_N)
    _move(nodes, last, dt_s, outward_x_N - tension_N * x, outward_y_N - tension_N * y, outward_z_N - tension_N * z)
    _move(nodes, MOTHER, dt_s, tension_N * x, tension_N * y, tension_N * z)
    after_m_s = 0.0
    for axis, part in enumerate((x, y, z)):
        after_m_s += part * (nodes[last + VX + axis] - nodes[MOTHER + VX + axis])
    shared[WORK] -= dt_s * (damping_W + 0.5 * tension_N * (rate_m_s + after_m_s))
    return tension_N


def _move(nodes: Floats, node: int, dt_s: float, x_N: float, y_N: float, z_N: float) -> None:
    """Kick one node with this force and its held acceleration, and then drift it."""
    per_kg = 1.0 / nodes[node + MASS]
    vx = nodes[node + VX] + dt_s * (nodes[node + HELD_X] + x_N * per_kg)
    vy = nodes[node + VY] + dt_s * (nodes[node + HELD_Y] + y_N * per_kg)
    vz = nodes[node + VZ] + dt_s * (nodes[node + HELD_Z] + z_N * per_kg)
    nodes[node + VX] = vx
    nodes[node + VY] = vy
    nodes[node + VZ] = vz
    nodes[node + X] += dt_s * vx
    nodes[node + Y] += dt_s * vy
    nodes[node + Z] += dt_s * vz


def _drift(nodes: Floats, shared: Floats, node_count: int, dt_s: float) -> None:
    """Move the nodes, the centre of mass and the reel on at their present velocities."""
    _drift_nodes(nodes, node_count, dt_s)
    _drift_centre(shared, dt_s)
    _drift_reel(shared, dt_s)


def _drift_nodes(nodes: Floats, node_count: int, dt_s: float) -> None:
    for node in range(0, node_count * NODE_SIZE, NODE_SIZE):
        nodes[node + X] += dt_s * nodes[node + VX]
        nodes[node + Y] += dt_s * nodes[node + VY]
        nodes[node + Z] += dt_s * nodes[node + VZ]


def _drift_centre(shared: Floats, dt_s: float) -> None:
    for axis in range(3):
        shared[CENTRE_X + axis] += dt_s * shared[CENTRE_VX + axis]


def _drift_reel(shared: Floats, dt_s: float) -> None:
    shared[REEL_LENGTH] += dt_s * (shared[REEL_RATE] + 0.5 * dt_s * shared[REEL_ACCELERATION])
    shared[REEL_RATE] += dt_s * shared[REEL_ACCELERATION]


def _start_with_gravity(nodes: Floats, shared: Floats, node_count: int, dt_s: float, behind_s: float) -> None:
    """Begin each node's sum of forces with the tidal force: its gravity, less what it would have at the centre.

    With `R` the centre's position and `r` the node's offset, that force is `outward R - inward r`. Its potential also
    changes as the centre moves, with the gradient `by_centre R + by_offset r`, and that change counts as work. The
    centre's velocity is that of `behind_s` ago.
    """
    centre_x = shared[CENTRE_X]
    centre_y = shared[CENTRE_Y]
    centre_z = shared[CENTRE_Z]
    radius_squared = centre_x * centre_x + centre_y * centre_y + centre_z * centre_z
    gradient = MU_M3_S2 / (radius_squared * sqrt(radius_squared))
    # The centre's velocity at the middle of the step, in axes that turn at the orbit's rate.
    fall = behind_s * gradient
    vx = shared[CENTRE_VX] - fall * centre_x + shared[ORBIT_RATE] * centre_y
    vy = shared[CENTRE_VY] - fall * centre_y - shared[ORBIT_RATE] * centre_x
    vz = shared[CENTRE_VZ] - fall * centre_z
    for node in range(0, node_count * NODE_SIZE, NODE_SIZE):
        x = nodes[node + X]
        y = nodes[node + Y]
        z = nodes[node + Z]
        mass_kg = nodes[node + MASS]
        height = (x * centre_x + y * centre_y + z * centre_z) / radius_squared  # above the centre, in orbit radii
        if shared[EXACT_GRAVITY]:
            node_radius_squared = radius_squared * (1.0 + 2.0 * height) + x * x + y * y + z * z
            node_gradient = MU_M3_S2 / (node_radius_squared * sqrt(node_radius_squared))
            outward = mass_kg * (gradient - node_gradient)
            inward = mass_kg * node_gradient
            by_centre = -outward
            by_offset = inward
        else:
            outward = 3.0 * mass_kg * gradient * height
            inward = mass_kg * gradient
            by_centre = inward * (7.5 * height * height - 1.5 * (x * x + y * y + z * z) / radius_squared)
            by_offset = -outward
        nodes[node + CONSERVATIVE_X] = outward * centre_x - inward * x
        nodes[node + CONSERVATIVE_Y] = outward * centre_y - inward * y
        nodes[node + CONSERVATIVE_Z] = outward * centre_z - inward * z
        nodes[node + APPLIED_X] = 0.0
        nodes[node + APPLIED_Y] = 0.0
        nodes[node + APPLIED_Z] = 0.0
        shared[WORK] += dt_s * (
            by_centre * (centre_x * vx + centre_y * vy + centre_z * vz) + by_offset * (x * vx + y * vy + z * vz)
        )


def _apply_force(nodes: Floats, node: int, x_N: float, y_N: float, z_N: float) -> None:
    nodes[node + APPLIED_X] += x_N
    nodes[node + APPLIED_Y] += y_N
    nodes[node + APPLIED_Z] += z_N


def _air_density_kg_m3(shared: Floats, radius_m: float) -> float:
    density_kg_m3: float = shared[AIR_DENSITY] * exp((shared[AIR_RADIUS] - radius_m) * shared[AIR_DECAY])
    return density_kg_m3


def _add_body_drag(nodes: Floats, shared: Floats) -> None:
    """Add the drag of still air, `-rho A |v| v / 2`, to the mother and the end body."""
    for node in (MOTHER, END_BODY):
        x = shared[CENTRE_X] + nodes[node + X]
        y = shared[CENTRE_Y] + nodes[node + Y]
        z = shared[CENTRE_Z] + nodes[node + Z]
        vx = shared[CENTRE_VX] + nodes[node + VX]
        vy = shared[CENTRE_VY] + nodes[node + VY]
        vz = shared[CENTRE_VZ] + nodes[node + VZ]
        drag = -0.5 * _air_density_kg_m3(shared, sqrt(x * x + y * y + z * z)) * sqrt(vx * vx + vy * vy + vz * vz)
        drag *= shared[END_DRAG_AREA] if node == END_BODY else shared[MOTHER_DRAG_AREA]
        _apply_force(nodes, node, drag * vx, drag * vy, drag * vz)


def _add_line_drag_and_lorentz(nodes: Floats, shared: Floats, node_count: int) -> None:
    """Add the drag across each segment `d`, and its Lorentz force `I d x B`. Each of its two ends gets half."""
    for outer in range(END_BODY, node_count * NODE_SIZE, NODE_SIZE):
        inner = outer + NODE_SIZE if outer + NODE_SIZE < node_count * NODE_SIZE else MOTHER
        dx = nodes[outer + X] - nodes[inner + X]
        dy = nodes[outer + Y] - nodes[inner + Y]
        dz = nodes[outer + Z] - nodes[inner + Z]
        # The air and the field are taken at the segment's middle, and the velocity at its outer end.
        x = shared[CENTRE_X] + nodes[inner + X] + dx / 2
        y = shared[CENTRE_Y] + nodes[inner + Y] + dy / 2
        z = shared[CENTRE_Z] + nodes[inner + Z] + dz / 2
        vx = shared[CENTRE_VX] + nodes[outer + VX]
        vy = shared[CENTRE_VY] + nodes[outer + VY]
        vz = shared[CENTRE_VZ] + nodes[outer + VZ]
        radius_squared = x * x + y * y + z * z
        length_squared = dx * dx + dy * dy + dz * dz + TINY
        radius_m = sqrt(radius_squared)

        # Only the part of the velocity that is across the segment makes drag.
        along = (vx * dx + vy * dy + vz * dz) / length_squared
        vx = vx - along * dx
        vy = vy - along * dy
        vz = vz - along * dz
        swept_m2_s = sqrt(length_squared * (vx * vx + vy * vy + vz * vz))
        drag = -0.25 * _air_density_kg_m3(shared, radius_m) * shared[LINE_DRAG_WIDTH] * swept_m2_s

        # `b` is the dipole's field, times half the current.
        strength = 0.5 * shared[CURRENT] / (radius_squared * radius_m)
        radial = 3.0 * (shared[DIPOLE_Y] * y + shared[DIPOLE_Z] * z) / radius_squared
        bx = -strength * radial * x
        by = strength * (shared[DIPOLE_Y] - radial * y)
        bz = strength * (shared[DIPOLE_Z] - radial * z)

        x_N = drag * vx + dy * bz - dz * by
        y_N = drag * vy + dz * bx - dx * bz
        z_N = drag * vz + dx * by - dy * bx
        _apply_force(nodes, outer, x_N, y_N, z_N)
        _apply_force(nodes, inner, x_N, y_N, z_N)


def _measure_free_motion(nodes: Floats, shared: Floats, node_count: int) -> None:
    """Treat the end body and the beads as one mass, and find how it would draw away from the mother with no tension.

    That is `FREE_ACCELERATION`. `PULLED_MASS` is the reduced mass of the two, on which the deployer's tension acts.
    This must be called before the line's forces are added.
    """
    mass_kg = 0.0
    x = 0.0
    y = 0.0
    z = 0.0
    vx = 0.0
    vy = 0.0
    vz = 0.0
    x_N = 0.0
    y_N = 0.0
    z_N = 0.0
    for node in range(END_BODY, node_count * NODE_SIZE, NODE_SIZE):
        node_kg = nodes[node + MASS]
        mass_kg = mass_kg + node_kg
        x = x + node_kg * nodes[node + X]
        y = y + node_kg * nodes[node + Y]
        z = z + node_kg * nodes[node + Z]
        vx = vx + node_kg * nodes[node + VX]
        vy = vy + node_kg * nodes[node + VY]
        vz = vz + node_kg * nodes[node + VZ]
        x_N = x_N + nodes[node + CONSERVATIVE_X] + nodes[node + APPLIED_X]
        y_N = y_N + nodes[node + CONSERVATIVE_Y] + nodes[node + APPLIED_Y]
        z_N = z_N + nodes[node + CONSERVATIVE_Z] + nodes[node + APPLIED_Z]

    # The position, velocity and acceleration of that mass's centre, from the mother.
    x = x / mass_kg - nodes[MOTHER + X]
    y = y / mass_kg - nodes[MOTHER + Y]
    z = z / mass_kg - nodes[MOTHER + Z]
    vx = vx / mass_kg - nodes[MOTHER + VX]
    vy = vy / mass_kg - nodes[MOTHER + VY]
    vz = vz / mass_kg - nodes[MOTHER + VZ]
    mother_kg = nodes[MOTHER + MASS]
    ax = x_N / mass_kg - (nodes[MOTHER + CONSERVATIVE_X] + nodes[MOTHER + APPLIED_X]) / mother_kg
    ay = y_N / mass_kg - (nodes[MOTHER + CONSERVATIVE_Y] + nodes[MOTHER + APPLIED_Y]) / mother_kg
    az = z_N / mass_kg - (nodes[MOTHER + CONSERVATIVE_Z] + nodes[MOTHER + APPLIED_Z]) / mother_kg

    length_m = sqrt(x * x + y * y + z * z) + TINY
    rate_m_s = (x * vx + y * vy + z * vz) / length_m
    shared[FREE_ACCELERATION] = (
        x * ax + y * ay + z * az + vx * vx + vy * vy + vz * vz - rate_m_s * rate_m_s
    ) / length_m
    shared[PULLED_MASS] = mass_kg * mother_kg / shared[TOTAL_MASS]


def _segment(nodes: Floats, outer: int, inner: int) -> tuple[float, float, float, float, float]:
    """Return the unit vector from node `inner` to node `outer`, their distance, and the rate of that."""
    x = nodes[outer + X] - nodes[inner + X]
    y = nodes[outer + Y] - nodes[inner + Y]
    z = nodes[outer + Z] - nodes[inner + Z]
    length_m = sqrt(x * x + y * y + z * z) + TINY
    x = x / length_m
    y = y / length_m
    z = z / length_m
    vx = nodes[outer + VX] - nodes[inner + VX]
    vy = nodes[outer + VY] - nodes[inner + VY]
    vz = nodes[outer + VZ] - nodes[inner + VZ]
    return x, y, z, length_m, x * vx + y * vy + z * vz


def _rest_length_m(shared: Floats, outer: int) -> float:
    """Return the unstretched length of the segment inward of node `outer`.

    A bead is at the middle of the line that it stands for, so the end body's segment is half as long as the others.
    """
    rest_m: float = 0.5 * shared[BEAD_SPACING] if outer == END_BODY else shared[BEAD_SPACING]
    return rest_m


def _add_pair(nodes: Floats, outer: int, inner: int, force_x: int, x_N: float, y_N: float, z_N: float) -> None:
    """Add a force to node `inner`, and its opposite to `outer`. `force_x` is `CONSERVATIVE_X` or `APPLIED_X`."""
    for axis, force_N in enumerate((x_N, y_N, z_N)):
        nodes[outer + force_x + axis] -= force_N
        nodes[inner + force_x + axis] += force_N


def _segment_forces_N(shared: Floats, outer: int, length_m: float, rate_m_s: float) -> tuple[float, float]:
    """Return the pull of the spring and of the damper inward of node `outer`, which together never push."""
    rest_m = _rest_length_m(shared, outer)
    if length_m <= rest_m:
        return 0.0, 0.0
    stiffness_N_m = shared[AXIAL_STIFFNESS] / rest_m
    spring_N = stiffness_N_m * (length_m - rest_m)
    return spring_N, max(-spring_N, stiffness_N_m * shared[DAMPING_TIME] * rate_m_s)


def _deployer_tension_N(shared: Floats, length_m: float, rate_m_s: float, held_N: float) -> float:
    """Return `held_N`, unless the reel sets the length. Then the segment is a spring, which paying out relieves."""
    if held_N >= 0.0:
        return held_N
    rest_m = max(shared[REEL_LENGTH] - shared[OUTER_LENGTH], 1e-6)
    stretch_m = length_m - rest_m + shared[DAMPING_TIME] * (rate_m_s - length_m / rest_m * shared[REEL_RATE])
    return shared[AXIAL_STIFFNESS] / rest_m * stretch_m if length_m > rest_m and stretch_m > 0.0 else 0.0


def _add_line_forces(nodes: Floats, shared: Floats, node_count: int, tension_N: float) -> float:
    """Add each segment's pull, and the push on the end body. Return the tension at the deployer."""
    last = (node_count - 1) * NODE_SIZE
    for outer in range(END_BODY, last, NODE_SIZE):
        inner = outer + NODE_SIZE
        x, y, z, length_m, rate_m_s = _segment(nodes, outer, inner)
        spring_N, damper_N = _segment_forces_N(shared, outer, length_m, rate_m_s)
        if spring_N:
            _add_pair(nodes, outer, inner, CONSERVATIVE_X, spring_N * x, spring_N * y, spring_N * z)
            _add_pair(nodes, outer, inner, APPLIED_X, damper_N * x, damper_N * y, damper_N * z)

    x, y, z, length_m, rate_m_s = _segment(nodes, last, MOTHER)
    tension_N = _deployer_tension_N(shared, length_m, rate_m_s, tension_N)
    _add_pair(nodes, last, MOTHER, APPLIED_X, tension_N * x, tension_N * y, tension_N * z)
    _add_pair(nodes, MOTHER, END_BODY, APPLIED_X, shared[PUSH_X], shared[PUSH_Y], shared[PUSH_Z])
    return tension_N


def _centre_acceleration(nodes: Floats, shared: Floats, node_count: int) -> tuple[float, float, float]:
    """Return what the summed forces add to the acceleration of the centre of mass."""
    x_N = 0.0
    y_N = 0.0
    z_N = 0.0
    for node in range(0, node_count * NODE_SIZE, NODE_SIZE):
        x_N = x_N + nodes[node + CONSERVATIVE_X] + nodes[node + APPLIED_X]
        y_N = y_N + nodes[node + CONSERVATIVE_Y] + nodes[node + APPLIED_Y]
        z_N = z_N + nodes[node + CONSERVATIVE_Z] + nodes[node + APPLIED_Z]
    return x_N / shared[TOTAL_MASS], y_N / shared[TOTAL_MASS], z_N / shared[TOTAL_MASS]


def _kick(nodes: Floats, shared: Floats, node_count: int, dt_s: float) -> None:
    """Change the velocities of the nodes and the centre by the summed forces, and count the applied forces' work."""
    centre_ax, centre_ay, centre_az = _centre_acceleration(nodes, shared, node_count)
    for node in range(0, node_count * NODE_SIZE, NODE_SIZE):
        per_kg = 1.0 / nodes[node + MASS]
        applied_x = nodes[node + APPLIED_X]
        applied_y = nodes[node + APPLIED_Y]
        applied_z = nodes[node + APPLIED_Z]
        dvx = dt_s * ((nodes[node + CONSERVATIVE_X] + applied_x) * per_kg - centre_ax)
        dvy = dt_s * ((nodes[node + CONSERVATIVE_Y] + applied_y) * per_kg - centre_ay)
        dvz = dt_s * ((nodes[node + CONSERVATIVE_Z] + applied_z) * per_kg - centre_az)
        # Work is done at the step's mean velocity, in axes that turn at the orbit's rate.
        vx = nodes[node + VX] + 0.5 * dvx + shared[ORBIT_RATE] * nodes[node + Y]
        vy = nodes[node + VY] + 0.5 * dvy - shared[ORBIT_RATE] * nodes[node + X]
        vz = nodes[node + VZ] + 0.5 * dvz
        shared[WORK] += dt_s * (applied_x * vx + applied_y * vy + applied_z * vz)
        nodes[node + VX] += dvx
        nodes[node + VY] += dvy
        nodes[node + VZ] += dvz
    _kick_centre(shared, dt_s, centre_ax, centre_ay, centre_az)


def _kick_centre(shared: Floats, dt_s: float, centre_ax: float, centre_ay: float, centre_az: float) -> None:
    """Change the velocity of the centre of mass by its gravity and by this acceleration."""
    x = shared[CENTRE_X]
    y = shared[CENTRE_Y]
    z = shared[CENTRE_Z]
    radius_squared = x * x + y * y + z * z
    gradient = MU_M3_S2 / (radius_squared * sqrt(radius_squared))
    shared[CENTRE_VX] += dt_s * (centre_ax - gradient * x)
    shared[CENTRE_VY] += dt_s * (centre_ay - gradient * y)
    shared[CENTRE_VZ] += dt_s * (centre_az - gradient * z)


def orbital_axes(shared: Floats) -> tuple[float, float, float, float, float, float, float, float, float]:
    """Return the centre's three unit vectors in a row: up, along track and normal. This also sets `FRAME_RATE`."""
    x = shared[CENTRE_X]
    y = shared[CENTRE_Y]
    z = shared[CENTRE_Z]
    vx = shared[CENTRE_VX]
    vy = shared[CENTRE_VY]
    vz = shared[CENTRE_VZ]
    normal_x = y * vz - z * vy
    normal_y = z * vx - x * vz
    normal_z = x * vy - y * vx
    radius_m = sqrt(x * x + y * y + z * z)
    momentum_m2_s = sqrt(normal_x * normal_x + normal_y * normal_y + normal_z * normal_z)
    shared[FRAME_RATE] = momentum_m2_s / (radius_m * radius_m)
    up_x = x / radius_m
    up_y = y / radius_m
    up_z = z / radius_m
    normal_x = normal_x / momentum_m2_s
    normal_y = normal_y / momentum_m2_s
    normal_z = normal_z / momentum_m2_s
    track_x = normal_y * up_z - normal_z * up_y
    track_y = normal_z * up_x - normal_x * up_z
    track_z = normal_x * up_y - normal_y * up_x
    return up_x, up_y, up_z, track_x, track_y, track_z, normal_x, normal_y, normal_z


def _measure_chord_and_energy(nodes: Floats, shared: Floats, node_count: int) -> None:
    """Set `CHORD`, `LOWEST_RADIUS` and `ENERGY`.

    The energy is kinetic and tidal, less the orbit's rate times the angular momentum. That difference is what stays
    constant on a circular orbit. `_measure_line` adds the strain energy to it.
    """
    up_x, up_y, up_z, track_x, track_y, track_z, normal_x, normal_y, normal_z = orbital_axes(shared)
    for vector in (X, VX):
        x = nodes[END_BODY + vector] - nodes[MOTHER + vector]
        y = nodes[END_BODY + vector + 1] - nodes[MOTHER + vector + 1]
        z = nodes[END_BODY + vector + 2] - nodes[MOTHER + vector + 2]
        shared[CHORD + vector] = x * up_x + y * up_y + z * up_z
        shared[CHORD + vector + 1] = x * track_x + y * track_y + z * track_z
        shared[CHORD + vector + 2] = x * normal_x + y * normal_y + z * normal_z
    # The orbital frame turns, so a velocity in it is less by the frame's own.
    shared[CHORD + VX] += shared[FRAME_RATE] * shared[CHORD + Y]
    shared[CHORD + VY] -= shared[FRAME_RATE] * shared[CHORD + X]

    radius_m = shared[CENTRE_X] * up_x + shared[CENTRE_Y] * up_y + shared[CENTRE_Z] * up_z
    energy_J = 0.0
    lowest_squared = 1.0  # in orbit radii, starting from the centre of mass, which is on the line
    for node in range(0, node_count * NODE_SIZE, NODE_SIZE):
        # Offsets are in orbit radii here, and the tidal potential in units of `mu / radius`.
        x = nodes[node + X] / radius_m
        y = nodes[node + Y] / radius_m
        z = nodes[node + Z] / radius_m
        vx = nodes[node + VX]
        vy = nodes[node + VY]
        vz = nodes[node + VZ]
        height = x * up_x + y * up_y + z * up_z
        offset_squared = x * x + y * y + z * z
        lowest_squared = min(lowest_squared, 1.0 + 2.0 * height + offset_squared)
        potential = 0.5 * offset_squared - 1.5 * height * height
        if shared[EXACT_GRAVITY]:
            node_radius = sqrt(1.0 + 2.0 * height + offset_squared)
            potential = (2.0 * height + offset_squared) / (node_radius * (1.0 + node_radius)) - height
        energy_J += nodes[node + MASS] * (
            0.5 * (vx * vx + vy * vy + vz * vz)
            + MU_M3_S2 / radius_m * potential
            - shared[ORBIT_RATE] * radius_m * (x * vy - y * vx)
        )
    shared[ENERGY] = energy_J
    shared[LOWEST_RADIUS] = radius_m * sqrt(max(0.0, lowest_squared))


def _measure_line(nodes: Floats, shared: Floats, node_count: int) -> None:
    """Walk the line from the mother outward, to find its reach, its strain energy and its shape.

    A node's reach is the unstretched length of the line, plus the stretch of every segment inward of that node. `REACH`
    is the mean of those by mass. Waves along the line leave that mean where it is, so to a reel that is held against
    it, the line and the end body look like one mass.
    """
    chord_x, chord_y, chord_z, chord_m, _ = _segment(nodes, END_BODY, MOTHER)
    normal_x, normal_y, normal_z = orbital_axes(shared)[6:]
    # This direction is across the chord, toward more pitch.
    across_x = normal_y * chord_z - normal_z * chord_y
    across_y = normal_z * chord_x - normal_x * chord_z
    across_z = normal_x * chord_y - normal_y * chord_x
    reach_m = shared[OUTER_LENGTH]
    reach_m_s = 0.0
    mass_kg = 0.0
    shared[REACH] = 0.0
    shared[REACH_RATE] = 0.0
    shared[BOW] = 0.0
    station = 1
    station_spacing_m = chord_m / (STATIONS + 1)
    inner = MOTHER
    inner_along_m = 0.0
    inner_across_m = 0.0
    for outer in range((node_count - 1) * NODE_SIZE, MOTHER, -NODE_SIZE):
        _, _, _, length_m, rate_m_s = _segment(nodes, outer, inner)
        if inner == MOTHER:
            shared[DEPLOYER_SEGMENT] = length_m
            reach_m = reach_m + length_m
        else:
            rest_m = _rest_length_m(shared, outer)
            stretch_m = length_m - rest_m
            shared[ENERGY] += 0.5 * shared[AXIAL_STIFFNESS] / rest_m * stretch_m * stretch_m if stretch_m > 0.0 else 0.0
            reach_m = reach_m + stretch_m
        reach_m_s = reach_m_s + rate_m_s
        mass_kg = mass_kg + nodes[outer + MASS]
        shared[REACH] += nodes[outer + MASS] * reach_m
        shared[REACH_RATE] += nodes[outer + MASS] * reach_m_s

        x = nodes[outer + X] - nodes[MOTHER + X]
        y = nodes[outer + Y] - nodes[MOTHER + Y]
        z = nodes[outer + Z] - nodes[MOTHER + Z]
        along_m = x * chord_x + y * chord_y + z * chord_z
        across_m = x * across_x + y * across_y + z * across_z
        x = x - along_m * chord_x
        y = y - along_m * chord_y
        z = z - along_m * chord_z
        shared[BOW] = max(shared[BOW], x * x + y * y + z * z)  # squared, until the end
        # Interpolate the shape at each station that this segment passes.
        while station <= STATIONS and along_m > station_spacing_m * station:
            inward = (along_m - station_spacing_m * station) / (along_m - inner_along_m)
            shared[SHAPE + station - 1] = across_m + inward * (inner_across_m - across_m)
            station += 1
        inner = outer
        inner_along_m = along_m
        inner_across_m = across_m
    shared[REACH] = shared[REACH] / mass_kg
    shared[REACH_RATE] = shared[REACH_RATE] / mass_kg
    shared[BOW] = sqrt(shared[BOW])


HELPERS = (
    _fall,
    _hold_outer_forces,
    _applied_along_J,
    _pass_along_line,
    _move,
    _drift,
    _drift_nodes,
    _drift_centre,
    _drift_reel,
    _start_with_gravity,
    _apply_force,
    _air_density_kg_m3,
    _add_body_drag,
    _add_line_drag_and_lorentz,
    _measure_free_motion,
    _segment,
    _rest_length_m,
    _add_pair,
    _segment_forces_N,
    _deployer_tension_N,
    _add_line_forces,
    _centre_acceleration,
    _kick,
    _kick_centre,
    orbital_axes,
    _measure_chord_and_energy,
    _measure_line,
)
"""Every function that `advance` and `stride` call. Numba must be told of each."""
