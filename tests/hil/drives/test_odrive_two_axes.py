"""Both axes of one ODrive v3.6 as deployer and puller, on CAN and on one USB port."""

import re
from itertools import pairwise

import pytest

import hil
from firmware_sim.drives.odrive_axis import IDLE
from firmware_sim.drives.odrive_errors import ESTOP, TOO_FAST
from hil.drives.odrive_ascii import ODriveAscii
from hil.emulation import span
from hil.emulation.build import build_two_axes
from hil.operations.benches.bus_load import bus_load
from hil.operations.session.connection import connect
from tests.hil.drives.test_odrive import NAMED
from tests.support import LOADED, ROOT, replays_exactly, short_run

CAN = "emulated-two-axes-can"
USB = "emulated-two-axes-usb"
BRIEF = LOADED | {"duration_s": 10}
CLEAR_ERRORS = 0x18


def fly(rig, changes=None, **options):
    return short_run(rig, BRIEF | (changes or {}), **options)


def watch(monkeypatch, on_send):
    """Call `on_send(board, packets)` as the host sends to the board. Returns a list that will hold the board."""
    boards = []

    def build(first, second):
        emulator = build_two_axes(first, second)
        send = emulator.send
        boards.append(emulator.firmware)

        def watched_send(now_s, packets):
            on_send(emulator.firmware, packets)
            send(now_s, packets)

        monkeypatch.setattr(emulator, "send", watched_send)
        return emulator

    monkeypatch.setattr(span, "build_two_axes", build)
    return boards


@pytest.mark.parametrize("rig", [CAN, USB])
def test_a_flight_passes_and_replays(rig):
    result = fly(rig)
    assert result.passed and (result["rejected"], result["unsent"]) == (0, 0)
    assert replays_exactly(result)


@pytest.mark.parametrize("number", [0, 1])
@pytest.mark.parametrize("armed_before", [False, True], ids=["first arming", "after the watchdog test"])
def test_a_stop_that_crosses_clear_errors_on_the_wire_is_made_again(monkeypatch, number, armed_before):
    stops = []

    def stop_once(board, frames):
        clearing = any(can_id & 31 == CLEAR_ERRORS for can_id, _ in frames)
        if clearing and board.axis.ever_armed == armed_before and not stops:
            stops.append(board.stop_axis(board.axes[number]))

    boards = watch(monkeypatch, stop_once)
    result = fly(CAN)
    assert not result.passed and "ESTOP_REQUESTED" in result["cause"]
    assert boards[0].axes[number].error & ESTOP.axis and result["emulator"]["peak_tension_N"] < 0.1


@pytest.mark.parametrize("number", [0, 1])
def test_an_error_that_only_a_heartbeat_shows_outlasts_the_arming_after_the_watchdog_test(monkeypatch, number):
    """It comes once both watchdogs have tripped, a tick before the host would clear them."""

    def fail_once(board, _frames):
        if board.axis.ever_armed and not board.armed and not failures:
            failures.append(board.axes[number].fail(TOO_FAST))

    failures = []
    boards = watch(monkeypatch, fail_once)
    result = fly(CAN)
    assert result["fault"] == "arming" and "CONTROLLER_FAILED" in result["cause"]
    assert boards[0].axes[number].controller_error == TOO_FAST.controller


@pytest.mark.parametrize("rig", [CAN, USB])
@pytest.mark.parametrize("part", ["deployer", "puller"])
def test_a_stop_that_is_latched_at_set_up_is_refused_until_the_user_asks(rig, part):
    stopped = {"faults": [{"kind": "estop", "on": part}]}
    with pytest.raises(hil.Refused, match=f"{part}: the drive has .*ESTOP_REQUESTED"):
        fly(rig, stopped)
    if part == "puller":
        assert fly(rig, stopped, clear_errors=True).passed


@pytest.mark.parametrize("rig", [CAN, USB])
def test_the_pullers_clearing_at_set_up_keeps_a_stop_made_after_the_deployers(monkeypatch, rig):
    def stop_once_cleared(board, _packets):
        if not board.axes[1].error & ESTOP.axis and not stops:
            stops.append(board.stop_axis(board.axes[0]))

    stops = []
    boards = watch(monkeypatch, stop_once_cleared)
    with pytest.raises(hil.Refused, match=r"emergency stop|ESTOP_REQUESTED"):
        fly(rig, {"faults": [{"kind": "estop", "on": "puller"}]}, clear_errors=True)
    assert boards[0].axes[0].error & ESTOP.axis


