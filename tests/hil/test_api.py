"""The Python interface, as a notebook uses it."""

import copy
import threading
from collections.abc import Mapping
from pathlib import Path
from typing import ClassVar

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import hil
from tests.support import SHORT, cli, short_run
from tethercore import Law, Rate, Tension

# With no Coriolis force to speak of in so short a flight, length is first length plus rate times time.
STEADY = SHORT | {"duration_s": 100, "initial.length_m": 1000, "initial.rate_m_s": 20}


class Steady(Law):
    rate_m_s: float = 20.0
    columns: ClassVar = ["calls"]
    calls = 0

    def command(self, seen):
        self.calls += 1
        return Rate(self.rate_m_s)


def test_a_law_object_flies_as_the_same_law_in_a_file_does():
    source = "from tethercore import *\nclass Mine(Law):\n    pull_N: float\n"
    source += "    def command(self, seen): return Tension(self.pull_N * seen.length_m / self.target_m)\n"
    Path("mine.py").write_text(source)
    Path("mine.toml").write_text(hil.Scenario.shipped()["energy-deploy"].read_text())
    exec(source, made := {})
    in_file = {"control": {"law": "mine:Mine", "target_m": 1e5, "pull_N": 300}}
    for fly in (hil.simulate, hil.run):
        given = hil.read_log(fly("energy-deploy", law=made["Mine"](1e5, 300), changes=SHORT).log)
        named = hil.read_log(fly("mine.toml", changes=SHORT | in_file).log)
        assert given.to_pandas().equals(named.to_pandas())


def test_each_flight_gets_a_copy_of_the_law_with_what_was_set_on_it():
    law = Steady(target_m=3000)
    law.calls = 7
    logs = [hil.read_log(hil.run("energy-deploy", law=law, changes=STEADY).log).flight() for _ in range(2)]
    assert law.calls == 7
    assert logs[0]["calls"][-1] == logs[1]["calls"][-1] == pytest.approx(7 + len(logs[0]), abs=2)
    assert logs[0]["length_m"][-1] == pytest.approx(3000, rel=2e-3)
    assert logs[0].run["scenario"]["control"] == {"law": "test_api:Steady", "target_m": 3000, "rate_m_s": 20}
    assert "class Steady(Law)" in logs[0].run["law_files"]["test_api.py"]


def test_a_law_may_hold_arrays_and_functions_and_give_numpy_numbers():
    class Tabled(Law):
        rates: np.ndarray
        pick: object

        def step_s(self, setup):
            return np.float32(0.25)

        def command(self, seen):
            return Rate(self.pick(self.rates))

        def summary(self):
            return {"count": np.int64(len(self.rates))}

    law = Tabled(np.float32(3000), np.array([10, 30], np.float32), np.mean)
    changes = {key: np.int32(value) if value else value for key, value in STEADY.items()}
    ideal = hil.simulate("energy-deploy", law=law, changes=changes, elastic=np.False_)
    assert (ideal["final_length_m"], ideal["count"]) == (pytest.approx(3000, rel=1e-8), 2)
    result = hil.run("energy-deploy", law=law, changes=changes | {"rig.rate_hz": np.float32(500)}, seed=np.uint8(3))
    assert (result.passed, result["seed"]) == (True, 3)
    assert hil.read_log(result.log).run["scenario"]["control"]["rates"] == [10, 30]


def test_a_table_of_numpy_numbers_is_a_scenario():
    table = copy.deepcopy(hil.load_scenario("energy-deploy").table) | {"duration_s": np.float64(12)}
    assert hil.Scenario(table, "mine").keys.duration_s == 12


class Locked(Law):
    lock: object


@pytest.mark.parametrize(
    ("scenario", "law", "changes", "words"),
    [
        ("energy-deploy", Steady, {}, "is a class. Give an instance"),
        ("energy-deploy", lambda seen: Tension(1), {}, "derived from tethercore.Law"),
        ("energy-deploy", Steady(np.nan), {}, "target_m is nan"),
        ("energy-deploy", Locked(1, threading.Lock()), {}, "cannot be copied"),
        ("energy-deploy", Steady(1), {"control.rate_m_s": 2}, "Set this on the law itself"),
        ("yes2", Steady(1), {}, "has phases"),
    ],
)
def test_a_law_that_cannot_be_flown_is_refused(scenario, law, changes, words):
    with pytest.raises(hil.Refused, match=words):
        hil.run(scenario, law=law, changes=changes)


def test_check_says_whether_it_fits_and_why_not():
    fitting = hil.check("energy-deploy", law=Steady(3000), changes=STEADY)
    assert fitting.fits and fitting and fitting["expected_error_percent"] < 0.1
    tight = hil.check("energy-deploy", changes={"rig.limits.speed_rev_s": 1}, rehearse=False)
    assert not tight.fits and not tight and "speed would reach" in tight.problems[0]
    assert "does not fit" in repr(tight) and "speed would reach" in tight._repr_html_()


