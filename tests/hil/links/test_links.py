import errno
import os
import termios
import tty
from contextlib import contextmanager, suppress
from pathlib import Path
from types import SimpleNamespace

import can
import can.interfaces.virtual
import pytest
import serial
from hypothesis import given, settings
from hypothesis import strategies as st
from moteus.fdcanusb_device import _append_checksum

import hil
from hil.drives.odrive_ascii import ODriveAscii
from hil.errors import LinkLost
from hil.links.base import EXTENDED, FD, REMOTE
from hil.links.can_bus import CanLink, Dongle
from hil.links.fdcanusb import Fdcanusb
from hil.links.serial_port import SerialLink
from hil.links.slcan import Slcan
from tests.support import cli, short_run

FRAME = (0x029, bytes.fromhex("0000C03F000000C0"))
LINE = b"t02980000C03F000000C0\r"


def test_slcan_vectors():
    slcan = Slcan()
    assert slcan.encode(FRAME) == LINE
    assert slcan.encode((0x029 | REMOTE, b"")) == b"r0290\r"
    assert slcan.encode((0x8001 | EXTENDED | FD, bytes(12))) == b"B000080019" + 24 * b"0" + b"\r"
    assert slcan.decode(b"\r\az\r" + LINE + LINE[:-1] + b"EA5F\r") == ([FRAME, FRAME], 0)


@pytest.mark.parametrize(
    "bad", [LINE[:13] + b"\r", LINE[:9] + LINE, b"\xff" + LINE, LINE[:-1] + LINE, b"t029G\r", 999 * b"t" + LINE]
)
@pytest.mark.parametrize("piece", [1, 5, 10_000])
def test_a_bad_slcan_line_is_counted_and_skipped(bad, piece):
    slcan = Slcan()
    stream = LINE + bad + LINE + LINE[:-1]
    decoded = [slcan.decode(stream[at : at + piece]) for at in range(0, len(stream), piece)]
    assert [frame for frames, _ in decoded for frame in frames] == [FRAME, FRAME]
    assert sum(rejected for _, rejected in decoded) == 1


def test_fdcanusb_offers_the_vendors_checksum_and_keeps_to_what_the_answers_use():
    dongle = Fdcanusb()
    frame = (0x8001, b"\x11\x00")
    reply = (0x100 | FD, b"\x21\x00\x0a")
    plain = b"can send 8001 1100 BF"
    assert [dongle.encode(frame) for _ in range(2)] == [_append_checksum(plain) + b"\n", plain + b"\n"]
    assert dongle.decode(b"OK\r\nrcv 100 21000A e B F\r\n") == ([reply], 0)
    assert [dongle.encode(frame) for _ in range(2)] == 2 * [plain + b"\n"]
    assert dongle.decode(_append_checksum(b"rcv 100 21000A") + b"\r\nrcv 100 21000A\r\n") == ([reply], 1)
    assert dongle.encode(frame) == _append_checksum(b"can send 8001 1100 BF") + b"\n"


PIECES = st.sampled_from([b"t", b"T", b"b", b"029", b"8", b"F", b"00", b"\r", b"\n", b"rcv ", b" ", b"*", b"1.5", b"-"])


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(st.lists(PIECES | st.binary(max_size=40) | st.just(3000 * b"7"), max_size=40))
def test_arbitrary_bytes_never_crash_a_parser_or_grow_its_buffer(pieces):
    slcan = Slcan()
    fdcanusb = Fdcanusb()
    ascii_drive = ODriveAscii(hil.load_rig("emulated-serial").keys)
    for piece in pieces:
        slcan.decode(piece), fdcanusb.decode(piece), ascii_drive.take([piece])
        assert max(len(parser._lines._rest) for parser in (slcan, fdcanusb, ascii_drive)) <= 256


@contextmanager
def port_pair():
    far, near = os.openpty()
    tty.setraw(near)
    os.set_blocking(far, False)
    with serial.Serial(os.ttyname(near), timeout=0) as port:
        os.close(near)
        yield far, SerialLink(port, b"<spoiled>")
    with suppress(OSError):
        os.close(far)


