"""A campaign gives the chance of each risk, and shows where it comes true."""

from math import sqrt
from pathlib import Path

import pytest
import tomlkit

import hil
from hil.campaigns.file import Campaign
from hil.campaigns.risks import chance_text, chances
from tests.braked_flights import FREE, braked

# 10 kg at 2 m/s stops after 20 / T metres, and has 20 m of line to do it in.
CAMPAIGN = """
scenario = "s.toml"
model = "ideal"
runs = 32
sampler = "sobol"

[draw]
deployer.min_tension_N = { uniform = [0.5, 2] }
initial.pitch_deg = { uniform = [-5, 5] }

[expect]
peak_length_m = { min = 22, risk = "stalling <b>" }
end_of_line_m_s = { max = 1, risk = "a hard end" }
"""


def campaign(text=CAMPAIGN, changes=None):
    ending = {"deployer.line_m": 30, "tether": {"breaking_N": 1e4, "damping_s": 1}, "duration_s": 22, "step_s": 0.05}
    Path("s.toml").write_text(tomlkit.dumps(braked(FREE, ending, changes or {}).table))
    Path("c.toml").write_text(text)
    return "c.toml"


@pytest.mark.slow
def test_each_risk_has_its_chance_and_its_place_among_the_inputs():
    result = hil.campaign(campaign(), workers=1)
    table = result.to_pandas()
    tension_N = table["deployer.min_tension_N"]
    for name, came in (("stalling <b>", tension_N > 20 / 12), ("a hard end", tension_N < 0.75)):
        assert list(table["risks"].str.contains(name)) == list(came)
        chance = result["risks"][name]
        assert (chance["came"], chance["unknown"]) == (came.sum(), 0) and chance["low"] < came.mean() < chance["high"]
    assert result["risks"]["the line parting"]["came"] == 0 and "chance of a hard end" in repr(result)
    page = result.report.read_text()
    assert "Where the failures lie" in page and "stalling &lt;b&gt;" in page and "stalling <b>" not in page


def wilson(count, runs, side):
    z = 1.959964
    share = count / runs
    return (share + z * z / (2 * runs) + side * z * sqrt(share * (1 - share) / runs + (z / (2 * runs)) ** 2)) / (
        1 + z * z / runs
    )


def test_a_run_that_cannot_tell_counts_toward_the_top_of_the_interval():
    chance = chances([{"x": True}] * 2 + [{"x": False}] * 15 + [{"x": None}] * 2 + [{}])["x"]
    assert (chance["runs"], chance["came"], chance["unknown"], chance["rate"]) == (20, 2, 3, 0.1)
    assert (chance["low"], chance["high"]) == pytest.approx((wilson(2, 20, -1), wilson(5, 20, 1)))


def test_a_campaign_that_tells_the_controller_each_drawn_friction_says_so():
    assert not Campaign.load(campaign()).flattering_inputs()  # its law gives turns, and believes nothing
    tension = {"control": {"law": "brake", "tension_N": 3, "target_m": 20}}
    assert "deployer.believed.min_tension_N" in Campaign.load(campaign(changes=tension)).flattering_inputs()[0]
    assert not Campaign.load(campaign(changes=tension | {"deployer.believed.min_tension_N": 1})).flattering_inputs()
    no_brake = {"deployer.brake": None, "control.law": "brake"}
    assert "no [deployer.brake]" in Campaign.load(campaign(changes=no_brake)).flattering_inputs()[0]
    assert not Campaign.load("seds2-safety").flattering_inputs()


@pytest.mark.slow
def test_each_run_has_its_own_scatter_and_the_command_that_repeats_it():
    scatter = {"deployer.scatter": 0.2, "deployer.scatter_m": 2, "duration_s": 5}
    result = hil.campaign(campaign('scenario = "s.toml"\nmodel = "ideal"\nruns = 2\nseed = 4', scatter), workers=1)
    lengths_m = [hil.simulate("s.toml", seed=seed)["final_length_m"] for seed in (4, 5)]
    assert list(result.to_pandas()["final_length_m"]) == lengths_m and len(set(lengths_m)) == 2
    assert "--seed 5" in result.report.read_text() and not result["notes"]


@pytest.mark.parametrize(
    ("varied", "believed"),
    [
        ("[cases]\nlow.deployer.brake.friction = 0.1\nhigh.deployer.brake.friction = 0.2", "believed.friction"),
        ("[sweep]\ndeployer.brake = [{ friction = 0.1 }, { friction = 0.2 }]", "believed.friction"),
        ("[sweep]\nbodies.end_kg = [9, 11]", "believed_end_kg"),
    ],
)
def test_it_says_so_however_the_truth_is_varied(varied, believed):
    name = campaign(f'scenario = "s.toml"\nmodel = "ideal"\n{varied}', {"control.law": "energy"})
    assert believed in " ".join(Campaign.load(name).flattering_inputs())


@pytest.mark.slow
def test_each_swept_value_has_its_own_chance_and_a_break_leaves_the_rest_untold():
    text = CAMPAIGN.replace("runs = 32", "runs = 2").replace("[0.5, 2]", "[1.2, 1.4]")
    result = hil.campaign(campaign(f"{text}\n[sweep]\ntether.breaking_N = [1, 100]"), workers=1)
    weak, strong = (result["points"][f"tether.breaking_N = {value}"] for value in (1, 100))
    assert (weak["the line parting"]["came"], strong["the line parting"]["came"]) == (2, 0)
    assert (weak["a hard end"]["unknown"], strong["a hard end"]["unknown"]) == (2, 0)
    assert "chance of the line parting, tether.breaking_N = 1 " in repr(result)


def test_a_rare_risk_among_many_runs_never_reads_as_none():
    chance = chances(10_000 * [{"rare": False}])["rare"]
    assert chance_text(chance) == "0 of 10000: 0.00% (0.00% to 0.04%)"  # 1.96^2 over the runs
