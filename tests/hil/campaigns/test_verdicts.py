"""A campaign says all that it knows: what went wrong in its runs, and what in its file did nothing."""

import csv
from pathlib import Path

import pytest

import hil
from hil.campaigns import results
from hil.campaigns.file import Campaign, CampaignKeys
from hil.campaigns.tally import count_causes, headline
from hil.campaigns.worker import _row_summary
from hil.config.document import changed_table
from hil.operations.results.result import Result
from tests.key_tables import leaves, other_values

# The hold needs about 1 N, which only the stronger brake can give.
HELD = """
duration_s = 100
step_s = 0.5
orbit = { altitude_km = 400 }
bodies = { mother_kg = 1000, end_kg = 50 }
initial = { length_m = 5000, rate_m_s = 0 }
deployer = { max_tension_N = 10 }
control = { law = "hold", target_m = 5000 }
expect = { final_length_m = { max = 6000 } }
"""


def load(text):
    Path("c.toml").write_text(f'scenario = "energy-deploy"\n{text}')
    return Campaign.load("c.toml")


@pytest.mark.slow
def test_every_output_counts_doubts_warnings_and_refusals(monkeypatch):
    monkeypatch.setattr(results, "figures", lambda panels: "")
    Path("s.toml").write_text(HELD)
    Path("c.toml").write_text("""
        scenario = "s.toml"
        model = "ideal"
        runs = 2
        sampler = "sobol"
        cases = { strong = {}, weak = { deployer.max_tension_N = 0.1 } }
        sweep = { bodies.end_kg = [50, -1, -2], name = ["a", "b"] }
    """)
    result = hil.campaign("c.toml", workers=1)
    assert (result["passed"], result["trusted"], result["untrusted"], result.trusted) == (8, 4, 4, False)
    assert result["doubts"] == result["warnings"] == result["cases"]["weak"]["doubts"] == {"deployer-limit": 4}
    assert result["cases"]["strong"]["untrusted"] == 0
    ((cause, count),) = result["refused"].items()
    assert count == 16 and "bodies.end_kg: is [-2 to -1]" in cause
    page = result.report.read_text()
    for text in (repr(result).splitlines()[0], page):
        assert "4 NOT TRUSTED (deployer-limit in 4); warnings: deployer-limit in 4; 16 refused: " in text
    assert "stalled or slipped" in page and "weak: 4 NOT TRUSTED" in repr(result)
    with result.table.open() as file:
        rows = [(row["case"], row["trusted"], row["doubts"]) for row in csv.DictReader(file) if row["trusted"]]
    assert rows == 4 * [("strong", "True", "")] + 4 * [("weak", "False", "deployer-limit")]
    without_effect = [note.removeprefix("c.toml: ").split()[0] for note in result["notes"]]
    assert without_effect == ["sampler", "sweep.name", "runs"] and all(note in page for note in result["notes"])


def test_causes_are_grouped_by_their_words():
    causes = [f"torque would reach {torque} N m, over 0.5. See a1.txt" for torque in ("10", "9.5", "1e+02")]
    assert count_causes(["torque would reach 1 N m, over 0.5. See a2.txt", *causes]) == {
        "torque would reach [9.5 to 1e+02] N m, over 0.5. See a1.txt": 3,
        "torque would reach 1 N m, over 0.5. See a2.txt": 1,
    }


REFUSED = {"summary": {"status": "refused", "cause": "No."}}
FREE = {"summary": {"status": "passed", "trusted": True}}
JAMMED = {"summary": {"status": "faulted", "trusted": False}, "faults": ["jam", "link"], "doubts": ["jam"]}


@pytest.mark.parametrize(
    ("rows", "wanted"),
    [
        ([REFUSED, REFUSED], '0 of 2 runs finished; 2 refused: "No."'),
        ([REFUSED, FREE], '1 of 2 runs finished, and none was judged; 1 refused: "No."'),
        ([FREE | {"has_expectations": True}], "1 of 1 runs finished, and none was judged"),
        ([FREE, FREE | {"judged": True}], "2 of 2 runs met their expectations, though 1 of those had none judged"),
        (
            [JAMMED | {"judged": True}],
            "0 of 1 runs met their expectations; 1 NOT TRUSTED (jam in 1); faults: jam in 1, link in 1",
        ),
    ],
)
def test_the_headline_claims_no_more_than_was_judged(rows, wanted):
    assert headline([(None, row) for row in rows]) == wanted


def test_a_withheld_length_has_no_error():
    summary = {"cause": None, "expect": [], "final_length_m": None, "warnings": {"miscount": "..."}}
    row = _row_summary(Result(summary), 100)
    assert (row["final_length_m"], row["length_error_percent"], row["warnings"]) == (None, None, "miscount")