def test_on_usb_arming_one_axis_keeps_the_others_stop(monkeypatch):
    def stop_as_the_puller_arms(board, packets):
        if any(b"axis1.requested_state 8" in packet for packet in packets):
            board.axes[0].fail(ESTOP)
            packets[:] = [packet for packet in packets if b"w axis0" not in packet]

    boards = watch(monkeypatch, stop_as_the_puller_arms)
    assert "ESTOP_REQUESTED" in fly(USB)["cause"] and boards[0].axes[0].error & ESTOP.axis


@pytest.mark.parametrize("rig", [CAN, USB])
def test_a_fault_of_the_supply_on_one_axis_is_latched_on_both(monkeypatch, rig):
    boards = watch(monkeypatch, lambda *_: None)
    assert fly(rig, {"faults": [{"kind": "drive-error", "on": "puller", "at_s": 0.2}]})["fault"] == "drive-error"
    assert all(axis.motor_error for axis in boards[0].axes.values())


def test_a_reboot_takes_both_axes_settings(monkeypatch):
    boards = watch(monkeypatch, lambda *_: None)
    assert not fly(CAN, {"faults": [{"kind": "reboot", "on": "puller", "at_s": 0.2}]}).passed
    assert not any(axis.ever_armed for axis in boards[0].axes.values())


@pytest.mark.parametrize("rig", [CAN, USB])
@pytest.mark.parametrize(("nodes", "read_rev"), [((None, None), [3, 7]), ((1, 0), [7, 3])], ids=["true", "swapped"])
def test_nodes_can_be_swapped(rig, nodes, read_rev):
    changes = {"emulator.start_rev": 3, "puller.emulator.start_rev": 7}
    if nodes[0] is not None:
        changes |= {"emulator.node": nodes[0], "puller.emulator.node": nodes[1]}
    with connect(hil.load_rig(rig, changes), "lockstep") as connection:
        for session in connection.sessions.values():
            session.send(session.drive.arm(0))
            session.send(session.drive.arm(session.drive.ticks(0.25) - 1))  # on CAN it reads zero until armed
            session.send(session.drive.command(0.0, 0.0))
            session.wait(lambda: False, 0.03)
        found = [session.drive.reading.position_rev for session in connection.sessions.values()]
    assert found == pytest.approx(read_rev, abs=0.2)


@pytest.mark.parametrize(
    "fault",
    [
        {"kind": "drop", "fraction": 0.02},
        {"kind": "corrupt", "fraction": 0.03},
        {"kind": "delay", "delay_s": 0.04, "for_s": 0.01},
    ],
    ids=lambda fault: fault["kind"],
)
def test_on_usb_no_axis_is_ever_given_the_others_position(fault):
    changes = {"rig.emulator.start_rev": 1000, "faults": [fault | {"at_s": 0.1}], "duration_s": 40}
    result = fly(USB, changes)
    assert result.passed
    log = hil.read_log(result.log)
    assert min(log["motor_rev"]) > 900 and max(abs(log["puller_motor_rev"])) < 100


def test_on_usb_at_most_three_answers_wait(monkeypatch):
    waiting = [0]
    take = ODriveAscii.take

    def count_answers(drive, packets):
        if drive.axis == 0:
            waiting.append(waiting[-1] - b"".join(packets).count(b"\n"))
        take(drive, packets)

    def count_requests(_board, packets):
        waiting.append(waiting[-1] + len(re.findall(rb"(?m)^[fr] ", b"".join(packets))))

    monkeypatch.setattr(ODriveAscii, "take", count_answers)
    watch(monkeypatch, count_requests)
    monkeypatch.setattr("hil.operations.session.drive_session.DriveSession.drain", lambda _: None)  # it hides answers
    assert fly(USB, {"rig.rate_hz": 1000, "rig.link.baud": 2_000_000}).passed
    assert max(waiting) == 3


