"""A unit in a table is understood whole, or refused by name."""

import subprocess
import sys
from pathlib import Path

import pytest

import hil
from hil.config.tables import read_profile
from tests.support import ROOT

# By definition.
FOOT_M = 0.3048
INCH_M = 0.0254
GRAVITY_M_S2 = 9.80665
POUND_KG = 0.45359237

UNITS = {
    "time_s": {
        1: ["time_s", "TIME_S", "Time (Sec)", "Time..s.", "time-s", "Time, s", "time: s", "Time in Seconds", "#time_s"],
        1e-6: ["Time (\xb5s)", "Time (\u03bcs)", "time_us", "Time (microseconds)", "Time (10^-6 s)"],
        1e-3: ["Time (ms)", "[time_ms]", "TIME_MS", "time_msec"],
        60: [
            "Time (min)",
            "Time (Min)",
            "time_mins",
            "Time (min.)",
            "Time【min】",
            "Time #1 (min)",
            "1. Time [minutes]",
            "时间 Time (min)",
        ],
        3600: ["Time (h)", "Time (H)", "Time (hrs)", "Time (Hours)"],
        86400: ["Time (days)"],
    },
    "length_m": {
        1: ["Length (M)", "Length {m}", "Length (in m)", "Length in (m)", "Length 1 (m)", "length_m_1", "Length (m)*"],
        1e3: [
            *("length_km", "length [km]", "length / km", "Length in km", "Length (KM)", "Length (kilometres)"),
            *("Length (10^3 m)", "Length (10³ m)", "Length (x1000 m)", "Length (\xd710**3 m)", "Length [1E+3 m]"),
            *("Length / 10^3 m", "Length / (1000 m)", "Length in 1000 m", "Length (㎞)", "Length ($10^{3}$ m)"),
        ],
        1e-3: ["length_mm", "LENGTH (MM)", "Length (0.001 m)", "Length (10⁻³ m)", "Length (10\u22123 m)"],
        1e6: ["Length (Mm)", "Length (10^3 km)"],
        FOOT_M: ["length_ft", "Length (FT)", "Length in feet"],
        INCH_M: ["length_in", "Length (in)", "Length in inches"],
    },
    "rate_m_s": {
        1: [
            *("rate_m_s", "rate_ms", "rate_mps", "rate_m_per_s", "RATE (M/S)", "Rate..m.s.", "Rate / (m/s)"),
            *("Rate (m s^-1)", "Rate (m s-1)", "Rate (m\xb7s⁻¹)", "Rate (ms⁻¹)", "Rate (m.s-1)", "Rate / m s**-1"),
            *("Rate in m/s", "rate_in_m_s", "Rate (metres per second)"),
        ],
        1 / 3.6: ["Rate (km/h)", "rate_km_h", "rate_kmh", "Rate (kph)", "Rate (km h⁻¹)"],
        1e-3: ["Rate (mm/s)", "Rate (10^-3 m/s)", "Rate (mms-1)"],
        1 / 60: ["Rate (m/min)"],
        FOOT_M: ["Rate (ft/s)", "Rate (ft./sec.)", "Rate (ft\u2044s)", "Rate (fps)"],
        INCH_M: ["Rate (in/s)", "rate_in_s", "Rate (in s^-1)"],
        1852 / 3600: ["Rate (kn)"],
    },
    "tension_N": {
        1: ["tension_n", "Tension (Newtons)"],
        1e-6: ["Tension (\xb5N)", "Tension (\u03bcN)", "tension_uN", "tension\xb5N", "Tension ($\\mu$N)"],
        1e-3: ["Tension (mN)", "tension_mn", "Tension (1e-3 N)"],
        1e-2: ["Tension (cN)"],
        1e3: ["Tension (kN)", "Tension (KN)"],
        1e6: ["Tension (MN)"],
        GRAVITY_M_S2 / 1000: ["Tension (gf)"],
        GRAVITY_M_S2: ["Tension (kgf)", "Tension (Kgf)"],
        GRAVITY_M_S2 * POUND_KG: ["Tension (lbf)", "Tension (lbF)"],
    },
}


def read(text):
    Path("t.csv").write_text(text, encoding="utf-8")
    return read_profile(Path("t.csv"))


def read_under(heading, key):
    others = [other for other in ("time_s", "length_m") if other != key]
    return read(";".join([heading, *others]) + "\n7" + ";1" * len(others))[key]


