"""Exact gravity, a line with mass, and drag, against reference values and closed forms."""

import sys
from math import cos, degrees, pi, sqrt

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import hil
from hil.config.document import changed_table
from tethercore import Law, Rate, Tension
from tethercore.dynamics import chain_arrays
from tethercore.dynamics.chain import Chain
from tethercore.dynamics.orbit import Orbit
from tethercore.sim.elastic import fly_elastic
from tethercore.sim.flight import Flight
from tethercore.sim.rigid import fly_ideal

MU = 3.986004418e14
EARTH_M = 6378137.0
W = sqrt(MU / (EARTH_M + 350e3) ** 3)
RHO = 3.3e-4
EA = 15000
END_KG = 26
SEDS = {
    "duration_s": 12000,
    "orbit": {"altitude_km": 350, "gravity": "exact"},
    "bodies": {"mother_kg": 1000, "end_kg": END_KG},
    "tether": {"axial_stiffness_N": EA, "mass_kg_m": RHO, "segments": 20},
    "initial": {"length_m": 20000, "pitch_deg": 180},
    "control": {"law": "hold", "target_m": 20000},
}
HEAVY_MOTHER = {"bodies.mother_kg": 1e9, "orbit.gravity": "linear"}


class Cosine(Law):
    def command(self, seen):
        return Rate(19500 * pi / 16000 * np.sin(pi * seen.time_s / 8000) if seen.time_s < 8000 else 0.0)


class Given(Law):
    tension_N: float | None = None
    current_A: float = 0.0

    def command(self, seen):
        actuators = {"current_A": self.current_A}
        return Rate(0.0, **actuators) if self.tension_N is None else Tension(self.tension_N, **actuators)


def flown(changes, law=None, step_s=0.25, elastic=True):
    scenario = hil.Scenario(*changed_table(SEDS, "seds", changes))
    flight = Flight(scenario.keys, law) if law else scenario.flight()
    rows = [
        flight.values()
        for _ in (fly_elastic if elastic else fly_ideal)(flight, round(scenario.keys.duration_s / step_s))
    ]
    return flight, dict(zip(flight.columns, np.array(rows).T, strict=True))


def test_exact_gravity_meets_basilisk():
    result = hil.simulate("energy-deploy", changes={"orbit.gravity": "exact", "expect": None})
    log = hil.read_log(result.log)
    times_s = [2667, 5334, 10668]
    assert np.interp(times_s, log["time_s"], log["length_m"]) == pytest.approx([80004, 98079, 97890], rel=0.001)
    assert np.degrees(np.interp(times_s, log["time_s"], log["pitch_rad"])) == pytest.approx(
        [-10.255, -0.108, 0.004], abs=0.05
    )
    assert result["peak_pitch_deg"] == pytest.approx(49.879, abs=0.05)


def test_two_bodies_fly_the_same_without_numba_and_a_heavy_line_asks_for_it(monkeypatch):
    changes = {"duration_s": 200, "tether": {}, "initial.pitch_deg": 150, "initial.roll_deg": 20}
    compiled = flown(changes, elastic=False)[1]
    monkeypatch.setattr(chain_arrays, "compiled_kernel", chain_arrays.compiled_kernel.__wrapped__)
    monkeypatch.setitem(sys.modules, "numba", None)
    for name, values in flown(changes, elastic=False)[1].items():
        assert values == pytest.approx(compiled[name], rel=1e-9, abs=1e-9), name
    with pytest.raises(hil.Refused, match="pip install numba"):
        hil.load_scenario("seds2")


def deployed(segments):
    changes = {"initial.length_m": 500, "tether.segments": segments}
    if not segments:
        changes["tether.mass_kg_m"] = None
    flight, log = flown(changes, Cosine(20000))
    pitch_deg = np.degrees(np.interp([4000, 8000, 12000], log["time_s"], log["pitch_rad"])) - 180
    return flight.summary(), pitch_deg, log["tension_N"][log["time_s"] > 8000].mean()


def test_a_deployment_meets_the_reference_and_converges_in_segments():
    found = {segments: deployed(segments) for segments in (None, 5, 10, 40)}
    summary, pitch_deg, tension_N = found[40]
    assert [summary["peak_pitch_deg"], *pitch_deg] == pytest.approx([50.87, -22.70, 6.62, 5.26], abs=0.3)
    assert tension_N == pytest.approx(2.220, rel=0.01) and summary["peak_bow_m"] == pytest.approx(24, abs=4)
    assert [found[None][0]["peak_pitch_deg"], *found[None][1]] == pytest.approx([50.63, -21.50, 6.94, 4.79], abs=0.05)
    assert found[None][2] == pytest.approx(1.979, rel=0.002)
    misses = [np.abs(found[segments][1] - pitch_deg).max() for segments in (None, 5, 10)]
    assert misses[2] < 0.5 * misses[1] < 0.25 * misses[0]


