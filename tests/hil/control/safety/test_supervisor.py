"""The supervisor with an axis's real monitors, on readings that are set by hand."""

import pytest

from hil.control.axis.axis import Axis
from hil.control.axis.params import SpanMount
from hil.control.safety import halts
from hil.control.safety.axis_monitors import AxisMonitors
from hil.control.safety.faults import FAULTS, Alarm, Trip
from hil.control.safety.outcome import Ending, FaultRecord
from hil.control.safety.supervisor import Supervisor
from hil.control.states import ARMING, BRAKING, DISARMING, DONE, RUNNING, SPIN_UP, TESTING, TRANSITIONS, Event
from hil.drives import ARMED, IDLE, REBOOTED, TIMED_OUT
from tests.hil.control.bench import DT, Unwired, axis, params, tuning


class Side:
    def __init__(self, **keys):
        self.axis = axis(**keys)
        self.reading = self.axis.drive.reading
        self.reading.state = IDLE
        self.reel = self.axis.reel
        self.servo = self.axis.servo
        self.monitors = AxisMonitors(self.axis)
        self.heard = True

    def set(self, **values):
        for name, value in values.items():
            setattr(
                next(part for part in (self.reading, self.reel, self.servo, self) if hasattr(part, name)), name, value
            )


class Run:
    def __init__(self, *sides, until=RUNNING):
        self.sides = sides or [Side()]
        self.halt = halts.Halt()
        self.supervisor = Supervisor([side.monitors for side in self.sides], params(), self.halt.detail)
        if until >= SPIN_UP:
            assert self.tick(2, state=ARMED) == SPIN_UP
        if until >= RUNNING:
            self.supervisor.signal(Event.AT_SPEED)
        if until >= BRAKING:
            self.supervisor.signal(Event.FINISHED)

    def tick(self, count=1, dt_s=DT, **values):
        for _ in range(count):
            for side in self.sides:
                side.set(**values)
                side.reading.positions += side.heard
                side.reading.reports += side.heard
            self.supervisor.update(dt_s, self.halt.flags)
        return self.supervisor.state

    def ticks_until_change(self, **values):
        state = self.supervisor.state
        return next(count for count in range(1, 1000) if self.tick(**values) != state)

    @property
    def faults(self):
        return self.supervisor.ending().faults

    @property
    def cause(self):
        return self.faults[0].cause

    def names(self):
        return [name for _, name, _ in self.supervisor.events]


def test_the_table_reaches_done_from_everywhere_and_never_goes_back_from_a_stop():
    for (state, event), following in TRANSITIONS.items():
        assert following > state or (state, following) == (TESTING, ARMING), event
    for state in range(ARMING, DISARMING):
        assert TRANSITIONS[state, Event.FAULT_UNBRAKED] == DISARMING


def test_a_good_run_takes_every_step_and_tells_each():
    run = Run(Side(test_watchdog=True), until=ARMING)
    assert (run.tick(2, state=ARMED), run.supervisor.watchdog_proved) == (TESTING, False)
    assert (run.tick(state=TIMED_OUT), run.supervisor.watchdog_proved) == (ARMING, True)
    assert run.tick(2, state=ARMED) == SPIN_UP
    run.supervisor.signal(Event.AT_SPEED), run.supervisor.signal(Event.FINISHED)
    assert run.ticks_until_change() == 7  # at rest for 0.05 s
    assert run.ticks_until_change(state=IDLE) == 7  # two round trips and 0.02 s
    assert run.tick(999) == DONE
    assert run.supervisor.events == [
        ("state", "arming", "the run begins"),
        ("state", "testing the watchdog", Event.ARMED_UNPROVED.value),
        ("state", "arming", Event.WATCHDOG_TRIPPED.value),
        ("state", "spinning up", "armed"),
        ("state", "running", "at the starting speed"),
        ("state", "braking", "finished"),
        ("state", "disarming", "at rest"),
        ("state", "done", Event.DISARMED.value),
    ]
    assert (run.supervisor.ending(), run.supervisor.disarmed, run.supervisor.warnings) == (Ending(), True, {})


