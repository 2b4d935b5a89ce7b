"""Fitting a lab's own tables, whose truth is known."""

import tomllib
from functools import partial
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from scipy import signal

import hil
from tests.measurements import HEADINGS, TRUE, coefficients, fitted, formula_N, peaked_N, points, saved
from tests.support import NASTY, cli, cli_json, short_run


def test_exact_points_give_their_coefficients_and_their_range():
    result = fitted(points(noise=0))
    assert result and result.trusted and coefficients(result) == pytest.approx(TRUE, rel=1e-3)
    written = tomllib.loads(Path("fit.toml").read_text())
    assert written == result.summary
    assert [written["measured"][key] for key in ("rate_m_s", "turns", "length_m")] == [[0.3, 3], [0, 3], [0, 200]]


@pytest.mark.long
def test_the_intervals_hold_the_truth_about_as_often_as_they_claim():
    held = []
    widths = []
    for seed in range(40):
        intervals = fitted(points(noise=0.03, seed=seed), ())["intervals"]
        intervals |= intervals.pop("brake")
        held += [low <= TRUE[key] <= high for key, (low, high) in intervals.items()]
        widths.append(np.ptp(intervals["friction"]))
    assert len(held) > 150 and np.mean(held) > 0.9
    least_squares = 2 * 1.96 * 0.03 / (np.sqrt(32) * np.std([0, 1, 2, 3]) * 2 * np.pi)
    assert np.median(widths) == pytest.approx(least_squares, rel=0.25)


def test_a_wild_point_is_left_out_and_named():
    rows = points()
    rows[5, 1] *= 3
    result = fitted(rows)
    assert result and coefficients(result) == pytest.approx(TRUE, rel=0.06)
    assert any("left out, as at 1 turns and 1 m/s" in note for note in result.notes)


@pytest.mark.parametrize(
    ("rows", "key"),
    [(points(rates=(1, 1, 1)), "drag_N_s2_m2"), (points(turns=(2, 2)), "brake.friction")],
    ids=["one speed", "one setting"],
)
def test_what_the_points_cannot_settle_gets_no_number(rows, key):
    result = fitted(rows)
    assert not result and result["verdict"] == "unsettled" and {key, "min_tension_N"} <= set(result["unsettled"])
    assert coefficients(result)[key.removeprefix("brake.")] is None and "not settled" in repr(result)
    assert f"deployer.{key}" not in result["draw"]
    cli("fit", "lab.csv", status=1)


@pytest.mark.parametrize(
    ("tension", "words"),
    [
        (peaked_N, "against the rate"),
        (lambda rate, turns, _: (0.2 + 0.04 * rate**2) * (1 + 2 * turns), "against the turns"),
        (lambda rate, turns, length: formula_N(rate, turns, 0) * (1 + 0.5 * np.sin(length / 64)), "against the length"),
        (lambda rate, turns, _: (1 - 0.05 * rate**2) * np.exp(turns), "falls as the rate rises"),
    ],
)
def test_a_deployer_that_the_formula_does_not_fit_gets_no_coefficients(tension, words):
    result = fitted(points(rates=(0.3, 0.8, 1.5, 2.2, 3), tension=tension))
    assert result["verdict"] == "misfit" and words in repr(result)
    assert result["deployer"] == result["intervals"] == result["draw"] == {}


def test_several_windings_give_the_spread_between_them():
    frictions = [0.14, 0.145, 0.15, 0.155, 0.16]
    tables = [points(noise=0.002, seed=1, tension=partial(formula_N, friction=each)) for each in frictions]
    result = hil.fit([saved(rows, f"{number}.csv") for number, rows in enumerate(tables)])
    mean, deviation = result["draw"]["deployer.brake.friction"]["normal"]
    assert mean == pytest.approx(0.15, rel=0.003) and deviation >= np.std(frictions, ddof=1)


def test_a_file_that_settles_too_little_does_not_narrow_that_spread():
    tables = [points(noise=0.002, tension=partial(formula_N, friction=each)) for each in (0.145, 0.15, 0.155)]
    whole = [saved(rows, f"{number}.csv") for number, rows in enumerate(tables)]
    result = hil.fit([*whole, saved(points(rates=(1, 1)), "check.csv")])
    assert result["draw"] == hil.fit(whole)["draw"] and "check.csv is left out" in result.notes[0]
    assert "It pulls 100% of" in result.notes[0]


