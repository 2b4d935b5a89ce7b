"""Where the beads of a line with mass are put: at the start, and as line is paid out or wound in."""

from math import ceil, dist, inf, sqrt
from typing import Final

from tethercore.config.mission import Mission
from tethercore.dynamics.dumbbell import State

Node = tuple[float, State]
"""A point mass: its mass in kg, and its position and velocity."""

MIN_DEPLOYER_SEGMENT: Final = 0.45
"""The last bead is wound in once the deployer's segment is shorter than this, in bead spacings. A new bead starts half
a spacing out, so it is not wound in again at once."""
MAX_BEADS_PER_SEGMENT: Final = 3
"""A flight that overshoots may have this many times `tether.segments` beads. Then the deployer's segment just grows."""
STEP_MARGIN: Final = 0.7
"""A substep is at most this share of the longest one at which the leapfrog rule is stable."""


def stable_step_s(frequency_squared: float, damping_s: float) -> float:
    """Return the longest safe step for a mode with this squared frequency, in (rad/s)^2, on a line so damped."""
    decay_1_s = 0.5 * damping_s * frequency_squared
    return STEP_MARGIN * 2 / (sqrt(frequency_squared + decay_1_s**2) + decay_1_s)


def substep_s(mission: Mission, share_m: float) -> float:
    """Return the longest safe step for beads that are `share_m` apart.

    It is set by their fastest mode, which they have when the deployer's segment is at its shortest.
    """
    tether = mission.tether
    return stable_step_s(4.5 * tether.axial_stiffness_N / (tether.mass_kg_m * share_m**2), tether.damping_s)


def _node(mass_kg: float, state: list[float]) -> Node:
    x, y, z, vx, vy, vz = state
    return mass_kg, (x, y, z, vx, vy, vz)


