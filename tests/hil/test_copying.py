"""Everything public survives pickle and copy, also compiled and in another process."""

import copy
import multiprocessing
import pickle
from contextlib import closing
from functools import cache
from importlib import import_module
from inspect import isclass
from pathlib import Path

import numpy as np
import pytest

import hil
from firmware_sim import Firmware, Motor, Settings
from firmware_sim.plant.mechanics import Mechanics
from hil.drives import Drive, Reading, Talk
from tests.measurements import fitted
from tests.support import TWO
from tests.surface import MODULES
from tethercore import Brake, Law, Rate, ReelAngle, Seen, Table, Tension

EXPORTED = {
    f"{name}.{each}": getattr(import_module(name), each) for name in MODULES for each in import_module(name).__all__
}
COPIERS = {"pickle": lambda thing: pickle.loads(pickle.dumps(thing)), "deepcopy": copy.deepcopy, "copy": copy.copy}
# At a steady rate, length is first length plus rate times time.
BRIEF = {"duration_s": 20, "expect": None, "initial.length_m": 1000, "initial.rate_m_s": 20}
LAW_FILE = """
from tethercore import *
from pace import RATE
class Mine(Law):
    def command(self, seen): return Rate(RATE)
"""


class Steady(Law):
    rate_m_s = 0.0  # not a key, so it is state

    def command(self, seen):
        return Rate(self.rate_m_s)


class Options(Table, frozen=True):
    gain: float = 1.0


class OwnDrive(Drive):
    connect = configure = take = poll = command = arm = disarm = None


class OwnFirmware(Firmware):
    receive = service = trip = None

    def boot(self, now_s):
        self.boots = 1


class OwnMotor(Motor):
    pass


def steady(rate_m_s):
    law = Steady(3000)
    law.rate_m_s = rate_m_s
    return law


def turning_motor():
    motor = OwnMotor(Mechanics(1e-4, encoder_noise_deg=0.1))
    motor.label = "mine"
    motor.energised = True
    motor.torque_Nm = 0.02
    motor.advance(0.01)
    return motor


def own_drive():
    drive = OwnDrive(hil.load_rig("emulated-can").keys)
    drive.serial_number = 7
    drive.reading.measure(1.5, 2.5)
    return drive


def setup():
    with closing(hil.load_scenario("energy-deploy").flight()) as flight:
        return flight.setup


def campaign():
    Path("c.toml").write_text('scenario = "energy-deploy"\nmodel = "ideal"\n[set]\nduration_s = 10\n')
    return hil.campaign("c.toml", workers=1)


def with_law_file():
    Path("mine.py").write_text(LAW_FILE)
    Path("pace.py").write_text("RATE = 20\n")
    Path("mine.toml").write_text(hil.Scenario.shipped()["energy-deploy"].read_text())
    return hil.load_scenario("mine.toml", BRIEF | {"control": {"law": "mine:Mine", "target_m": 3000}})


@cache
def result():
    return hil.run("energy-deploy", law=steady(20), changes=BRIEF, out=Path("run.mcap").absolute())


# For each class, how to make one; and what to read from it, which must be the same in a copy.
SAMPLES = {
    "Log": (lambda: hil.read_log(result().log), lambda it: (it["length_m"].tolist(), it.summary, it.events, it.path)),
    "LogWarning": (lambda: hil.LogWarning("cut"), str),
    "Refused": (lambda: hil.Refused("no"), str),
    "Result": (result, lambda it: (it.summary, repr(it))),
    "Rig": (lambda: hil.load_rig(TWO, {"rate_hz": 500}), lambda it: (it.keys, it.table, it.source, it.path)),
    "Scenario": (with_law_file, lambda it: (it.resolved(), it.law_sources, it.source, it.path)),
    "Drive": (own_drive, lambda it: (it.serial_number, it.reading.position_rev, it.rig)),
    "Reading": (lambda: Reading(1.5, 2.5, 3), repr),
    "LoadCell": (lambda: hil.load_rig(TWO).new_reader(), lambda it: (it.keys, it.options, it.request())),
    "Law": (lambda: steady(20), lambda it: (it.target_m, it.rate_m_s)),
    "Brake": (lambda: Brake(1.0, current_A=2.0), repr),
    "Rate": (lambda: Rate(1.0, current_A=2.0), repr),
    "ReelAngle": (lambda: ReelAngle(1.0, 2.0), repr),
    "Tension": (lambda: Tension(1.0, thrusters_N=(1, 2, 3, 4, 5, 6)), repr),
    "Seen": (lambda: Seen(*range(9)), repr),
    "Setup": (setup, lambda it: (it.mission, it.orbit.position(9.0), it.spool.unwound(9.0), it.vertical_rad)),
    "Table": (lambda: Options(2.0), repr),
    "Firmware": (lambda: OwnFirmware(turning_motor(), Settings()), lambda it: (it.boots, it.armed, it.settings)),
    "Motor": (turning_motor, lambda it: (it.label, it.measured_rev, it.speed_rad_s, it.bus.voltage_V)),
    "Settings": (lambda: Settings(node=5), repr),
    "CheckResult": (lambda: hil.check("energy-deploy", TWO, changes=BRIEF), lambda it: (it.summary, repr(it))),
    "CampaignResult": (campaign, lambda it: (it.summary, it.to_pandas().to_json(), repr(it))),
    "FitResult": (fitted, lambda it: (it.summary, repr(it))),
    "Report": (lambda: hil.report(result(), "r.svg", panels="length"), lambda it: (it.path, it._repr_png_())),
}


