"""What NumPy and pandas hand over serves as an argument, or is refused in our own words."""

import inspect
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot

import hil
from tests.measurements import points, saved

BRIEF = {"duration_s": 10, "expect": None}
FRAME = pd.DataFrame({"a": [1.0, 2.0], "b": [3.0, 4.0]})
# No argument of any function can make sense of these.
SENSELESS = [pd.NA, pd.NaT, np.nan, -np.float32(2.5), pd.Series([1.5, 2.5]), np.ones((2, 2)), FRAME, object(), "\ud800"]


class Place:
    """A path that is no `Path`, as `os.scandir` gives."""

    def __init__(self, name):
        self.name = name

    def __fspath__(self):
        return self.name


@pytest.fixture(scope="module")
def log_path(tmp_path_factory):
    return hil.simulate("energy-deploy", changes=BRIEF, out=Place(str(tmp_path_factory.mktemp("log") / "a.mcap"))).log


@pytest.mark.parametrize("name", [name for name in hil.__all__ if name.islower()])
def test_every_argument_of_every_function_refuses_what_makes_no_sense(name, log_path):
    good = {"scenario": "energy-deploy", "rig": "emulated-can", "logs": log_path, "path": log_path, "file": "c.toml"}
    good |= {"endpoint": "ipc://bus", "timeout_s": 0, "measurements": saved(points())}
    Path("c.toml").write_text('scenario = "energy-deploy"\nmodel = "ideal"\n')
    function = getattr(hil, name)
    parameters = inspect.signature(function).parameters
    given = {key: value for key, value in good.items() if key in parameters}
    for key in parameters.keys() - {"confirm", "clear_errors"}:  # for these, anything but True is a no
        for value in SENSELESS:
            with pytest.raises(hil.Refused):
                list(function(**given | {key: value}))
                pytest.fail(f"{key}={value!r} was accepted")
    assert not list(Path().glob("runs/*"))


def test_a_row_serves_as_changes_though_it_has_made_floats_of_whole_numbers():
    frame = pd.DataFrame({"duration_s": [10], "control.kv": [4.2], "rig.drive.node": [3], "seed": [7], "flag": [0]})
    row = frame.iloc[0]
    result = hil.run("energy-deploy", changes=row.drop(["seed", "flag"]), seed=row["seed"])
    run = hil.read_log(result.log).run
    assert (run["scenario"]["control"]["kv"], run["rig"]["drive"]["node"], repr(result["seed"])) == (4.2, 3, "7")
    assert hil.check("energy-deploy", changes=row[:3].to_dict(), rehearse=row["flag"])["expected_error_percent"] is None
    assert hil.load_scenario("energy-deploy").changed(row[:2]).keys.duration_s == 10
    assert hil.load_rig("emulated-odrive36-serial", {"drive.options.axis": 1.0}).new_drive("deployer").axis == 1
    with pytest.raises(hil.Refused, match="node: is 3.5. Give a whole number"):
        hil.load_rig("emulated-can", pd.Series({"drive.node": 3.5}))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        (pd.Series({"duration_s": 10, "step_s": np.nan}), "step_s has no value"),
        (pd.Series({"duration_s": 10, "step_s": None}, dtype="Int64"), "step_s has no value"),
        ({"name": pd.NA}, "name has no value"),
        ({"initial": {"length_m": pd.NA}}, "length_m: is <NA>"),
        (pd.Series([1, 2], index=["step_s", "step_s"]), "step_s twice"),
        ({"initial": {1: 2}}, "initial.1: is not a key"),
        (FRAME, "one row"),
    ],
)
def test_a_gap_or_a_doubled_key_in_a_row_is_refused_by_name(changes, words):
    with pytest.raises(hil.Refused, match=words):
        hil.load_scenario("energy-deploy", changes)


def test_any_sequence_serves_as_a_list_and_any_path_as_a_name():
    faults = pd.DataFrame({"kind": ["jam", "jam"], "at_s": [1, 2]})
    changes = {np.str_("faults"): (row.to_dict() for _, row in faults.iterrows()), "name": Place("mine")}
    keys = hil.load_scenario(Place("energy-deploy"), changes).keys
    assert ([fault.at_s for fault in keys.faults], keys.name) == ([1, 2], "mine")


def test_a_rig_is_not_taken_for_a_scenario():
    with pytest.raises(hil.Refused, match="is a rig. Give a scenario"):
        hil.run(hil.load_rig("emulated-can"))


def test_simulate_says_that_it_has_no_rig_to_change():
    with pytest.warns(UserWarning, match="rig.rate_hz: has no effect"):
        hil.simulate("energy-deploy", changes=BRIEF | {"rig.rate_hz": 500})


@pytest.mark.parametrize("kind", [pd.Index, pd.Series, np.array, iter, set, lambda names: names[0]])
def test_names_come_in_any_collection_or_alone(kind, log_path):
    log = hil.read_log(log_path, kind(["length_m"]))
    assert list(log) == ["seq", "time_s", "length_m"]
    axes = log.plot(kind(["length_m"]), axes=pyplot.subplots()[1], label=np.float64(0))
    assert (axes[0].get_ylabel(), axes[0].lines[0].get_label()) == ("length (m)", "0.0")
    pyplot.close()


def test_a_report_takes_a_column_of_paths(log_path):
    report = hil.report(pd.Series([log_path, str(log_path)]), Place("both.html"), panels=pd.Index(["length", "pitch"]))
    assert report.path.read_text().count("<img") == 2


def test_a_mistyped_topic_is_refused():
    with pytest.raises(hil.Refused, match='Did you mean "event"'):
        next(hil.subscribe("ipc://bus", "events", timeout_s=np.int64(0)))
