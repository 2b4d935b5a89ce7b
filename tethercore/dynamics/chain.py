"""Two bodies in free orbit, under exact or linear gravity and drag, on a line that may be a chain of beads."""

from collections.abc import Callable
from functools import cache
from math import ceil, cos, radians, sin, sqrt
from typing import Any, Final

from tethercore.config.mission import Mission
from tethercore.dynamics import chain_kernel as k
from tethercore.dynamics.chain_kernel import MASS, NODE, U, X
from tethercore.dynamics.dumbbell import Body, State
from tethercore.dynamics.magnetic import DIPOLE_T_M3
from tethercore.dynamics.orbit import Orbit

COLUMNS: Final = ("bow_m", *(f"shape_{station}_m" for station in range(1, k.STATIONS + 1)))
TAKE_IN: Final = 0.45  # of a share. A new bead is at a half, so it is not taken in again at once.
# Times the segments, for a flight that overshoots. Beyond that the deployer's segment just grows.
MAX_SHARES: Final = 3
STABLE: Final = 0.7  # of the longest step that the leapfrog rule survives
RESOLVED_RAD: Final = 0.2  # of the end body's bounce in one substep
BEAD_STEP_S: Final = 150e-9  # of computer time, compiled: on the high side of what was measured


@cache
def compiled_kernel() -> Callable[..., None]:
    """The signature is given so that it compiles now, and never once a motor is armed."""
    import numba
    from numba.extending import register_jitable

    for helper in k.HELPERS:
        register_jitable(error_model="numpy")(helper)
    signature = "void(float64[::1], float64[::1], int64, float64, int64, float64)"
    kernel: Callable[..., None] = numba.njit(signature, cache=True, error_model="numpy")(k.advance)
    return kernel


def stable_step_s(squared_rad_s: float, damping_s: float) -> float:
    """For a mode of this frequency, squared."""
    decay_1_s = 0.5 * damping_s * squared_rad_s
    return STABLE * 2 / (sqrt(squared_rad_s + decay_1_s**2) + decay_1_s)


def substep_s(mission: Mission, share_m: float) -> float:
    """The longest that beads this far apart allow. Their fastest mode has the deployer's segment at its shortest."""
    tether = mission.tether
    return stable_step_s(4.5 * tether.axial_stiffness_N / (tether.mass_kg_m * share_m**2), tether.damping_s)


