"""Marks of stability, decimal commas and parity bits, from the emulated cell and as bare lines."""

import pytest

import hil
from hil.operations.calibrate import calibrate_cell, tare_cell
from tests.hil.sensors.test_readers import reader, values
from tests.support import LOADED, TWO

GRAM_N = 0.00980665
SCALES = {
    "A&D": (b"ST,+00012.34  g", b"US,+00056.78  g", b"OL,+99999.99  g"),
    "MT-SICS": (b"S S      12.34 g", b"S D      56.78 g", b"S +"),
    "Kern": (b"+  12.34 G S", b"+  56.78 G U", b"+ 999.99 G E"),
    "Ohaus": (b"    12.34 g  ", b"    56.78 g ?", b"    56.78 lb?"),
    "Sartorius": (b"N     +    12.34 g  ", b"N     +    56.78    ", b"N     +    56.78 kg "),
}


def lines(*texts):
    return [text + b"\r\n" for text in texts]


@pytest.mark.parametrize("make", SCALES)
def test_a_scale_is_read_whether_stable_or_not_but_not_in_error(make):
    stable, moving, wrong = SCALES[make]
    cell = reader()
    cell.take(lines(*6 * [stable, moving]))
    assert values(cell, lines(stable, moving, wrong, stable)) == [12.34, 56.78, 12.34]
    assert (cell.rejected, cell.unit_N) == (1, GRAM_N)


@pytest.mark.parametrize(("keys", "read"), [({}, [56.78]), ({"scale": GRAM_N}, [56.78, 12.34])])
def test_a_unit_that_appears_late_never_changes_the_scale(keys, read):
    stable, moving, wrong = SCALES["Sartorius"]
    assert values(reader(**keys), lines(*6 * [moving], stable, wrong)) == read


@pytest.mark.parametrize("make", ["a-and-d", "mt-sics", "kern", "sartorius"])
def test_a_laboratory_scale_carries_a_flight(make):
    result = hil.run("energy-deploy", TWO, changes=LOADED | {"duration_s": 50, "rig.load_cell.emulator.make": make})
    assert result.passed and result["rig_error_percent"] < 0.05


@pytest.mark.parametrize(("make", "field", "scale"), [("sketch", 0, 1), ("openscale", 1, 9.80665), ("kern", 0, GRAM_N)])
def test_a_decimal_comma_is_refused_until_it_is_named_and_then_read_rightly(make, field, scale):
    changes = {"load_cell.emulator.make": make, "load_cell.field": field, "load_cell.emulator.decimal_mark": ","}
    rig = hil.load_rig(TWO, changes)
    with pytest.raises(hil.Refused, match="decimal comma"):
        calibrate_cell(rig, 1.5, False)
    named = rig.changed({"load_cell.options.decimal_mark": ","})
    assert calibrate_cell(named, 1.5, False)["scale"] == pytest.approx(scale, rel=0.001)


def test_a_comma_between_columns_is_still_read():
    assert values(reader(), lines(*(b"%d,22" % (8400 + 7 * n) for n in range(6)))) == [8435]
    assert values(reader(), lines(*6 * [b"3,22.5"])) == [3]
    assert values(reader(), lines(*6 * [b"3,22,5310"])) == [3]
    assert values(reader(options={"decimal_mark": "."}), lines(*6 * [b"3,22"])) == [3]


def test_a_decimal_comma_before_a_unit_is_doubted_even_while_the_load_moves():
    assert values(reader(), lines(*(b"%d,345 N" % (700 * n) for n in range(20)))) == []


@pytest.mark.parametrize(("parity", "letter"), [("even", "E"), ("odd", "O")])
@pytest.mark.parametrize("make", ["sketch", "mt-sics"])
def test_a_parity_bit_is_named_with_a_remedy_that_works(make, parity, letter):
    # With no noise, the digits are all zeros, which an even parity leaves as they are.
    changes = {"load_cell.emulator.make": make, "load_cell.emulator.parity": parity, "load_cell.emulator.noise_N": 0}
    rig = hil.load_rig(TWO, changes)
    with pytest.raises(hil.Refused, match=f'7{letter}1.*bytesize = 7, parity = "{letter}"'):
        tare_cell(rig, False)
    assert tare_cell(rig.changed({"load_cell.link.options": {"bytesize": 7, "parity": letter}}), False)["offset"] == 0


def test_a_letter_outside_ascii_is_no_parity_bit():
    assert values(reader(), lines(*6 * ["1.25 N 22.5 °C".encode()])) == [1.25]