def test_two_windings_that_differ_widely_settle_nothing():
    tables = [points(noise=0.002, tension=partial(formula_N, friction=each)) for each in (0.15, 0.2)]
    result = hil.fit([saved(rows, f"{number}.csv") for number, rows in enumerate(tables)])
    assert result["unsettled"] == ["brake.friction"] and "Measure more of them" in " ".join(result.notes)


def test_a_corner_that_is_off_in_every_pass_is_a_misfit_and_stays_in_the_table():
    rows = points(rates=(0.3, 0.8, 1.5, 2.2, 3), tension=partial(formula_N, growth_1_m=0))
    rows[(rows[:, 0] == 3) & (rows[:, 2] == 3), 1] *= 2
    result = fitted(rows)
    assert result["verdict"] == "misfit" and "again and again at 3 turns and 3 m/s" in repr(result)
    assert result["as_table"]["table"]["tension_N"][-1][-1] == pytest.approx(2 * formula_N(3, 3, 0), rel=0.03)
    assert result["measured"]["tension_N"][1] == pytest.approx(rows[:, 1].max(), rel=1e-3)


def test_the_table_is_of_the_full_spool_even_if_no_setting_was_come_back_to():
    rows = points(noise=0)[:16]
    assert fitted(rows)["as_table"]["table"]["tension_N"][-1][0] == pytest.approx(formula_N(0.3, 3, 0), rel=0.01)


@pytest.mark.parametrize("flaw", ["noisy rate", "coarse counter", "dropouts", "error codes", "peaks", "lag"])
def test_a_loggers_flaws_do_not_move_the_coefficients(flaw):
    rng = np.random.default_rng(2)
    rows = readings(32_000)
    if flaw == "noisy rate":
        rows[:, 0] += rng.normal(0, 0.3, len(rows))
    elif flaw == "coarse counter":
        rows[:, 0] = 2 * np.diff(np.floor(np.cumsum(rows[:, 0]) / 2), prepend=0)
    elif flaw == "peaks":  # of stick and slip, which are part of the mean
        rows[:, 1] *= np.where(np.arange(len(rows)) % 10, 1, 6) / 1.5
    elif flaw == "lag":
        rows[:, 1] = signal.lfilter([0.015], [1, -0.985], rows[:, 1] - rows[0, 1]) + rows[0, 1]
    else:
        share, value = (0.1, 0) if flaw == "dropouts" else (0.003, 9999)
        rows[rng.random(len(rows)) < share, 1] = value
    result = fitted(rows)
    assert result and coefficients(result) == pytest.approx(TRUE, rel=0.02)
    assert ("wild tensions" in repr(result)) == (flaw in ("dropouts", "error codes"))


def test_a_table_of_ramps_says_what_a_lag_would_do():
    rate_m_s = np.tile(np.linspace(0.3, 3, 1000), 4)
    turns = np.repeat([0, 1, 2, 3], 1000)
    result = hil.fit(saved(np.column_stack([rate_m_s, formula_N(rate_m_s, turns, 0), turns]), headings=HEADINGS[:-9]))
    assert "the settings keep changing" in result.notes[0]
    assert result["deployer"]["brake"]["friction"] == pytest.approx(TRUE["friction"], rel=0.01)


