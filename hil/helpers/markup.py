"""Building HTML. Whatever is not `Markup` is escaped."""

import re
from collections.abc import Iterable, Sequence
from html import escape

from hil.helpers.unicode import readable


class Markup(str):
    """Text that is already HTML, and so is not escaped again."""


def _text(value: object) -> str:
    if isinstance(value, Markup):
        return value
    if value is None:
        return "\N{EN DASH}"
    return escape(f"{value:.6g}" if isinstance(value, float) else readable(str(value)))


def tag(name: str, *content: object, css: str = "") -> Markup:
    """Return an element with this content. `css` is its class."""
    return Markup(f"<{name}" + (f' class="{escape(css)}"' if css else "") + f">{''.join(map(_text, content))}</{name}>")


def note(text: str) -> Markup:
    """Return a message as a paragraph that stands out. What it has between backticks is set as code."""
    pieces = re.split(r"`([^`]+)`", text)
    return tag("p", *(tag("code", piece) if place % 2 else piece for place, piece in enumerate(pieces)), css="note")


def table(head: Sequence[object], rows: Iterable[Sequence[object]]) -> Markup:
    """Return a table that scrolls sideways. If `head` is empty, it has no row of headings."""
    lines = [tag("tr", *(tag("th", cell) for cell in head))] if head else []
    lines += [tag("tr", *(tag("td", cell) for cell in row)) for row in rows]
    return tag("div", tag("table", *lines), css="scroll")