class Chain(Body):
    """With a line of no mass it is a dumbbell, and is stepped like one. That needs no Numba, but is faster with it.

    Each bead stands for one `share_m` of line. The deployer's segment grows until it has a bead's share outside it, and
    then gets a bead with the place, strain and speed that the line has there. The mother holds the rest of the mass.
    """

    def __init__(self, mission: Mission, orbit: Orbit, share_m: float) -> None:
        super().__init__(orbit, mission.initial)
        tether = mission.tether
        bodies = mission.bodies
        air = mission.orbit
        self._mission = mission
        self._first = self.state
        self._bead_kg = tether.mass_kg_m * share_m
        self._share_m = share_m
        self._reduced_kg = bodies.reduced_kg
        self._most = 2
        self._substep_s = 0.0
        if self._bead_kg:
            self._most += min(MAX_SHARES * tether.segment_count, ceil(bodies.mother_kg / self._bead_kg) - 2)
            self._substep_s = substep_s(mission, share_m)
        self._n: Any = [0.0] * (NODE * self._most)
        self._s: Any = [0.0] * k.SIZE
        self._found: Callable[[], list[float]]
        try:
            self._advance = compiled_kernel()
        except ImportError:
            if self._bead_kg:
                raise
            self._advance = k.advance
            self._found = lambda: self._s
        else:
            import numpy

            self._n = numpy.array(self._n)
            self._s = numpy.array(self._s)
            self._found = self._s[: k.FOUND].tolist
        s = self._s
        radius_m, _ = orbit.position(0.0)
        turning = orbit.frame(0.0)[0]
        s[k.CENTRE] = radius_m
        s[k.CENTRE + 4] = radius_m * turning
        s[k.EXACT] = float(air.gravity == "exact")
        s[k.RATE] = orbit.rate_rad_s
        s[k.SHARE] = share_m
        s[k.STIFFNESS] = tether.axial_stiffness_N
        s[k.DAMPING] = tether.damping_s
        s[k.TOTAL] = bodies.mother_kg + bodies.end_kg
        s[k.AIR_RADIUS] = radius_m
        s[k.DENSITY] = air.air_density_kg_m3
        s[k.PER_HEIGHT] = 1e-3 / air.scale_height_km if air.scale_height_km else 0.0
        s[k.MOTHER_DRAG] = bodies.mother_drag_m2
        s[k.END_DRAG] = bodies.end_drag_m2
        s[k.LINE_DRAG] = tether.drag_coefficient * tether.diameter_m
        s[k.POLE_Y], s[k.POLE_Z] = (DIPOLE_T_M3 * part(radians(air.inclination_deg)) for part in (sin, cos))
        self._pushed = False
        self._held = False
        self._was_held = False
        self.tension_N = 0.0
        self.pulled_kg = 0.0
        self._energy_J = 0.0
        self._free_m_s2 = 0.0
        self._first_m = 0.0
        self._turning_rad_s = 0.0
        self.current_A = 0.0
        self._lay(0.0)
        hanging_N = max(0.0, self.pulled_kg * self._free_m_s2)
        self._lay(hanging_N)
        self._first_energy_J = self._energy_J
        self.tension_N = hanging_N

    def preload(self, tension_N: float) -> None:
        """Lay the line out again, straight, and stretched as it is with this tension at the deployer."""
        self._lay(tension_N)
        self._s[k.WORK] = self._energy_J - self._first_energy_J
        self._read()
        self.tension_N = tension_N

    def _lay(self, tension_N: float) -> None:
        n = self._n
        s = self._s
        bodies = self._mission.bodies
        x, y, z, u, v, w = self._first
        turning = self._orbit.frame(0.0)[0]
        length_m = self._mission.initial.length_m
        rate_m_s = self._mission.initial.rate_m_s
        chord = (x, y, z)
        speed = (u - turning * y, v + turning * x, w)
        beads = min(self._most - 2, int(length_m / self._share_m)) if self._bead_kg else 0
        self._count = 2 + beads
        s[k.INNER] = max(0.0, beads - 0.5) * self._share_m
        places = [1.0] + [1.0 - (bead + 0.5) * self._share_m / length_m for bead in range(beads)]
        masses = [bodies.end_kg] + beads * [self._bead_kg]
        # Each segment holds what is outside it against the gradient, less what the whole is allowed to accelerate.
        gradient = (
            self._free_m_s2 * sum(masses) / sum(m * p for m, p in zip(masses, places, strict=True))
            if beads and tension_N
            else 0.0
        )
        allowed = self._free_m_s2 - tension_N / self.pulled_kg if tension_N else 0.0
        held_N = 0.0
        stretch_m = 0.0
        n[:NODE] = [*6 * [0.0], bodies.mother_kg - beads * self._bead_kg, *6 * [0.0]]
        for index, (place, mass_kg) in enumerate(zip(places, masses, strict=True), 1):
            at = place - stretch_m / length_m
            sliding = rate_m_s / length_m * (1.0 - at)
            n[index * NODE : index * NODE + 7] = [
                *(at * part for part in chord),
                *(at * speed[axis] + sliding * chord[axis] for axis in range(3)),
                mass_kg,
            ]
            held_N += mass_kg * (gradient * place - allowed)
            stretch_m += max(0.0, held_N) / s[k.STIFFNESS] * self._share_m * (0.5 if index == 1 else 1.0)
        self._centre()

    def _centre(self) -> None:
        """Move all nodes alike, so that the centre of mass stays where it was."""
        n = self._n
        nodes = range(0, self._count * NODE, NODE)
        for part in range(6):
            mean = sum([n[i + MASS] * n[i + part] for i in nodes]) / self._s[k.TOTAL]
            for i in nodes:
                n[i + part] -= mean
        self._advance(n, self._s, self._count, 0.0, 1, 0.0)
        self._read()

    def hold(self, released_m: float, rate_m_s: float, gain_m_s2: float) -> None:
        """In the next step the reel sets the length, and `tension_N` is then what that took."""
        s = self._s
        self._held = True
        s[k.RELEASED] = released_m
        s[k.PAYING] = rate_m_s
        s[k.PAYING_GAIN] = gain_m_s2

    def step(self, h: float, pull: float, ax: float = 0.0, ay: float = 0.0, az: float = 0.0) -> None:
        s = self._s
        tension_N = pull * self._reduced_kg
        longest_s = self._substep_s if self._count > 2 else h
        if ax or ay or az or self._pushed or self.current_A:
            axes = k.frame(s)
            self._pushed = bool(ax or ay or az or self.current_A)
            s[k.CURRENT] = self.current_A
            for axis in range(3):
                s[k.PUSH + axis] = self._reduced_kg * (ax * axes[axis] + ay * axes[3 + axis] + az * axes[6 + axis])
        if self._held:
            tether = self._mission.tether
            squared = tether.axial_stiffness_N / max(self.released_m, 1e-4) / self._reduced_kg
            tension_N = -1.0
            longest_s = min(longest_s, RESOLVED_RAD / sqrt(squared), stable_step_s(squared, tether.damping_s))
        substeps = ceil(h / longest_s)
        self._advance(self._n, s, self._count, h / substeps, substeps, tension_N)
        self.time_s += h
        self._was_held = self._held
        self._held = False
        self._read()
        if self._bead_kg:
            self._pay_out()

    def _read(self) -> None:
        found = self._found()
        self.tension_N, work_J, self._energy_J, reach_m, reach_m_s, self._free_m_s2, self.pulled_kg = found[
            k.TENSION : k.FIRST
        ]
        self._first_m = found[k.FIRST]
        self._turning_rad_s = found[k.TURNING]
        self.work_J_kg = work_J / self._reduced_kg
        self.shape = tuple(found[k.BOW : k.FOUND])
        self._place(found[0], found[1], found[2], found[3], found[4], found[5])
        self.reach_m = reach_m
        self.reach_m_s = reach_m_s

    @property
    def has_beads(self) -> bool:
        return self._count > 2

    @property
    def _inner_m(self) -> float:
        return (self._count - 2.5) * self._share_m if self._count > 2 else 0.0

    @property
    def released_m(self) -> float:
        """The line that is out, unstretched."""
        if self._was_held:
            return float(self._s[k.RELEASED])
        return self._inner_m + self._first_m / (1.0 + self.tension_N / self._mission.tether.axial_stiffness_N)

    def _pay_out(self) -> None:
        rest_m = self.released_m - self._inner_m
        tension_N = self.tension_N
        outer_m = self._share_m if self._count > 2 else 0.5 * self._share_m
        adding = rest_m > outer_m + 0.5 * self._share_m and self._count < self._most
        if not (adding or (rest_m < TAKE_IN * self._share_m and self._count > 2)):
            return
        n = self._n
        s = self._s
        last = (self._count - 1) * NODE
        energy_J = self._energy_J
        if adding:
            share = 1.0 - outer_m / rest_m
            new = last + NODE
            out, parting = ([n[last + at + axis] - n[at + axis] for axis in range(3)] for at in (X, U))
            sliding = sum(a * b for a, b in zip(out, parting, strict=True)) / self._first_m**2 * (1.0 - share)
            for axis in range(3):
                n[new + X + axis] = n[X + axis] + share * out[axis]
                n[new + U + axis] = n[U + axis] + share * parting[axis] + sliding * out[axis]
            n[new + MASS] = self._bead_kg
        n[MASS] += -self._bead_kg if adding else self._bead_kg
        self._count += 1 if adding else -1
        s[k.INNER] = self._inner_m
        self._centre()
        s[k.WORK] += self._energy_J - energy_J  # the deployer's, in getting that line moving or in stopping it
        self._read()
        self.tension_N = tension_N
        self._pay_out()

    @property
    def frame_rate_rad_s(self) -> float:
        return self._turning_rad_s

    def energy_J_kg(self) -> float:
        return self._energy_J / self._reduced_kg

    def free_acceleration_m_s2(self) -> float:
        return self._free_m_s2

    def nodes(self) -> list[tuple[float, State]]:
        """Each one's mass and inertial state: the mother, the end body, and the beads from there inward."""
        n = self._n
        centre = self._s[k.CENTRE : k.CENTRE + 6]
        found = []
        for i in range(0, self._count * NODE, NODE):
            x, y, z, u, v, w = (float(n[i + part] + centre[part]) for part in range(6))
            found.append((float(n[i + MASS]), (x, y, z, u, v, w)))
        return found
