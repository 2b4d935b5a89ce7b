"""The tests that every drive must pass. Subclass `DriveContract` in a pytest file, and set `rig`."""

from collections.abc import Iterator
from contextlib import contextmanager
from math import tau
from pathlib import Path
from random import Random
from typing import Any, ClassVar

import pytest

from hil import api
from hil.drives.base import ARMED, TIMED_OUT, Mode
from hil.drives.registry import drive_class
from hil.emulation.build import GroundTruth
from hil.operations.benches.rig import Rig
from hil.operations.results.result import Result
from hil.operations.session.connection import Connection, connect
from hil.telemetry.log import read_log

SHORT_FLIGHT = {"duration_s": 300, "expect": None}


class _Bench:
    """A driver against its emulator in lockstep, with no supervisor in between."""

    def __init__(self, connection: Connection) -> None:
        self.session = connection.sessions["deployer"]
        self._truth = connection.opened.truth
        self.drive = self.session.drive

    @property
    def truth(self) -> GroundTruth:
        truth = self._truth()
        assert truth
        return truth

    def arm(self) -> None:
        for tick in range(self.drive.ticks(3.0)):
            self.session.send([*self.drive.command(0.0, 0.0), *self.drive.arm(tick)])
            if self.session.wait(lambda: self.drive.reading.state == ARMED, 0):
                return
        pytest.fail("the drive did not arm")

    def hold(self, torque_Nm: float, velocity_rev_s: float, duration_s: float) -> None:
        for _ in range(self.drive.ticks(duration_s)):
            self.session.send(self.drive.command(torque_Nm, velocity_rev_s))
            self.session.wait(lambda: True, 0)