@pytest.mark.parametrize("until", [SPIN_UP, RUNNING])
@pytest.mark.parametrize(
    ("values", "ticks", "name", "told"),
    [
        ({"state": IDLE, "error": 7}, 1, "drive-error", "0x7"),
        ({"heard": False}, 17, "link-lost", "0.13 s"),
        ({"heard": False, "dt_s": 1}, 3, "overrun", "3 ticks"),
        ({"temperature_C": 81}, 1, "overheat", "81 C"),
        ({"outliers": 10, "error_rad": 6.283}, 1, "encoder", "1 turns"),
        ({"effort_Nm": 1}, 26, "jam", "1 Nm"),
        ({"speed_rad_s": -65, "angle_rad": 70}, 3, "overspeed", "20.7 rev/s"),
        ({"speed_rad_s": 32, "angle_rad": 70}, 1, "spool-end", "5 m"),
        ({"saturated": True}, 33, "torque", "0.25 s"),
    ],
)
def test_each_monitor_ends_the_run_in_its_own_time(values, ticks, name, told, until):
    run = Run(until=until)
    assert run.ticks_until_change(**values) == ticks
    assert run.supervisor.state == (BRAKING if FAULTS[name].brakes else DISARMING)
    (fault,) = run.faults
    assert (run.supervisor.fault, fault.name, fault.axis) == (name, name, None if name == "overrun" else "deployer")
    assert told in fault.cause and run.supervisor.events[-2] == ("fault", name, fault.cause)


def test_the_limit_itself_is_not_too_hot_and_a_lost_link_outranks_heat():
    run = Run()
    assert run.tick(16, temperature_C=80, heard=False) == RUNNING
    assert (run.tick(temperature_C=99), run.supervisor.fault) == (DISARMING, "link-lost")


def test_a_stall_of_the_host_counts_as_two_ticks_of_silence():
    run = Run()
    assert run.tick(dt_s=9, heard=False) == RUNNING
    assert run.ticks_until_change() == 17 - 2


def test_swings_are_unstable_but_not_across_a_gap_in_the_readings():
    run = Run()
    for number in range(14):
        assert run.tick(effort_Nm=(-1) ** (number + 1), interrupted=number == 7) == RUNNING
    assert (run.tick(effort_Nm=-1), run.supervisor.fault) == (BRAKING, "unstable")


def test_slow_blows_at_the_torque_limit_are_unstable():
    run = Run()
    for _ in range(7):
        assert {run.tick(saturated=True), *(run.tick(saturated=False) for _ in range(3))} == {RUNNING}
    assert (run.tick(saturated=True), run.supervisor.fault) == (BRAKING, "unstable")


@pytest.mark.parametrize("until", [RUNNING, BRAKING])
@pytest.mark.parametrize(
    ("values", "fault"), [({}, "runaway"), ({"move_rad_s": -1}, "reversed"), ({"lag_rad_s": 1}, None)]
)
def test_a_runaway_disarms_at_once_even_while_braking(values, fault, until):
    run = Run(until=until)
    run.tick(10, speed_rad_s=1, effort_Nm=-1, **values)
    assert (run.tick(3, speed_rad_s=10), run.supervisor.fault) == (DISARMING if fault else until, fault)


def test_holding_still_is_no_jam_and_a_blind_reel_is_judged_only_by_its_gaps():
    assert Run().tick(99, effort_Nm=1, move_rad_s=0) == RUNNING
    run = Run()
    assert run.tick(99, effort_Nm=1, blind=True) == RUNNING and not run.supervisor.warnings
    assert (run.tick(blind=False), run.supervisor.fault) == (DISARMING, "stale")