def test_the_hanging_tension_includes_half_the_line():
    log = flown(HEAVY_MOTHER | {"duration_s": 300})[1]
    assert log["tension_N"] == pytest.approx(3 * W**2 * 20000 * (END_KG + RHO * 10000), rel=0.001)


def test_the_first_three_axial_modes():
    log = flown(HEAVY_MOTHER | {"duration_s": 1500, "initial.rate_m_s": 0.01, "tether.damping_s": 0}, step_s=0.05)[1]
    power = np.abs(np.fft.rfft((log["tension_N"] - log["tension_N"].mean()) * np.hanning(len(log["time_s"])), 2**20))
    rad_s = 2 * pi * np.fft.rfftfreq(2**20, 0.05)
    for mode in range(3):
        root = brentq(lambda b: b * np.tan(b) - RHO * 20000 / END_KG, mode * pi + 1e-9, mode * pi + 1.5)
        expected = root * sqrt(EA / RHO) / 20000
        near = np.abs(rad_s - expected) < 0.1
        assert rad_s[near][power[near].argmax()] == pytest.approx(expected, rel=0.01)


def test_a_stiff_slow_deployment_swings_like_a_rod():
    def rod(time_s, state):
        length_m = 500 + 9750 * (1 - cos(pi * time_s / 8000))
        rate_m_s = 9750 * pi / 8000 * np.sin(pi * time_s / 8000)
        share = (END_KG + RHO * length_m / 2) / (END_KG + RHO * length_m / 3)
        return state[1], -2 * share * rate_m_s / length_m * (state[1] + W) - 1.5 * W**2 * np.sin(2 * state[0])

    log = flown(HEAVY_MOTHER | {"initial.length_m": 500, "duration_s": 8000, "tether.segments": 40}, Cosine(20000))[1]
    expected = solve_ivp(rod, (0, 8000), [0, 0], t_eval=log["time_s"].clip(0, 8000), rtol=1e-9, atol=1e-12).y[0]
    assert degrees(np.abs(log["pitch_rad"] - pi - expected).max()) < 0.3


def totals(flight):
    """Energy with the line's strain, and angular momentum, summed here from the nodes alone."""
    masses, states = map(np.array, zip(*flight.plant.body.nodes(), strict=True))
    places = states[:, :3]
    speeds = states[:, 3:]
    rests_m = np.array([500, *(len(masses) - 3) * [1000]])
    stretch_m = (np.linalg.norm(np.diff(places[1:], axis=0), axis=1) - rests_m).clip(0)
    energy_J = masses @ (0.5 * (speeds**2).sum(axis=1) - MU / np.linalg.norm(places, axis=1))
    return energy_J + 0.5 * EA * (stretch_m**2 / rests_m).sum(), masses @ np.cross(places, speeds), masses.sum()


def test_a_line_that_is_let_go_keeps_its_energy_and_momentum_as_it_tumbles(monkeypatch):
    changes = {"tether.damping_s": 0, "initial.length_m": 10400, "initial.pitch_deg": 140, "initial.roll_deg": 20}
    flight = Flight(
        hil.Scenario(SEDS, "seds").changed(changes | {"initial.pitch_rate_deg_s": 0.1}).keys, Given(20000, 0.0)
    )
    # No more line may leave the mother.
    monkeypatch.setattr(flight.plant.body._layout, "max_beads", len(flight.plant.body.nodes()) - 2)
    before = totals(flight)
    for _ in range(40000):
        flight.advance(0.02)
    after = totals(flight)
    assert flight.plant.body.length_m > 15000 and abs(flight.summary()["energy_error_J"]) < 0.1
    # The line and the end body have thousands of joules, and of kg km^2/s, about the centre of mass.
    assert after[0] == pytest.approx(before[0], abs=0.1) and after[1] == pytest.approx(before[1], abs=1e3)
    assert after[2] == before[2] == pytest.approx(1026)


@pytest.mark.parametrize("changes", [{}, {"orbit.gravity": "linear", "orbit.eccentricity": 0.05}])
def test_it_winds_in_and_pays_out_again_with_its_mass_and_energy_accounted_for(changes):
    table = {"time_s": [0, 3000, 6000], "length_m": [20000, 16000, 19000], "commands": "rate"}
    flight, log = flown(changes | {"duration_s": 6000, "control": {"law": "profile", "target_m": 20000} | table})
    assert log["length_m"].min() == pytest.approx(16000, abs=5) and log["length_m"][-1] == pytest.approx(19000, abs=5)
    masses = [mass_kg for mass_kg, _ in flight.plant.body.nodes()]
    assert sum(masses) == pytest.approx(1026) and sum(masses[2:]) == pytest.approx(RHO * 19000, abs=RHO * 1000)
    assert np.ptp(log["energy_J"] - log["work_J"]) < 1e-3 * np.ptp(log["work_J"])


