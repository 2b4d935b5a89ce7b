"""The order in which a line's monitors are asked, and what each is given."""

from types import SimpleNamespace

import pytest

from hil.control.axis.tuning import CellTuning
from hil.control.safety.line_monitors import PassiveLineMonitors, TwoMotorLineMonitors
from tests.hil.control.bench import over, params, under

LONG_S = 1e12  # after which every filter has settled


class Watch:
    """A line with a limit of 20 N on a span of 200 N/m. Calling it makes a tick, and gives the fault's name."""

    def __init__(self, passive=False, range_N=100, noise_N=0.0, cross_check=True, hold_N=1.0, ticked=True, **values):
        limits = SimpleNamespace(watchdog_s=0.125)
        keys = SimpleNamespace(load_cell=SimpleNamespace(range_N=range_N), puller=SimpleNamespace(limits=limits))
        cell = SimpleNamespace(fresh=True, reading_N=0.0, tension_N=0.0, silent_s=0.0, trusted=True, usable=True)
        travel = SimpleNamespace(reliable=True, wound_m=0.0, released_m=0.0, arrived_m=0.0, speed_m_s=0.0)
        self.witness = SimpleNamespace(available=False, prompt_N=0.0, rough_N=0.0, tension_N=0.0)
        estimator = SimpleNamespace(cell=cell, travel=travel, witness=self.witness, taken_up=True, uses_stretch=True)
        vars(estimator).update(correction_1_s=8, estimate_N=0.0, expected_N=0.0, cross_checking=False, measured_N_m=0)
        reel = SimpleNamespace(speed_rad_s=10.0, radius_m=0.125)
        tuning = SimpleNamespace(cell=CellTuning(1 / 4, noise_N, 1.0, cross_check), delay_s=1 / 16, hold_N=hold_N)
        tuning.slack_N = 0.125
        span = SimpleNamespace(max_N=20, stiffness_N_m=200, keys=keys, puller=params())
        tension = SimpleNamespace(params=span, tuning=tuning, estimator=estimator, setpoint_N=0.0, releasing=False)
        tension.puller = SimpleNamespace(reel=reel)
        self._parts = (cell, travel, estimator, tension, self.witness, reel)
        self.monitors = PassiveLineMonitors(tension) if passive else TwoMotorLineMonitors(tension)
        assert not ticked or self() is None
        self._set(values)

    def _set(self, values):
        self.witness.tension_N = values.pop("torque_N", self.witness.tension_N)
        for key, value in values.items():
            setattr(next(part for part in self._parts if hasattr(part, key)), key, value)

    def __call__(self, braking=False, dt_s=0.0, **values):
        self._set(values)
        self.alarm = self.monitors.fault(dt_s, braking)
        return self.alarm and self.alarm.name

    def warnings(self):
        return dict(iter(self.monitors.pop_warning, None))


@pytest.mark.parametrize("available", [False, True])
def test_while_braking_only_an_overload_and_a_silent_cell_are_faults(available):
    assert Watch(available=available)(braking=True, reading_N=21) == "over-tension"
    assert Watch(available=available)(reading_N=11, estimate_N=21) == "over-tension"
    assert Watch()(reading_N=30) == "over-tension" and Watch(range_N=10)(reading_N=10) == "cell-saturated"
    assert Watch()(wound_m=0.1) == "line-parted" and Watch()(braking=True, wound_m=0.1) is None
    assert Watch()(braking=True, silent_s=2) == Watch()(silent_s=2) == "cell-silent"
    assert Watch()(dt_s=1, setpoint_N=5) == "cell-frozen" and Watch()(braking=True, dt_s=1, setpoint_N=5) is None


def test_the_encoders_are_believed_only_when_they_can_be():
    assert Watch()(expected_N=5) == "line-parted" and Watch()(arrived_m=0.1) == "slip"
    assert Watch()(expected_N=5, speed_m_s=2) is None
    for doubt in ({"reliable": False}, {"uses_stretch": False}):
        assert Watch()(expected_N=5, **doubt) is None
    assert Watch(passive=True)(expected_N=5) is None
    assert Watch(passive=True)(wound_m=1, setpoint_N=2) == "line-parted"


