"""A CANopen node's objects by SDO: finding which it has, and changing them so that they can be put back."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from hil.drives.base import Talk
from hil.errors import Refused, optional

SDO_REPLY = 0x580
SDO_REQUEST = 0x600
DISABLED = 0x8000_0000
_ABORT = 0x80
# The codes with which a node aborts an SDO
_ABSENT = (0x0602_0000, 0x0609_0011)
_READ_ONLY = (0x0601_0000, 0x0601_0002)
_WRONG_SIZE = (0x0607_0010, 0x0607_0012, 0x0607_0013)
_OUT_OF_RANGE = (0x0609_0030, 0x0609_0031, 0x0609_0032)
_NOT_MAPPABLE = (0x0604_0041, 0x0604_0042)
_NOT_NOW = (0x0800_0021, 0x0800_0022)
_REMEDIES = {
    _ABSENT: "Check that drive.node is the right drive, and update its firmware.",
    _READ_ONLY: "Unlock that object with the maker's tool, if it can be unlocked.",
    _WRONG_SIZE: "Give drive.options.eds, which tells each object's size.",
    _NOT_MAPPABLE: "This driver cannot run a drive whose PDOs cannot carry that.",
    _NOT_NOW: "Close the maker's tool, give control to CANopen, and disable the drive or switch it off and on.",
}
_NEEDS_SYNC = "This driver needs PDOs that follow SYNC. If the drive allows them only at every SYNC, set rate_hz = 250."
_LOOK_IT_UP = "Look that object up in the drive's manual."


@dataclass(frozen=True)
class Failure:
    """Why an SDO failed. `code` is the node's abort code, or zero if it gave none."""

    code: int
    reason: str

    @classmethod
    def from_error(cls, error: Exception) -> "Failure":
        """Describe an error of the `canopen` package."""
        return cls(getattr(error, "code", 0), str(error))

    @property
    def is_out_of_range(self) -> bool:
        return self.code in _OUT_OF_RANGE

    @property
    def remedy(self) -> str:
        return next((remedy for codes, remedy in _REMEDIES.items() if self.code in codes), _LOOK_IT_UP)


