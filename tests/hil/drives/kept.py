"""An emulated drive that outlives the runs on it, as a real one does."""

import hil
from hil.emulation import bench
from hil.emulation.build import build
from tests.support import short_run


class KeptDrive:
    """Stands in for the emulator that each run would build, and keeps its own time from one run to the next."""

    def __init__(self, monkeypatch, rig, changes=None):
        self.rig = hil.load_rig(rig, changes)
        self._emulator = build(self.rig.order(self.rig.faults()))
        self.now_s = 0.0
        self._plugged_s = 0.0
        self._other_program = list
        monkeypatch.setattr(bench, "build", self._plug)

    def __getattr__(self, name):
        return getattr(self._emulator, name)

    def _plug(self, _config):
        self._plugged_s = self.now_s
        return self

    def each_tick(self, other_program):
        """Call this function in each tick, and put the packets that it returns on the bus, as another program would."""
        self._other_program = other_program

    def send(self, now_s, packets):
        self._emulator.send(self._plugged_s + now_s, packets)

    def advance(self, now_s):
        others = self._other_program()
        self.now_s = self._plugged_s + now_s
        self._emulator.send(self.now_s, others)
        return self._emulator.advance(self.now_s) + others

    def wait(self, duration_s):
        self.now_s += duration_s
        self._emulator.advance(self.now_s)

    def run(self, scenario="energy-deploy", changes=None, **options):
        return short_run(self.rig, {"duration_s": 100} | (changes or {}), scenario, **options)