class BeadLayout:
    """Cuts the line into beads, each of which is at the middle of the `spacing_m` of line that it stands for.

    The deployer's segment, from the mother to the last bead, grows as line is paid out. Once it is long enough it gets
    a new bead, with the position, strain and velocity that the line has there. The mother holds the rest of the line's
    mass. A line with no mass has no beads.

    Lists of nodes are in the kernel's order: the mother, the end body, and the beads from there inward. Their states
    are offsets from the centre of mass, along inertial axes.
    """

    def __init__(self, mission: Mission, spacing_m: float, first_chord: State, frame_rate_rad_s: float) -> None:
        """`first_chord` is the end body's first state from the mother, in a frame that turns at `frame_rate_rad_s`."""
        self._mission = mission
        self.tether = mission.tether
        self.spacing_m = spacing_m
        self.bead_kg = mission.tether.mass_kg_m * spacing_m
        self.max_beads = 0
        self.max_substep_s = 0.0
        """The longest step that is safe while any bead is out."""
        if self.bead_kg:
            mother_beads = ceil(mission.bodies.mother_kg / self.bead_kg) - 2  # the mother must keep some mass
            self.max_beads = min(MAX_BEADS_PER_SEGMENT * mission.tether.segment_count, mother_beads)
            self.max_substep_s = substep_s(mission, spacing_m)
        x, y, z, vx, vy, vz = first_chord
        self._first_chord_m = [x, y, z]
        self._first_chord_m_s = [vx - frame_rate_rad_s * y, vy + frame_rate_rad_s * x, vz]

    def outer_m(self, bead_count: int) -> float:
        """Return the unstretched length of the line beyond the deployer's segment."""
        return (bead_count - 0.5) * self.spacing_m if bead_count else 0.0

    def straight_line(self, tension_N: float, free_m_s2: float, pulled_kg: float) -> list[Node]:
        """Return the nodes of the flight's start, on a straight line that has `tension_N` at the deployer.

        `free_m_s2` and `pulled_kg` are as `Chain` gives them. They are not used if the tension is zero.
        """
        bodies = self._mission.bodies
        length_m = self._mission.initial.length_m
        rate_m_s = self._mission.initial.rate_m_s
        bead_count = min(self.max_beads, int(length_m / self.spacing_m)) if self.bead_kg else 0
        # A node's fraction is its distance from the mother over the end body's.
        fractions = [1.0] + [1.0 - (bead + 0.5) * self.spacing_m / length_m for bead in range(bead_count)]
        masses_kg = [bodies.end_kg] + bead_count * [self.bead_kg]

        # Each segment holds all that is beyond it against gravity, whose pull grows with the fraction, less what
        # accelerates with the whole line.
        end_gravity_m_s2 = 0.0
        if bead_count and tension_N:
            moment_kg = sum(mass_kg * fraction for mass_kg, fraction in zip(masses_kg, fractions, strict=True))
            end_gravity_m_s2 = free_m_s2 * sum(masses_kg) / moment_kg
        line_m_s2 = free_m_s2 - tension_N / pulled_kg if tension_N else 0.0

        nodes = [_node(bodies.mother_kg - bead_count * self.bead_kg, [0.0] * 6)]
        segment_N = 0.0
        stretch_m = 0.0
        segment_spacings = 0.5  # the end body's segment is half as long as the others
        for fraction, mass_kg in zip(fractions, masses_kg, strict=True):
            stretched = fraction - stretch_m / length_m
            # The whole line slides outward at the rate of the end body, but swings in proportion to its distance.
            sliding_1_s = rate_m_s / length_m * (1.0 - stretched)
            position = [stretched * part for part in self._first_chord_m]
            velocity = [
                stretched * self._first_chord_m_s[axis] + sliding_1_s * self._first_chord_m[axis] for axis in range(3)
            ]
            nodes.append(_node(mass_kg, position + velocity))
            segment_N += mass_kg * (end_gravity_m_s2 * fraction - line_m_s2)
            stretch_m += max(0.0, segment_N) / self.tether.axial_stiffness_N * self.spacing_m * segment_spacings
            segment_spacings = 1.0
        return self._centred(nodes)

    def longest_rest_m(self, bead_count: int) -> float:
        """Return the unstretched length beyond which the deployer's segment gets another bead."""
        return self._new_segment_m(bead_count) + 0.5 * self.spacing_m if bead_count < self.max_beads else inf

    def shortest_rest_m(self, bead_count: int) -> float:
        """Return the unstretched length under which the bead of the deployer's segment is wound in."""
        return MIN_DEPLOYER_SEGMENT * self.spacing_m if bead_count else -inf

    def with_new_bead(self, nodes: list[Node], rest_m: float, stretched_m: float) -> list[Node]:
        """Return the nodes with a new bead on the deployer's segment, which is this long unstretched and stretched."""
        mother_kg = nodes[0][0]
        mother = list(nodes[0][1])
        last = list(nodes[-1][1])
        fraction = 1.0 - self._new_segment_m(len(nodes) - 2) / rest_m
        segment_m = [last[axis] - mother[axis] for axis in range(3)]
        segment_m_s = [last[3 + axis] - mother[3 + axis] for axis in range(3)]
        growth_1_s = sum([segment_m[axis] * segment_m_s[axis] for axis in range(3)]) / stretched_m**2
        sliding_1_s = growth_1_s * (1.0 - fraction)
        position = [mother[axis] + fraction * segment_m[axis] for axis in range(3)]
        velocity = [
            mother[3 + axis] + fraction * segment_m_s[axis] + sliding_1_s * segment_m[axis] for axis in range(3)
        ]
        bead = _node(self.bead_kg, position + velocity)
        return self._centred([_node(mother_kg - self.bead_kg, mother), *nodes[1:], bead])

    def without_last_bead(self, nodes: list[Node]) -> list[Node]:
        """Return the nodes with the last bead wound back into the mother.

        The line had a kink at that bead. The mother moves back by what that took up, or the line would lose stretch.
        """
        mother_kg, mother = nodes[0]
        bead_m = nodes[-1][1][:3]
        next_m = nodes[-2][1][:3]
        straight_m = dist(mother[:3], next_m)
        kink_m = dist(mother[:3], bead_m) + dist(bead_m, next_m) - straight_m
        taut_m = self._new_segment_m(len(nodes) - 3)
        back = kink_m / straight_m if dist(bead_m, next_m) > taut_m else 0.0  # a slack line has no stretch to lose
        state = list(mother)
        for axis, part_m in enumerate(next_m):
            state[axis] -= back * (part_m - state[axis])
        return self._centred([_node(mother_kg + self.bead_kg, state), *nodes[1:-1]])

    def _new_segment_m(self, bead_count: int) -> float:
        """Return the unstretched length between a new bead and the node beyond it."""
        return self.spacing_m if bead_count else 0.5 * self.spacing_m

    def _centred(self, nodes: list[Node]) -> list[Node]:
        """Return the nodes all moved alike, so that their centre of mass is at rest at the origin."""
        total_kg = self._mission.bodies.mother_kg + self._mission.bodies.end_kg
        masses_kg = [node[0] for node in nodes]
        states = [list(node[1]) for node in nodes]
        for part in range(6):
            mean = sum([masses_kg[index] * states[index][part] for index in range(len(nodes))]) / total_kg
            for state in states:
                state[part] -= mean
        return [_node(masses_kg[index], states[index]) for index in range(len(nodes))]
