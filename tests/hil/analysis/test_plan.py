"""`plan`: deployment tables and the robot's approach."""

from pathlib import Path

import numpy as np
import pytest

import hil
from tests.support import cli, cli_json

OWN = """duration_s = 9000
step_s = 0.5
orbit = { altitude_km = 500 }
bodies = { mother_kg = 80, end_kg = 20 }
deployer = { min_tension_N = 0.01, drag_N_s2_m2 = 0.002, max_tension_N = 0.4, winds_in = false }
initial = { length_m = 2, rate_m_s = 1.5 }
control = { law = "profile", target_m = 4000, table = "own.csv", arrival_s = 5500 }
"""


@pytest.mark.slow
@pytest.mark.parametrize("swing_deg", [0, 25])
def test_a_planned_table_flies_to_its_swing_within_the_deployer_s_limits(swing_deg):
    Path("own.toml").write_text(OWN)
    assert "own.csv: cannot be read" in cli("simulate", "own.toml", status=2).stderr
    cli("plan", "own.toml", "--to", "own.csv", "--to", "own.png", "--set", f"control.swing_deg={swing_deg}")
    plan = np.genfromtxt("own.csv", delimiter=",", names=True)
    assert (plan["tension_N"] > 0.01 + 0.002 * plan["rate_m_s"] ** 2).all() and plan["tension_N"].max() < 0.4
    assert plan["rate_m_s"].min() >= 0
    result = hil.simulate("own.toml")
    log = hil.read_log(result.log)
    assert np.abs(log["length_m"] - log["planned_length_m"]).max() < 4
    assert np.degrees(np.abs(log["pitch_rad"][log["time_s"] > 5500]).max()) == pytest.approx(swing_deg, abs=0.2)
    # With only times and lengths, the law works the tension out itself. A campaign takes the table along.
    np.savetxt(
        "bare.csv",
        np.column_stack([plan["time_s"], plan["length_m"]]),
        delimiter=",",
        header="time_s,length_m",
        comments="",
    )
    Path("c.toml").write_text(
        'scenario = "own.toml"\nmodel = "ideal"\nsweep."control.table" = ["own.csv", "bare.csv"]\n'
    )
    rows = np.genfromtxt(
        cli_json("campaign", "c.toml", "--workers", 1)["table"], delimiter=",", names=True, encoding="utf-8-sig"
    )
    assert rows["final_length_m"] == pytest.approx(2 * [4000], abs=8) and np.ptp(rows["peak_pitch_deg"]) > 0


def test_a_deployment_that_cannot_be_planned_is_refused():
    Path("own.toml").write_text(OWN)
    assert "no deployment was found" in cli("plan", "own.toml", "--set", "deployer.min_tension_N=0.2", status=2).stderr
    assert "give --phase with one of [0, 2]" in cli("plan", "yes2", status=2).stderr


@pytest.mark.slow
@pytest.mark.long
def test_plan_shows_and_saves_the_trajectory():
    assert "cost 15.4" in cli("plan", "robot-approach", "--to", "plan.csv", "--to", "plan.png").stdout
    table = np.genfromtxt("plan.csv", delimiter=",", names=True)
    assert (table["length_m"][-1], table["pitch_rad"][-1]) == pytest.approx((244.35, -np.pi / 2), abs=1e-3)
    assert Path("plan.png").read_bytes().startswith(b"\x89PNG")
    assert "only slow the robot" in cli("plan", "robot-approach", "--set", "control.target_m=900", status=2).stderr