def test_the_first_slack_is_judged_from_the_first_reading_unless_the_cross_check_judges_it():
    step = Watch(taken_up=False)
    assert [step(reading_N=reading_N) for reading_N in (0.5, -0.5, -0.6)] == [None, None, "cell-reversed"]
    assert Watch(taken_up=False)(wound_m=1) == "line-parted" and Watch(taken_up=False)(released_m=1) == "cell-frozen"
    assert Watch(taken_up=False, cross_checking=True)(wound_m=1) is None


def test_the_torque_shows_an_overload_whatever_the_cell_reads_and_a_cell_that_failed_the_cross_check_shows_none():
    assert Watch(available=True)(dt_s=0.004, prompt_N=23, speed_m_s=1) == "over-tension"
    assert Watch(available=True)(dt_s=0.004, prompt_N=23, rough_N=2, speed_m_s=1) is None
    assert Watch()(dt_s=0.004, prompt_N=23, speed_m_s=1) is None
    assert Watch(available=True, trusted=False, cross_checking=True)(braking=True, reading_N=21) is None
    assert Watch(available=True, trusted=False)(braking=True, reading_N=21) == "over-tension"


@pytest.mark.parametrize("sign", [1, -1])
def test_in_the_cross_check_an_overload_that_the_torque_does_not_bear_out_is_the_cell_s_error(sign):
    step = Watch(available=True, cross_checking=True)
    assert step(reading_N=sign * 22, prompt_N=sign * 11) == "over-tension"
    assert step(prompt_N=under(11)) == ("cell-mismatch" if sign > 0 else "cell-reversed")
    assert step.alarm.cause.startswith(f"The load cell read {sign * 22} N where the puller's torque showed 11 N.")


def test_the_cell_is_held_against_the_torque_when_both_can_be_read():
    # 2 % of the limit and 1 % of the 16 N that the puller can pull excuse a fault, and a thousandth of the limit.
    assert Watch(available=True)(dt_s=LONG_S, torque_N=over(0.58 / 0.7)) == "cell-frozen"
    step = Watch(available=True)
    assert step(dt_s=LONG_S, torque_N=under(0.58 / 0.7)) is None and list(step.warnings()) == ["tension-uncertain"]
    assert step(dt_s=LONG_S) is None and not step.warnings()
    assert Watch()(dt_s=LONG_S, torque_N=9) is Watch(available=True, usable=False)(dt_s=LONG_S, torque_N=9) is None


@pytest.mark.parametrize(
    ("measured_N_m", "words"),
    [
        (0, None),
        (over(90), None),
        (under(320), None),
        (90, "The span measures 90 N/m, but span.stiffness_N_m is 200. A stop may throw loose line. Run identify."),
        (
            320,
            "The span measures 320 N/m, but span.stiffness_N_m is 200. A jam would pull harder than `check` foretells. "
            "Run identify.",
        ),
    ],
)
def test_a_span_that_is_not_as_stiff_as_stated_is_warned_of(measured_N_m, words):
    step = Watch()
    assert step(measured_N_m=measured_N_m) is None and step.warnings().get("span-stiffness") == words


@pytest.mark.parametrize(
    ("tension_N", "estimate_N", "warned"), [(over(1), over(1), True), (1, 2, False), (2, 1, False)]
)
def test_the_spools_are_compared_while_the_line_is_taut(tension_N, estimate_N, warned):
    step = Watch(hold_N=2, tension_N=tension_N, estimate_N=estimate_N)
    step()
    step(wound_m=0.02, arrived_m=0.02)
    assert ("length-uncertain" in step.warnings()) == warned


@pytest.mark.parametrize(
    ("tension_N", "estimate_N", "wound_m", "warned"),
    [(1, 1, 0.02, True), (0, 0, 0.005, False), (0, 0, -0.05, False), (1, 2, 0.05, False), (2, 1, 0.05, False)],
)
def test_on_a_slack_line_only_a_puller_that_counts_too_much_is_wrong(tension_N, estimate_N, wound_m, warned):
    # The first stretch is 1 cm, so 16 mm are allowed, and the puller should be 1 cm back on a line that is just slack.
    step = Watch(hold_N=2, tension_N=2, estimate_N=2)
    step()
    step(tension_N=tension_N, estimate_N=estimate_N, wound_m=wound_m, arrived_m=wound_m)
    assert ("length-uncertain" in step.warnings()) == warned


def test_the_stretch_is_no_difference_between_the_spools():
    step = Watch(tension_N=1, estimate_N=1)
    step()
    assert step(wound_m=0.09, estimate_N=19) is None and not step.warnings()
    step(wound_m=0.16)
    assert list(step.warnings()) == ["length-uncertain"]


