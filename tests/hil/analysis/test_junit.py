"""`--junit`: a run's verdict for a CI server."""

from pathlib import Path
from xml.etree import ElementTree

import pytest

from tests.support import NASTY, SHORT_FLAGS, cli

pytestmark = pytest.mark.slow


@pytest.mark.parametrize(
    ("setting", "status", "counts"),
    [
        ("expect={slack_s={max=0}}", 0, ("2", "0", "0")),
        ("expect={}", 0, ("2", "0", "0")),
        ("expect={slack_s={min=1}}", 1, ("2", "1", "0")),
        ('faults=[{kind="jam", at_s=1}]', 3, ("2", "0", "1")),
        ("control.kp=x", 2, ("1", "0", "1")),
    ],
)
def test_junit_has_the_verdict(setting, status, counts):
    settings = [*SHORT_FLAGS, "--set", setting, "--set", f"name={NASTY}"]
    done = cli("run", "energy-deploy", *settings, "--junit", "j.xml", status=status)
    suite = ElementTree.parse("j.xml").find("testsuite")
    assert (suite.get("tests"), suite.get("failures"), suite.get("errors")) == counts
    assert suite.get("skipped") == str(int(setting == "expect={}" or "jam" in setting))
    assert "\x1b" not in done.stdout


def test_a_file_that_is_not_xml_is_not_overwritten():
    Path("mine.toml").write_text("duration_s = 1")
    assert "not an XML file" in cli("run", "energy-deploy", "--junit", "mine.toml", status=2).stderr
    assert Path("mine.toml").read_text() == "duration_s = 1"
