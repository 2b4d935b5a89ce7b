"""A self-contained HTML page, with its figures."""

import gzip
import hashlib
import json
from base64 import b64encode
from collections.abc import Callable, Iterable
from functools import cache
from html import escape
from pathlib import Path

from matplotlib.axes import Axes

from hil.analysis.style import render
from hil.analysis.zoom import plot_of
from hil.helpers.files import replacing
from hil.helpers.markup import Markup, tag
from hil.helpers.plotly import plotly_script

_STYLE = Path(__file__).with_suffix(".css").read_text(encoding="utf-8")
_CONTENT_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
PICTURE_DPI = 130  # of the points in a crowded figure


def verdict(status: object) -> Markup:
    """Return a status as a coloured badge."""
    return tag("span", status, css=f"verdict {status}")


def figures(panels: dict[str, Callable[[Axes], None]], zoomable: bool = False) -> Markup:
    """Draw each panel, and return them as a grid of embedded images. If `zoomable`, each has its curves with it."""
    return tag("div", *(_figure(name, draw, zoomable) for name, draw in panels.items()), css="figures")


def _figure(name: str, draw: Callable[[Axes], None], zoomable: bool) -> Markup:
    plots = []

    def draw_and_keep(axes: Axes) -> None:
        draw(axes)
        if zoomable and (plot := plot_of(axes)):
            plots.append(json.dumps(plot).replace("<", r"\u003c"))

    picture = b64encode(render([draw_and_keep], "svg", dpi=PICTURE_DPI, is_quick=zoomable)).decode()
    image = Markup(f'<img alt="{escape(name)}" src="data:image/svg+xml;base64,{picture}">')
    return tag("figure", image, *(Markup(f'<script type="application/json">{plot}</script>') for plot in plots))


@cache
def _zoom_scripts() -> tuple[str, str]:
    """Return what the content policy must add to let our two scripts run and no other, and the scripts' elements."""
    library = plotly_script().read_bytes()
    ours = Path(__file__).with_name("zoom.js").read_text(encoding="utf-8")
    digests = (b64encode(hashlib.sha256(script).digest()).decode() for script in (library, ours.encode()))
    packed = b64encode(gzip.compress(library, 4, mtime=0)).decode()
    policy = "; script-src " + " ".join(f"'sha256-{digest}'" for digest in digests)
    return policy, f'<script id="plotly" type="application/gzip">{packed}</script><script>{ours}</script>'


def write_page(to: Path, title: str, parts: Iterable[Markup], zoomable: bool = False) -> None:
    """Write a page that needs no other file, and can reach no network."""
    policy, scripts = _zoom_scripts() if zoomable else ("", "")
    page = (
        '<!doctype html><html lang="en"><head><meta charset="utf-8">'
        '<meta name="viewport" content="width=device-width, initial-scale=1">'
        f'<meta http-equiv="Content-Security-Policy" content="{_CONTENT_POLICY}{policy}">'
        f"{tag('title', title)}<style>{_STYLE}</style></head>"
        f"<body>{tag('h1', title)}{chr(10).join(parts)}{scripts}</body></html>\n"
    )
    with replacing(to) as partial:
        partial.write_text(page, encoding="utf-8", errors="replace")
