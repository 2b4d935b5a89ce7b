"""Reading a profile's table from a CSV file."""

from pathlib import Path

import pytest

import hil
from hil.config.tables import read_profile


@pytest.mark.parametrize(
    "text",
    [
        b"time_s,length_m\n0,1.5\n60,1200.25\n",
        b"Length against time,,\n\n#,time_s,length_m\n#1,0,1.5\n# the end\n#2,60,1200.25\n",
        '\ufeff"Time (s)","Note","Length (m)",\r\n0,"a, b",1.5,\r\n60,,"1,200.25",\r\n,,,\r\n'.encode(),
        "sep=;\r\nTIME [min];length [km];Länge\r\n0;0,0015\r\n1;1,20025\r\n".encode("cp1252"),
        "time_s\tlength_m\r\n0\t1,5\r\n60\t1.200,25\r\n".encode("utf-16"),
        "# mine\rlength_m; time_s\r1,5; 0\r1\xa0200,25; 6,0E+01\r".encode(),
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
        ("time_s,length_ft\n0,1", "names no unit"),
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
