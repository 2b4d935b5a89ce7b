import pytest

from hil.control.safety.drive import Dropout, overheat
from hil.drives import ARMED, IDLE, REBOOTED, TIMED_OUT, Reading
from tests.hil.control.bench import over, under

REBOOT = ("reboot", "The drive rebooted: it came back idle, with its position reset.")
WATCHDOG = ("watchdog", "The drive's watchdog tripped: we get its messages, but it got none of ours.")
ERROR = ("drive-error", "The drive disarmed itself with 0x7.")
DISARMED = ("disarmed", "The drive went idle with no error: it rebooted, or something else disarmed it.")


def dropout_after(*positions_rev):
    dropout = Dropout(hex)
    for position_rev in positions_rev:
        dropout.update(Reading(position_rev, state=ARMED), reported=False)
    return dropout


@pytest.mark.parametrize(
    ("state", "error", "alarm"),
    [(REBOOTED, 7, REBOOT), (TIMED_OUT, 7, WATCHDOG), (IDLE, 7, ERROR), (IDLE, 0, DISARMED)],
)
def test_the_drives_own_account_names_the_fault(state, error, alarm):
    assert dropout_after().reason(Reading(state=state, error=error)) == alarm


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize(
    ("positions_rev", "rebooted"),
    [
        ((0,), False),
        ((50, under(1)), True),
        ((50, 1), False),
        ((50, 0, 0.01), True),
        ((0.1, 0), False),
        ((over(0.1), 0), True),
        ((1.1, under(0.5)), True),
        ((1.1, over(0.5)), False),
    ],
)
def test_a_position_that_jumps_back_to_near_zero_is_a_reboot(positions_rev, rebooted, sign):
    dropout = dropout_after(*(sign * position for position in positions_rev))
    assert dropout.reason(Reading(state=IDLE)) == (REBOOT if rebooted else DISARMED)
    assert dropout.reason(Reading(state=IDLE, error=7)) == ERROR


@pytest.mark.parametrize(("state", "alarm"), [(ARMED, DISARMED), (IDLE, REBOOT)])
def test_a_drive_that_reports_itself_armed_after_the_jump_did_not_reboot(state, alarm):
    dropout = dropout_after(50, 0)
    dropout.update(Reading(state=state), reported=True)
    assert dropout.reason(Reading(state=IDLE)) == alarm


@pytest.mark.parametrize(
    ("fault", "after_reboot", "after_error"),
    [
        *((symptom, REBOOT, ERROR) for symptom in ("encoder", "jam", "torque", "runaway", "unstable", "disarmed")),
        *((silence, REBOOT, None) for silence in ("link-lost", "stale")),
        ("overspeed", None, None),
    ],
)
def test_only_a_symptom_gives_way_to_the_drives_account(fault, after_reboot, after_error):
    dropout = dropout_after()
    assert dropout.reason_behind(fault, Reading(state=REBOOTED)) == after_reboot
    assert dropout.reason_behind(fault, Reading(state=IDLE, error=7)) == after_error
    assert dropout.reason_behind(fault, Reading(state=IDLE)) is None


def test_an_overspeed_gives_way_only_to_the_watchdog():
    timed_out = Reading(state=TIMED_OUT)
    assert dropout_after().reason_behind("overspeed", timed_out).name == "watchdog"
    assert dropout_after().reason_behind("overheat", timed_out) is None


def test_overheat_tells_the_temperature():
    assert overheat(80.6) == ("overheat", "The drive or motor is at 81 C.")