def test_a_full_port_drops_setpoints_and_spoils_the_line_that_it_cut():
    with port_pair() as (far, link):
        sent = 0
        while not link.unsent:
            link.send([b"setpoint %07d\n" % sent])
            sent += 1
        with suppress(BlockingIOError):
            while os.read(far, 1 << 16):
                pass
        link.send([b"disarm\n"])
        os.set_blocking(far, True)
        assert os.read(far, 100) == b"<spoiled>disarm\n"


def test_a_pulled_cable_is_one_kind_of_error():
    with port_pair() as (far, link):
        os.close(far)
        link.discard()
        with pytest.raises(LinkLost):
            link.send([b"f 0\n"])


@pytest.mark.parametrize(
    "error", [serial.SerialException("gone"), OSError(errno.EIO, "gone"), termios.error(5, "gone")]
)
def test_each_of_pyserials_three_errors_is_a_lost_link(error, monkeypatch):
    def fail(*_):
        raise error

    port = serial.serial_for_url("loop://", timeout=0)
    link = SerialLink(port, b"")
    link.send([b"echo"])
    assert link.receive() == [b"echo"]
    for method in ("read", "write", "reset_output_buffer"):
        monkeypatch.setattr(port, method, fail)
    link.discard()
    for action in (link.receive, lambda: link.send([b"x"])):
        with pytest.raises(LinkLost, match="gone"):
            action()


def test_python_can_gets_short_ids_and_a_full_queue_sends_nothing_later(monkeypatch):
    with can.Bus("links", "virtual") as ours, can.Bus("links", "virtual") as theirs:
        link = CanLink(ours)
        with monkeypatch.context() as full:
            full.setattr(ours, "send", lambda *_, **__: (_ for _ in ()).throw(can.CanOperationError("full", 105)))
            link.send([(0x02E, b"old!")])
        link.send([(0x027, b"\1\0\0\0")])
        message = theirs.recv(0)
        assert (link.unsent, message.arbitration_id, message.is_extended_id, theirs.recv(0)) == (1, 0x027, False, None)
        theirs.send(can.Message(arbitration_id=0x029, is_extended_id=False, data=FRAME[1]))
        theirs.send(can.Message(arbitration_id=0x029, is_extended_id=False, data=bytes(4), dlc=8))
        assert (link.receive(), link.rejected) == ([FRAME], 1)


def test_on_socketcan_the_frames_of_other_programs_are_heard():
    class SocketcanBus(can.interfaces.virtual.VirtualBus):
        socket = SimpleNamespace(setsockopt=lambda *_: None)

    for kind, heard in ((SocketcanBus, [FRAME]), (can.interfaces.virtual.VirtualBus, [])):
        with kind("local") as bus:
            bus.queue.put(can.Message(arbitration_id=FRAME[0], is_extended_id=False, data=FRAME[1], is_rx=False))
            assert CanLink(bus).receive() == heard


def test_a_socketcan_interface_at_another_bit_rate_is_refused(monkeypatch):
    Path("ip").write_text("""#!/bin/sh\necho '[{"linkinfo": {"info_data": {"bittiming": {"bitrate": 250000}}}}]'\n""")
    Path("ip").chmod(0o755)
    monkeypatch.setenv("PATH", str(Path.cwd()), prepend=os.pathsep)
    assert "can0 runs at 250000" in cli("jog", 0.1, "--rig", "odrive-can", status=2).stderr


def test_an_adapter_that_blocks_each_tick_is_refused():
    assert "waits 1 ms" in cli("jog", 0.1, "--rig", "odrive-can", "--set", "link.interface=gs_usb", status=2).stderr


def test_a_dongle_that_has_gone_closes_quietly():
    far, near = os.openpty()
    dongle = Dongle(os.ttyname(near), sleep_after_open=0)
    os.close(far), os.close(near)
    with pytest.raises(can.CanError):
        dongle.close()
    dongle.shutdown()


@pytest.mark.parametrize(
    ("rig", "fault"),
    [
        ("emulated-serial", {"kind": "corrupt", "fraction": 0.05}),
        ("emulated-can", {"kind": "queue-full", "for_s": 0.02}),
    ],
)
def test_many_garbled_or_unsent_packets_are_warned_of(rig, fault):
    result = short_run(rig, {"faults": [fault | {"at_s": 1}]})
    assert result.passed and "link-errors" in result["warnings"]