def test_line_that_is_paid_out_too_fast_goes_slack_and_bows():
    table = {"time_s": [0, 100], "length_m": [10000, 11000], "commands": "rate"}
    changes = {"duration_s": 150, "initial.length_m": 10000, "control": {"law": "profile", "target_m": 20000} | table}
    flight, log = flown(changes)
    assert log["length_m"].max() < 10500 and flight.metrics.slack_s > 140 and flight.summary()["peak_bow_m"] > 10


@pytest.mark.parametrize("push", ["current", "drag"])
def test_a_load_across_the_line_tilts_and_bows_it(push):
    radius_m = EARTH_M + 350e3
    length_m = 2000
    changes = HEAVY_MOTHER | {"duration_s": 2 * pi / (sqrt(3) * W), "initial.length_m": length_m, "tether.segments": 10}
    changes |= {"initial.pitch_deg": 0, "tether.axial_stiffness_N": 500}
    if push == "current":
        law = Given(length_m, None, 0.1)
        load_N_m = 0.1 * 8e15 / radius_m**3
    else:
        law = Given(length_m)
        load_N_m = 0.5 * 1e-11 * MU / radius_m * 2.2 * 0.003
        changes |= {"orbit.air_density_kg_m3": 1e-11, "tether.diameter_m": 0.003}
    log = flown(changes, law)[1]
    tilt_rad = load_N_m / 2 / (3 * W**2 * (END_KG + RHO * length_m / 3))
    assert log["pitch_rad"].mean() == pytest.approx(-tilt_rad, rel=0.02)  # over one whole swing
    sag_m = load_N_m * length_m**2 / 8 / log["tension_N"].mean()
    assert log["shape_4_m"].mean() == pytest.approx(-sag_m, rel=0.05)


def test_a_current_holds_until_it_is_set_again():
    mission = hil.Scenario(SEDS, "seds").keys

    def state_after(currents_A):
        line = Chain(mission, Orbit(mission.orbit), 1000.0)
        for current_A in currents_A:
            if current_A is not None:
                line.set_current(current_A)
            line.step(1.0, 0.08)
        return line.nodes()

    assert state_after([1.0, None, None]) == state_after([1.0, 1.0, 1.0]) != state_after([1.0, 0.0, None])


@pytest.mark.parametrize("scale_height_km", [None, 50])
def test_drag_on_the_bodies_lowers_the_orbit_and_tilts_a_line_with_no_mass(scale_height_km):
    changes = {"tether": {}, "orbit.gravity": "linear", "bodies.end_drag_m2": 2, "orbit.air_density_kg_m3": 1e-11}
    swing_s = 2 * pi / (sqrt(3) * W)
    radius_m = EARTH_M + 350e3
    flight, log = flown(changes | {"duration_s": swing_s, "orbit.scale_height_km": scale_height_km}, elastic=False)
    below_m = 20000 * 1000 / 1026
    drag_N = 0.5 * 1e-11 * np.exp(below_m / 1e3 / (scale_height_km or np.inf)) * (W * (radius_m - below_m)) ** 2 * 2
    assert log["pitch_rad"].mean() - pi == pytest.approx(drag_N / END_KG / (3 * W**2 * 20000), rel=0.02)
    masses, states = map(np.array, zip(*flight.plant.body.nodes(), strict=True))
    centre = masses @ states / 1026
    axis_m = 1 / (2 / np.linalg.norm(centre[:3]) - centre[3:] @ centre[3:] / MU)
    assert axis_m - radius_m == pytest.approx(-2 * drag_N / 1026 / W * swing_s, rel=0.01)


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"tether.mass_kg_m": None}, "segments needs mass_kg_m"),
        ({"bodies.mother_kg": 7}, "mother_kg includes the whole line, which is 6.6 kg"),
        ({"orbit.air_density_kg_m3": 1e-11}, "drag needs"),
        ({"tether.diameter_m": 0.001}, "drag needs"),
        ({"tether.segments": 1000}, r"minutes to fly. Set tether.segments = \d+"),
    ],
)
def test_what_cannot_be_flown_is_refused(changes, words):
    with pytest.raises(hil.Refused, match=words):
        hil.simulate(hil.Scenario(SEDS, "seds"), changes=changes)