def readings(count, scatter=0.0):
    """A logger's rows, with a noisy rate, and friction that holds for about a metre."""
    rng = np.random.default_rng(1)
    rate_m_s, _, turns, _ = np.repeat(points(), count // 32, axis=0).T
    length_m = np.cumsum(rate_m_s) * 1000 / rate_m_s.sum()
    rough = signal.lfilter([np.sqrt(1 - np.exp(-0.2))], [1, -np.exp(-0.1)], rng.normal(size=10_001))
    tension_N = formula_N(rate_m_s, turns, length_m) * np.exp(scatter * np.interp(length_m * 10, range(10_001), rough))
    noisy_m_s = rate_m_s + rng.normal(0, 0.01, len(turns))
    return np.column_stack([noisy_m_s, tension_N + rng.normal(0, 0.01, len(turns)), turns, length_m])


def test_a_table_far_over_the_limit_of_settings_files_gives_its_scatter_too():
    path = saved(readings(128_000, scatter=0.05))
    with path.open("a") as file:
        file.write(f"1,,2,3\n{HEADINGS}\n2,NaN,1,1\n0,0.1,0,1000\n1.0,0.")
    result = hil.fit(path)
    assert path.stat().st_size > 3 << 20 and coefficients(result) == pytest.approx(TRUE, rel=0.05)
    assert result["deployer"]["scatter"] == pytest.approx(0.05, rel=0.15)
    assert "2 rows of lab.csv have no reading" in repr(result)


def test_a_bad_cell_deep_in_a_long_table_is_refused_by_its_line():
    lines = saved(readings(32_000)).read_text().splitlines()
    lines[20_000] = "1,overload,2,3"
    Path("lab.csv").write_text("\n".join(lines))
    with pytest.raises(hil.Refused, match="20001.*overload"):
        hil.fit("lab.csv")


@pytest.mark.parametrize("count", [32, 32_000])
def test_a_table_is_read_as_people_save_it(count):
    rows = (points() if count == 32 else readings(count)) * [100, 1000, 360, 0.001]
    lines = ["Prüfstand 3", "Speed;Force;Wrap angle;Length", "cm/s;mN;deg;km"]
    lines += [";".join(f"{value:.6f}".replace(".", ",") for value in row) for row in rows]
    Path("de.csv").write_text("\r\n".join(lines) + "\r\n", encoding="utf-16")
    assert coefficients(hil.fit("de.csv")) == pytest.approx(TRUE, rel=0.06)


def test_a_workbook_with_no_turns_or_lengths_is_of_the_deployer_as_it_stood():
    book = openpyxl.Workbook()
    for row in [["Rate (m/s)", "Tension (N)"], *([rate, 2 + 0.3 * rate**2] for rate in (0.5, 1, 1.5, 2, 2.5, 3))]:
        book.active.append(row)
    book.create_sheet("Day 2").append(["Line speed (m/s)", "Tension (N)"])
    book.save("lab.xlsx")
    result = hil.fit("lab.xlsx")
    assert result["deployer"] == pytest.approx({"min_tension_N": 2, "drag_N_s2_m2": 0.3}, rel=1e-3)
    assert "the sheet 'Day 2' was not read" in result.notes[0]
    assert "No turns were recorded" in repr(result) and "No lengths were recorded" in repr(result)


@pytest.mark.parametrize(
    ("files", "words"),
    [
        (lambda: ["absent.csv"], "cannot be read"),
        (lambda: [saved(points()[:5])], "Measure more"),
        (lambda: [saved(points() * [1, -1, 1, 1])], "tension_N is not above zero"),
        (lambda: [saved(points() * [1, 1, 360, 1])], "If they are degrees"),
        (lambda: [saved(points(), headings="rate_m_s,tension,turns,length_m")], "unit"),
        (lambda: [saved(points()), saved(points(), "again.csv")], "counted twice"),
        (lambda: [saved(points()), saved(points()[:, :2], "b.csv", "rate_m_s,tension_N")], "b.csv: has no turns"),
        (lambda: [short_run().log], "is a log of `run`"),
    ],
)
def test_what_cannot_be_fitted_is_refused(files, words):
    assert words in cli("fit", *files(), "--to", "fit.toml", status=2).stderr and not Path("fit.toml").exists()


def test_only_a_fit_is_overwritten():
    Path("mission.toml").write_text("# the verdict comes later\nduration_s = 1\n")
    assert "is not a fit" in cli("fit", saved(points()), "--to", "mission.toml", status=2).stderr
    assert fitted() and cli_json("fit", "lab.csv", "--to", "fit.toml")["verdict"] == "fits"


@pytest.mark.long
def test_the_page_and_the_notebook_show_the_fit_and_its_residuals():
    result = hil.fit(saved(points(), NASTY.replace("/", "") + ".csv"), ["fit.html", "fit.svg"])
    page = Path("fit.html").read_text()
    assert "<script>alert" not in page and "95 % interval" in page
    assert page.count("<img") + page.count("<svg") >= 5
    assert "brake.friction" in result._repr_html_() and "data:image/png" in result._repr_html_()
