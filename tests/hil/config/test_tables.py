"""Reading a profile's table from a CSV file."""

from pathlib import Path

import numpy as np
import pytest

import hil
from hil.config.tables import read_profile
from hil.config.tabular.columns import read_columns
from hil.config.tabular.headings import Quantity
from hil.config.tabular.units import FORCE


@pytest.mark.parametrize(
    "text",
    [
        b"time_s,length_m\n0,1.5\n60,1200.25\n",
        b"Length against time,,\n\n#,time_s,length_m\n#1,0,1.5\n# the end\n#2,60,1200.25\n",
        '\ufeff"Time (s)","Note","Length (m)",\r\n0,"a, b",1.5,\r\n60,,"1,200.25",\r\n,,,\r\n'.encode(),
        "sep=;\r\nTIME [min];length [km];Länge\r\n0;0,0015\r\n1;1,20025\r\n".encode("cp1252"),
        "time_s\tlength_m\r\n0\t1,5\r\n60\t1.200,25\r\n".encode("utf-16"),
        "# mine\rlength_m; time_s\r1,5; 0\r1\xa0200,25; 6,0E+01\r".encode(),
        b",time_s,,length_m,rate_m_s,Tension,\n,0,,1.5,,,\n,60,,1200.25\nchecked,,,",
        "time_s,length_m\n0,\uff11\uff0e\uff15\n60,1200.25".encode(),
        b"Time, s;Length, m\n0;1,5\n60;1200,25",
        b"Time, length and all that\ntime_s,length_m\n0,1.5\n60,1200.25",
        b"Time vs length\ntime_s,length_m,n\n0,1.5,1\n60,1200.25,2",
        b"# length_km,time_h\ntime_s,length_m\n0,1.5\n60,1200.25",
        b'"Time\n(s)","Length\n(m)",Note\n0,1.5,"two\nlines"\n60,1200.25,',
        b'time_s,length_m,Note\n0,1.5,"\n60,1200.25,"',
        b'time_s,length_m,Note\n0,1.5,"unclosed\n60,1200.25,6" reel',
        b"Time (s)   Length [m]\n   0   1.5\n  60   1200.25",
    ],
)
def test_a_table_is_read_as_spreadsheets_save_it(text):
    Path("t.csv").write_bytes(text)
    assert read_profile(Path("t.csv")) == {"time_s": [0, 60], "length_m": pytest.approx([1.5, 1200.25])}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("", "is empty"),
        ("0,1\n1,2", "has no column time_s"),
        ("time_s,length\n0,1", "names no unit"),
        ("Plan\nt (s),length_m\n0,1", r"none of 't \(s\)', 'length_m' starts with .time"),
        ("time_s,length_m\n", "has no numbers"),
        ("time_s,length_m\n0,1e999", "'1e999' is too large"),
        ("time_s,length_m\n0,e0", "'e0' is not a number"),
        ("time_s,length_m\n0,nan", "'nan' is not a number"),
        ("time_s;length_m\n0;1,5\n1;2.5", "is not a number like the others"),
        ("time_s,length_m,rate_m_s\n0,1,2\n1,2,", "line 3: '' is not a number, under 'rate_m_s'"),
        ("time_s,length_m,a,b\n0,1\n,,1,2", "line 3: '' is not a number"),
        ("time_s length_m\n0 1 200", "has 3 cells under 2 headings"),
        ("# time length in km\n0 1", "has 2 cells under 4 headings"),
        ("# length_m,time_s\n# time in s, length in m\n1,0", "line 2: has headings, and so has line 1"),
        ("0,1\n# time_s,length_m\n1,2", "in a comment below the numbers"),
        ("\x89PNG\0\0\0", "neither text nor a workbook"),
        ("<html><table>", "is HTML or XML"),
        ("time_s,length_m\n0,1,5", "line 2 has more cells"),
        ("time_s,length_m\n0,1\n1,\n2,3", "line 3: '' is not a number"),
        ("time_s,length_m\n0,#DIV/0!", "line 2: '#DIV/0!' is not a number"),
        ("time_s,length_m\n0,1\n#REF!,2\n9,3", "line 3: '#REF!' is not a number"),
        ("time_s;length_m\n0;1\n9;1,500", "could be read two ways"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(text, words):
    Path("t.csv").write_text(text)
    with pytest.raises(hil.Refused, match=words):
        read_profile(Path("t.csv"))


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
@pytest.mark.parametrize(
    "header",
    [
        "time_s,length_m",
        "time_s length_m",
        "Time (s) Length (m)",
        "Time (s), Length (m)",
        "Time and length of run 3\ntime_s\tlength_m\nmade in 2024, by hand",
        "time_s length_m\nthe length is in m",
        "Time,Length\ns,m",
    ],
)
def test_numpys_header_is_read(header, delimiter):
    np.savetxt("t.csv", [[0, 1.5], [60, 1200.25]], delimiter=delimiter, header=header, footer="the end")
    assert read_profile(Path("t.csv")) == {"time_s": [0, 60], "length_m": [1.5, 1200.25]}


def flown_with_table(text, more=None):
    Path("t.csv").write_text(text)
    Path("m.toml").write_text(
        "duration_s = 10\norbit.altitude_km = 500\nbodies = { mother_kg = 80, end_kg = 20 }\ninitial.length_m = 100\n"
        'control = { law = "profile", target_m = 100, table = "t.csv" }\nexpect.without = ["unused-key"]'
    )
    return hil.simulate(hil.load_scenario("m.toml", changes=more).changed({"step_s": 1}))


@pytest.mark.parametrize("heading", ["Line tension", "Force (N)", "T [mN]", "Speed", "Payout rate (m/s)", "dL/dt"])
def test_a_column_that_looks_like_a_missing_one_is_named_in_the_result(heading):
    result = flown_with_table(f"time_s,length_m,{heading}\n0,100,2\n9,100,2")
    assert not result.passed and heading in result["warnings"]["unused-key"]


@pytest.mark.parametrize(
    ("text", "more", "words"),
    [
        ("time_s,length_m\n0,100\n9,100", {"control.tension_N": 0.03}, "control.tension_N has no effect"),
        ("time_s,length_m,tension_N,\n0,100,,0.03\n9,100,,0.03", None, "column 4 has no effect"),
        ("time_s,length_m,comment\n0,100\n9,1,600", None, "line 3"),
    ],
)
def test_so_are_other_numbers_that_were_not_read(text, more, words):
    assert words in flown_with_table(text, more)["warnings"]["unused-key"]


def test_a_second_table_takes_the_place_of_the_first_in_silence():
    assert flown_with_table("time_s,length_m\n0,100\n9,100").passed
    assert hil.load_scenario("m.toml").changed({"control.table": "t.csv"}).unread == {}


def test_a_spare_comma_in_the_headings_does_not_hide_a_decimal_comma():
    with pytest.raises(hil.Refused, match="Write decimals with a point"):
        flown_with_table("time_s,length_m,tension_N,\n0,100,0,03\n9,100,0,03")


@pytest.mark.filterwarnings("error")
def test_other_columns_are_passed_over():
    Path("t.csv").write_text("timestamp,time_s,length_m,pitch_rate_rad_s,tension_N,thrust_N\n9,0,1,2,3,4")
    assert read_profile(Path("t.csv")) == {"time_s": [0], "length_m": [1], "tension_N": [3]}


def test_the_caller_chooses_the_quantities_and_the_limit_on_size():
    Path("t.csv").write_text("Drag (kN),length_m\n2,3")
    wanted = [Quantity("drag", "drag_N", FORCE)]
    assert read_columns(Path("t.csv"), wanted, 100) == {"drag_N": [2000]}
    with pytest.raises(hil.Refused, match="limit for a table"):
        read_columns(Path("t.csv"), wanted, 10)