def test_braking_goes_on_through_a_fault_that_it_helps_but_not_through_a_lost_drive():
    run = Run(until=BRAKING)
    assert (run.tick(9, speed_rad_s=65), run.supervisor.fault) == (BRAKING, None)
    assert (run.tick(temperature_C=99), run.supervisor.fault) == (BRAKING, "overheat")
    assert (run.tick(state=TIMED_OUT), run.supervisor.fault) == (DISARMING, "overheat")
    assert [(fault.name, fault.axis) for fault in run.faults] == [("overheat", "deployer"), ("watchdog", "deployer")]


def test_a_reel_that_does_not_stop_coasts_and_a_drive_that_stays_armed_is_a_fault():
    run = Run()
    run.tick(speed_rad_s=25.6)
    run.supervisor.signal(Event.FINISHED)
    assert run.ticks_until_change() == 2 * 128 + 1
    assert (list(run.supervisor.warnings), run.supervisor.fault) == (["coasting"], None)
    assert run.ticks_until_change() == 3 * 128 + 1
    assert (run.supervisor.state, run.supervisor.fault, run.supervisor.disarmed) == (DONE, "disarm", False)


def test_arming_and_the_watchdogs_test_time_out_into_a_disarm():
    run = Run(until=ARMING)
    assert (run.ticks_until_change(error=7), run.supervisor.state) == (3 * 128 + 1, DISARMING)
    assert run.cause.endswith("reports 0x7.")
    run = Run(Side(test_watchdog=True), until=ARMING)
    assert (run.tick(2, state=ARMED), run.ticks_until_change()) == (TESTING, 23)
    assert (run.supervisor.state, run.supervisor.fault) == (DISARMING, "no-watchdog")


def test_an_error_during_the_watchdogs_test_is_named():
    run = Run(Side(test_watchdog=True), until=ARMING)
    assert (run.tick(2, state=ARMED), run.tick(state=IDLE, error=7)) == (TESTING, DISARMING)
    assert run.supervisor.fault == "drive-error"


@pytest.mark.parametrize(("until", "warned"), [(SPIN_UP, 0), (RUNNING, 1)])
def test_a_warning_is_given_once_and_only_in_flight(until, warned):
    run = Run(until=until)
    run.tick()
    assert run.tick(9, speed_rad_s=20) == until
    events = [event for event in run.supervisor.events if event[0] == "warning"]
    assert events == [("warning", *item) for item in run.supervisor.warnings.items()]
    assert [text[:6] for _, _, text in events] == warned * ["At 5 m"]


def test_velocity_mode_has_its_own_warnings():
    run = Run(Side(mode="velocity"))
    run.tick(_speed_was_limited=True)
    run.tick(26, lag_rad_s=6)
    assert list(run.supervisor.warnings) == ["speed-limited", "torque-shortfall"]


@pytest.mark.parametrize(
    ("flag", "name", "state"),
    [(halts.LINK, "link-lost", DISARMING), (halts.ERROR, "error", BRAKING), (halts.RECORDER, "recorder", BRAKING)],
)
@pytest.mark.parametrize("replayed", [False, True])
def test_a_halt_is_a_fault_once(flag, name, state, replayed):
    run = Run()
    run.halt.set(flag, "first"), run.halt.set(flag, "second")
    if replayed:  # a log keeps the flags alone
        run.halt.detail.clear()
    assert (run.tick(), run.supervisor.fault, run.cause) == (state, name, "" if replayed else "first")
    run.halt.set(halts.STOP, "a hand")
    assert run.tick() == state and run.halt.flags == flag | halts.STOP


@pytest.mark.parametrize(
    ("until", "state", "status"),
    [(ARMING, DISARMING, "stopped"), (RUNNING, BRAKING, "stopped"), (BRAKING, BRAKING, "passed")],
)
def test_a_stop_brakes_and_counts_only_before_the_flights_end(until, state, status):
    run = Run(until=until)
    assert not run.halt.requested() and run.halt.acknowledged == 0
    run.halt.set(halts.STOP, "a hand")
    assert run.tick() == state
    assert run.supervisor.ending() == Ending(stop_cause="Stopped by a hand." if status == "stopped" else None)


