"""Taking chosen columns out of sample messages, as text or as arrays.

A recorder lays out every sample alike. So NumPy can find each number by the colon before it, and the digits need not
be parsed on their way to a CSV file. Samples that are laid out in any other way are decoded one by one.
"""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import msgspec
import numpy as np
from numpy.typing import NDArray

from hil.telemetry.schema import INTEGER_COLUMNS

Columns = dict[str, NDArray[Any]]
Letters = NDArray[np.uint8]
Places = NDArray[np.intp]
_OF_NUMBERS = b"0123456789.-+e,\n"
_NUMBERS = msgspec.json.Decoder(list[float | None])


class Cells:
    """Reads the `chosen` columns, in that order, from the samples of a log that has `columns`."""

    def __init__(self, columns: Sequence[str], chosen: Sequence[str]) -> None:
        keys = ["timestamp", *columns]
        self.chosen = list(chosen)
        self._keys = keys
        self._key_bytes = np.array([len(key.encode()) + 3 for key in keys])  # with its quotes, and a comma or a brace
        self._places = np.array([keys.index(name) for name in chosen])
        self._is_whole = self.chosen == list(columns)
        self._are_few = 4 * len(chosen) <= len(keys)  # which decides the quickest way to take them
        self._keys_by_size = {int(size): np.flatnonzero(self._key_bytes == size) for size in set(self._key_bytes)}
        self._marks = np.frombuffer(b"{" + b"," * len(columns), np.uint8)
        fields = [(f"c{place}", float | None, msgspec.field(name=name)) for place, name in enumerate(chosen)]
        self._decode = msgspec.json.Decoder(msgspec.defstruct("Row", fields, gc=False)).decode
        self.unreadable = 0
        """How many samples have been left out."""

    def text(self, samples: list[bytes]) -> bytes:
        """Return a line of numbers for each sample, parted by commas. A NaN is left empty."""
        if (text := self._cut_out(samples)) is None:
            return as_text(self._decoded(samples))
        return text.replace(b"null", b"") if b"n" in text else text

    def arrays(self, samples: list[bytes]) -> Columns:
        if self._are_few and (text := self._cut_out(samples)) is not None:
            try:
                numbers = _NUMBERS.decode(b"[" + text[:-1].replace(b"\n", b",") + b"]")
                return as_columns(self.chosen, np.array(numbers, float).reshape(len(samples), -1).T)
            except ValueError:
                pass
        return self._decoded(samples)

    def _cut_out(self, samples: list[bytes]) -> bytes | None:
        """Return None unless the samples are laid out as a recorder does it."""
        letters = np.frombuffer(bytearray().join(samples), np.uint8)
        found = np.flatnonzero(letters == ord(":"))
        if len(found) != len(samples) * len(self._keys) or not self._has_keys_in_order(samples[0]):
            return None
        colons = found.reshape(len(samples), -1)
        marks = colons - self._key_bytes
        if marks[0, 0] or not (letters.take(marks, mode="clip") == self._marks).all():
            return None
        # A number ends at a comma or a brace.
        ends = np.column_stack([marks[:, 1:], np.append(marks[1:, 0], len(letters)) - 1])
        if (ends - colons).min() < 2 or not letters.min():
            return None
        cut = self._without_keys(letters, marks, ends) if self._is_whole else self._gathered(letters, colons, ends)
        text: bytes = cut.tobytes()
        return None if text.translate(None, _OF_NUMBERS).replace(b"null", b"") else text

    def _without_keys(self, letters: Letters, marks: Places, ends: Places) -> Letters:
        """Blank each key and each row's timestamp, and close the gaps. That is quicker than gathering every number."""
        for size, places in self._keys_by_size.items():
            from_each_letter: NDArray[Any] = np.ndarray(len(letters) - size, f"V{size}", letters, 1, (1,))
            from_each_letter[marks[:, places]] = bytes(size)
        letters[_spans(marks[:, 0], ends[:, 0] + 1)] = 0
        letters[ends[:, -1]] = ord("\n")
        kept: Letters = letters[letters != 0]
        return kept

    def _gathered(self, letters: Letters, colons: Places, ends: Places) -> Letters:
        starts = colons.take(self._places, axis=1) + 1
        ends = ends.take(self._places, axis=1)
        letters[ends] = ord(",")
        letters[ends[:, -1]] = ord("\n")
        return letters[_spans(starts.ravel(), ends.ravel() + 1)]

    def _has_keys_in_order(self, sample: bytes) -> bool:
        return sample.decode(errors="replace").split('"')[1::2] == self._keys

    def _decoded(self, samples: list[bytes]) -> Columns:
        rows = []
        for sample in samples:
            try:
                rows.append(msgspec.structs.astuple(self._decode(sample)))
            except msgspec.DecodeError:
                self.unreadable += 1
        numbers = np.fromiter(chain.from_iterable(rows), float, len(rows) * len(self.chosen))
        return as_columns(self.chosen, numbers.reshape(-1, len(self.chosen)).T)


def _spans(starts: Places, ends: Places) -> Places:
    """Return every place from each start up to its end."""
    sizes = ends - starts
    offsets = np.cumsum(sizes)
    return np.repeat(ends - offsets, sizes) + np.arange(offsets[-1])


def as_columns(names: Sequence[str], table: NDArray[Any]) -> Columns:
    """`table` has a row for each name."""
    return {
        name: values.astype(np.int64) if name in INTEGER_COLUMNS else values.copy()
        for name, values in zip(names, table, strict=True)
    }


def as_text(columns: Columns) -> bytes:
    """Return what `Cells.text` would. A JSON encoder gives the shortest digits that read back exactly."""
    rows = list(zip(*(values.tolist() for values in columns.values()), strict=True))
    return msgspec.json.Encoder().encode_lines(rows).translate(None, b"[]nul")
