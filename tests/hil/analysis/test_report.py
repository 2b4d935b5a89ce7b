"""`report`: logs as a page or a figure."""

import io
import re
import tomllib
import zlib
from base64 import b64decode
from html import unescape
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
from matplotlib.figure import Figure
from matplotlib.image import imread

import hil
from benchmarks.accuracy import errors
from hil.analysis.digest import Digest
from hil.analysis.panels import Panels
from hil.analysis.trace import Trace
from hil.helpers.markup import note
from tests.browser import new_page
from tests.support import NASTY, SHORT, cli, cli_json, short_run, wait_for

pytestmark = pytest.mark.slow


def test_thinning_keeps_every_spike():
    trace = Trace(bins=200)
    values = np.sin(np.arange(1_000_000) / 1e5)
    values[[5, 333_333, 999_990]] = 9, -7, 8
    for start in range(0, len(values), 20_000):
        trace.add(np.arange(start, start + 20_000), values[start : start + 20_000])
    assert len(trace.x) <= 600 and (np.diff(trace.x) > 0).all()
    assert trace.x[np.abs(trace.y) > 1].tolist() == [5, 333_333, 999_990]


def test_a_note_sets_its_commands_as_code_and_keeps_all_as_text():
    assert note("Run `check <a>` & `") == '<p class="note">Run <code>check &lt;a&gt;</code> &amp; `</p>'


def test_the_page_is_self_contained_keeps_names_as_text_and_can_repeat_the_run():
    changes = {"name": NASTY, "expect": {"peak_pitch_deg": {"max": 1}}, "rig.emulator.latency_s": 0.003}
    result = short_run(changes=changes, seed=3, out="run.mcap")
    cli("report", "run.mcap", "--to", "report.html")
    page = Path("report.html").read_text()
    assert "<script>alert" not in page and "&lt;script&gt;" in page
    assert not re.search(r'(src|href)="(?!data:)', page)
    assert 'class="verdict failed"' in page and "at most 1" in page and "spinning up" in page
    images = dict(re.findall(r'<img alt="([\w-]+)" src="data:image/svg\+xml;base64,([^"]+)"', page))
    assert {"length", "length-error", "trajectory", "tension", "energy", "cap", "tick"} <= set(images)
    assert all(ElementTree.fromstring(b64decode(image)).tag.endswith("svg") for image in images.values())
    shown = float(re.search(r"rig error in length</td><td>([^<]+) %", page)[1])
    order = ("<h2>The flight", 'alt="rate"', "final length</td>", "<h2>The bench", 'alt="torque"', "ticks</td>")
    assert sorted(order, key=page.index) == list(order)
    assert shown == pytest.approx(
        errors(result, hil.simulate("energy-deploy", changes=SHORT, elastic=True))[0], rel=0.02
    )

    for name, text in re.findall(r"<summary>(\w+\.toml)</summary><pre>(.*?)</pre>", page, re.DOTALL):
        Path(name).write_text(unescape(text))
    assert tomllib.loads(Path("scenario.toml").read_text())["name"] == NASTY
    again = cli_json(*re.search(r" run <code>tether-hil (.*?)</code>", page)[1].split(), status=1)
    assert again["final_length_m"] == result["final_length_m"]


def points_in_png(data, colour):
    pixels = np.rint(255 * imread(io.BytesIO(data))[:, :, :3])
    rows, columns = np.nonzero((pixels == list(bytes.fromhex(colour))).all(axis=2))
    return np.column_stack([columns, -rows]) / pixels.shape[1]


def points_in_svg(data, colour):
    picture = ElementTree.fromstring(data)
    paths = [path.get("d") for path in picture.iterfind(".//{*}path") if f"stroke: #{colour}" in path.get("style", "")]
    width = float(picture.get("viewBox").split()[2])
    return np.array(re.findall(r"[ML] (\S+) (\S+)", " ".join(paths)), float) * [1, -1] / width


def points_in_pdf(data, colour):
    page = zlib.decompress(re.search(rb">>\nstream\n(.*?)\nendstream", data, re.DOTALL)[1])
    words = page.split()
    pens = [None]  # the operators q and Q push and pop the colour, and RG and G set it
    points = []
    for at, word in enumerate(words):
        if word == b"q":
            pens.append(pens[-1])
        elif word == b"Q":
            pens.pop()
        elif word == b"G":
            pens[-1] = "grey"
        elif word == b"RG":
            pens[-1] = bytes(round(255 * float(part)) for part in words[at - 3 : at]).hex()
        elif word in (b"m", b"l") and pens[-1] == colour:
            points.append([float(words[at - 2]), float(words[at - 1])])
    return np.array(points) / float(re.search(rb"/MediaBox \[ 0 0 (\S+)", data)[1])


