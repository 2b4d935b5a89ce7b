"""Keeping an ODrive's Clear_Errors from wiping an error that the host has no right to clear."""

import struct
from typing import Final

from hil.drives import odrive

MAX_STATE: Final = 14  # an axis that has started up is in a state from 1 to this
MISFIT_COST: Final = 4  # a frame that is no heartbeat outweighs this many that could be one
MAX_CREDIT: Final = 20  # either way, so that neither a garbled frame nor a lucky one changes what a node is taken for
_LEGACY_HEARTBEAT: Final = struct.Struct("<IBBBB")
_LEGACY_BITS: Final = sum(odrive.LEGACY.errors.values())
_TRAJECTORY_DONE: Final = 0x80


def _legacy_error(data: bytes) -> int | None:
    """Return the error in a heartbeat of firmware 0.5.6, or None if that firmware cannot have sent these bytes."""
    error, state, motor_flag, encoder_flag, controller_flags = _LEGACY_HEARTBEAT.unpack(data)
    flags = motor_flag | encoder_flag | (controller_flags & ~_TRAJECTORY_DONE)
    return int(error) if 1 <= state <= MAX_STATE and flags <= 1 and not error & ~_LEGACY_BITS else None


class ClearGuard:
    """Follows the errors and emergency stops on the bus, and says when Clear_Errors may be sent.

    On a v3.6 that message clears both axes, and nothing on CAN tells which nodes share a board. So every node counts
    that could be a v3.6. Other devices use the same ids, as CANopen does with 0x181, and are told by what they send.

    An error shows only in a heartbeat, which cannot be polled. An emergency stop is itself a frame, so it is known at
    once, and one that crossed a Clear_Errors on the wire can be sent again.
    """

    def __init__(self, node: int, retry_ticks: int) -> None:
        self.other_nodes: dict[int, int] = {}
        """The other nodes whose heartbeats are like those of a v3.6, each with its error."""
        self.heard_nodes: set[int] = set()
        """The other nodes that could be an ODrive of any generation."""
        self._credits: dict[int, int] = {}
        self.stopped_nodes: set[int] = set()
        """The nodes to which something has sent an emergency stop since the host connected."""
        self._shares_board = False
        """Whether the other nodes count, as they do on firmware 0.5.6."""
        self._node = node
        self._retry_ticks = retry_ticks
        self._attempt_due = False
        self._awaited_nodes: set[int] = set()
        self._exposed_until_tick = -1

    def count_other_nodes(self) -> None:
        self._shares_board = True

    def note_own_heartbeat(self) -> None:
        self._awaited_nodes.discard(self._node)

    def note_other_heartbeat(self, node: int, data: bytes) -> None:
        """Take eight bytes that came with the id of another node's heartbeat, and may be something else."""
        if 1 <= data[4] <= MAX_STATE:
            self.heard_nodes.add(node)
        error = _legacy_error(data)
        credit = self._credits.get(node, 0) + (-MISFIT_COST if error is None else 1)
        self._credits[node] = max(-MAX_CREDIT, min(MAX_CREDIT, credit))
        if credit <= 0:
            self.other_nodes.pop(node, None)
            self._awaited_nodes.discard(node)
        elif error is not None:
            self.other_nodes[node] = error
            self._awaited_nodes.discard(node)

    def note_stop(self, node: int) -> None:
        if node == self._node or (self._shares_board and node in self.other_nodes):
            self.stopped_nodes.add(node)

    def note_clearing(self, tick: int) -> None:
        self._exposed_until_tick = tick + self._retry_ticks

    def forget_other_errors(self) -> None:
        self.other_nodes = dict.fromkeys(self.other_nodes, 0)

    def other_error(self) -> tuple[int, int] | None:
        """Return another node whose error Clear_Errors might wipe, and that error. A watchdog trip does not count."""
        if self._shares_board:
            for node, reported in sorted(self.other_nodes.items()):
                error = reported | (odrive.LEGACY.errors["ESTOP_REQUESTED"] if node in self.stopped_nodes else 0)
                if error & ~odrive.LEGACY.watchdog:
                    return node, error
        return None

    def may_arm(self, arming_tick: int) -> bool:
        """Return whether to clear and arm in this tick. There is at most one attempt in each period of retries.

        Among other nodes it waits for a new heartbeat of each, but not beyond that period for one that has gone.
        """
        phase = arming_tick % self._retry_ticks
        if phase == 0:
            self._attempt_due = True
            among_others = self._shares_board and bool(self.other_nodes)
            self._awaited_nodes = {self._node, *self.other_nodes} if among_others else set()
        if not self._attempt_due or (self._awaited_nodes and phase < self._retry_ticks - 1):
            return False
        self._attempt_due = False
        return not self.stopped_nodes and self.other_error() is None

    def stops_to_repeat(self, tick: int) -> list[int]:
        """Return the nodes whose emergency stop came so soon after our Clear_Errors that it may have been wiped."""
        return sorted(self.stopped_nodes) if tick <= self._exposed_until_tick else []
