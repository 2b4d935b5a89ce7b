"""Two bodies in free orbit, under exact or linear gravity and drag, on a line that may be a chain of beads.

`Chain` is the model as a flight sees it. `beads` decides where the beads go, `chain_kernel` moves them, and
`chain_arrays` holds the numbers that the kernel works on.
"""

from math import inf, sqrt
from typing import Final

from tethercore.config.mission import Mission
from tethercore.dynamics import chain_kernel as kernel
from tethercore.dynamics.beads import BeadLayout, Node, stable_step_s, substep_s
from tethercore.dynamics.chain_arrays import ChainArrays, compiled_kernel
from tethercore.dynamics.dumbbell import Body
from tethercore.dynamics.orbit import Orbit

__all__ = ["BEAD_STEP_S", "COLUMNS", "Chain", "compiled_kernel", "substep_s"]

COLUMNS: Final = ("bow_m", *(f"shape_{station}_m" for station in range(1, kernel.STATIONS + 1)))
"""The log's names for the numbers of `Chain.shape`."""
BEAD_STEP_S: Final = 150e-9
"""The computer time that one substep of one bead takes under Numba, on the high side of what was measured."""
MAX_BOUNCE_RAD: Final = 0.2
"""While the reel sets the length, one substep covers at most this much of the end body's bounce."""
REEL_SETS_LENGTH: Final = -1.0
"""The kernel takes a tension below zero to mean that the reel sets the length."""


