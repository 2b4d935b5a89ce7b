"""The loop ticks any number of devices, on one link or on several."""

import numpy as np
import pytest
from msgspec import structs

import hil
from hil.control.axis.axis import Axis
from hil.control.axis.moves import travel
from hil.control.axis.tuning import tune
from hil.control.bench import Bench
from hil.control.host import Host
from hil.control.safety.halts import Halt
from hil.drives.odrive_can import ODriveCan
from hil.emulation.build import build
from hil.emulation.memory import MemoryLink
from hil.links.base import Link
from hil.loop.clock import LockstepClock
from hil.loop.devices import columns
from hil.loop.loop import Loop


class Bus(Link):
    """Two emulated drives on one wire."""

    def __init__(self, ends):
        self.ends = ends
        self.reads = 0

    def send(self, packets):
        for end in self.ends:
            end.send(packets)

    def receive(self):
        self.reads += 1
        return [packet for end in self.ends for packet in end.receive()]

    def discard(self):
        pass

    close = discard


class PayOut:
    """Each axis turns by its own angle."""

    columns = ()

    def __init__(self, angles_rad):
        self.axes = list(angles_rad)
        self.angles_rad = angles_rad
        self.bench = Bench(list(angles_rad))

    def approach(self):
        return self.bench.moves(lambda _: [(0.1, 0.0)])

    def begin(self):
        self.moves = [axis.move(travel(self.angles_rad[axis], 20, 100)) for axis in self.axes]

    def tick(self, dt_s):
        return all([move.tick(dt_s) for move in self.moves])  # noqa: C419, since each must tick

    def values(self):
        return ()


class Rows(list):
    sample = list.append

    def event(self, *_):
        pass

    flush = event


def fly(shared, faults=()):
    clock = LockstepClock(0.001)
    halt = Halt()
    rows = Rows()
    rigs = [hil.load_rig("emulated-can", {"drive.node": n, "faults": list(faults) * (n == 2)}) for n in (1, 2)]
    emulators = [build(rig.emulator_config(rig.faults())) for rig in rigs]
    ends = [MemoryLink(emulator, clock) for emulator in emulators]
    tuning = structs.replace(tune(rigs[0].kind.lead, "torque", 0.002), test_watchdog=True)
    axes = [
        Axis(ODriveCan(rig.keys), rig.kind.lead, tuning, name)
        for rig, name in zip(rigs, ("deployer", "puller"), strict=True)
    ]
    host = Host(PayOut(dict(zip(axes, (10, 30), strict=True))), halt.detail)
    bus = Bus(ends)
    Loop(host, list(zip(axes, [bus, bus] if shared else ends, strict=True)), clock, rows, halt, []).run()
    assert bus.reads == shared * len(rows)
    assert host.supervisor.disarmed and not any(each.firmware.armed for each in emulators)
    return host.supervisor.fault, dict(zip(columns(axes), np.array(rows).T, strict=True))


@pytest.mark.parametrize("shared", [True, False])
def test_two_axes_each_do_their_own_move(shared):
    fault, log = fly(shared)
    assert fault is None
    assert (log["reel_angle_rad"][-1], log["puller_reel_angle_rad"][-1]) == pytest.approx((10, 30), abs=0.1)


@pytest.mark.parametrize("shared", [True, False])
def test_a_fault_of_one_axis_stops_both(shared):
    fault, log = fly(shared, [{"kind": "overheat", "temperature_C": 90, "at_s": 0.15}])
    assert fault == "overheat"
    assert 1 < log["reel_angle_rad"][-1] < 8 and abs(log["reel_rate_rad_s"][-1]) < 0.5
