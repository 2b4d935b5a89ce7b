"""The arrays that the chain's kernel works on, and the call into it."""

from collections.abc import Callable
from functools import cache
from math import ceil, cos, radians, sin
from typing import Any

from tethercore.config.mission import Mission
from tethercore.dynamics import chain_kernel as kernel
from tethercore.dynamics.beads import BeadLayout, Node
from tethercore.dynamics.magnetic import DIPOLE_T_M3
from tethercore.dynamics.orbit import Orbit


@cache
def compiled_kernel(function: Callable[..., None] = kernel.advance) -> Callable[..., None]:
    """Return `advance` or `stride` as Numba compiles it. Raises ImportError if Numba is not installed."""
    from numba.extending import register_jitable

    from tethercore.dynamics.kernel_cache import compile_now

    for helper in kernel.HELPERS:
        register_jitable(error_model="numpy", forceinline=True)(helper)
    return compile_now(function, "void(float64[::1], float64[::1], int64, float64, int64, float64)")


def _first_shared(mission: Mission, orbit: Orbit, spacing_m: float) -> list[float]:
    """Return the kernel's `shared` array at the start: the flight's constants, and the centre of mass at perigee."""
    tether = mission.tether
    bodies = mission.bodies
    orbit_keys = mission.orbit
    radius_m, _ = orbit.position(0.0)
    inclination_rad = radians(orbit_keys.inclination_deg)
    shared = [0.0] * kernel.SHARED_SIZE
    shared[kernel.CENTRE_X] = radius_m
    shared[kernel.CENTRE_VY] = radius_m * orbit.frame(0.0)[0]
    shared[kernel.EXACT_GRAVITY] = float(orbit_keys.gravity == "exact")
    shared[kernel.ORBIT_RATE] = orbit.rate_rad_s
    shared[kernel.BEAD_SPACING] = spacing_m
    shared[kernel.AXIAL_STIFFNESS] = tether.axial_stiffness_N
    shared[kernel.DAMPING_TIME] = tether.damping_s
    shared[kernel.TOTAL_MASS] = bodies.mother_kg + bodies.end_kg
    shared[kernel.AIR_DENSITY] = orbit_keys.air_density_kg_m3
    shared[kernel.AIR_RADIUS] = radius_m
    shared[kernel.AIR_DECAY] = 1e-3 / orbit_keys.scale_height_km if orbit_keys.scale_height_km else 0.0
    shared[kernel.MOTHER_DRAG_AREA] = bodies.mother_drag_m2
    shared[kernel.END_DRAG_AREA] = bodies.end_drag_m2
    shared[kernel.LINE_DRAG_WIDTH] = tether.drag_coefficient * tether.diameter_m
    shared[kernel.DIPOLE_Y] = DIPOLE_T_M3 * sin(inclination_rad)
    shared[kernel.DIPOLE_Z] = DIPOLE_T_M3 * cos(inclination_rad)
    return shared


class ChainArrays:
    """Holds the kernel's `nodes` and `shared`, and is the only code outside the kernel that writes to them.

    With Numba they are NumPy arrays. Without it they are lists and the kernel is interpreted, which is fast enough only
    for a line with no mass.
    """

    def __init__(self, mission: Mission, orbit: Orbit, layout: BeadLayout) -> None:
        self._nodes: Any = [0.0] * (kernel.NODE_SIZE * (2 + layout.max_beads))
        self._shared: Any = _first_shared(mission, orbit, layout.spacing_m)
        self._copy_results: Callable[[], list[float]]
        try:
            self._advance = compiled_kernel()
        except ImportError:
            if layout.bead_kg:
                raise
            self._advance = kernel.advance
            self._copy_results = lambda: self._shared[: kernel.RESULTS_SIZE]
        else:
            import numpy

            self._nodes = numpy.array(self._nodes)
            self._shared = numpy.array(self._shared)
            self._copy_results = self._shared[: kernel.RESULTS_SIZE].tolist
        self._loaded = False
        self._substep_share = 1.0
        self.bead_count = 0
        self.results: list[float] = self._copy_results()
        """The kernel's latest results, by its indices. They are copied out because a list is much faster to read."""

    def take_strides(self) -> None:
        """From now on, advance by the kernel's `stride`."""
        self._advance = kernel.stride if isinstance(self._nodes, list) else compiled_kernel(kernel.stride)

    def scale_substeps(self, share: float) -> None:
        self._substep_share = share

    def advance(self, dt_s: float, max_substep_s: float, tension_N: float) -> None:
        """Take a step in equal substeps. A tension below zero means that the reel sets the length."""
        substeps = max(1, ceil(dt_s / (max_substep_s * self._substep_share)))
        self._advance(self._nodes, self._shared, 2 + self.bead_count, dt_s / substeps, substeps, tension_N)
        self.results = self._copy_results()

    def set_loads(self, current_A: float, mass_kg: float, ax: float, ay: float, az: float) -> None:
        """Set the line's current, and the push that gives `mass_kg` this acceleration in the orbital frame."""
        loaded = bool(ax or ay or az or current_A)
        if loaded or self._loaded:  # most flights have no load, and are spared this work
            shared = self._shared
            axes = kernel.orbital_axes(shared)
            shared[kernel.CURRENT] = current_A
            for axis in range(3):
                shared[kernel.PUSH_X + axis] = mass_kg * (ax * axes[axis] + ay * axes[3 + axis] + az * axes[6 + axis])
        self._loaded = loaded

    def set_reel(self, released_m: float, rate_m_s: float, acceleration_m_s2: float) -> None:
        """Set the reel's motion, for the steps in which the reel sets the length."""
        shared = self._shared
        shared[kernel.REEL_LENGTH] = released_m
        shared[kernel.REEL_RATE] = rate_m_s
        shared[kernel.REEL_ACCELERATION] = acceleration_m_s2

    @property
    def reel_length_m(self) -> float:
        """The length that the motion given to `set_reel` has got to."""
        return float(self._shared[kernel.REEL_LENGTH])

    def set_work(self, work_J: float) -> None:
        """Replace the count of the work that has been done on the system."""
        self._shared[kernel.WORK] = work_J
        self.results[kernel.WORK] = work_J

    def set_nodes(self, nodes: list[Node], outer_m: float) -> None:
        """Replace all nodes, and renew the results. `outer_m` is the unstretched line beyond the deployer's segment."""
        self.bead_count = len(nodes) - 2
        for number, (mass_kg, state) in enumerate(nodes):
            node = number * kernel.NODE_SIZE
            self._nodes[node + kernel.X : node + kernel.MASS + 1] = [*state, mass_kg]
        self._shared[kernel.OUTER_LENGTH] = outer_m
        self.advance(0.0, 1, 0.0)

    def nodes(self) -> list[Node]:
        """Return each node's mass, and its state as an offset from the centre of mass."""
        nodes: list[Node] = []
        for node in range(0, (2 + self.bead_count) * kernel.NODE_SIZE, kernel.NODE_SIZE):
            x, y, z, vx, vy, vz, mass_kg = [float(self._nodes[node + part]) for part in range(kernel.MASS + 1)]
            nodes.append((mass_kg, (x, y, z, vx, vy, vz)))
        return nodes

    def centre(self) -> list[float]:
        """Return the inertial position and velocity of the centre of mass."""
        return [float(self._shared[kernel.CENTRE_X + part]) for part in range(6)]
