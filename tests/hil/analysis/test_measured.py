"""A measured table, laid over a run."""

from pathlib import Path

import numpy as np
import pytest
from matplotlib.figure import Figure

import hil
from benchmarks.peer_script import energy_deploy
from hil.analysis.digest import Digest
from hil.analysis.measured import MeasuredTable
from hil.analysis.panels import Panels
from tests.support import cli, short_run

pytestmark = pytest.mark.slow
TIMES_S = np.arange(0, 1201, 20.0)


def table(headings, *columns):
    Path("flight.csv").write_text(
        "\n".join([headings, *(",".join(map(str, row)) for row in zip(*columns, strict=True))])
    )
    return "flight.csv"


def flown(**changes):
    return hil.simulate("energy-deploy", changes={"duration_s": 1200, "expect": None} | changes)


def differences(result, measured, **options):
    return hil.report(result, "r.svg", panels="length", measured=measured, **options).differences[0]


def test_a_known_difference_comes_back_with_its_sign_time_and_unit():
    length_m, pitch_rad = energy_deploy(TIMES_S, 1e-10)
    length_m[30] += 500
    angles = [degrees + 360 - 2 if row % 2 else "" for row, degrees in enumerate(np.degrees(pitch_rad))]
    path = table(
        "Time (min),Length (km),Pitch (deg),Pitch rate (deg/s)", TIMES_S / 60 + 5, length_m / 1000, angles, TIMES_S
    )
    result = flown()
    found = differences(result, path, shift_s=-300)
    length = {"points": 61, "worst": -500, "worst_at_s": 600, "rms": 500 / 61**0.5}
    assert found["length_m"] == pytest.approx(length, rel=0.01)
    assert [found["pitch_deg"][key] for key in ("points", "worst", "rms")] == pytest.approx([30, 2, 2], abs=0.01)
    said = cli("report", result.log, "--to", "r.html", "--measured", path, "--shift-s", -300).stdout
    page = Path("r.html").read_text()
    assert "600 s" in said and "Against flight.csv" in page and 'alt="pitch-difference"' in page


@pytest.mark.filterwarnings("ignore:The pitch of .* was taken to count from straight up")
def test_a_downward_flights_own_export_differs_by_nothing():
    result = flown(**{"initial.pitch_deg": 180, "initial.roll_deg": 3})
    cli("export", result.log, "--to", "own.csv", "--rate-hz", 0.2)
    found = differences(result, "own.csv")
    assert list(found) == ["length_m", "rate_m_s", "paid_out_m", "payout_m_s", "pitch_deg", "roll_deg", "tension_N"]
    assert all(abs(each["worst"]) < 1e-9 for each in found.values())


def test_what_would_mislead_is_said_or_refused():
    result = flown()
    length_m, pitch_rad = energy_deploy(TIMES_S, 1e-8)
    for path, words in (
        (lambda: table("time_s,pitch_rad", TIMES_S, -pitch_rad), "other sign"),
        (lambda: table("time_s,length_m", [0, "", 20], length_m[[0, 9, 1]]), "have no time were left out: 1"),
        (lambda: table("time_s,length_m", TIMES_S + 100, length_m), "were left out: 5"),
        (lambda: table("time_s,length_m,Libration (deg)", TIMES_S, length_m, pitch_rad), "Libration.* was not read"),
    ):
        with pytest.warns(UserWarning, match=words):
            differences(result, path())
    for path, words in (
        (lambda: table("time_s,length_m", TIMES_S + 1e9, length_m), "Give --shift-s"),
        (lambda: table("time_s,length_m", TIMES_S[::-1], length_m), "goes back"),
        (lambda: table("seq,time_s,length_m", [0, 9], [0, 20], length_m[:2]), "no row between"),
        (lambda: table("time_s,pitch", TIMES_S, pitch_rad), "no unit"),
        (lambda: table("time_s,volts", TIMES_S, pitch_rad), "no column to compare"),
    ):
        with pytest.raises(hil.Refused, match=words):
            differences(result, path())


def test_no_row_is_dropped_unsaid_and_a_likely_misreading_is_named():
    result = flown()
    length_m, pitch_rad = energy_deploy(TIMES_S, 1e-10)

    def read(*columns):
        report = hil.report(result, "r.png", panels=["energy"], measured=table(*columns))
        return report.differences[0], " ".join(report.notes)

    times_s = np.append(TIMES_S, TIMES_S[-1])
    found, notes = read("time_s,length_m", times_s, np.append(length_m, length_m[-1] + 500))
    assert found["length_m"]["worst"] == pytest.approx(-500, abs=20) and "were kept: 1." in notes
    assert "better times 1,000" in read("time_s,length_m", TIMES_S, length_m / 1000)[1]
    assert "better times 57.3" in read("time_s,pitch_deg", TIMES_S, pitch_rad)[1]
    assert "reaches -9,999 deg" in read("time_s,pitch_deg", TIMES_S, np.append(np.degrees(pitch_rad[:-1]), -9999))[1]
    assert "spans only" in read("time_s,length_m", TIMES_S / 60, length_m)[1]
    assert (
        "tension of flight.csv has no row" in read("time_s,length_m,tension_N", TIMES_S, length_m, np.nan * TIMES_S)[1]
    )


@pytest.mark.filterwarnings("ignore::hil.LogWarning")
def test_no_line_is_drawn_across_a_gap_in_the_table_or_a_hole_in_the_log():
    log = short_run(changes={"duration_s": 1200}).log
    data = log.read_bytes()
    Path("hole.mcap").write_bytes(data[: len(data) // 2] + data[3 * len(data) // 4 :])
    times_s = np.concatenate([np.arange(100.0), np.arange(400.0, 500)])
    measured = MeasuredTable(Path(table("time_s,length_m", times_s, times_s)), 0)
    digest = Digest(Path("hole.mcap"), measured=measured)
    Panels([digest]).all()["length"](axes := Figure().subplots())
    assert "lacks the flight from" in digest.notes[0] and len(axes.lines) == 3
    for line in axes.lines:
        assert np.nanmax(np.diff(line.get_xdata())) < 5 and np.isnan(line.get_xdata()).sum() == 1
    Panels([digest]).all()["trajectory"](axes := Figure().subplots())
    for line in axes.lines[:2]:  # the run and its twin, in km, which move by under 0.1 km/s
        assert np.nanmax(np.abs(np.diff(line.get_ydata()))) < 0.5 and np.isnan(line.get_ydata()).sum() == 1


@pytest.mark.parametrize(("options", "points"), [((), 2999), (("--rate-hz", 10), 30), (("--rate-hz", 2), 6)])
def test_a_runs_own_export_differs_by_nothing_though_it_has_the_benchs_start_and_stop(options, points):
    result = short_run("emulated-two-motor")
    cli("export", result.log, "--to", "own.csv", *options)
    for each in differences(result, "own.csv").values():
        assert (each["worst"], each["points"]) == (0, pytest.approx(points, abs=1))