def test_check_names_a_drive_that_it_could_not_reach():
    found = hil.check("energy-deploy", "odrive-serial", changes=SHORT | {"rig.link.port": "absent"}, rehearse=False)
    assert "absent" in found.warnings["not-connected"] and found["drive"] is None


@pytest.mark.slow
def test_identify_finds_the_friction_and_can_write_it():
    Path("rig.toml").write_text(hil.Rig.shipped()["emulated-can"].read_text())
    result = hil.identify("rig.toml", changes={"emulator.friction_Nm": np.float64(0.004)}, write=True)
    assert result["estimates"]["friction_Nm"]["value"] == pytest.approx(0.004, rel=0.05)
    assert hil.load_rig("rig.toml").keys.reel.friction_Nm == pytest.approx(0.004, rel=0.05)
    assert "friction_Nm" in repr(result)
    assert [axes.get_ylabel() for axes in hil.read_log(result.log).plot()] == ["released (m)", "torque cmd (N m)"]
    pyplot.close()


@pytest.mark.slow
@pytest.mark.long
def test_a_report_takes_results_logs_and_paths_and_has_the_twin_of_a_given_law():
    result = hil.run("energy-deploy", law=Steady(3000), changes=STEADY)
    page = hil.report(result)
    assert page.path == result.log.with_suffix(".html") and 'alt="length-error"' in Path(page).read_text()
    with pytest.warns(UserWarning, match="never runs unasked"):
        both = hil.report([hil.read_log(result.log), str(short_run().log)], "both.svg", panels="length")
    assert both._repr_png_().startswith(b"\x89PNG") and Path("both.svg").is_file()
    with pytest.raises(hil.Refused, match="one or more"):
        hil.report([])


@pytest.mark.slow
def test_a_campaign_gives_its_rate_and_a_row_for_each_run():
    Path("c.toml").write_text('scenario = "energy-deploy"\nmodel = "ideal"\n[set]\nduration_s = 100\n')
    changes = {"sweep": {"initial.rate_m_s": np.array([1.0, 50.0])}, "expect": {"final_length_m": {"max": 3000}}}
    result = hil.campaign("c.toml", changes=changes, workers=np.int64(1))
    assert (result.passed, result["passed"], result["runs"]) == (False, 1, 2)
    assert result.to_pandas()["status"].tolist() == pd.read_csv(result.table)["status"].tolist() == ["passed", "failed"]
    assert result.report.is_file() and "1 of 2 runs" in result._repr_html_()


def test_a_log_is_a_mapping_whose_length_is_still_its_rows():
    result = short_run()
    log = hil.read_log(result.log)
    assert isinstance(log, Mapping) and len(log) == result["ticks"]
    assert list(log) == list(log.keys()) == list(dict(log)) == list({**log}) == log.run["columns"]
    assert len(log.items()) == len(log.values()) == len(log.run["columns"])
    assert "pitch_rad" in log and "pitch" not in log and log.get("pitch") is None
    cli("export", result.log, "--to", "log.csv")
    exported = pd.read_csv("log.csv")
    assert np.allclose(log.to_pandas(), exported, rtol=1e-12, atol=0) and list(log.to_pandas()) == list(exported)


def test_a_log_plots_its_flight_and_another_over_it():
    first = hil.read_log(short_run().log)
    second = hil.read_log(hil.simulate("energy-deploy", changes=SHORT).log)
    axes = second.plot(axes=first.plot(), label="$ideal")
    assert [each.get_ylabel() for each in axes] == ["length (m)", "pitch (deg)", "tension (N)"]
    assert np.allclose(axes[1].lines[0].get_ydata(), np.degrees(first.flight()["pitch_rad"]))
    assert len(axes[0].lines) == 2
    axes[0].figure.savefig("both.png")
    pyplot.close()
    with pytest.raises(hil.Refused, match='Did you mean "length_m"'):
        first.plot("length")


def test_a_result_tells_which_keys_it_has():
    result = hil.simulate("energy-deploy", changes={"duration_s": 10})
    assert "final_length_m" in result and "rig_error_percent" not in result


def test_a_result_shows_as_a_table_in_which_text_stays_text():
    result = short_run(changes={"name": "<b>x", "faults": [{"kind": "jam", "at_s": 1.0}]})
    assert "<td" in (html := result._repr_html_()) and "&lt;b&gt;x on emulated-can: faulted (jam)" in html
    assert result["remedy"] in " ".join(repr(result).split()) and "\n  final length " in repr(result)
    assert "&lt;b&gt;x" in hil.read_log(result.log)._repr_html_()
