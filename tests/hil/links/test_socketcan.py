"""The CAN link against a model of SocketCAN's send queue, and the check of an interface's timing."""

import json
import os
from pathlib import Path
from types import SimpleNamespace

import can
import pytest

import hil
from firmware_sim.transport.socketcan import SendQueue
from hil.emulation.memory import MemoryLink
from hil.links.base import ID_BITS, REMOTE
from hil.links.can_bus import MAX_BLOCKED_TICKS, CanLink
from hil.loop.clock import LockstepClock
from hil.operations.session import links
from hil.system.socketcan import MAX_QUEUED_FRAMES, configured_timing
from tests.support import LOADED, TWO, short_run

ARM = (0x027, b"\x08\0\0\0")
DISARM = (0x027, b"\x01\0\0\0")


class SocketcanBus:
    """Stands in for python-can's bus of this name, with the modelled queue between it and an emulated port."""

    channel_info = "modelled"

    def __init__(self, clock, queue, port=None):
        self.socket = SimpleNamespace(setsockopt=lambda _level, _name, size: queue.set_send_buffer(size))
        self.sent = []
        self._clock = clock
        self._queue = queue
        self._port = port
        self._arrived = []

    def send(self, message, timeout):
        frame = (message.arbitration_id | (REMOTE if message.is_remote_frame else 0), bytes(message.data))
        if not self._queue.offer(self._clock.now_s, frame):
            raise can.CanOperationError("Transmit buffer full")

    def recv(self, timeout):
        for start_s, frame in self._queue.pop_sent(self._clock.now_s):
            self.sent.append(frame)
            if self._port:
                self._port.send(start_s, [frame])
        if self._port:
            self._arrived += self._port.advance(self._clock.now_s)
        if not self._arrived:
            return None
        can_id, data = self._arrived.pop(0)
        return can.Message(arbitration_id=can_id & ID_BITS, is_extended_id=False, data=data)

    def flush_tx_buffer(self):
        raise NotImplementedError


@pytest.mark.parametrize(("buffer_bytes", "slots", "taken"), [(0, 10, 13), (0, 1, 4), (None, 10, 20)])
def test_the_model_takes_what_linux_does(buffer_bytes, slots, taken):
    """Under half of 4608 bytes there is room to start a third packet of 768. Otherwise the queue's 10 are the limit."""
    queue = SendQueue(1e6, slots)
    if buffer_bytes is not None:
        queue.set_send_buffer(buffer_bytes)
    assert sum(queue.offer(0.0, ARM) for _ in range(100)) == taken


@pytest.mark.parametrize("slots", [1, 10], ids=["one mailbox", "gs_usb"])
@pytest.mark.parametrize("rig", ["emulated-can", "emulated-cia402", TWO, "emulated-two-axes-can"])
def test_one_and_two_motors_arm_and_disarm_with_nothing_dropped(monkeypatch, rig, slots):
    def link(port, clock):
        return CanLink(SocketcanBus(clock, SendQueue(1e6, slots), port)) if port.adapter else MemoryLink(port, clock)

    monkeypatch.setattr(links, "MemoryLink", link)
    result = short_run(rig, (LOADED if "two" in rig else {}) | {"duration_s": 10})
    assert result.passed and result["disarmed"] and result["unsent"] == 0


def stalled_link(stall_s):
    """Return a link whose bus takes nothing for a while, on an interface whose queue has been made long."""
    clock = LockstepClock(0.001)
    queue = SendQueue(1e6, slots=1, queue_frames=1000)
    queue.stall_until(stall_s)
    bus = SocketcanBus(clock, queue)
    return clock, bus, CanLink(bus)


@pytest.mark.parametrize(("requests", "delivered"), [([ARM], [ARM]), ([DISARM], [DISARM]), ([ARM, DISARM], [DISARM])])
def test_a_request_outlasts_a_full_queue_and_setpoints_do_not_pile_up(requests, delivered):
    clock, bus, link = stalled_link(0.04)
    for tick in range(60):
        link.receive()
        link.send([(0x02E, bytes([tick])), *(requests[tick - 20 : tick - 19] if tick >= 20 else [])])
        clock.wait()
    assert [frame for frame in bus.sent if frame[0] == ARM[0]] == delivered
    assert sum(can_id == 0x02E and data[0] < 40 for can_id, data in bus.sent) == 1 + MAX_QUEUED_FRAMES


