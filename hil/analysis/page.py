"""A self-contained HTML page, with its figures."""

from base64 import b64encode
from collections.abc import Callable, Iterable
from html import escape
from pathlib import Path

from matplotlib.axes import Axes

from hil.analysis.style import render
from hil.helpers.files import replacing
from hil.helpers.markup import Markup, tag

_STYLE = Path(__file__).with_suffix(".css").read_text()
_CONTENT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def verdict(status: object) -> Markup:
    """Return a status as a coloured badge."""
    return tag("span", status, css=f"verdict {status}")


def figures(panels: dict[str, Callable[[Axes], None]]) -> Markup:
    """Draw each panel, and return them as a grid of embedded images."""
    images = (
        Markup(
            f'<img alt="{escape(name)}" src="data:image/svg+xml;base64,{b64encode(render([draw], "svg")).decode()}">'
        )
        for name, draw in panels.items()
    )
    return tag("div", *images, css="figures")


def write_page(to: Path, title: str, parts: Iterable[Markup]) -> None:
    """Write a page that needs no other file, and may run no script."""
    page = (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_CONTENT_POLICY}">'
        f"{tag('title', title)}<style>{_STYLE}</style></head>"
        f"<body>{tag('h1', title)}{chr(10).join(parts)}</body></html>\n"
    )
    with replacing(to) as partial:
        partial.write_text(page, encoding="utf-8", errors="replace")
