"""The band of a campaign's flights."""

from pathlib import Path

import pytest
from matplotlib.figure import Figure

import hil
from hil.campaigns import envelopes
from hil.campaigns.journal import stored_curves


def test_a_peak_between_the_points_of_a_curve_is_still_shown():
    summaries = [{"peak_tension_N": 18.0, "min_tension_N": 3.0}, {"peak_tension_N": 13.0, "min_tension_N": 1.0}, {}]
    finished = [(None, {"run": run, "last_s": 10.0, "summary": each}) for run, each in enumerate(summaries)]
    curves = [(run, [[0, 1, 0, 5], [10, 2, 0, 12]]) for run in range(2)]
    envelopes.draw(envelopes.gather({"base": finished}, curves), "Tension (N)", axes := Figure().subplots())
    assert [line.get_ydata()[-1] for line in axes.lines] == [12, 18, 1]
    assert axes.get_ylim()[1] > 18


@pytest.mark.slow
def test_the_curves_of_a_flight_that_ends_long_before_its_duration_are_spread_over_what_it_flew():
    phase = '{ law = "energy", target_m = 100000, for_s = 3000 }'
    scenario = "duration_s = 40000\nbodies = { mother_kg = 1e4, end_kg = 50 }\norbit.altitude_km = 220\n"
    Path("s.toml").write_text(f"{scenario}initial = {{ length_m = 1000, rate_m_s = 59 }}\nphases = [{phase}]")
    Path("c.toml").write_text('scenario = "s.toml"\nmodel = "ideal"\nsweep.initial.rate_m_s = [58]')
    hil.campaign("c.toml", out="out", workers=1)
    ((_, rows),) = stored_curves(Path("out"))
    assert len(rows) == 121 and rows[-1][0] == pytest.approx(3000, rel=0.01)