class DriveContract:
    rig: ClassVar[Rig | str | Path]
    """An emulated rig for the drive, with the shipped rigs' reel and limits."""

    @contextmanager
    def _bench(self, mode: Mode, changes: dict[str, Any] | None = None) -> Iterator[_Bench]:
        rig = Rig.load(self.rig, changes)
        with connect(rig, "lockstep", rig.faults()) as connection:
            bench = _Bench(connection)
            bench.drive.select_control_mode(mode)
            bench.drive.configure(bench.session)
            assert bench.session.disarm(2.0)
            yield bench

    def _run(self, folder: Path, changes: dict[str, Any]) -> Result:
        out = folder / f"{len(list(folder.iterdir()))}.mcap"
        return api.run("energy-deploy", self.rig, changes=SHORT_FLIGHT | changes, out=out)

    def test_it_arms_and_disarms_only_when_asked(self) -> None:
        with self._bench("torque") as bench:
            armed = [bench.truth.armed]
            bench.arm()
            armed.append(bench.truth.armed)
            assert bench.session.disarm(1.0)
            assert [*armed, bench.truth.armed] == [False, True, False]
            assert bench.truth.peak_torque_Nm == 0

    def test_arming_may_take_longer_than_the_watchdog(self, tmp_path: Path) -> None:
        result = self._run(tmp_path, {"rig.emulator.arming_s": 0.4})
        assert result.passed, result

    @pytest.mark.parametrize("torque_Nm", [0.004, -0.0123])
    def test_torque_accelerates_the_reel_as_newton_says(self, torque_Nm: float) -> None:
        free = {"emulator.friction_Nm": 0, "emulator.viscous_Nm_s": 0, "emulator.inertia_kg_m2": 1e-4}
        with self._bench("torque", free) as bench:
            bench.arm()
            start_rev = bench.drive.reading.position_rev
            bench.hold(torque_Nm, 0.0, 1.0)
            bench.hold(0.0, 0.0, 0.5)
            speed_rev_s = torque_Nm / 1e-4 / tau
            assert bench.truth.speed_rev_s == pytest.approx(speed_rev_s, rel=0.005)
            assert bench.drive.reading.velocity_rev_s == pytest.approx(speed_rev_s, rel=0.01)
            assert bench.drive.reading.position_rev - start_rev == pytest.approx(speed_rev_s * 1.0, rel=0.01)

    @pytest.mark.parametrize("velocity_rev_s", [12.0, -3.0])
    def test_velocity_is_held_against_friction(self, velocity_rev_s: float) -> None:
        with self._bench("velocity", {"emulator.friction_Nm": 0.02}) as bench:
            bench.arm()
            bench.hold(0.0, velocity_rev_s, 0.6)
            assert bench.truth.speed_rev_s == pytest.approx(velocity_rev_s, abs=0.03)

    def test_the_drive_itself_keeps_to_the_torque_limit(self) -> None:
        with self._bench("velocity", {"limits.torque_Nm": 0.05}) as bench:
            bench.arm()
            bench.hold(0.0, 30.0, 0.2)
            assert bench.truth.peak_torque_Nm == pytest.approx(0.05, rel=1e-3)

    def test_no_default_limit_cuts_the_torque_at_speed(self) -> None:
        with self._bench("torque", {"emulator.friction_Nm": 0, "emulator.viscous_Nm_s": 0.1 / (30 * tau)}) as bench:
            bench.arm()
            bench.hold(0.1, 0.0, 1.5)
            assert bench.truth.speed_rev_s == pytest.approx(30.0, rel=0.005)

    def test_silence_trips_the_watchdog(self) -> None:
        with self._bench("torque") as bench:
            bench.arm()
            bench.hold(0.001, 0.0, 0.5)
            bench.session.wait(lambda: False, 0.8 * bench.drive.rig.limits.watchdog_s)
            armed_in_time = bench.truth.armed
            bench.session.wait(lambda: False, 0.3 * bench.drive.rig.limits.watchdog_s)
            assert (armed_in_time, bench.truth.armed) == (True, False)
            bench.hold(0.001, 0.0, 0.3)
            assert not bench.truth.armed, "setpoints alone must not arm it again"
            assert bench.drive.reading.state == TIMED_OUT

    def test_a_stall_of_the_host_is_named_as_the_watchdog(self, tmp_path: Path) -> None:
        result = self._run(tmp_path, {"faults": [{"kind": "host-stall", "at_s": 1, "delay_s": 0.3}]})
        assert (result["fault"], result["disarmed"]) == ("watchdog", True)

    @pytest.mark.parametrize("kind", ["link-loss", "mute", "deaf", "unplug", "queue-full"])
    def test_a_lost_link_ends_with_the_motor_disarmed(self, tmp_path: Path, kind: str) -> None:
        result = self._run(tmp_path, {"faults": [{"kind": kind, "at_s": 1}]})
        heard = kind in ("deaf", "queue-full")
        assert result["fault"] in (("link-lost", "watchdog") if heard else ("link-lost",))
        assert not result["emulator"]["armed"]
        assert len(read_log(result.log)) == result["ticks"]

    @pytest.mark.parametrize("boot_s", [0.02, 1.5])
    def test_a_reboot_is_named_and_nothing_rearms(self, tmp_path: Path, boot_s: float) -> None:
        result = self._run(tmp_path, {"faults": [{"kind": "reboot", "at_s": 1, "for_s": boot_s}]})
        assert (result["fault"], result["disarmed"], result["emulator"]["armed"]) == ("reboot", True, False)

    def test_an_error_of_the_drive_is_named(self, tmp_path: Path) -> None:
        result = self._run(tmp_path, {"faults": [{"kind": "drive-error", "at_s": 1}]})
        assert (result["fault"], result["disarmed"]) == ("drive-error", True)

    @pytest.mark.parametrize("direction", [1, -1])
    def test_length_is_continuous_where_the_position_wraps(self, tmp_path: Path, direction: int) -> None:
        rig = Rig.load(self.rig)
        start_rev = direction * ((drive_class(rig.keys.drive.protocol, rig.source).wrap_rev or 8192.0) - 8)
        plain = self._run(tmp_path, {})
        wrapped = self._run(tmp_path, {"rig.emulator.start_rev": start_rev, "rig.drive.direction": direction})
        assert wrapped.passed, wrapped
        assert wrapped["final_length_m"] == pytest.approx(plain["final_length_m"], rel=1e-3)
        assert wrapped["released_m"] == pytest.approx(wrapped["emulator"]["released_m"], abs=0.002)

    def test_corrupt_and_dropped_packets_are_counted_and_skipped(self, tmp_path: Path) -> None:
        faults = [{"kind": "corrupt", "fraction": 0.05, "at_s": 0}, {"kind": "drop", "fraction": 0.05, "at_s": 0}]
        plain = self._run(tmp_path, {})
        noisy = self._run(tmp_path, {"faults": faults})
        assert noisy.passed, noisy
        assert noisy["rejected"] > 20
        assert noisy["final_length_m"] == pytest.approx(plain["final_length_m"], rel=1e-3)

    def test_mangled_input_never_raises(self) -> None:
        rng = Random(1)
        with self._bench("torque") as bench:
            bench.arm()
            heard: list[Any] = []
            for _ in range(300):
                bench.session.send(bench.drive.command(0.001, 0.0))
                bench.session.clock.wait()
                heard += bench.session.link.receive()
            for packet in rng.choices(heard, k=5000):
                data = packet if isinstance(packet, bytes) else packet[1]
                mangled = data[: rng.randrange(len(data) + 1)] + rng.randbytes(rng.choice([0, 1, 4, 70]))
                bench.drive.take([mangled if isinstance(packet, bytes) else (packet[0], mangled)])
            assert bench.drive.reading.rejected > 0