@pytest.mark.parametrize(("stall_ticks", "delivered"), [(10, True), (MAX_BLOCKED_TICKS + 10, False)])
def test_what_waits_goes_out_with_no_further_send_unless_the_bus_was_down(stall_ticks, delivered):
    clock, bus, link = stalled_link(stall_ticks / 1000)
    link.send([(can_id, b"") for can_id in range(20)] + [ARM])
    for _ in range(100):
        clock.wait()
        link.receive()
    assert (ARM in bus.sent, link.unsent) == (delivered, 0 if delivered else 1)


def show_with_ip(monkeypatch, settings):
    output = json.dumps([{"linkinfo": {"info_data": settings}}])
    Path("ip").write_text(f"#!/bin/sh\necho '{output}'\n")
    Path("ip").chmod(0o755)
    monkeypatch.setenv("PATH", str(Path.cwd()), prepend=os.pathsep)


def fd_settings(sjw, dsjw, max_dsjw, data_segment):
    slow = {"bitrate": 1_000_000, "sample_point": "0.662", "phase_seg1": 26, "phase_seg2": 27, "sjw": sjw}
    fast = {"bitrate": 5_000_000, "sample_point": "0.625", "phase_seg1": data_segment, "phase_seg2": 6, "sjw": dsjw}
    limits = {"bittiming_const": {"sjw": {"max": 128}}, "data_bittiming_const": {"sjw": {"max": max_dsjw}}}
    return {"ctrlmode": ["FD"], "bittiming": slow, "data_bittiming": fast} | limits


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        (fd_settings(1, 1, 4, 5), ["sjw 1 where it can have 10", "dsjw 1 where it can have 4"]),
        (fd_settings(13, 5, 16, 6), []),
        (fd_settings(10, 4, 4, 5), []),
        (fd_settings(10, 2, 16, 2), []),
    ],
    ids=["left out", "enough", "the adapter's most", "the segment's most"],
)
def test_a_jump_width_is_too_narrow_for_a_moteus_only_if_it_could_be_wider(monkeypatch, settings, named):
    show_with_ip(monkeypatch, settings)
    assert configured_timing("can0").narrow_jump_widths() == named


@pytest.mark.parametrize(
    ("modes", "point", "data_phase", "named"),
    [
        ([], "0.666", {}, "has CAN-FD off, which"),
        (["FD"], "0.666", {"bitrate": 2_000_000, "sample_point": "0.666"}, "has a data rate of 2000000, which"),
        (["FD"], 0.75, {"bitrate": 5_000_000, "sample_point": 0.75}, "point of 0.75 and a data sample point of 0.75"),
        (["FD"], "0.662", {"bitrate": 5_000_000, "sample_point": "0.625"}, "reached the opening"),
    ],
)
def test_the_timing_that_a_moteus_needs_is_checked(monkeypatch, modes, point, data_phase, named):
    def open_link(*_):
        raise hil.Refused("reached the opening")

    settings = {"ctrlmode": modes, "bittiming": {"bitrate": 1_000_000, "sample_point": point}}
    show_with_ip(monkeypatch, settings | {"data_bittiming": data_phase})
    monkeypatch.setattr(links, "open_link", open_link)
    rig = hil.load_rig("moteus", {"link": {"kind": "can", "interface": "socketcan", "channel": "can0"}})
    with pytest.raises(hil.Refused, match=named):
        short_run(rig)


def test_a_moteus_is_refused_on_an_interface_whose_jump_widths_were_left_out(monkeypatch):
    def open_link(*_):
        raise hil.Refused("reached the opening")

    show_with_ip(monkeypatch, fd_settings(1, 1, 4, 5))
    monkeypatch.setattr(links, "open_link", open_link)
    rig = hil.load_rig("moteus", {"link": {"kind": "can", "interface": "socketcan", "channel": "can0"}})
    with pytest.raises(hil.Refused, match="has sjw 1 where it can have 10 and dsjw 1 where it can have 4"):
        short_run(rig)
