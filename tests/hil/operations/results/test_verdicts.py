"""What a result says of its trust, and of what it skipped or withheld."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

import hil
from hil.campaigns.file import Campaign
from hil.control.safety.faults import FAULTS
from hil.operations.results.warning_names import DOUBTFUL_WARNINGS, GRAVE_WARNINGS, WARNINGS
from tests.support import ROOT, SHORT, cli, short_run
from tethercore import Law, Tension

QUICK = {"duration_s": 300, "step_s": 1}
JAM = [{"kind": "jam", "at_s": 1}]
LOW = {"orbit.altitude_km": 101, "initial.pitch_deg": 180}  # the end body is under 100 km almost at once


def simulate(expect=None, **changes):
    return hil.simulate("energy-deploy", changes=QUICK | {"expect": expect} | changes)


def test_every_warning_in_the_source_has_its_name_listed_and_its_row_in_the_manual():
    manual = (ROOT / "docs/accuracy.md").read_text() + (ROOT / "docs/bring-up.md").read_text()
    rows = " ".join(line.split("|")[1] for line in manual.splitlines() if line.startswith("| `"))
    assert [name for name in WARNINGS if f"`{name}`" not in rows] == []
    assert {*DOUBTFUL_WARNINGS, *GRAVE_WARNINGS} < set(WARNINGS)
    source = "".join(path.read_text() for folder in ("hil", "tethercore") for path in (ROOT / folder).rglob("*.py"))
    raised = set(re.findall(r'(?:warnings|found)\["([a-z]+-[a-z-]+)"\] =', source))
    assert raised - {*WARNINGS, *FAULTS} == {"drive-settings", "not-connected"}  # which only `check` gives


@pytest.mark.parametrize(
    ("expect", "words"),
    [
        ({"warning": "rigid-jlot"}, 'expect.warning: "rigid-jlot" is not a warning. Did you mean "rigid-jolt"'),
        ({"without": ["slack", "slak"]}, 'expect.without: "slak" is not a warning. Did you mean "slack"'),
        ({"trustd": True}, 'expect.trustd: is not a summary key. Did you mean "trusted"'),
        ({"trusted": "yes"}, "expect.trusted: is 'yes'. Give true or false"),
        ({"without": [3]}, "expect.without.0: is 3. Give text"),
        ({"warning": ["slack"]}, 'expect.warning: write it as "a name"'),
        ({"slack_s": True}, "expect.slack_s: write it as { min"),
    ],
)
@pytest.mark.parametrize("operate", [hil.simulate, hil.run])
def test_an_unknown_name_is_refused_with_the_nearest(operate, expect, words):
    with pytest.raises(hil.Refused, match=re.escape(words)):
        operate("energy-deploy", changes=QUICK | {"expect": expect})


def test_a_simulation_judges_every_warning_and_fault_that_it_can_have():
    assert simulate({"warning": "slack"})["status"] == simulate({"fault": "law"})["status"] == "failed"
    assert simulate({"without": "slack", "trusted": True}).passed
    failed = simulate({"without": ["slack", "target-missed"]})
    assert failed["status"] == "failed" and "(slack, target-missed), target-missed came" in str(failed)


@pytest.mark.parametrize(
    ("changes", "doubt", "named"),
    [
        ({"faults": JAM}, "fault-skipped", "jam"),
        ({"expect": {"true_length_m": {"max": 1}}}, "expect-skipped", "true_length_m"),
        ({"expect": {"fault": "jam"}}, "expect-skipped", "fault"),
        ({"expect": {"without": ["rig-error"]}}, "expect-skipped", "without"),
    ],
)
def test_a_simulation_says_what_it_skipped(changes, doubt, named):
    result = simulate(**changes)
    assert result.passed and result["doubts"] == [doubt] and named in result["warnings"][doubt]
    assert "NOT TRUSTED; see the warning" in str(result)
    assert not simulate(**changes | {"expect": changes.get("expect", {}) | {"trusted": True}}).passed


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "jam", "at_s": 500},
        {"kind": "jam", "at_length_m": 90_000},
        {"kind": "host-stall", "at_s": 500, "delay_s": 0.01},
        {"kind": "spool-end", "left_m": 50},
    ],
)
def test_an_injected_fault_that_never_came_is_named(fault):
    result = short_run(changes={"faults": [fault]})
    assert result["doubts"] == ["fault-skipped"] and fault["kind"] in result["warnings"]["fault-skipped"]


def test_a_flight_that_never_began_meets_no_bound():
    expect = {"fault": "reversed", "peak_pitch_deg": {"max": 10}, "slack_s": {"max": 0}}
    result = short_run(changes={"faults": [{"kind": "encoder-reversed"}], "expect": expect})
    assert [each["passed"] for each in result["expect"]] == [True, False, False]


class Boastful(Law):
    def command(self, seen):
        self.flown = True
        return Tension(1.0)

    def summary(self):
        return dict.fromkeys(("final_length_m", "status", "trusted", "ticks", "peak_rate_m_s"), 7.0)

    def warnings(self):
        return {"my-own": "Mine."}


class Forgetful(Boastful):
    def summary(self):
        return {"ratio": 1 / (not hasattr(self, "flown"))}


@pytest.mark.parametrize("operate", [hil.simulate, hil.run])
def test_a_law_cannot_overwrite_what_was_measured_or_lose_the_result(operate):
    result = operate("energy-deploy", law=Boastful(1e5), changes=QUICK | {"expect": {"warning": "my-own"}})
    assert (result["status"], result["trusted"]) == ("passed", True) and result["final_length_m"] > 1000
    assert result["law_final_length_m"] == result["law_status"] == result["peak_rate_m_s"] == 7
    result = operate("energy-deploy", law=Forgetful(1e5), changes=QUICK | {"expect": None})
    assert "ZeroDivisionError" in result["warnings"]["law-report"] and not result.trusted


def test_a_miscount_withholds_what_depends_on_the_length():
    undercount = [{"kind": "encoder-undercount", "at_length_m": 5000, "fraction": 0.2}]
    phases = [{"law": "energy", "target_m": 100_000, "for_s": 290, "cut": "end"}]
    result = hil.run("energy-deploy", changes=SHORT | {"faults": undercount, "control": None, "phases": phases})
    withheld = ("end_perigee_km", "peak_pitch_deg", "peak_tension_N", "lowest_altitude_km", "rig_error_percent")
    assert [result[key] for key in withheld] == 5 * [None] and "miscount" in result["doubts"]
    assert result["true_length_m"] > 1.2 * result["final_length_m"] - 1000 and result["cut_s"] == pytest.approx(
        290, 0.01
    )
    assert "the rest is withheld" in repr(result)
    hil.report(result, "miscount.html", panels=["length"])
    assert "NOT TRUSTED" in Path("miscount.html").read_text()


def test_a_stale_count_at_the_start_is_no_miscount_of_the_flight():
    result = short_run(changes={"rig.emulator.released_m": 1})
    assert result.trusted and result["true_length_m"] == pytest.approx(result["final_length_m"], rel=0.01)


def test_the_terminal_the_report_and_junit_say_that_it_is_not_trusted():
    settings = [word for key, value in (QUICK | LOW).items() for word in ("--set", f"{key}={value}")]
    done = cli("run", "energy-deploy", *settings, "--set", "expect={}", "--out", "a.mcap", "--junit", "a.xml")
    assert "NOT TRUSTED; see the warnings re-entry" in done.stdout.splitlines()[0]
    skipped = ElementTree.parse("a.xml").find(".//testcase[@name='trusted']/skipped")
    assert skipped.get("message") == "Its numbers are NOT TRUSTED: re-entry."
    cli("report", "a.mcap", "--to", "a.html", "--panel", "length")
    assert re.search("NOT TRUSTED</span> <b>.*because of: re-entry", Path("a.html").read_text(), re.DOTALL)


def test_each_shipped_scenario_expects_trust_unless_it_shows_a_failure():
    for name in hil.Scenario.shipped():
        scenario = hil.load_scenario(name)
        assert scenario.expect.get("trusted", False) == (not scenario.keys.faults), name


@pytest.mark.parametrize(
    ("table", "words"),
    [
        ("draw.faults.0.fraction = { uniform = [0.1, 0.3] }", "draw.faults.0.fraction: varying it can change nothing"),
        ("sweep.orbit.scale_height_km = [40, 60]", "because there is no orbit.air_density_kg_m3"),
        ("cases = { a.scale.time = 50, b.scale.time = 100 }", "cases.b.scale.time: varying"),
    ],
)
def test_a_campaign_that_varies_what_has_no_effect_is_refused(table, words):
    Path("c.toml").write_text(f'scenario = "yes2-undercount"\nmodel = "ideal"\n{table}\n')
    with pytest.raises(hil.Refused, match=words):
        hil.campaign("c.toml")


def test_a_varied_key_counts_if_it_has_an_effect_at_any_point():
    Path("c.toml").write_text(
        'scenario = "fractional-deploy"\nmodel = "ideal"\ndraw.control.kv = { uniform = [3, 5] }\n'
        'sweep.control.variant = ["integer-sliding", "fractional-pd"]\n'
    )
    assert len(Campaign.load("c.toml").runs()) == 2
