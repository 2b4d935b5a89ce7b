import pytest

from hil.control.safety.link import BurstyLink, LinkMonitor, Overrun
from hil.drives import ARMED, Reading
from tests.hil.control.bench import over, raised, under


def contact_after(*ticks):
    """Each tick is its length, and what came in it: p for a position and r for a report."""
    link = LinkMonitor(watchdog_s=0.25)
    reading = Reading()
    for dt_s, came in ticks:
        if "p" in came:
            reading.measure(0, 0)
        if "r" in came:
            reading.report(ARMED)
        link.alarm = link.check(dt_s, reading)
    return link


@pytest.mark.parametrize(
    ("ticks", "state"),
    [
        ([], (False, False, 0, 0)),
        ([(1, "")], (False, False, 1, 1)),
        ([(1, "p"), (2, "p")], (True, False, 0, 3)),
        ([(1, "r"), (2, "r")], (False, True, 3, 0)),
        ([(1, "pr"), (2, "")], (False, False, 2, 2)),
    ],
)
def test_contact_knows_what_is_new_and_how_old_the_rest_is(ticks, state):
    link = contact_after(*ticks)
    assert (link.seen, link.reported, link.unseen_s, link.unreported_s) == state


@pytest.mark.parametrize(
    ("ticks", "alarm"),
    [
        ([(0.25, "")], None),
        ([(over(0.25), "")], ("link-lost", "Nothing came from the drive for 0.25 s.")),
        ([(0.25, "r"), (0.25, "")], ("link-lost", "Nothing came from the drive for 0.5 s.")),
        ([(0.25, "r"), (under(0.25), "")], ("stale", "The drive reports its state, but no position for 0.5 s.")),
        ([(1.5, "p")], None),
        ([(over(1.5), "p")], ("stale", "The drive has not reported its state for 1.5 s.")),
    ],
)
def test_silence_is_named_by_what_is_still_heard(ticks, alarm):
    assert contact_after(*ticks).alarm == alarm


def test_bursts_are_stale_once_blind_time_outweighs_seen_time_by_the_watchdog():
    def after(*ticks):
        bursts = BurstyLink(watchdog_s=0.25)
        return [bursts.check(dt_s, blind) for dt_s, blind in ticks]

    assert raised(after((0.375, True), (0.125, False))) == ".."
    assert raised(after((0.25, True), (0.125, False), (0.25, True), (0.0625, False), (0.0625, False))) == "...x."
    # Time with a good link is not saved up against later gaps.
    *_, alarm = after((9, False), (over(0.375), True), (0.125, False))
    assert alarm == ("stale", "Readings come in bursts, with long gaps between them.")


def test_only_late_ticks_in_a_row_are_an_overrun():
    overrun = Overrun(period_s=0.5, max_ticks=3)
    late = over(0.6)
    on_time = 0.6
    alarms = [overrun.check(dt_s) for dt_s in (late, late, on_time, late, late, late, late)]
    assert raised(alarms) == ".....xx"
    assert alarms[5] == ("overrun", "3 ticks in a row were late.")