def test_a_faint_line_is_watched_by_its_mean_or_said_to_be_unwatched():
    # The least tension is (0.01 + 4 * 0.025 * sqrt(0.25)) / 0.3 = 0.2 N.
    step = Watch(passive=True, noise_N=0.025, speed_m_s=1)
    assert step(dt_s=1e6, setpoint_N=0.201) == "line-parted" and "a mean of 0 N" in step.alarm.cause
    step = Watch(passive=True, noise_N=0.025, speed_m_s=1)
    assert [step(dt_s=1e6, setpoint_N=0.199), step()] == [None, None] and list(step.warnings()) == ["line-unwatched"]


def stop(taut_N=10, for_s=(0.1, 0.051), **values):
    """Whether a passive deployer is taken to have run on. Its filter then holds half of `taut_N`."""
    step = Watch(passive=True)
    step(dt_s=0.15, reading_N=taut_N)
    step(dt_s=0.15, reading_N=taut_N / 2)
    for dt_s in for_s:
        step(**{"braking": True, "dt_s": dt_s, "reading_N": under(0.5), "speed_m_s": over(0.2)} | values)
    return step.warnings().get("loose-line")


def test_a_line_that_goes_slack_in_a_stop_has_lost_its_count():
    assert stop() == (
        "The line went slack as the puller slowed, so the deployer ran on and threw loose line. Give its true "
        "inertia_kg_m2 and friction_Nm under [reel], and it will be stopped no faster than its brake allows."
    )
    assert not (stop(for_s=(0.15,)) or stop(reading_N=0.5) or stop(speed_m_s=0.2) or stop(usable=False))
    assert stop(taut_N=over(1.25), reading_N=0) and not stop(taut_N=1.25, reading_N=0)


def test_moments_of_slack_add_up_and_taut_ones_take_away_down_to_nothing():
    step = Watch(passive=True, speed_m_s=1)
    step(dt_s=LONG_S, reading_N=10)
    for dt_s, reading_N in ((5, 10), (0.1, 0), (0.03, 10), (0.07, 0)):
        step(braking=True, dt_s=dt_s, reading_N=reading_N)
    assert not step.warnings()
    step(braking=True, dt_s=0.02)
    assert step.warnings()


def test_warnings_come_in_their_order():
    step = Watch(available=True)
    step(dt_s=LONG_S, torque_N=0.5, measured_N_m=1)
    assert list(step.warnings()) == ["span-stiffness", "tension-uncertain"]


def test_advice_is_added_only_in_the_cross_check_and_an_old_log_is_replayed_with_no_braking_for_snags():
    assert Watch().monitors.with_advice("So.") == "So." and Watch().monitors.brakes_for_snags
    assert Watch(cross_checking=True).monitors.with_advice("So.") == (
        "So. That was at a gentle pull, so check each motor's radius, gear_ratio, inertia, direction and node, and the "
        "span's spring and stiffness."
    )
    assert not Watch(cross_check=False).monitors.brakes_for_snags


def jog(*stretches):
    """A passive line with no setpoint. Each stretch is the time, the line that is wound by then, and the reading."""
    step = Watch(passive=True)
    faults = [step(dt_s=dt_s, wound_m=wound_m, reading_N=reading_N) for dt_s, wound_m, reading_N in stretches]
    step(braking=True)
    return faults[-1], step.warnings().get("line-unwatched")


def test_a_jog_expects_the_tension_that_it_has_had_up_to_the_holding_tension():
    assert jog((LONG_S, 1, 9), (1, 2, over(0.2))) == (None, None)
    assert jog((LONG_S, 1, 9), (0.1, 1.1, 0), (0.01, 2, 0.2))[0] == "line-parted"
    assert jog((LONG_S, 1, 0.8), (1, 2, over(0.16))) == (None, None)
    assert jog((LONG_S, 1, 0.8), (1, 2, 0.15))[0] == "line-parted"


def test_a_flight_that_has_had_a_setpoint_expects_only_that():
    step = Watch(passive=True)
    step(dt_s=LONG_S, reading_N=9, setpoint_N=0.01)
    assert step(dt_s=1, wound_m=1, reading_N=0, setpoint_N=0) is None
    step = Watch(passive=True, setpoint_N=0.01)
    step(dt_s=1, wound_m=0.4)
    assert step(braking=True) is None and not step.warnings()


