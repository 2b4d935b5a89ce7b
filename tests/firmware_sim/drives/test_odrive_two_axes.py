"""An emulated ODrive v3.6 with two motors, against what the source of firmware 0.5.6 does. No host code is involved."""

import struct

import pytest

from firmware_sim.drives.firmware import Settings
from firmware_sim.drives.odrive_ascii import ODriveAscii
from firmware_sim.drives.odrive_can import ODriveCan
from firmware_sim.plant.mechanics import Mechanics
from firmware_sim.plant.motor import Motor
from firmware_sim.plant.power import Supply


def two_axes(kind, second_node=1, supply=None):
    board = kind(Motor(Mechanics(1e-4, start_rev=1, supply=supply)), Settings(node=0, version="0.5.6"))
    board.add_second_motor(Motor(Mechanics(1e-4, start_rev=2, supply=supply)), Settings(node=second_node))
    return board


def errors(board):
    return [board.read(f"axis{number}.error") for number in (0, 1)]


def test_an_estop_is_for_one_axis_and_clear_errors_for_the_board():
    board = two_axes(ODriveCan)
    board.receive((0x002, b""), 0.0)
    assert errors(board) == [0x4000, 0]
    board.receive((0x038, b""), 0.0)
    assert errors(board) == [0, 0]


def test_a_frame_feeds_only_its_own_axis_and_a_fault_of_the_supply_stops_both():
    board = two_axes(ODriveCan)
    board.receive((0x029, b""), 0.09)
    board.service(0.11)
    assert errors(board) == [0x800, 0]
    board.trip()
    assert errors(board) == [0x840, 0x40]


def test_of_two_axes_with_one_node_only_the_first_takes_a_frame():
    board = two_axes(ODriveCan, second_node=0)
    board.receive((0x00E, struct.pack("<f", 0.25)), 0.0)
    assert [axis.input_torque_Nm for axis in board.axes.values()] == [0.25, 0]


def test_ascii_answers_come_in_order_and_name_only_a_motor_that_does_not_exist():
    board = two_axes(ODriveAscii)
    board.receive(b"f 1\nf 0\nf 7\n", 0.0)
    assert board.outbox == [b"2.000000 0.000000\r\n", b"1.000000 0.000000\r\n", b"invalid motor 7\r\n"]


@pytest.mark.parametrize(("driving_W", "current_A"), [(0, -1), (24, 0), (72, 2)])
def test_what_one_motor_returns_drives_the_other(driving_W, current_A):
    board = two_axes(ODriveCan, supply=Supply(24, 1.0))
    board.axes[1].motor.bus.draw(1.0, driving_W, 1e-6)
    board.motor.bus.draw(-1.0, 24, 1e-6)
    assert board.motor.bus.current_A == pytest.approx(current_A)