class Objects:
    """The object dictionary of one node.

    The `canopen` package speaks SDO, and reads an EDS file. The drive's own answer outranks that file's.
    """

    def __init__(self, node: int, eds: str | None, silent: Callable[[], Refused]) -> None:
        canopen = self._canopen
        self._node = node
        self._silent = silent
        try:
            self._eds = canopen.import_od(eds, node) if eds else canopen.ObjectDictionary()
        except Exception as error:  # whatever its parser makes of a bad file
            raise Refused(f"drive.options.eds: {eds} cannot be read as an EDS or DCF file: {error}.") from error
        self._reply = b""
        self._undo: list[tuple[int, int, bytes]] = []

    @property
    def _canopen(self) -> Any:
        """The package is not kept in an attribute, because a module cannot be copied."""
        return optional("canopen", "The cia402 drive")

    def take_reply(self, data: bytes) -> None:
        """Take an SDO reply that has come from the node."""
        self._reply = data

    def open(self, talk: Talk) -> None:
        """Send every SDO from now on through `talk`."""
        network = self._canopen.Network()

        def exchange(can_id: int, request: bytes, remote: bool = False) -> None:
            """Get the answer before canopen looks for it, so that canopen needs no thread and no wall clock."""
            self._reply = b""
            kinds = (_ABORT, 0x40 if request[0] == 0x40 else 0x60)
            if request[0] == _ABORT:  # an abort has no answer
                return
            frames = [(can_id, bytes(request))]
            if not talk.ask(frames, lambda: self._reply[1:4] == request[1:4] and self._reply[0] & 0xE0 in kinds, 8):
                raise self._silent()
            network.notify(SDO_REPLY + self._node, self._reply, 0.0)

        network.send_message = exchange
        self._sdo = network.add_node(self._node, self._canopen.ObjectDictionary()).sdo
        self._sdo.RESPONSE_TIMEOUT = 0

    def _upload(self, index: int, sub: int) -> bytes | Failure:
        try:
            return bytes(self._sdo.upload(index, sub))
        except (self._canopen.SdoAbortedError, self._canopen.SdoCommunicationError) as error:
            return Failure.from_error(error)

    def _download(self, index: int, sub: int, data: bytes) -> Failure | None:
        try:
            self._sdo.download(index, sub, data)
        except (self._canopen.SdoAbortedError, self._canopen.SdoCommunicationError) as error:
            return Failure.from_error(error)
        return None

    def _eds_entry(self, index: int, sub: int) -> Any:
        return self._eds.get_variable(index, sub)

    def get(self, index: int, sub: int = 0) -> int | None:
        """Return an object as an unsigned number, or None if neither the drive nor the EDS file gives it."""
        if isinstance(data := self._upload(index, sub), bytes):
            return int.from_bytes(data, "little")
        described = self._eds_entry(index, sub)
        values = (described.value, described.default) if described is not None else ()
        return next((value for value in values if isinstance(value, int)), None)

    def vendor(self) -> int:
        return int(self.get(0x1018, 1) or self._eds.device_information.vendor_number or 0)

    def require(self, index: int, sub: int, what: str) -> int:
        """Return an object as `get` does, or raise Refused. `what` names it for the user."""
        if (value := self.get(index, sub)) is not None:
            return value
        named = f"object {index:04X}:{sub} ({what}), which a run needs"
        if isinstance(failure := self._upload(index, sub), Failure) and failure.code not in _ABSENT:
            raise Refused(f"the drive does not give {named}: {failure.reason}. {failure.remedy}")
        raise Refused(f"the drive has no {named}.")

    def try_write(self, index: int, sub: int, value: int, size: int | None = None) -> Failure | None:
        """Write an object until `restore`. Returns None if that worked, and otherwise the reason.

        `size` is the object's size in bytes, for a drive that does not tell it.
        """
        if isinstance(old := self._upload(index, sub), Failure):
            return old
        if (described := self._eds_entry(index, sub)) is not None:
            size = len(described) // 8
        old = old[:size]
        new = (value % 256 ** len(old)).to_bytes(len(old), "little")
        if new != old:
            if failure := self._download(index, sub, new):
                return failure
            self._undo.append((index, sub, old))
        return None

    def write(
        self, index: int, sub: int, value: int, what: str, size: int | None = None, if_out_of_range: str = _LOOK_IT_UP
    ) -> None:
        """Write an object as `try_write` does, or raise Refused with a remedy.

        `what` names the object for the user. `if_out_of_range` is the remedy if the drive does not allow this value.
        """
        if failure := self.try_write(index, sub, value, size):
            shown = f"0x{value:08X}" if value > 0xFFFF else str(value)
            remedy = if_out_of_range if failure.is_out_of_range else failure.remedy
            raise Refused(
                f"the drive refused {shown} for object {index:04X}:{sub} ({what}), which a run needs: "
                f"{failure.reason}. {remedy}"
            )

    def lower(self, index: int, sub: int, value: int, what: str) -> int:
        """Lower a limit to this value until `restore`, or as near as the drive allows. Returns where it now stands.

        A drive may refuse a value under its floor, or take it and keep another. No object tells the floor, so it is
        found by halving the interval. Raises Refused if the limit cannot be written at all.
        """
        failure = self.try_write(index, sub, value)
        if failure and not failure.is_out_of_range:
            self.write(index, sub, value, what)
        lowest_taken = self.require(index, sub, what)
        highest_refused = value
        while failure and lowest_taken - highest_refused > 1:
            middle = (lowest_taken + highest_refused) // 2
            if self.try_write(index, sub, middle):
                highest_refused = middle
            else:
                lowest_taken = middle
        return lowest_taken

    def disable_pdo(self, index: int) -> int | None:
        """Disable a PDO. Returns its COB-ID word, or None if the drive has no such PDO."""
        if (word := self.get(index, 1)) is not None:
            self.try_write(index, 1, word | DISABLED)
        return word

    def map_pdo(
        self, index: int, cob_id: int, every_syncs: int, entries: list[int], extras: tuple[int, ...] = ()
    ) -> list[int]:
        """Make a PDO carry `entries`, and after them those of `extras` that the drive can map.

        Each entry is one word, with an index, a sub-index and a size in bits. Returns all that the PDO now carries.
        """
        flags = (self.disable_pdo(index) or 0) & 0x4000_0000
        self.write(index, 2, every_syncs, "a PDO's transmission type", 1, _NEEDS_SYNC)
        self.write(index + 0x200, 0, 0, "a PDO's mapping", 1)
        for sub, entry in enumerate(entries, 1):
            self.write(index + 0x200, sub, entry, f"mapping {entry >> 16:04X} to a PDO")
        mapped = list(entries)
        for entry in extras:
            described = self._eds_entry(entry >> 16, 0)
            may_be_mappable = described is None or described.pdo_mappable
            if may_be_mappable and not self.try_write(index + 0x200, len(mapped) + 1, entry):
                mapped.append(entry)
        # Some drives judge the entries only when their count is written.
        if mapped == entries or self.try_write(index + 0x200, 0, len(mapped), 1):
            mapped = list(entries)
            self.write(index + 0x200, 0, len(entries), "a PDO's mapping", 1)
        self.write(index, 1, flags | cob_id, "a PDO's id")
        return mapped

    @property
    def changed(self) -> bool:
        return bool(self._undo)

    def restore(self) -> None:
        """Undo every write, the last one first, so that each step returns to a state that the drive has accepted."""
        failed = []
        while self._undo:
            index, sub, old = self._undo.pop()
            if failure := self._download(index, sub, old):
                failed.append(f"{index:04X}:{sub} ({failure.reason})")
        if failed:
            raise Refused(f"the drive did not take back the old value of {', '.join(failed)}.")