def test_a_line_that_is_slack_at_the_end_leaves_the_count_in_doubt():
    assert jog((LONG_S, 1, 9), (0.1, 1.02, 0), (0.051, 1.031, 0)) == (
        None,
        "The puller took up its last 0.031 m with no tension that the load cell could show. The line may have parted "
        "or been slack, or puller.drive.direction may be wrong. Check the length by hand.",
    )
    assert jog((LONG_S, 0, 9), (1, 0.03, 0)) == jog((LONG_S, 1, 9), (0.15, 1.4, 0)) == (None, None)
    assert jog((LONG_S, 1, 9), (1, 1.4, 0), (0.01, 1.4, 9), (0.15, 1.8, 0)) == (None, None)


def test_a_jog_that_was_never_taut_leaves_the_count_in_doubt():
    least_N = 0.01 / 0.3
    assert jog((LONG_S, 0.031, under(least_N)))[1] and not jog((LONG_S, 0.031, over(least_N)))[1]


def test_a_faint_line_that_is_slack_at_the_end_does_too():
    step = Watch(passive=True, noise_N=0.025, speed_m_s=1e-7)
    step(dt_s=1e6, setpoint_N=0.3)
    assert step(braking=True) is None and "its last 0.1 m" in step.warnings()["line-unwatched"]


def slack_at_the_end(*spells_s, setpoint_N=2, tension_N=0.1999):
    """Each spell of slack is ended by a taut moment, except the last. The holding tension is 2 N."""
    step = Watch(hold_N=2)
    for spell_s in spells_s:
        step(tension_N=2, setpoint_N=0)
        for _ in range(2):
            step(dt_s=spell_s / 2, setpoint_N=setpoint_N, tension_N=tension_N)
    step(braking=True)
    assert step.monitors.tension_N == tension_N
    return step.warnings().get("line-unwatched")


def test_two_motors_that_end_on_a_line_that_should_be_taut_and_is_not_have_lost_their_count():
    assert slack_at_the_end(0.21) == (
        "The line was slack for the last 0.21 s, though it should have been taut. It may have parted, or the "
        "deployer's encoder may have stopped counting. Check the length by hand."
    )
    assert not (slack_at_the_end(0.2) or slack_at_the_end(0.3, 0.1))
    assert not (slack_at_the_end(0.3, setpoint_N=under(2)) or slack_at_the_end(0.3, tension_N=0.2))


def test_a_line_that_parts_in_the_stop_is_warned_of_if_the_cell_can_be_believed():
    for values, warned in (
        ({}, True),
        ({"usable": False}, False),
        ({"speed_m_s": 2}, False),
        ({"tension_N": 5}, False),
    ):
        step = Watch()
        step(braking=True, expected_N=5, **values)
        words = "The encoders imply 5 N, but the load cell reads 0 N. The line may have parted as the bench stopped."
        assert step.warnings() == ({"line-unwatched": words} if warned else {})


@pytest.mark.parametrize("passive", [False, True])
def test_a_bench_that_stops_before_its_line_is_taut_has_no_warning(passive):
    step = Watch(passive=passive, ticked=False)
    assert step(braking=True) is None and not step.warnings()


def test_a_line_is_loose_only_from_its_first_loose_tick():
    step = Watch(passive=True, ticked=False)
    step(dt_s=0.1, wound_m=0.1)
    assert step(braking=True) is None and not step.warnings()
    step = Watch(passive=True, ticked=False, setpoint_N=2)
    step(dt_s=0.2, wound_m=0.1)
    assert step(braking=True) is None and step.warnings()
    step = Watch(hold_N=2, ticked=False, setpoint_N=2)
    step(dt_s=0.1)
    assert step(braking=True) is None and not step.warnings()


def test_a_jog_at_just_the_least_tension_was_taut():
    least_N = Watch(passive=True).monitors._faint.min_N
    assert jog((1e30, 0.031, least_N)) == (None, None)


def test_two_motors_are_slack_under_a_tenth_of_the_holding_tension():
    for tension_N, warned in ((0.39, True), (0.41, False)):
        step = Watch(hold_N=4, setpoint_N=4, tension_N=tension_N)
        step(dt_s=0.3)
        step(braking=True)
        assert bool(step.warnings()) == warned
