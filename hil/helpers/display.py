"""Showing a result as a table: as text in a terminal, and as HTML in a notebook."""

import textwrap
from abc import ABC, abstractmethod
from collections.abc import Iterator, KeysView, Sequence
from typing import Any, NamedTuple

from hil.helpers.markup import table, tag
from hil.helpers.unicode import readable

_LEFT = '<td style="text-align: left">'  # notebooks align cells to the right


def columns(rows: list[list[str]], indent: str = "  ") -> str:
    """Return rows of cells as text, aligned in columns."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(indent + "  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)


def paragraph(text: str) -> str:
    """Return text wrapped and indented for a terminal."""
    return textwrap.fill(text, 100, initial_indent="  ", subsequent_indent="    ", break_on_hyphens=False)


class Sheet(NamedTuple):
    """What a result shows: a title, tables of text cells, and notes under them."""

    title: str
    tables: Sequence[list[list[str]]]
    notes: Sequence[str] = ()

    def text(self) -> str:
        return readable("\n".join([self.title, "\n\n".join(map(columns, self.tables)), *map(paragraph, self.notes)]))


class Shown(ABC):
    """A base for results that show themselves, as text through repr() and as HTML in a notebook."""

    @abstractmethod
    def _sheet(self) -> Sheet:
        """Return what to show."""

    def __repr__(self) -> str:
        return self._sheet().text()

    def _repr_html_(self) -> str:
        title, tables, notes = self._sheet()
        parts = [tag("p", tag("b", title)), *(table([], rows) for rows in tables), *(tag("p", note) for note in notes)]
        # These classes keep Jupyter from reading a user's dollar signs as mathematics.
        return tag("div", *parts, css="tex2jax_ignore mathjax_ignore").replace("<td>", _LEFT)


class Summarised(Shown):
    """A result whose summary is read as `result[key]` and `key in result`."""

    summary: dict[str, Any]

    def __getitem__(self, key: str) -> Any:
        """Return the summary's value for `key`. Raises KeyError if it has none."""
        return self.summary[key]

    def __iter__(self) -> Iterator[str]:
        """Iterate over the summary's keys."""
        return iter(self.summary)

    def keys(self) -> KeysView[str]:
        """Return the summary's keys, so that `dict(result)` gives the summary."""
        return self.summary.keys()
