"""Scenarios and campaigns that name a fit, against the closed form of a body that a brake stops."""

from functools import partial
from math import exp, log, tau
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate

import hil
from hil.campaigns.file import Campaign
from tests.measurements import HEADINGS, TRUE, fitted, formula_N, peaked_N, points, saved
from tests.support import cli

MASS_KG = 10
MISSION = """
duration_s = 60
step_s = 0.02
orbit = { altitude_km = 30000 }
bodies = { mother_kg = 1e7, end_kg = 10 }
initial = { length_m = 1, rate_m_s = 2 }
control = { law = "turns", turns = 1, target_m = 30 }

[deployer]
fit = "fit.toml"
brake = { turns = 1 }
"""
CAMPAIGN = 'scenario = "mission.toml"\nfit = "fit.toml"\nmodel = "ideal"\nruns = 4\n'


@pytest.fixture(autouse=True)
def files(environment):
    Path("mission.toml").write_text(MISSION)
    Path("c.toml").write_text(CAMPAIGN)


def stopping_m(friction=TRUE["friction"]):
    least_N = TRUE["min_tension_N"]
    drag = TRUE["drag_N_s2_m2"]
    plain_m = MASS_KG / (2 * drag * exp(tau * friction)) * log(1 + drag * 2**2 / least_N)
    return log(exp(TRUE["growth_1_m"]) + TRUE["growth_1_m"] * plain_m) / TRUE["growth_1_m"]


def test_a_scenario_flies_the_fit_and_its_log_needs_no_file():
    fitted(points(noise=0))
    result = hil.simulate("mission.toml", out="flight.mcap")
    assert result["peak_length_m"] == pytest.approx(stopping_m(), rel=0.002)
    assert "outside-measured" not in result["warnings"] and result.trusted
    Path("fit.toml").unlink()
    assert hil.read_log("flight.mcap").run["scenario"]["deployer"]["brake"]["friction"] == pytest.approx(0.15, rel=1e-3)
    cli("report", "flight.mcap", "--to", "flight.svg", "--panel", "length")


def test_the_scenarios_own_key_wins_and_the_controller_still_believes_the_fit():
    fitted(points(noise=0))
    scenario = hil.load_scenario("mission.toml").changed({"deployer.brake.friction": 0.2})
    assert hil.simulate(scenario)["peak_length_m"] == pytest.approx(stopping_m(0.2), rel=0.002)
    assert scenario.keys.deployer.believed.friction == pytest.approx(0.15, rel=1e-3)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"initial.rate_m_s": 4}, "up to 4 m/s, where 0.3 to 3 was measured"),
        ({"control.turns": 4, "deployer.brake.turns": 4}, "brake went up to 4 turns"),
        ({"initial.length_m": 500}, "length went up to"),
    ],
)
def test_a_flight_that_leaves_the_measured_range_says_so(changes, words):
    fitted()
    assert words in hil.simulate("mission.toml", changes=changes)["warnings"]["outside-measured"]


def test_a_deployer_that_no_formula_fits_flies_its_table():
    fitted(points(rates=np.linspace(0.05, 2.3, 10), noise=0, tension=peaked_N))
    with pytest.raises(hil.Refused, match="fit_table = true"):
        hil.load_scenario("mission.toml")
    expected_m = 1 + integrate.quad(lambda rate: MASS_KG * rate / peaked_N(rate, 1, 0), 0, 2)[0]
    flown = hil.simulate("mission.toml", changes={"deployer.fit_table": True})
    assert flown["peak_length_m"] == pytest.approx(expected_m, rel=0.01)
    Path("mission.toml").write_text(MISSION + "fit_table = true\n")
    assert list(Campaign.load("c.toml").runs()[0].inputs) == ["deployer.table.factor"]


def test_a_coefficient_that_was_not_settled_must_be_given():
    fitted(points(rates=(1, 1, 1)))
    with pytest.raises(hil.Refused, match="could not settle min_tension_N and drag_N_s2_m2"):
        hil.load_scenario("mission.toml")
    with pytest.raises(hil.Refused, match="has no spread"):
        hil.campaign("c.toml")
    given = {f"deployer.{key}": TRUE[key] for key in ("min_tension_N", "drag_N_s2_m2")}
    flown = hil.simulate("mission.toml", changes=given)
    assert flown["peak_length_m"] == pytest.approx(stopping_m(), rel=0.03) and flown["doubts"] == ["fit-doubted"]


@pytest.mark.parametrize("text", [None, "duration_s = 1\n", 'format = 9\nverdict = "fits"\n', 'verdict = "fits"\n'])
def test_a_file_that_is_no_fit_is_refused(text):
    if text:
        Path("fit.toml").write_text(text)
    assert "deployer.fit: " in cli("simulate", "mission.toml", status=2).stderr


def test_a_campaign_draws_the_coefficients_together():
    """In least squares, the draws go together as the inverse of the slopes' own products says."""
    found = [fitted(points(seed=seed))["correlation"]["matrix"] for seed in range(9)]
    drawn = np.array([list(run.inputs.values()) for run in Campaign.load("c.toml", {"runs": 400}).runs()])
    assert np.corrcoef(drawn.T) == pytest.approx(np.array(found[-1]), abs=0.15)
    rate_m_s, _, turns, length_m = points().T
    unbraked_N = formula_N(rate_m_s, 0, 0)
    slopes = np.column_stack([1 / unbraked_N, rate_m_s**2 / unbraked_N, turns, length_m])
    covariance = np.linalg.inv(slopes.T @ slopes)
    deviations = np.sqrt(np.diag(covariance))
    assert np.median(found, axis=0) == pytest.approx(covariance / np.outer(deviations, deviations), abs=0.2)


def test_a_campaigns_truth_keeps_nothing_of_the_scenarios_own_fit():
    fitted()
    hil.fit(saved(points(tension=partial(formula_N, growth_1_m=0))[:, :3], headings=HEADINGS[:-9]), "other.toml")
    assert Campaign.load("c.toml", {"fit": "other.toml"}).runs()[0].job.changes["deployer.growth_1_m"] == 0


def test_a_campaign_draws_the_table_that_its_scenario_flies():
    fitted()
    Path("mission.toml").write_text(MISSION + "fit_table = true\n")
    assert list(Campaign.load("c.toml").runs()[0].inputs) == ["deployer.table.factor"]


@pytest.mark.slow
def test_a_campaign_flies_the_fits_spread():
    note = fitted().notes[0]
    result = hil.campaign("c.toml", workers=1)
    assert f"Of fit.toml: {note}" in result["notes"]
    lengths_m = result.to_pandas()["peak_length_m"]
    assert lengths_m.nunique() == 4 and list(lengths_m) == pytest.approx([stopping_m()] * 4, rel=0.02)