@pytest.mark.parametrize("key", UNITS)
def test_a_unit_is_understood_however_it_is_written(key):
    expected = {heading: 7 * value for value, headings in UNITS[key].items() for heading in headings}
    assert {heading: read_under(heading, key)[0] for heading in expected} == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("key", "headings"),
    [
        ("time_s", ["Time", "Time (m)", "Time (pm)", "Time (s since launch)", "Δtime (s)", "Time (1/s)", "time_a"]),
        ("length_m", ["Length (m²)", "length_m2", "Length (m^-1)", "Length (-m)", "Length (m) %", "Length % (m)"]),
        ("length_m", ["Length (min)", "Length (mins)", "length_th", "Length (NM)", "Length (m/turn)", "Length (千m)"]),
        ("length_m", ["Length x1000 (m)", "Length (m) x1000", "Length (m x 1000)", "Length (m/1000)", "length_100km"]),
        ("length_m", ["Length (x1000)", "Length (103 m)", "Length (1,000 m)", "Length/1000 (m)", "1000*length (m)"]),
        ("length_m", ["Length error (m)", "Length (m) (km)", "Length (10**10**10 m)", "Length (10^999 m)"]),
        ("length_m", ["Length (m" + " " * 300 + "x1000)", "Length (" + "m*" * 5000 + "m)", "-Length (m)"]),
        ("rate_m_s", ["Rate (m/s²)", "Rate (m s^-2)", "Rate (m*s)", "Rate (s/m)", "Rate (rpm)", "rate_c", "Rate (m)"]),
        ("tension_N", ["Tension (kg)", "Tension (lb)", "Tension (N m)", "Tension (N/m)", "Tension (Ns)"]),
        ("tension_N", ["Tension (?N)", "Tension (\ufffdN)", "Tension (æN)", "Tension (\u039cN)", "Tension (%N)"]),
    ],
)
def test_a_heading_that_is_not_wholly_understood_is_refused_by_name(key, headings):
    for heading in headings:
        with pytest.raises(hil.Refused) as refusal:
            read_under(heading, key)
        assert heading[:40] in str(refusal.value)


def test_headings_that_are_all_in_capitals_cannot_tell_mega_from_milli():
    assert read("TIME_S,LENGTH_M,TENSION_MN\n0,1,30")["tension_N"] == [0.03]
    assert read("time_s,length_m,tension_\xb5N\n0,1,30".upper())["tension_N"] == pytest.approx([30e-6])


@pytest.mark.parametrize(
    "text",
    [
        "Time,Length\nmin,km\n0,0.002\n1.5,1.4",
        "Time;Note;Length\n[min];-;(10^3 m)\n0;;0,002\n1,5;;1,4",
        "time_min,Length (1000 m)\n,km\n0,0.002\n1.5,1.4",
        "# time length\n# [min] [km]\n0 0.002\n1.5 1.4",
        "Time,Length\n0 s,2m\n1.5 min,1.4e0 km",
        "time_s;length_m\n0;2,0 m\n90 s;1 400 metres",
        "Time,length_m\n0:00:00,2\n00:01:30.0,1400",
        "Time,length_m\n0 days 00:00:00,2\n0 days 00:01:30,1400",
        "Time (mm:ss),length_m\n0:00,2\n1:30,1400",
        "Time,Length\nhh:mm:ss,m\n0:00:00,2\n0:01:30,1400",
    ],
)
def test_units_may_be_in_a_row_of_their_own_or_in_the_cells(text):
    assert read(text) == {"time_s": [0, 90], "length_m": pytest.approx([2, 1400])}


def test_the_heading_says_what_a_clock_time_of_two_parts_means():
    assert read("Time (hh:mm),length_m\n1:30,2")["time_s"] == [5400]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("time_s,Length (m, x1000)\n0,1", "is not understood"),
        ("time_s,length_m\ns,km\n0,1", "line 2: 'km' disagrees with the unit given for 'length_m'"),
        ("# time_s,length_m\n# s,km\n0,1", "line 2: 'km' disagrees"),
        ("time_s,length_m\ns,cubit\n0,1", "line 2: under 'length_m', 'cubit' is not understood"),
        ("Time,Length\ns,N\n0,1", "'N' is a unit of force, not of length"),
        ("Time,Length\ns,\n0,1", "'Length' names no unit"),
        ("time_s,length_m\n0,1 km", "line 2: '1 km' disagrees"),
        ("time_s,Length\n0,1 km\n1,2", "line 3: '2' has no unit"),
        ("time_s,length_m\n0,1k", "in '1k', 'k' is not understood"),
        ("Time,length_m\n0:00,1", "'0:00' could be read two ways"),
        ("Time (mm:ss),length_m\n0:01:30,1", "not in the form m:ss"),
        ("Time (hh:mm:ss),length_m\n0.5,1", "'0.5' disagrees"),
        ("Time (min),length_m\n0:01:30,1", "is a clock time"),
        ("Time,length_m\n2024-03-01 12:00:00,1", "is a date"),
        ("time_s,length_m,Length (km)\n0,1,2", r"'length_m' and 'Length \(km\)' could both be the length"),
    ],
)
def test_units_that_disagree_or_are_missing_are_refused(text, words):
    with pytest.raises(hil.Refused, match=words):
        read(text)


def test_common_units_load_no_library():
    Path("t.csv").write_text("Time in min,Length (10^3 m),Rate (km/h),Tension (mN)\n0,1,2,3")
    shipped = sorted(map(str, ROOT.glob("rigs/scenarios/*.csv")))
    code = (
        "import sys, pathlib; from hil.config.tables import read_profile\n"
        "print([len(read_profile(pathlib.Path(name))) for name in sys.argv[1:]], {'pint', 'openpyxl'} & {*sys.modules})"
    )
    done = subprocess.run([sys.executable, "-c", code, "t.csv", *shipped], capture_output=True, text=True, check=True)
    assert done.stdout == f"{[4] * (1 + len(shipped))} set()\n"