def test_every_public_class_and_whatever_a_function_returns_has_a_sample():
    classes = {thing.__name__ for thing in EXPORTED.values() if isclass(thing) and thing is not Talk}  # a live link
    functions = [getattr(hil, name) for name in hil.__all__ if name.islower() and name != "subscribe"]  # a live socket
    returned = [function.__annotations__["return"] for function in functions]
    assert classes | {getattr(kind, "__name__", kind) for kind in returned} == set(SAMPLES)


@pytest.mark.parametrize("name", EXPORTED)
def test_a_public_name_is_copied_as_itself(name):
    for how in ("pickle", "deepcopy"):
        assert COPIERS[how](EXPORTED[name]) == EXPORTED[name]


@pytest.mark.parametrize("name", SAMPLES)
def test_a_copy_reads_as_the_original_does(name):
    make, read = SAMPLES[name]
    original = make()
    expected = read(original)
    for how, copier in COPIERS.items():
        copied = copier(original)
        assert type(copied) is type(original) and copied is not original, how
        assert read(copied) == expected, how


@pytest.mark.parametrize("how", ["pickle", "deepcopy"])
def test_a_copied_motor_goes_on_as_the_original_does_and_apart_from_it(how):
    motor = turning_motor()
    copied = COPIERS[how](motor)
    copied.advance(0.02)
    assert copied.angle_rad > motor.angle_rad
    motor.advance(0.02)
    assert copied.measured_rev_s == motor.measured_rev_s


@pytest.mark.parametrize("name", hil.Rig.shipped())
def test_each_shipped_rig_and_its_devices_are_copied(name):
    rig = hil.load_rig(name)
    for how in ("pickle", "deepcopy"):
        assert COPIERS[how](rig).links == rig.links
        for part in rig.motors:
            drive = rig.new_drive(part)
            assert COPIERS[how](drive).poll() == drive.poll()


@pytest.mark.parametrize("name", ["energy-deploy", "fractional-deploy", "edt-deploy", "velocity-deploy"])
def test_a_law_that_is_copied_in_flight_keeps_its_state(name):
    with closing(hil.load_scenario(name).flight()) as flight:
        law = flight.sequencer.controller.law
    first = Seen(1.0, 1.0, 500.0, 2.0, 0.1, 0.0, 0.0, 0.0, 1.0)
    law.command(first)
    copies = [COPIERS[how](law) for how in ("pickle", "deepcopy")]
    second = Seen(2.0, 1.0, 503.0, 3.0, 0.1, 0.0, 0.0, 0.0, 1.0)
    assert [each.command(second) for each in copies] == 2 * [law.command(second)]


def test_a_result_outlives_a_law_that_cannot_be_pickled():
    class Local(Steady):
        rate_m_s = 20.0

    flown = hil.run("energy-deploy", law=Local(3000), changes=BRIEF)
    assert COPIERS["pickle"](flown).summary == flown.summary
    assert hil.report(copy.deepcopy(flown), "r.svg", panels="length-error").notes == []


def test_a_scenario_keeps_the_state_of_a_given_law():
    scenario = hil.Scenario(*hil.Scenario.read("energy-deploy", BRIEF), steady(20))
    assert hil.simulate(COPIERS["pickle"](scenario))["final_length_m"] == pytest.approx(1400)


@pytest.mark.slow
def test_a_new_process_flies_the_law_as_it_was_loaded_and_sends_the_result_back():
    scenario = with_law_file()
    Path("pace.py").write_text("RATE = 5\n")
    Path("mine.py").unlink()
    with multiprocessing.get_context("spawn").Pool(1) as pool:
        flown = pool.apply_async(hil.run, (scenario, hil.load_rig("emulated-serial"))).get(300)
        log = pool.apply(hil.read_log, (flown.log,))
        with pytest.raises(hil.Refused, match="neither a file"):
            pool.apply(hil.load_rig, ("absent",))
    assert flown["final_length_m"] == pytest.approx(1400, rel=2e-3)
    assert np.median(log.flight()["rate_cmd_m_s"]) == 20
