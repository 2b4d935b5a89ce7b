"""An option that is given twice is honoured, refused or warned of, and never silently dropped."""

from pathlib import Path

import pytest
import typer

import hil
from hil.cli.main import app
from hil.config.document import parse_settings
from tests.support import cli, cli_json

COMMANDS = typer.main.get_command(app).commands
BRIEF = ["--set", "duration_s=10", "--set", "expect={}"]


@pytest.mark.parametrize("name", COMMANDS)
def test_two_values_for_an_option_that_takes_one_are_refused(name):
    for option in COMMANDS[name].params:
        if option.opts[0] == "--to":
            assert option.multiple
        elif option.secondary_opts:
            assert "Give only one" in cli(name, option.opts[0], option.secondary_opts[0], status=2).stderr
        elif option.param_type_name == "option" and not (option.multiple or option.is_flag):
            said = cli(name, option.opts[0], "1", f"{option.opts[-1]}=2", status=2).stderr
            assert said == f"error: {option.opts[0]}: is given as 1 and as 2. Give only one.\n"


def test_every_target_is_written():
    assert (
        cli_json("simulate", "energy-deploy", *BRIEF, "--out", "a.mcap", "--out", "a.mcap", "--json")["log"] == "a.mcap"
    )
    assert cli("export", "a.mcap", "--to", "a.csv", "--to", "a.mat").stdout == "Wrote a.csv\nWrote a.mat\n"
    cli("report", "a.mcap", "--to", "a.svg", "--to", "a.pdf", "--panel", "length")
    starts = [Path(name).read_bytes()[:4] for name in ("a.csv", "a.mat", "a.svg", "a.pdf")]
    assert starts == [b"seq,", b"MATL", b"<?xm", b"%PDF"]
    assert "b.xls" in cli("export", "a.mcap", "--to", "b.csv", "--to", "b.xls", status=2).stderr
    assert not Path("b.csv").exists()


def test_settings_take_effect_in_order_and_one_that_is_undone_is_warned_of():
    settings = ["control.kp=1", 'control={law="energy", target_m=5000}', "control.kp=3"]
    with pytest.warns(UserWarning, match="--set control.kp: has no effect"):
        scenario = hil.load_scenario("energy-deploy", parse_settings(settings))
    assert scenario.table["control"] == {"law": "energy", "target_m": 5000, "kp": 3}
    said = cli("jog", "0", "--set", "rig.rate_hz=500", "--set", "rate_hz=250", status=None).stderr
    assert "--set rate_hz: has no effect" in said