@pytest.mark.parametrize(
    ("text", "wanted"),
    [
        ("set.control.kp = 1\nsweep.control.kp = [2]", "set.control.kp has no effect: sweep.control.kp takes"),
        ("cases.a.control.kp = 1\ndraw.control.kp.uniform = [1, 2]", "cases.a.control.kp has no effect: draw."),
        ("set.control.kp = 1\ncases.a.control.kp = 2", "set.control.kp has no effect: cases.a.control.kp"),
        ("set.orbit.altitude_km = 300\nsweep.orbit = [{ altitude_km = 400 }]", "no effect: sweep.orbit takes"),
        ("set.expect = {}\nexpect.slack_s.max = 0", "set.expect has no effect: expect takes"),
        ('set.control.kp = 1\nset."control.kp" = 2', "set.control.kp has no effect: it is given twice"),
        ('model = "ideal"\nrig = "emulated-serial"', "rig has no effect"),
        ('model = "ideal"\nseed = 1', "seed has no effect"),
        ('sampler = "sobol"', "sampler has no effect"),
    ],
)
def test_a_key_that_can_do_nothing_is_named(text, wanted):
    (note,) = load(text).unused_keys()
    assert wanted in note


def test_a_key_that_some_case_keeps_is_in_use():
    assert load("set.control.kp = 1\ncases = { a = { control.kp = 2 }, b = {} }").unused_keys() == []
    assert Campaign.load("law-robustness").unused_keys() == []


def flown_tables(text):
    return [changed_table(run.job.scenario, "", run.job.changes)[0] for run in load(text).runs()]


def test_changes_to_expect_are_laid_over_the_campaigns_own():
    tables = flown_tables("""
        expect = { slack_s = { max = 0 } }
        set.expect.peak_pitch_deg.max = 40
        cases = { strict = {}, lax = { expect.slack_s.max = 5 } }
    """)
    assert [table["expect"] for table in tables] == [
        {"slack_s": {"max": most_s}, "peak_pitch_deg": {"max": 40}} for most_s in (0, 5)
    ]


def test_a_swept_item_outlives_a_list_that_a_case_gives():
    tables = flown_tables("""
        set = { faults = [{ kind = "jam" }], "faults.0.at_s" = 9 }
        cases.a.faults = [{ kind = "jam", at_s = 5 }]
        sweep.faults.0.at_s = [1, 2]
    """)
    assert [table["faults"][0]["at_s"] for table in tables] == [1, 2]


def test_a_physical_link_within_a_list_is_refused():
    with pytest.raises(hil.Refused, match="never moves a physical motor"):
        load('sweep.rig.link = [{ kind = "emulated" }, { kind = "serial", port = "./absent" }]').runs()


def test_an_expect_that_drops_the_scenarios_own_bounds_says_so():
    assert "final_length_m" in load("[expect]\ntrusted = true").dropped_expectations()[0]
    own = "\n".join(f"{key} = {{ min = 0 }}" for key in hil.load_scenario("energy-deploy").expect if key != "trusted")
    assert load(f"[expect]\ntrusted = true\n{own}").dropped_expectations() == []


def test_results_that_have_no_journal_are_not_overwritten():
    load('model = "ideal"')
    Path("mine").mkdir()
    Path("mine/results.csv").write_text("mine")
    with pytest.raises(hil.Refused, match="no journal"):
        hil.campaign("c.toml", out="mine")
    assert Path("mine/results.csv").read_text() == "mine"


OTHER_VALUES = {
    "name": "other",
    "scenario": "velocity-deploy",
    "rig": "emulated-serial",
    "runs": 3,
    "seed": 5,
    "worst_by": "peak_pitch_deg",
    "timeout_s": 5,
    "set": {"duration_s": 50},
    "expect": {"trusted": True},
    "cases": {"one": {"duration_s": 50}},
    "sweep": {"duration_s": [50, 60]},
    "draw": {"bodies.end_kg": {"uniform": [40, 60]}},
}
SHOWN_OR_OBEYED = ("name", "worst_by", "timeout_s")
"""These change no run. The report shows the first two, and the tests of a run that hangs cover the third."""


@pytest.mark.parametrize("model", ["ideal", "rig"])
@pytest.mark.parametrize("key", sorted(set(CampaignKeys.__struct_fields__) - set(SHOWN_OR_OBEYED)))
def test_every_key_of_a_campaign_changes_its_runs_or_is_refused_or_named(key, model):
    base = load(f'model = "{model}"')
    kind, _ = leaves(CampaignKeys)[key]
    value = OTHER_VALUES.get(key) or other_values(kind, getattr(base.keys, key))[0]
    try:
        changed = base.changed({key: value})
    except hil.Refused as refusal:
        assert key in str(refusal)
        return

    def flown(campaign):
        jobs = [run.job for run in campaign.runs()]
        return [(job.scenario, job.changes, job.ideal or (job.rig, job.seed)) for job in jobs]

    assert (flown(changed) != flown(base)) != any(f": {key} has no effect" in note for note in changed.unused_keys())
