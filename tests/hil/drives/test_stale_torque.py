"""A puller whose drive stops reporting its torque, while all else goes on."""

import math

import pytest

import hil
from firmware_sim.drives.odrive_can import GET_IQ, ODriveCan
from hil.operations.session.connection import connect
from tests.support import LOADED, RIGS, TWO, replays_exactly, short_run


@pytest.mark.parametrize("rig", RIGS)
def test_every_driver_forgets_a_torque_that_is_no_longer_reported(rig):
    with connect(hil.load_rig(rig), "lockstep") as connection:
        (session,) = connection.sessions.values()
        drive = session.drive
        drive.request_torque_reports()
        drive.configure(session)
        known = []
        for tick in range(300):
            session.send([*drive.command(0.0, 0.0), *drive.arm(tick)])
            session.wait(lambda: True, 0)
            known.append(math.isfinite(drive.reading.torque_Nm))
        assert all(known[30:])
        for _ in range(drive.ticks(0.15)):
            drive.command(0.0, 0.0)
        assert math.isnan(drive.reading.torque_Nm)
        assert session.disarm(1.0)


def lose_torque(monkeypatch, first_s, last_s):
    receive = ODriveCan.receive

    def lossy(board, frame, now_s):
        if not (frame[0] & 31 == GET_IQ and first_s < now_s < last_s):
            receive(board, frame, now_s)

    monkeypatch.setattr(ODriveCan, "receive", lossy)


BRIEF = LOADED | {"duration_s": 30}


@pytest.mark.interpreted
@pytest.mark.parametrize(("first_s", "last_s"), [(0, 2.2), (1.8, 2.3), (4, 6), (4, math.inf)])
def test_a_good_cell_is_not_blamed_and_the_result_says_that_the_torque_was_missing(monkeypatch, first_s, last_s):
    lose_torque(monkeypatch, first_s, last_s)
    result = short_run(TWO, BRIEF)
    assert result.passed and "tension-uncertain" not in result["warnings"]
    assert "left out reports of its torque" in result["unchecked"]["tension"]
    assert replays_exactly(result)


@pytest.mark.interpreted
def test_a_cell_that_reads_half_is_found_once_the_torque_is_back(monkeypatch):
    lose_torque(monkeypatch, 0, 2.2)
    assert short_run(TWO, BRIEF | {"rig.load_cell.emulator.gain": 0.5})["fault"] == "cell-mismatch"
