"""MCAP's records for a chunk of messages, packed and unpacked in bulk.

The `mcap` package takes longer over each message than the whole tick does, so it is left the rest of the file.
"""

import struct
from typing import Final

# A message starts with its opcode, length, channel, sequence, and the times of logging and of publishing.
_MESSAGE: Final = struct.Struct("<BQHIQQ")
_ENTRY: Final = struct.Struct("<QQ")
_CHANNEL_OPCODE: Final = 0x04
_MESSAGE_OPCODE: Final = 0x05
_INDEX_OPCODE: Final = 0x07
_HEAD_BYTES: Final = 9
_MESSAGE_BYTES: Final = 31
CHANNELS: Final = -1
"""In the place of a channel's number, this marks the records that describe channels."""


class Group:
    """Messages of one channel that follow one another, with their times."""

    def __init__(self, channel: int) -> None:
        self.channel = channel
        self.times_ns: list[int] = []
        self.messages: list[bytes] = []


def split(records: bytes) -> list[Group]:
    """Return the messages and the channels among these records, in their order."""
    groups: list[Group] = []
    group = Group(CHANNELS - 1)
    unpack_head = _MESSAGE.unpack_from
    padded = records + bytes(_MESSAGE_BYTES)
    offset = 0
    while offset + _HEAD_BYTES <= len(records):
        head = unpack_head(padded, offset)
        opcode: int = head[0]
        size: int = head[1]
        channel: int = head[2]
        start = offset + _MESSAGE_BYTES
        end = min(offset + _HEAD_BYTES + size, len(records))
        if opcode == _CHANNEL_OPCODE:
            channel = CHANNELS
            start = offset + _HEAD_BYTES
        if opcode in (_MESSAGE_OPCODE, _CHANNEL_OPCODE) and start <= end:
            if channel != group.channel:
                group = Group(channel)
                groups.append(group)
            group.times_ns.append(head[4])
            group.messages.append(records[start:end])
        offset = end
    return groups


class ChunkBody:
    """The messages of one chunk, gathered until it is compressed and written."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []
        self._entries: dict[int, list[bytes]] = {}
        self.size = 0
        self.first_ns = 0
        self.last_ns = 0

    def add(self, channel: int, times_s: list[float], messages: list[bytes]) -> None:
        """Add messages of one channel, each with its time."""
        parts = self._parts
        entries = self._entries.setdefault(channel, [])
        pack_head = _MESSAGE.pack
        pack_entry = _ENTRY.pack
        head_bytes: int = _MESSAGE.size
        for time_s, data in zip(times_s, messages):  # noqa: B905, since `strict` is not compiled
            time_ns = int(time_s * 1e9 + 0.5)
            if time_ns < self.first_ns or not self.size:
                self.first_ns = time_ns
            if time_ns > self.last_ns:
                self.last_ns = time_ns
            parts.append(pack_head(_MESSAGE_OPCODE, head_bytes - _HEAD_BYTES + len(data), channel, 0, time_ns, time_ns))
            parts.append(data)
            entries.append(pack_entry(time_ns, self.size))
            self.size += head_bytes + len(data)

    def records(self) -> bytes:
        """Return the chunk's contents, uncompressed."""
        return b"".join(self._parts)

    def counts(self) -> dict[int, int]:
        """Return the number of messages in each channel."""
        return {channel: len(entries) for channel, entries in self._entries.items()}

    def index(self, channel: int) -> bytes:
        """Return a channel's Message Index record, which follows the chunk in the file."""
        entries = b"".join(self._entries[channel])
        return struct.pack("<BQHI", _INDEX_OPCODE, 6 + len(entries), channel, len(entries)) + entries
