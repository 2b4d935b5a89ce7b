import os
import struct

import msgspec
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import hil
from hil.config.load_cell import LoadCellKeys
from hil.control.span.cell import Cell
from hil.drives import EXTENDED
from hil.sensors.registry import new_reader
from tests.support import cli_json


def reader(protocol="text", **keys):
    return new_reader(msgspec.convert({"protocol": protocol, "rate_hz": 80} | keys, LoadCellKeys), "rig")


def values(cell, packets):
    found = []
    for packet in packets:
        before = cell.readings
        cell.take([packet])
        found += [cell.value] * (cell.readings - before)
    return found


@pytest.mark.parametrize(
    ("line", "keys", "value", "unit_N"),
    [
        (b"12.50\n", {}, 12.5, None),
        (b"-8421\r\n", {}, -8421, None),
        (b"5310,1.25,kg,8388608,22.50,\r\n", {"field": 1}, 1.25, 9.80665),
        (b"-18.78 lbF\r\n", {}, -18.78, 4.4482216),
        (b"Reading: 3.1 lbs calibration_factor: -7050.00\r\n", {}, 3.1, 4.4482216),
        (b"ST,GS,-   120.5g\r", {}, -120.5, 0.00980665),
        (b"t=17 F=1.5e-1 N\n", {"field": 1}, 0.15, 1),
        (b"T 22.0\nW 4.5\n", {"options": {"prefix": "W"}}, 4.5, None),
    ],
)
@pytest.mark.parametrize("size", [1, 1000])
def test_lines_as_front_ends_print_them(line, keys, value, unit_N, size):
    cell = reader(**keys)
    text = b"HX711 demo 2.0\r\nZero factor: 8421\r\n7 7\r\n" + 8 * line
    assert set(values(cell, [text[at : at + size] for at in range(0, len(text), size)])) == {value}
    assert (cell.readings, cell.rejected, cell.unit_N) == (3, 0, unit_N)


@pytest.mark.parametrize(
    "line",
    [
        b"*10",
        b"Zero factor: 8421",
        b"1.25 lbF",
        b"125 N",
        b"1.2 N",
        b"1.25",
        b"1.25 N 3",
        b"nan N",
        b"1e999 N",
        b"1.\xff5 N",
    ],
)
def test_a_line_of_another_form_is_no_reading(line):
    cell = reader()
    assert values(cell, 6 * [b"0.50 N\n"] + [line + b"\n", b"0.75 N\n"]) == [0.5, 0.75]
    assert cell.rejected == 1 and repr(line) in cell.trouble()


def test_a_format_with_no_fixed_decimals_may_change_them():
    assert values(reader(), 6 * [b"0.0\n"] + [b"1.234\n", b"7\n"]) == [0, 1.234, 7]


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.binary(max_size=300)))
def test_no_bytes_raise_or_pass_for_a_reading(packets):
    cell = reader()
    cell.take(6 * [b"Force 0.50 N\n"])
    assert values(cell, packets) == []


@pytest.mark.parametrize(
    ("options", "field", "frame", "value"),
    [
        ({}, 0, (0x185, struct.pack("<f", 2.5)), 2.5),
        ({"type": "int16"}, 2, (0x185, struct.pack("<hh", 1, -300)), -300),
        ({"type": "uint24", "big_endian": True}, 1, (0x185, b"\x2c\x80\x00\x01"), 0x800001),
        ({"id": 0x18FF0001, "type": "int32"}, 4, (0x18FF0001 | EXTENDED, struct.pack("<ii", 0, -(2**31))), -(2**31)),
    ],
)
def test_a_can_frame_s_value(options, field, frame, value):
    cell = reader("can", options=options, field=field)
    assert values(cell, [(0x186, frame[1]), frame, (frame[0], frame[1][:-1])]) == [value]
    assert cell.rejected == 1


def test_a_canopen_node_is_started_and_no_number_is_no_reading():
    cell = reader("can", options={"start_node": 9})
    assert cell.start() == [(0, b"\x01\x09")]
    assert values(cell, [(0x185, struct.pack("<f", float("nan")))]) == []


def test_scale_offset_and_sign_apply_and_a_lone_spike_is_dropped():
    rig = hil.load_rig("emulated-two-motor", {"load_cell.scale": 0.01, "load_cell.offset": 100, "load_cell.sign": -1})
    cell = Cell(rig.span.keys, rig.new_reader())
    seen = []
    for value in [*6 * [0], -9000, -100, -9000, -9000]:
        cell.take([b"%d\n" % value])
        seen.append(cell.tension_N)
    assert seen[5:] == [1, 1, 2, 2, 91]


def test_a_reader_with_a_library_of_its_own_is_found_by_its_entry_point_and_needs_no_link(tmp_path, monkeypatch):
    (tmp_path / "bridge.py").write_text(
        "from hil.sensors import LoadCell\n"
        "class Bridge(LoadCell):\n"
        "    medium = None\n"
        "    def take(self, packets): self.measure(0.125)\n"
        "    def close(self): open('closed', 'w').close()\n"
    )
    (tmp_path / "bridge-1.dist-info").mkdir()
    (tmp_path / "bridge-1.dist-info/METADATA").write_text("Name: bridge\nVersion: 1\n")
    (tmp_path / "bridge-1.dist-info/entry_points.txt").write_text("[tether_hil.load_cells]\nbridge = bridge:Bridge\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    found = cli_json("tare", "--rig", "passive", "--set", 'load_cell={protocol="bridge", rate_hz=100}')
    assert found == {"offset": 0.125, "noise_N": 0} and (tmp_path / "closed").exists()
