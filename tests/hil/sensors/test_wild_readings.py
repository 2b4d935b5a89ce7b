"""A lone wild reading is never used, and a true one is at most one reading late."""

from math import exp
from random import Random

import pytest

import hil
from hil.control.span.cell import Cell
from hil.operations.session.cell_check import without_wild
from tests.support import LOADED, TWO, replays_exactly

PERIOD_S = 1 / 80
LIMIT_N = 25
RIG = hil.load_rig(TWO)


def used(readings_N, batch=1):
    """Return the tension that the host has after each batch of these readings."""
    cell = Cell(RIG.span.keys, RIG.new_reader())
    cell.take(6 * [b"%.6f\n" % readings_N[0]])
    found = []
    for first in range(0, len(readings_N), batch):
        cell.take([b"%.6f\n" % each for each in readings_N[first : first + batch]])
        found.append(cell.tension_N)
    return found


def noisy(true_N, noise_N=0.01):
    gauss = Random(1).gauss
    return [round(each + gauss(0, noise_N), 6) for each in true_N]


def jam(rate_N_s, phase, lag_s):
    """Return 5 N, and from the 20th reading a ramp behind a first-order lag."""
    times_s = [max(0, n - 20 + phase) * PERIOD_S for n in range(50)]
    return noisy(5 + rate_N_s * (t - lag_s * (1 - exp(-t / lag_s))) for t in times_s)


def first_over(readings_N):
    return next(n for n, each in enumerate(readings_N) if each > LIMIT_N)


@pytest.mark.parametrize("noise_N", [0, 0.01, 0.4])
def test_a_sound_cell_s_readings_pass_unchanged_and_at_once(noise_N):
    readings_N = noisy([20 / (1 + exp(-(n - 200) / 8)) for n in range(3000)], noise_N)
    assert used(readings_N)[12:] == readings_N[12:]  # a run listens to that many first


@pytest.mark.parametrize("spike_N", [-400, -8.4, -0.7, 0.7, 8.4, 21, 400])
@pytest.mark.parametrize("slope_N", [0, 0.05])
def test_a_wild_reading_is_passed_over_and_the_next_is_not(spike_N, slope_N):
    true_N = noisy(5 + slope_N * n for n in range(60))
    wild = (20, 22, 40)
    read_N = [each + spike_N * (n in wild) for n, each in enumerate(true_N)]
    assert used(read_N) == [true_N[n - (n in wild)] for n in range(60)]


@pytest.mark.parametrize("rate_N_s", [100, 500, 1500, 5000])
@pytest.mark.parametrize("lag_s", [1e-6, 0.025])
def test_a_jam_is_seen_at_most_one_reading_late_and_a_wild_reading_cannot_hide_it(rate_N_s, lag_s):
    for phase in (0.02, 0.1, 0.3, 0.6, 1):
        true_N = jam(rate_N_s, phase, lag_s)
        assert all(each in true_N[n - 1 : n + 1] for n, each in enumerate(used(true_N)) if n)
        due = first_over(true_N)
        for place in range(18, due + 3):
            for wild_N in (-400, 0, 5):
                assert first_over(used([*true_N[:place], wild_N, *true_N[place + 1 :]])) <= due + 3


def test_readings_that_arrive_together_confirm_each_other():
    assert used(8 * [5] + [5, 5, 30, 30] + [30, 30, 30, 90] + [30, 30, -50, 31], batch=4) == [5, 5, 30, 30, 31]


@pytest.mark.parametrize("sound", [noisy(12 * [1]), 12 * [0], 6 * [0] + 6 * [0.1], [0, 0, 0.1, 0.1] * 3])
def test_at_rest_only_the_wild_reading_is_left_out_wherever_it_is(sound):
    assert without_wild(sound) == sound
    for place in range(13):
        assert without_wild([*sound[:place], -8, *sound[place:]]) == sound


@pytest.mark.parametrize("spike_N", [-8.4, 1.5, 20])
def test_wild_readings_from_power_up_spoil_neither_the_start_nor_the_flight_nor_the_peak(spike_N):
    wild = {"faults": [{"kind": "cell-spike", "tension_N": spike_N}], "rig.load_cell.emulator.spike_fraction": 0.05}
    result = hil.run("energy-deploy", TWO, changes=LOADED | {"duration_s": 50} | wild)
    assert result.passed and set(result["warnings"]) == {"target-missed"} and result["rig_error_percent"] < 0.05
    assert result["peak_measured_tension_N"] == pytest.approx(result["emulator"]["peak_tension_N"], abs=0.3)
    assert replays_exactly(result)