@pytest.mark.parametrize(
    ("suffix", "start", "points_in"),
    [("png", b"\x89PNG", points_in_png), ("svg", b"<?xml", points_in_svg), ("pdf", b"%PDF", points_in_pdf)],
)
def test_logs_are_overlaid_in_each_figure_format(suffix, start, points_in):
    long = short_run(changes={"name": NASTY})
    short = hil.simulate("energy-deploy", changes=SHORT | {"duration_s": 200, "initial.rate_m_s": 30})
    panels = ["--panel", "length", "--panel", "torque"]
    assert not cli("report", long.log, short.log, "--to", f"both.{suffix}", *panels).stderr
    data = Path(f"both.{suffix}").read_bytes()
    assert data.startswith(start)

    def ends_of_curve(colour):
        points = points_in(data, colour)  # rightward and upward, in widths of the figure
        in_left_panel = points[points[:, 0] < 0.5]
        in_left_panel = in_left_panel[in_left_panel[:, 1] > in_left_panel[:, 1].min() + 0.05]  # above the legend
        return in_left_panel[in_left_panel[:, 1].argmin()], in_left_panel[in_left_panel[:, 0].argmax()]

    # Okabe and Ito's blue and vermilion. Both curves start at 0 s and 1000 m, and are drawn to one scale.
    long_start, long_end = ends_of_curve("0072b2")
    short_start, short_end = ends_of_curve("d55e00")
    assert short_start == pytest.approx(long_start, abs=0.005)
    paid_out_ratio = (short["final_length_m"] - 1000) / (long["final_length_m"] - 1000)
    assert (short_end - short_start) / (long_end - long_start) == pytest.approx([200 / 300, paid_out_ratio], abs=0.02)


@pytest.fixture
def page():
    with new_page(None) as page:
        yield page


def test_a_plot_is_zoomed_with_no_network_and_the_others_of_its_time_follow(page):
    results = [short_run(changes={"name": name}) for name in (NASTY, "<a href='https://example.invalid'>x</a>")]
    path = hil.report(results, "r.html", panels=["length", "tension", "torque"]).path
    page.goto(path.resolve().as_uri())
    page.wait_for_selector("body.zoomable")

    def spans_s():
        return page.evaluate("[...document.querySelectorAll('.plot')].map(plot => plot.layout.xaxis.range)")

    before = spans_s()
    page.locator(".plot").first.scroll_into_view_if_needed()
    box = page.locator(".nsewdrag").first.bounding_box()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + box["height"] / 2)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.75 * box["width"], box["y"] + box["height"] / 2, steps=4)
    page.mouse.up()
    wait_for(lambda: spans_s()[1] != before[1])
    assert spans_s() == [pytest.approx([150, 225], abs=3), spans_s()[0], before[2]]
    assert "<script>alert(1)</script>" in page.locator(".legendtext").first.text_content()
    assert not page.locator(".plot a[href], .plot text a").count()


def test_no_panel_cuts_off_what_it_draws_or_has_its_legend_on_it():
    digests = [Digest(short_run(changes={"duration_s": duration_s}).log) for duration_s in (1, 1500)]
    for name, draw in Panels(digests).all().items():
        draw(axes := Figure().subplots())
        bottom, top = axes.get_ylim()
        data = axes.dataLim
        assert data.y1 <= top and (bottom <= data.y0 or name == "tick"), name  # whose counts start at 1
        if legend := axes.get_legend():
            assert not legend.get_window_extent().overlaps(axes.get_window_extent()), name


def test_a_run_that_never_flew_and_a_cut_log_still_give_a_page():
    never = short_run(changes={"faults": [{"kind": "jam"}]}).log
    Path("cut.mcap").write_bytes(short_run(changes={"duration_s": 800}).log.read_bytes()[:700_000])
    assert "cut short" in cli("report", never, "cut.mcap", "--to", "r.html").stderr
    page = Path("r.html").read_text()
    assert "does not turn" in page and "The log is not whole" in page and "verdict unknown" in page
    assert 'Did you mean "length"' in cli("report", never, "--to", "r.png", "--panel", "lenght", status=2).stderr


def test_a_downward_flight_is_plotted_from_its_own_vertical_and_no_expectations_are_no_green_pass():
    up, down = (short_run(changes={"initial.pitch_deg": pitch_deg}).log for pitch_deg in (0, 180))
    for name in ("pitch_rad", "twin_pitch_rad"):
        assert Digest(down).traces[name].y == pytest.approx(Digest(up).traces[name].y, abs=1e-6)
    cli("report", down, "--to", "down.html", "--panel", "pitch")
    page = Path("down.html").read_text()
    assert "verdict finished" in page and "verdict passed" not in page and "Rig error: " in page
