"""Files that each released format wrote. They are never edited: every later release must open them whole."""

from math import exp
from pathlib import Path

import pytest

import hil
from hil.analysis.digest import Digest
from hil.campaigns.file import Campaign
from hil.telemetry.index import read_index
from hil.telemetry.overview import read_rows
from tests.support import cli, cli_json

ONE = Path(__file__).parent / "1"
ADDED = Path(__file__).parent / "0.2.0"  # still format 1, with the tables and columns that this release added
THIRD = Path(__file__).parent / "0.3.0"  # and so is this


def test_a_format_1_log_opens_whole_and_can_be_exported_and_reported():
    log = hil.read_log(ONE / "run.mcap")
    assert (len(log), log.summary["status"], log.problems) == (log.summary["ticks"], "passed", [])
    assert log["length_m"][-1] == pytest.approx(1000 + 58.899 * 2, abs=0.1)
    cli("export", ONE / "run.mcap", "--to", "run.csv")
    assert not cli("report", ONE / "run.mcap", "--to", "run.png", "--panel", "length-error").stderr


def test_format_1_settings_files_still_run():
    assert hil.run(ONE / "scenario.toml", ONE / "rig.toml").passed
    assert len(Campaign.load(ONE / "campaign.toml").runs()) == 8


def test_the_replay_of_a_log_from_before_the_integral_term_says_that_the_coupling_has_changed():
    assert "the coupling has changed" in cli("replay", ONE / "run.mcap", status=1).stderr


def test_a_log_of_two_motors_and_a_line_with_mass_opens_whole_and_can_be_reported():
    log = hil.read_log(ADDED / "run.mcap")
    assert (len(log), log.summary["status"], log.problems) == (2580, "passed", [])
    assert {"measured_tension_N", "puller_wound_m", "bow_m", "phase"} <= log.keys()
    assert log["length_m"][-1] == pytest.approx(5000 + 2 * 10, abs=0.1)
    assert not hil.report(log, "run.png", panels=["length-error", "load-cell"]).notes


def test_files_with_a_puller_phases_and_a_table_still_run():
    result = hil.run(ADDED / "phases.toml", ADDED / "two-motor.toml")
    assert result.passed and result["cut_s"] == pytest.approx(10, abs=0.05)
    assert hil.run("brake-deploy", ADDED / "passive.toml", changes={"duration_s": 1, "expect": None}).passed


# Each log of release 0.2.0 has its number of ticks, and the length that its first rate and its law lead to.
LOGS = {
    "tension-law.mcap": (640, 1000 + 58.899 * 30),  # the law hardly brakes so soon
    "rate-law.mcap": (852, 1000 + 9000 * (1 - exp(-0.2 * 1.178e-3 * 20))),  # l' = c W (L - l)
    "angle-law.mcap": (445, 1000 + 58.899 * 30),
    "two-motor.mcap": (645, 1000 + 58.899 * 30),
    "passive.mcap": (945, 0.2 + 0.5 * 2 - 2 / 19.8 * 2**2 / 2),  # 2 N on a reduced mass of 19.8 kg
}


@pytest.mark.parametrize("name", LOGS)
def test_a_log_of_each_kind_of_bench_opens_whole_and_can_be_reported(name):
    ticks, final_length_m = LOGS[name]
    log = hil.read_log(ADDED / name)
    assert (log.run["version"], log.summary["status"], log.problems) == ("0.2.0", "passed", [])
    assert log["seq"].tolist() == list(range(ticks)) and list(log) == log.run["columns"]
    assert log["length_m"][-1] == pytest.approx(final_length_m, rel=0.003)
    assert not hil.report(log, "run.html", panels=["length-error", "tick"], law_dir=law_folder(log)).notes
    assert 'alt="length-error"' in Path("run.html").read_text()


@pytest.mark.parametrize("name", [*LOGS, "run.mcap"])
def test_a_log_of_each_kind_of_bench_replays_exactly(name):
    log = hil.read_log(ADDED / name, ["seq"])
    assert cli_json("replay", ADDED / name, "--law-dir", law_folder(log)) == {"ticks": len(log), "difference": None}


def law_folder(log):
    """Save the law that the log holds, if it was a user's own."""
    for name, text in log.run.get("law_files", {}).items():
        Path(name).write_text(text)
    return Path()


@pytest.mark.slow
def test_a_campaign_file_still_runs_with_the_same_draws():
    rows = hil.campaign(ADDED / "campaign.toml", workers=1).to_pandas()
    assert rows["status"].tolist() == ["passed", "passed"]
    assert rows["rig.load_cell.emulator.gain"].tolist() == [1, 1.02]
    # Release 0.2.0 drew these.
    assert rows["rig.span.emulator.stiffness_N_m"].tolist() == [183.426, 183.426]
    assert rows["bodies.mother_kg"].tolist() == [992.834, 992.834]


def test_a_log_of_flight_software_and_a_brake_opens_whole_and_replays_with_no_program():
    log = hil.read_log(THIRD / "program.mcap")
    assert (log.run["version"], log.summary["status"], log.problems) == ("0.3.0", "passed", [])
    assert [entry["outputs"] for entry in log.controller if entry["kind"] == "answer"][:2] == 2 * [{"brake_turns": 0.5}]
    assert {"brake_turns", "seen_length_m"} <= log.keys() and not hil.report(log, "r.svg", panels="brake").notes
    assert cli_json("replay", log.path) == {"ticks": len(log), "difference": None}


def test_a_log_with_an_overview_gives_the_same_rows_by_it_and_its_twin():
    whole = hil.read_log(THIRD / "overview.mcap")
    assert not whole.problems and read_rows(read_index(whole.path), list(whole))
    thinned = hil.read_log(whole.path, rate_hz=10)
    assert all(thinned[name].tolist() == whole[name][::100].tolist() for name in whole)
    assert Digest(whole.path).worst("error_length_m") == pytest.approx(1000 * whole.summary["rig_error_percent"])


def test_a_log_of_adaptive_steps_opens_whole():
    log = hil.read_log(THIRD / "simulate.mcap")
    assert not log.problems and log.summary["step_error_deg"] < 0.01
    assert log["length_m"][-1] == pytest.approx(1000 + 58.899 * 10, rel=0.001)


def test_a_log_with_the_pay_out_and_a_peak_between_its_rows_opens_whole():
    log = hil.read_log(THIRD / "jolt.mcap")
    assert not log.problems and (log["paid_out_m"][-1], log["payout_m_s"][-1]) == pytest.approx((30.3, 0), abs=1e-3)
    assert log["tension_N"].max() < Digest(log.path).worst("tension_N") == log.summary["peak_tension_N"]


@pytest.mark.slow
def test_a_measured_deployers_log_fit_scenario_rig_and_campaign_still_serve():
    measured = hil.read_log(THIRD / "characterise.mcap")
    assert not measured.problems and measured["points"][-1] == len(measured.summary["points"]) == 1
    result = hil.run(THIRD / "eject.toml", THIRD / "deployer.toml")
    assert result.passed and hil.read_log(result.log, ["seq"]).run["scenario"]["deployer"]["brake"]["friction"] == (
        pytest.approx(0.18, rel=0.02)
    )
    found = hil.campaign(THIRD / "campaign.toml", workers=1)
    assert (found["runs"], found["passed"], found["risks"]["stalling"]["came"]) == (2, 2, 0)