def test_an_error_while_braking_ends_the_braking():
    run = Run(until=BRAKING)
    run.supervisor.fail("law", "first")
    assert run.supervisor.state == BRAKING
    run.supervisor.fail("error", "second")
    assert (run.supervisor.state, run.supervisor.fault, run.cause) == (DISARMING, "law", "first")
    run.supervisor.fail("error", "third")
    assert run.faults == (FaultRecord("law", "first", None, 2 * DT), FaultRecord("error", "second", None, 2 * DT))


def test_an_abandoned_run_ends_with_no_disarm_confirmed():
    supervisor = Run().supervisor
    supervisor.abandon("broken")
    assert (supervisor.state, supervisor.fault, supervisor.ending().fault.cause) == (DONE, "error", "broken")
    assert supervisor.disarmed is False


def test_the_drives_next_report_replaces_a_fault_that_was_only_its_symptom():
    run = Run()
    run.tick(position_rev=50)
    run.ticks_until_change(effort_Nm=1)
    run.tick(error=7)
    run.tick(state=REBOOTED, heard=False)
    assert run.supervisor.fault == "jam"
    run.tick(heard=True)
    assert run.names()[-3:] == ["jam", "disarming", "reboot"]
    assert [(fault.name, fault.axis) for fault in run.faults] == [("reboot", "deployer"), ("jam", "deployer")]


@pytest.mark.parametrize(("reports_armed", "fault"), [(False, "reboot"), (True, "disarmed")])
def test_a_position_that_was_reset_names_a_reboot(reports_armed, fault):
    run = Run()
    run.tick(position_rev=50)
    run.tick(position_rev=0, heard=reports_armed)
    run.tick(state=IDLE, heard=True)
    assert run.supervisor.fault == fault


def test_axes_share_each_step_and_each_fault():
    first = Side()
    second = Side(test_watchdog=True)
    run = Run(first, second, until=ARMING)
    first.set(state=ARMED)
    assert run.tick(9) == ARMING
    assert run.tick(9, state=ARMED) == TESTING
    second.set(state=TIMED_OUT)
    assert (run.tick(), run.tick(2, state=ARMED)) == (ARMING, SPIN_UP)
    second.set(temperature_C=99, speed_rad_s=5)
    assert run.tick(20) == BRAKING
    assert run.tick(12, speed_rad_s=0) == DISARMING
    first.set(state=IDLE)
    assert run.tick(20) == DISARMING
    assert (run.tick(state=IDLE), run.supervisor.fault) == (DONE, "overheat")


class Line:
    def __init__(self):
        self.alarm = None
        self.releasing = False
        self.asked = []
        self.brakes_for_snags = True
        self.cross_checking = False
        self.tension_N = 0.0
        self.warning = None

    def pop_warning(self):
        return self.warning

    def with_advice(self, cause):
        return f"{cause} Advice."

    def fault(self, dt_s, braking):
        self.asked.append((dt_s, braking))
        return self.alarm


def with_line():
    run = Run(Side(), Side(part="puller", mount=SpanMount(6.4, 10)), until=ARMING)
    line = Line()
    run.supervisor = Supervisor([side.monitors for side in run.sides], params(), run.halt.detail, line)
    assert run.tick(2, state=ARMED) == SPIN_UP and not line.asked
    return run, line


def test_the_line_is_watched_while_driven_and_braking_waits_until_it_is_let_go():
    run, line = with_line()
    line.alarm = Alarm("cell-silent", "silent")
    line.releasing = True
    assert run.tick(50) == BRAKING and line.asked[:2] == [(DT, False), (DT, True)]
    line.releasing = False
    assert run.tick() == DISARMING and run.cause == "silent"


