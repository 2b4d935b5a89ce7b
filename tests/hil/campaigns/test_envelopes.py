"""The band of a campaign's flights."""

from matplotlib.figure import Figure

from hil.campaigns import envelopes


def test_a_peak_between_the_points_of_a_curve_is_still_shown():
    summaries = [{"peak_tension_N": 18.0, "min_tension_N": 3.0}, {"peak_tension_N": 13.0, "min_tension_N": 1.0}, {}]
    finished = [(None, {"run": run, "last_s": 10.0, "summary": each}) for run, each in enumerate(summaries)]
    curves = [(run, [[0, 1, 0, 5], [10, 2, 0, 12]]) for run in range(2)]
    envelopes.draw(envelopes.gather({"base": finished}, curves), "Tension (N)", axes := Figure().subplots())
    assert [line.get_ydata()[-1] for line in axes.lines] == [12, 18, 1]
    assert axes.get_ylim()[1] > 18