class Chain(Body):
    """Two bodies and the line between them, with one bead for each `share_m` of line that is out.

    Length, pitch and roll are those of the chord, which is the straight line between the bodies. If the line has no
    mass there are no beads, and this is stepped like a dumbbell. That needs no Numba, but is faster with it.
    """

    def __init__(self, mission: Mission, orbit: Orbit, share_m: float) -> None:
        super().__init__(mission.initial)
        self._layout = BeadLayout(mission, share_m, self.state, orbit.frame(0.0)[0])
        self._arrays = ChainArrays(mission, orbit, self._layout)
        self._reduced_kg = mission.bodies.reduced_kg
        self._current_A = 0.0
        self._held_next_step = False
        self._held_last_step = False
        # The line is laid out with no tension first, to find the tension that it would hang under.
        self._lay_straight(0.0)
        self._read_results()
        self.tension_N = max(0.0, self.pulled_kg * self.free_acceleration_m_s2())
        """The tension at the deployer, as the mean over the last step."""
        self._lay_straight(self.tension_N)
        self._read_results()
        self._first_energy_J = self._arrays.results[kernel.ENERGY]

    def preload(self, tension_N: float) -> None:
        """Lay the line out again as at the start: straight, and stretched as it is by this tension at the deployer."""
        self._lay_straight(tension_N)
        self._arrays.set_work(self._arrays.results[kernel.ENERGY] - self._first_energy_J)
        self._read_results()
        self.tension_N = tension_N

    def hold(self, released_m: float, rate_m_s: float, gain_m_s2: float) -> None:
        """Let the reel set the length for the next step, from this length, rate and acceleration.

        That step ignores its `pull`, and `tension_N` is afterwards what the reel's motion took.
        """
        self._held_next_step = True
        self._arrays.set_reel(released_m, rate_m_s, gain_m_s2)

    def expect_long_steps(self) -> None:
        self._arrays.take_strides()

    def scale_substeps(self, share: float) -> None:
        """From now on, let a substep be this share of its usual length."""
        self._arrays.scale_substeps(share)

    @property
    def usual_substep_s(self) -> float:
        return self._layout.max_substep_s

    def set_current(self, current_A: float) -> None:
        """Set the electric current along the line, from the next step until this is called again."""
        self._current_A = current_A

    def step(self, h: float, pull: float, ax: float = 0.0, ay: float = 0.0, az: float = 0.0) -> None:
        """Advance as `Body.step` says, in as many substeps as the line needs. `pull` acts at the deployer."""
        arrays = self._arrays
        layout = self._layout
        arrays.set_loads(self._current_A, self._reduced_kg, ax, ay, az)
        tension_N = pull * self._reduced_kg
        max_substep_s = layout.max_substep_s if arrays.bead_count else inf
        if self._held_next_step:
            tension_N = REEL_SETS_LENGTH
            max_substep_s = min(max_substep_s, self._max_bouncing_step_s())
        arrays.advance(h, max_substep_s, tension_N)
        self.time_s += h
        self._held_last_step = self._held_next_step
        self._held_next_step = False
        self.tension_N = arrays.results[kernel.TENSION]
        self._read_results()
        if layout.bead_kg:
            self._match_beads_to_length()

    @property
    def has_beads(self) -> bool:
        """Whether any bead is out. A line with mass has none while it is short."""
        return self._arrays.bead_count > 0

    @property
    def released_m(self) -> float:
        """The unstretched length of the line that is out."""
        arrays = self._arrays
        if self._held_last_step:
            return arrays.reel_length_m
        strain = self.tension_N / self._layout.tether.axial_stiffness_N
        return self._layout.outer_m(arrays.bead_count) + arrays.results[kernel.DEPLOYER_SEGMENT] / (1.0 + strain)

    def time_to_bead_s(self, rate_m_s: float) -> float:
        """How soon a bead would leave the deployer, or be wound into it, if the reel kept this rate."""
        if not rate_m_s:
            return inf
        layout = self._layout
        count = self._arrays.bead_count
        limit_m = layout.longest_rest_m(count) if rate_m_s > 0.0 else layout.shortest_rest_m(count)
        return (layout.outer_m(count) + limit_m - self.released_m) / rate_m_s

    @property
    def pulled_kg(self) -> float:
        """The mass that the deployer's tension acts on: the reduced mass of the mother and all that is outside it."""
        return self._arrays.results[kernel.PULLED_MASS]

    @property
    def shape(self) -> tuple[float, ...]:
        """The line's greatest distance from the chord, and then its offset toward more pitch at each station."""
        return tuple(self._arrays.results[kernel.BOW : kernel.RESULTS_SIZE])

    @property
    def frame_rate_rad_s(self) -> float:
        return self._arrays.results[kernel.FRAME_RATE]

    def energy_J_kg(self) -> float:
        return self._arrays.results[kernel.ENERGY] / self._reduced_kg

    def lowest_radius_m(self) -> float:
        return self._arrays.results[kernel.LOWEST_RADIUS]

    def free_acceleration_m_s2(self) -> float:
        return self._arrays.results[kernel.FREE_ACCELERATION]

    def nodes(self) -> list[Node]:
        """Return the mass and inertial state of the mother, the end body, and the beads from there inward."""
        centre = self._arrays.centre()
        nodes: list[Node] = []
        for mass_kg, offset in self._arrays.nodes():
            x, y, z, vx, vy, vz = [part + centre[index] for index, part in enumerate(list(offset))]
            nodes.append((mass_kg, (x, y, z, vx, vy, vz)))
        return nodes

    def _read_results(self) -> None:
        """Bring the attributes of `Body` up to date with the kernel's results."""
        results = self._arrays.results
        self._set_state(
            results[kernel.CHORD + kernel.X],
            results[kernel.CHORD + kernel.Y],
            results[kernel.CHORD + kernel.Z],
            results[kernel.CHORD + kernel.VX],
            results[kernel.CHORD + kernel.VY],
            results[kernel.CHORD + kernel.VZ],
        )
        self.reach_m = results[kernel.REACH]
        self.reach_m_s = results[kernel.REACH_RATE]
        self.work_J_kg = results[kernel.WORK] / self._reduced_kg

    def _max_bouncing_step_s(self) -> float:
        """Return the longest substep that follows the end body's bounce on a line whose length the reel sets."""
        tether = self._layout.tether
        frequency_squared = tether.axial_stiffness_N / max(self.released_m, 1e-4) / self._reduced_kg
        return min(MAX_BOUNCE_RAD / sqrt(frequency_squared), stable_step_s(frequency_squared, tether.damping_s))

    def _lay_straight(self, tension_N: float) -> None:
        self._set_nodes(self._layout.straight_line(tension_N, self.free_acceleration_m_s2(), self.pulled_kg))

    def _set_nodes(self, nodes: list[Node]) -> None:
        self._arrays.set_nodes(nodes, self._layout.outer_m(len(nodes) - 2))

    def _match_beads_to_length(self) -> None:
        """Add beads or wind them in, until the deployer's segment is within its bounds."""
        arrays = self._arrays
        layout = self._layout
        while True:
            rest_m = self.released_m - layout.outer_m(arrays.bead_count)
            if rest_m > layout.longest_rest_m(arrays.bead_count):
                nodes = layout.with_new_bead(arrays.nodes(), rest_m, arrays.results[kernel.DEPLOYER_SEGMENT])
            elif rest_m < layout.shortest_rest_m(arrays.bead_count):
                nodes = layout.without_last_bead(arrays.nodes())
            else:
                return
            energy_before_J = arrays.results[kernel.ENERGY]
            self._set_nodes(nodes)
            # The change in energy is the deployer's work, in getting that piece of line moving or in stopping it.
            arrays.set_work(arrays.results[kernel.WORK] + (arrays.results[kernel.ENERGY] - energy_before_J))
            self._read_results()
