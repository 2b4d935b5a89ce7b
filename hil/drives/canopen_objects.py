"""A CANopen node's objects by SDO: finding which it has, and changing them so that they can be put back."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any

from hil.drives.base import Talk
from hil.errors import Refused, optional

SDO_REPLY = 0x580
SDO_REQUEST = 0x600
DISABLED = 0x8000_0000
_ABORT = 0x80


class Objects:
    """The object dictionary of one node.

    The `canopen` package speaks SDO, and reads an EDS file. The drive's own answer outranks that file's.
    """

    def __init__(self, node: int, eds: str | None, silent: Callable[[], Refused]) -> None:
        canopen = optional("canopen", "The cia402 drive")
        self._canopen = canopen
        self._node = node
        self._silent = silent
        try:
            self._eds = canopen.import_od(eds, node) if eds else canopen.ObjectDictionary()
        except Exception as error:  # whatever its parser makes of a bad file
            raise Refused(f"drive.options.eds: {eds} cannot be read as an EDS or DCF file: {error}.") from error
        self._reply = b""
        self._undo: list[tuple[int, int, bytes]] = []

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

    def _upload(self, index: int, sub: int) -> bytes | None:
        with suppress(self._canopen.SdoAbortedError, self._canopen.SdoCommunicationError):
            return bytes(self._sdo.upload(index, sub))
        return None

    def _eds_entry(self, index: int, sub: int) -> Any:
        return self._eds.get_variable(index, sub)

    def get(self, index: int, sub: int = 0) -> int | None:
        """Return an object as an unsigned number, or None if neither the drive nor the EDS file gives it."""
        if (data := self._upload(index, sub)) is not None:
            return int.from_bytes(data, "little")
        described = self._eds_entry(index, sub)
        values = (described.value, described.default) if described is not None else ()
        return next((value for value in values if isinstance(value, int)), None)

    def vendor(self) -> int:
        return int(self.get(0x1018, 1) or self._eds.device_information.vendor_number or 0)

    def require(self, index: int, sub: int, what: str) -> int:
        """Return an object as `get` does, or raise Refused. `what` names it for the user."""
        if (value := self.get(index, sub)) is None:
            raise Refused(f"the drive has no object {index:04X}:{sub} ({what}), which a run needs.")
        return value

    def try_write(self, index: int, sub: int, value: int, size: int | None = None) -> str | None:
        """Write an object until `restore`. Returns None if that worked, and otherwise the reason.

        `size` is the object's size in bytes, for a drive that does not tell it.
        """
        if (old := self._upload(index, sub)) is None:
            return "it has no such object"
        if (described := self._eds_entry(index, sub)) is not None:
            size = len(described) // 8
        old = old[:size]
        new = (value % 256 ** len(old)).to_bytes(len(old), "little")
        if new != old:
            try:
                self._sdo.download(index, sub, new)
            except (self._canopen.SdoAbortedError, self._canopen.SdoCommunicationError) as error:
                return str(error)
            self._undo.append((index, sub, old))
        return None

    def write(self, index: int, sub: int, value: int, what: str, size: int | None = None) -> None:
        """Write an object as `try_write` does, or raise Refused. `what` names it for the user."""
        if why := self.try_write(index, sub, value, size):
            raise Refused(f"the drive refused object {index:04X}:{sub} ({what}), which a run needs: {why}.")

    def disable_pdo(self, index: int) -> int | None:
        """Disable a PDO. Returns its COB-ID word, or None if the drive has no such PDO."""
        if (word := self.get(index, 1)) is not None:
            self.try_write(index, 1, word | DISABLED)
        return word

    def map_pdo(
        self, index: int, cob_id: int, every_syncs: int, entries: list[int], extras: tuple[int, ...] = ()
    ) -> None:
        """Make a PDO carry `entries`, and after them those of `extras` that the drive can map.

        Each entry is one word, with an index, a sub-index and a size in bits.
        """
        flags = (self.disable_pdo(index) or 0) & 0x4000_0000
        self.write(index, 2, every_syncs, "a PDO's transmission type", 1)
        self.write(index + 0x200, 0, 0, "a PDO's mapping", 1)
        for sub, entry in enumerate(entries, 1):
            self.write(index + 0x200, sub, entry, f"mapping {entry >> 16:04X} to a PDO")
        count = len(entries)
        for entry in extras:
            described = self._eds_entry(entry >> 16, 0)
            if (described is None or described.pdo_mappable) and not self.try_write(index + 0x200, count + 1, entry):
                count += 1
        if count == len(entries) or self.try_write(
            index + 0x200, 0, count, 1
        ):  # some drives judge the entries only now
            self.write(index + 0x200, 0, len(entries), "a PDO's mapping", 1)
        self.write(index, 1, flags | cob_id, "a PDO's id")

    @property
    def changed(self) -> bool:
        return bool(self._undo)

    def restore(self) -> None:
        """Undo every write, the last one first, so that each step returns to a state that the drive has accepted."""
        failed = []
        while self._undo:
            index, sub, old = self._undo.pop()
            try:
                self._sdo.download(index, sub, old)
            except (self._canopen.SdoAbortedError, self._canopen.SdoCommunicationError):
                failed.append(f"{index:04X}:{sub}")
        if failed:
            raise Refused(f"the drive did not take back the old value of {', '.join(failed)}.")
