import json
from contextlib import closing, contextmanager
from http.client import HTTPConnection
from itertools import count
from urllib.parse import urlsplit

import pytest
from playwright.sync_api import expect

import hil
from hil.telemetry.bus import Publisher
from tests.browser import new_page
from tests.support import PATIENT_FLAGS, background, free_endpoint, short_run, wait_for

pytestmark = pytest.mark.slow

LIVE = ["run", "energy-deploy", "--clock", "realtime", "--json", *PATIENT_FLAGS]
NAME = '<img src=x onerror="document.title=1">'
expect.set_options(timeout=60_000)


@pytest.fixture
def page():
    with new_page("127.0.0.1") as page:
        yield page


@contextmanager
def monitor(endpoint, port=0):
    with background("monitor", "--from", endpoint, "--port", port) as process:
        yield process.stdout.readline().split()[1]


def test_run_monitor_shows_the_flight_and_its_button_stops_it(page):
    with background(*LIVE, "--monitor", "--publish", free_endpoint(), "--set", f"name={NAME}") as run:
        page.goto(next(line for line in run.stderr if line.startswith("Monitor")).split()[1])
        expect(page.locator("#state")).to_have_text("running")
        expect(page.locator("#name")).to_have_text(NAME)
        expect(page.locator("#length")).to_contain_text("km")
        expect(page.locator("#events")).to_contain_text("running")
        expect(page.locator("#plots .scatterlayer .trace")).to_have_count(7)
        assert float(page.locator("#end").get_attribute("cx")) < 0  # it swings back as it deploys
        assert page.title() == "tether-hil monitor"
        page.get_by_role("button", name="Stop").click()
        summary = json.loads(run.communicate()[0])
    assert (summary["status"], summary["disarmed"]) == ("stopped", True)
    assert len(hil.read_log(summary["log"])) == summary["ticks"]


def test_the_page_waits_says_when_a_run_dies_and_reconnects(page):
    endpoint = free_endpoint()
    banner = page.locator("#banner")
    with monitor(endpoint) as url:
        page.goto(url)
        expect(banner).to_contain_text("Waiting for a run")
        with background(*LIVE, "--publish", endpoint):
            expect(page.locator("#state")).to_have_text("running")
        expect(banner).to_contain_text("has died")
    expect(banner).to_contain_text("cannot be reached, so this view is old")
    with monitor(endpoint, urlsplit(url).port), background(*LIVE, "--publish", endpoint, "--set", "name=second") as run:
        expect(page.locator("#name")).to_have_text("second")
        run.terminate()
        expect(banner).to_contain_text("The run has ended: stopped")


def test_other_sites_cannot_read_it_or_stop_a_run():
    def ask(method, path, **headers):
        with closing(HTTPConnection(urlsplit(url).netloc)) as connection:
            connection.request(method, path, headers={key.replace("_", "-"): value for key, value in headers.items()})
            response = connection.getresponse()
            assert response.getheader("Access-Control-Allow-Origin") is None
            return response.status, response.read()

    endpoint = free_endpoint()
    with monitor(endpoint) as url, background(*LIVE, "--publish", endpoint) as run:
        assert url.startswith("http://127.0.0.1:")
        wait_for(lambda: json.loads(ask("GET", "/state")[1])["state"] == "running")
        assert ask("GET", "/state", Host="rebound.example")[0] == 403
        assert ask("GET", "/state", Sec_Fetch_Site="cross-site")[0] == 403
        assert ask("GET", "/../../pyproject.toml")[0] == 404
        assert ask("GET", "/stop")[0] == 404
        assert ask("POST", "/stop")[0] == 403
        assert ask("POST", "/stop", X_Tether_Hil="stop", Origin="http://other.example")[0] == 403
        assert json.loads(ask("GET", "/state")[1])["state"] == "running"
        assert ask("POST", "/stop", X_Tether_Hil="stop")[0] == 200
        assert json.loads(run.communicate()[0])["status"] == "stopped"


@pytest.mark.parametrize(
    ("scenario", "rig"), [("energy-deploy", "emulated-two-motor"), ("brake-deploy", "emulated-passive")]
)
@pytest.mark.long
def test_the_page_shows_a_puller_and_its_load_cell(page, scenario, rig):
    patient = [word.replace("rig.", "rig.puller.") for word in PATIENT_FLAGS]
    if "two" in rig:
        patient += PATIENT_FLAGS
    else:  # whose flight would otherwise end in 18 s, before a busy machine had loaded the page
        patient += ["--set", "scale.time=0.2"]
    with background(
        "run", scenario, "--rig", rig, "--clock=realtime", "--monitor", "--publish", free_endpoint(), *patient
    ) as run:
        page.goto(next(line for line in run.stderr if line.startswith("Monitor")).split()[1])
        expect(page.locator("#puller_spool")).to_contain_text("m wound")
        expect(page.locator("#plots")).to_contain_text("Load cell (N)")
        assert page.locator("#section").is_visible() == ("two" in rig)


@pytest.mark.long
def test_on_a_phone_each_legend_is_whole_and_the_plots_have_the_width(page):
    page.set_viewport_size({"width": 360, "height": 740})
    with background(*LIVE, "--monitor", "--publish", free_endpoint()) as run:
        page.goto(next(line for line in run.stderr if line.startswith("Monitor")).split()[1])
        names = page.locator("#plots text[class$=text][class^=legend]")
        expect(names).to_have_text(["tension", "command", "tick", "lateness"])
        # In one go, since the page draws itself again twice a second
        plots, *legends = page.evaluate(
            "[...document.querySelectorAll('#plots, #plots text[class$=text][class^=legend]')]"
            ".map((each) => each.getBoundingClientRect().toJSON())"
        )
        assert all(plots["left"] < box["left"] < box["right"] < plots["right"] <= 360 for box in legends)
        assert page.evaluate("document.querySelector('#plots .nsewdrag').getBoundingClientRect().width") > 240


def test_a_view_that_is_behind_does_not_say_that_it_is_live(page):
    endpoint = free_endpoint()
    log = hil.read_log(short_run().log)
    run = {key: value for key, value in log.run.items() if key != "summary"} | {"clock": "realtime"}
    with monitor(endpoint) as url, closing(Publisher(endpoint)) as bus:
        page.goto(url)
        wait_for(bus.has_new_subscriber)
        bus.send(b"run", json.dumps(run).encode())

        def banner_after_a_sample(seq):
            """Samples a millisecond apart that are read much further apart, as from a backlog."""
            sample = {name: values[seq].item() for name, values in log.items()} | {"timestamp": seq / 1000}
            bus.send(b"sample", json.dumps(sample).encode())
            return page.locator("#banner").text_content()

        numbers = count()
        wait_for(lambda: "catching up" in banner_after_a_sample(next(numbers)))