def test_a_fault_of_one_drive_is_put_down_to_it_and_not_to_the_line():
    run, line = with_line()
    run.sides[1].set(state=TIMED_OUT)
    assert run.tick() == DISARMING and run.cause.startswith("Puller: The drive's watchdog") and not line.asked


def test_a_deployer_that_is_only_a_brake_may_lock_with_a_warning_and_no_fault():
    run = Run()
    run.tick(100, open_loop=True, effort_Nm=1.0)
    assert run.supervisor.state == RUNNING and run.supervisor.warnings == {
        "deployer-locked": "With 5 m off its spool, it stood still under a pull that differed from its brake's."
    }
    run = Run()
    run.tick(100, open_loop=True, effort_Nm=1.0, speed_rad_s=5.0)
    assert not run.supervisor.warnings


def test_the_same_fault_of_two_axes_is_kept_for_each():
    run, _ = with_line()
    run.tick(temperature_C=99)
    assert run.faults == (
        FaultRecord("overheat", "The drive or motor is at 99 C.", "deployer", 3 * DT),
        FaultRecord("overheat", "Puller: The drive or motor is at 99 C.", "puller", 3 * DT),
    )


def test_a_reason_that_was_already_kept_moves_ahead_of_its_symptom_with_its_newest_words():
    run, _ = with_line()
    run.supervisor.fail("encoder", "a symptom")
    run.sides[1].set(state=IDLE, error=1, heard=False)
    run.tick()
    assert [fault.name for fault in run.faults] == ["encoder", "drive-error"]
    run.sides[1].set(error=3, heard=True)
    run.tick()
    assert run.faults == (
        FaultRecord("drive-error", "Puller: The drive disarmed itself with 0x3.", "puller", 2 * DT),
        FaultRecord("encoder", "a symptom", None, 2 * DT, symptom=True),
    )


def test_faults_that_come_while_braking_and_disarming_are_kept_with_their_times():
    run = Run()
    run.tick(temperature_C=99)
    assert run.tick(outliers=10, error_rad=6.283) == BRAKING
    run.supervisor.signal(Event.AT_REST)
    run.tick(state=IDLE, error=7)
    kept = [(fault.name, fault.axis, fault.time_s / DT) for fault in run.faults]
    assert kept == [("overheat", "deployer", 3), ("encoder", "deployer", 4), ("drive-error", "deployer", 5)]
    assert [event for event in run.supervisor.events if event[0] == "fault"] == [
        ("fault", fault.name, fault.cause) for fault in run.faults
    ]
    assert run.supervisor.fault == "overheat" and "1 turns" in run.faults[1].cause


@pytest.mark.parametrize(
    ("first", "values", "names"),
    [
        ("law", {"state": REBOOTED}, ["law", "reboot"]),
        ("law", {"state": TIMED_OUT}, ["law"]),
        ("law", {"state": IDLE}, ["law"]),
        ("arming", {"state": IDLE, "error": 7}, ["arming"]),
    ],
)
def test_a_drive_that_goes_idle_when_told_to_is_no_further_fault(first, values, names):
    run = Run(until=ARMING)
    run.supervisor.fail(first, "")
    run.tick(**values)
    assert [fault.name for fault in run.faults] == names


@pytest.mark.parametrize("name", ["over-tension", "jam"])
@pytest.mark.parametrize("events", [[], [Event.AT_SPEED], [Event.STOP]])
def test_a_snag_on_a_line_is_braked_for_until_it_is_relieved(name, events):
    run, _ = with_line()
    for event in events:
        run.supervisor.signal(event)
    assert run.supervisor.snagged is False
    run.supervisor.fail(name, "")
    assert (run.supervisor.state, run.supervisor.snagged) == (BRAKING, True)
    run.supervisor.signal(Event.RELIEVED)
    assert run.supervisor.state == DISARMING


def test_other_faults_and_other_benches_have_no_snags():
    slipping, _ = with_line()
    slipping.supervisor.fail("slip", "")
    slipping.supervisor.fail("jam", "")
    old, line = with_line()
    line.brakes_for_snags = False
    old.supervisor.fail("jam", "")
    assert [(run.supervisor.state, run.supervisor.snagged) for run in (slipping, old)] == 2 * [(DISARMING, False)]


