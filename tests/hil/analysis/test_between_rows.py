"""What a log must show besides the end body's state at its rows: a brief jolt, and what the reel did."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import hil
from hil.analysis.digest import Digest
from hil.analysis.panels import Panels
from hil.helpers.unit_endings import split_unit
from tests.support import SHORT, cli
from tethercore.laws.energy import Energy

# The line ends 15 s after the start. The jolt lasts 0.09 s, and the rows are 0.28 s apart.
JOLT = {
    "duration_s": 6000,
    "orbit": {"altitude_km": 500},
    "bodies": {"mother_kg": 2.7, "end_kg": 1.3},
    "initial": {"length_m": 0.1, "rate_m_s": 2},
    "tether": {"axial_stiffness_N": 30000, "breaking_N": 400},
    "deployer": {"min_tension_N": 0.001, "line_m": 30.3, "brake": {"friction": 0.2}},
    "control": {"law": "turns", "turns": 0, "target_m": 30},
}


def drawn(log, panel):
    Panels([Digest(log)]).all()[panel](axes := Figure().subplots())
    return axes.lines[0].get_xydata().T


def test_a_jolt_between_two_rows_is_plotted_and_an_export_says_that_it_lacks_it():
    result = hil.simulate(hil.Scenario(JOLT, "jolt"))
    log = hil.read_log(result.log)
    assert log["tension_N"][log["time_s"] < 20].max() < 1 < 40 < result["peak_tension_N"]
    time_s, tension_N = drawn(result.log, "tension")
    assert tension_N.max() == result["peak_tension_N"] and 15.1 < time_s[tension_N.argmax()] < 15.25
    assert "too far apart to hold a peak of 48" in hil.report(result, "r.png", panels=["tension"]).notes[0]
    assert "too far apart" in cli("export", result.log, "--to", "all.csv").stderr
    assert "too far apart" not in cli("export", result.log, "--to", "start.csv", "--end-s", 10).stderr


def test_the_pay_out_is_the_reels_and_stands_still_while_the_end_body_rebounds():
    result = hil.simulate(hil.Scenario(JOLT | {"duration_s": 25}, "jolt"))
    log = hil.read_log(result.log)
    after = log["time_s"] > 16
    assert log["rate_m_s"][after].max() < -0.5 and not log["payout_m_s"][after].any()
    assert log["paid_out_m"][after] == pytest.approx(30.3, abs=1e-3)
    time_s, rate_m_s = drawn(result.log, "rate")
    assert not rate_m_s[time_s > 16].any() and np.interp(10, time_s, rate_m_s) == pytest.approx(2, rel=0.01)
    Path("t.csv").write_text("Time (s),Paid out (m),Pay-out rate (m/s)\n18,30.3,0\n24,30.3,0.25\n")
    found = hil.report(result, "r.png", measured="t.csv").differences[0]
    assert (found["paid_out_m"]["worst"], found["payout_m_s"]["worst"]) == pytest.approx((0, -0.25), abs=1e-3)


def test_a_law_keeps_a_column_that_has_the_name_of_the_pay_outs():
    class Own(Energy):
        columns = ("payout_m_s",)
        payout_m_s = 7.0

    for fly in (hil.simulate, hil.run):
        result = fly("energy-deploy", law=Own(1e5), changes=SHORT)
        log = hil.read_log(result.log)
        assert "paid_out_m" not in log and set(log["payout_m_s"]) == {7.0}
        assert drawn(result.log, "rate")[1][0] == pytest.approx(58.9, rel=0.01)


@pytest.mark.parametrize(
    ("name", "others", "unit"),
    [
        *[("gain_N_m", [], "N/m"), ("drag_N_s_m", [], "N s/m"), ("turn_deg_s", [], "deg/s"), ("k_1_s", [], "1/s")],
        *[("lap_1_s", ["lap_2_s"], "s"), ("shape_1_m", ["shape_2_m"], "m"), ("thruster_1_N", [], "N")],
        *[("growth_1_m", [], ""), ("density_kg_m", [], ""), ("halt", [], "")],
    ],
)
def test_a_columns_unit_is_its_whole_ending_or_none(name, others, unit):
    assert split_unit(name, [name, *others])[1] == unit