@pytest.mark.parametrize(
    ("rig", "version", "direction"),
    [("emulated-serial", "0.6", 1), ("emulated-odrive36-serial", "0.5", -1), (USB, "0.5", 1), (USB, "0.5", -1)],
)
def test_over_ascii_the_torque_is_kept_up_to_date(rig, version, direction):
    """On 0.5.6 the current is the torque times `encoder.config.direction`, over the torque constant."""
    with connect(hil.load_rig(rig), "lockstep") as connection:
        sessions = list(connection.sessions.values())
        drive = sessions[-1].drive
        if version == "0.5":
            sessions[-1].send([b"w axis%d.encoder.config.direction %d\n" % (drive.axis, direction)])
        drive.request_torque_reports()
        for session in sessions:
            session.drive.configure(session)
        readings = []
        for tick in range(drive.ticks(0.3)):
            for session in sessions:
                torque_Nm = 0.001 + 0.01 * tick / drive.rig.rate_hz
                session.send([*session.drive.command(torque_Nm, 0.0), *session.drive.arm(tick)])
            sessions[0].wait(lambda: True, 0)
            readings.append(drive.reading.torque_Nm)
    changes = [tick for tick in range(drive.ticks(0.05), len(readings)) if readings[tick] != readings[tick - 1]]
    assert max(later - earlier for earlier, later in pairwise(changes)) <= drive.ticks(0.01)
    assert readings[-1] == pytest.approx(0.004, abs=2e-4) and drive.reading.state == hil.drives.ARMED


def test_the_pullers_torque_counts_in_the_load_of_a_can_bus():
    """Each tick has 325 bits a motor. A remote frame and its answer, 190 bits, come 100 times a second."""
    assert bus_load(hil.load_rig(CAN), "puller").predicted == pytest.approx(100 * (650_000 + 19_000) / 1e6)


@pytest.mark.parametrize(
    ("rig", "changes", "named"),
    [
        (USB, {"puller.drive.options.axis": 0}, "options.axis: is the deployer's too"),
        (USB, {"emulator.node": 1}, "both motors are on axis 1"),
        (USB, {"emulator.node": 2}, "Give 0 or 1"),
        (CAN, {"emulator.firmware": "0.6.10"}, "only an ODrive v3.6 has two axes"),
        (CAN, {"puller.link": {"kind": "emulated"}}, "same_board: needs"),
    ],
)
def test_what_cannot_be_one_board_is_refused(rig, changes, named):
    with pytest.raises(hil.Refused, match=named):
        fly(rig, {f"rig.{key}": value for key, value in changes.items()})


@pytest.mark.parametrize("template", ["two-axes-can", "two-axes-usb"])
def test_the_guide_takes_a_new_board_to_a_flight(monkeypatch, template):
    guide = "".join(re.findall(r"```text\n(.*?)```", (ROOT / "docs/two-axes.md").read_text(), re.DOTALL))

    def set_up(first, second):
        emulator = build_two_axes(first, second)
        board = emulator.firmware
        now_s = -100.0  # all of this comes before the run
        for line in guide.splitlines():
            path, _, value = line.partition("#")[0].strip().removeprefix("odrv0.").partition(" = ")
            if value:
                assert board.write(path, NAMED[value] if value in NAMED else float(value), now_s), line
            elif path == "save_configuration()":
                board.save()
                board.begin_emulated_reboot(now_s)
            else:
                board.clear_errors()
            while any(axis.state != IDLE for axis in board.axes.values()):
                now_s += 1
                board.service(now_s)
        board.hand_outbox_to_emulator()
        return emulator

    monkeypatch.setattr(span, "build_two_axes", set_up)
    changes = {"link": {"kind": "emulated"}, "load_cell.link": {"kind": "emulated"}, "load_cell.scale": 1}
    changes |= {"emulator.factory": True, "emulator.usb": True, "puller.emulator.same_board": True}
    assert fly(hil.load_rig(template, changes)).passed


def test_the_puller_on_axis_1_runs_alone():
    with connect(hil.load_rig(USB).alone("puller"), "lockstep") as connection:
        assert connection.identity == "ODrive, firmware 0.5.6"