def test_the_line_warns_and_advises():
    run, line = with_line()
    line.warning = Alarm("loose-line", "Loose.")
    run.tick(3, speed_rad_s=-65, angle_rad=70)
    assert run.supervisor.warnings == {"loose-line": "Loose."} and run.cause.endswith("rev/s. Advice.")
    assert run.supervisor.events.count(("warning", "loose-line", "Loose.")) == 1
    run, line = with_line()
    run.tick(temperature_C=99)
    assert run.cause.endswith("99 C.")


@pytest.mark.parametrize("hanging_kg", [0, 0.1])
def test_a_weight_is_named_where_its_loss_could_be_the_cause(hanging_kg):
    weighted = Axis(Unwired(params().keys), params(reel__hanging_kg=hanging_kg, reel__travel_m=1), tuning())
    monitors = AxisMonitors(weighted)
    more = " The weight may have come off, or reached the floor." if hanging_kg else ""
    assert monitors.with_weight(Alarm("jam", "Stuck.")) == ("jam", f"Stuck.{more}")
    assert monitors.with_weight(Alarm("overheat", "Hot.")) == ("overheat", "Hot.")


def test_a_reason_that_comes_with_the_drive_s_first_report_is_told_and_becomes_the_fault():
    run = Run()
    run.supervisor.fail("jam", "a symptom")
    run.tick(state=TIMED_OUT, error=7)
    assert run.supervisor.fault == "watchdog"
    assert run.supervisor.events[-1] == ("fault", "watchdog", run.cause)


def test_a_procedure_s_trip_carries_its_alarm():
    trip = Trip("slip", "Why.")
    assert (trip.alarm, str(trip)) == (("slip", "Why."), "Why.")


@pytest.mark.parametrize(("cross_checking", "fault"), [(False, "unstable"), (True, None)])
def test_swings_are_not_counted_in_the_cross_check(cross_checking, fault):
    run, line = with_line()
    line.cross_checking = cross_checking
    for swing in range(12):
        run.tick(effort_Nm=(-1) ** swing, speed_rad_s=(-1) ** swing, angle_rad=40)
    assert run.supervisor.fault == fault


@pytest.mark.parametrize(
    ("cross_checking", "tension_N", "effort_Nm", "fault"),
    [(False, 8, 1, "jam"), (True, 8, 1, None), (True, 8, -1, None), (True, 80, 1, None), (True, 1, -1, "jam")],
)
def test_in_the_cross_check_the_torque_that_meets_the_line_s_tension_is_no_jam(
    cross_checking, tension_N, effort_Nm, fault
):
    run, line = with_line()
    line.cross_checking = cross_checking
    line.tension_N = tension_N
    run.tick(40, effort_Nm=effort_Nm, radius_m=0.125)
    assert run.supervisor.fault == fault


def stopping_dead(fault=None, **values):
    """The warnings of a reel whose encoder stops counting as its run ends."""
    run = Run()
    run.tick(speed_rad_s=30, angle_rad=40)
    run.supervisor.fail(fault, "") if fault else run.supervisor.signal(Event.FINISHED)
    run.tick(4, **{"speed_rad_s": 0} | values)
    return list(run.supervisor.warnings)


def test_only_a_miscount_is_warned_of_while_braking():
    run = Run()
    monitors = run.supervisor._axes[0]
    monitors._torque_mismatch.check = lambda *_: Alarm("torque-shortfall", "")
    assert monitors.braking_warning(0.001) is None


def test_a_reel_that_stops_with_no_torque_to_stop_it_is_doubted_while_braking_too():
    assert stopping_dead() == ["motion-mismatch"]
    assert stopping_dead("overheat") == stopping_dead(velocity_mode=True) == stopping_dead(speed_rad_s=30) == []
