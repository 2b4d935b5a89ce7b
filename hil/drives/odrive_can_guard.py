"""Keeping an ODrive's Clear_Errors from wiping an error that the host has no right to clear."""

from typing import Final

from hil.drives import odrive

# Another node may have firmware 0.6, whose watchdog bit is no error of a v3.6.
_WATCHDOG_BITS: Final = odrive.LEGACY.watchdog | odrive.CURRENT.watchdog


class ClearGuard:
    """Follows the errors and emergency stops on the bus, and says when Clear_Errors may be sent.

    On a v3.6 that message clears both axes, and nothing on CAN tells which nodes share a board. So every node counts.
    An error shows only in a heartbeat, which cannot be polled. An emergency stop is itself a frame, so it is known at
    once, and one that crossed a Clear_Errors on the wire can be sent again.
    """

    def __init__(self, node: int, retry_ticks: int) -> None:
        self.other_nodes: dict[int, int] = {}
        """The other nodes whose heartbeats have come, each with its error."""
        self.stopped_nodes: set[int] = set()
        """The nodes to which something has sent an emergency stop since the host connected."""
        self._shares_board = False
        """Whether the other nodes count, as they do on firmware 0.5.6."""
        self._node = node
        self._retry_ticks = retry_ticks
        self._attempt_due = False
        self._awaited_nodes: set[int] = set()
        self._exposed_until_tick = -1

    def __getnewargs__(self) -> tuple[int, int]:
        """Compiled, a copy is made by the constructor, and is then given this one's attributes."""
        return self._node, self._retry_ticks

    def count_other_nodes(self) -> None:
        self._shares_board = True

    def note_heartbeat(self, node: int, error: int) -> None:
        self._awaited_nodes.discard(node)
        if node != self._node:
            self.other_nodes[node] = error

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
                if error & ~_WATCHDOG_BITS:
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
