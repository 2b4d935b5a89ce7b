"""The Cartesian plant against the papers' spherical equations, integrated by SciPy, and against closed forms."""

from math import cos, radians, sin, sqrt, tan

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from tethercore import Law, Tension
from tethercore.config.disturbance import Disturbance
from tethercore.config.initial import Initial
from tethercore.config.mission import Bodies, Mission
from tethercore.config.orbit import OrbitKeys
from tethercore.dynamics.dumbbell import Dumbbell
from tethercore.dynamics.orbit import Orbit
from tethercore.laws.sliding import unforced
from tethercore.sim.flight import Flight
from tethercore.sim.rigid import fly_ideal

MU = 3.986004418e14
EARTH = 6378137.0
MASS = 1000 * 50 / 1050


class Steady(Law):
    tension_N: float = 0.0
    current_A: float = 0.0

    def command(self, seen):
        self.seen = seen
        return Tension(self.tension_N, current_A=self.current_A)


def spherical(t, state, e, inclination, tension, current, shaken):
    """Chen et al., equations 1, 3 and 4, with the true anomaly as a state."""
    length, dl, th, dth, b, db, nu = state
    p = (EARTH + 500e3) * (1 + e)
    k = 1 + e * cos(nu)
    w = sqrt(MU / p**3) * k * k
    dw = -2 * e * sin(nu) * w * w / k
    g = w * w / k
    field = 8e15 / (p / k) ** 3
    bx = -2 * field * sin(inclination) * sin(nu)
    by = field * sin(inclination) * cos(nu)
    bz = field * cos(inclination)
    lever = current * 950 / 2100 / MASS
    wave = shaken * sin(20 * sqrt(MU / (p / (1 - e * e)) ** 3) * t)
    ddl = length * (db**2 + (dth + w) ** 2 * cos(b) ** 2 + g * (3 * cos(th) ** 2 * cos(b) ** 2 - 1)) - tension / MASS
    ddth = -dw - 2 * (dth + w) * (dl / length - db * tan(b)) - 1.5 * g * sin(2 * th)
    ddth += lever * (sin(b) * (by * sin(th) + bx * cos(th)) - bz * cos(b)) / cos(b)
    ddb = -2 * db * dl / length - sin(b) * cos(b) * ((dth + w) ** 2 + 3 * g * cos(th) ** 2)
    ddb += lever * (by * cos(th) - bx * sin(th))
    return [dl, ddl + 0.02 * wave / MASS, dth, ddth + 1e-6 * wave, db, ddb - 2e-6 * wave, w]


@pytest.mark.parametrize(("e", "current", "shaken"), [(0, 0, 0), (0.2, 0, 0), (0.7, 0, 0), (0, 1.5, 0), (0.1, -1, 1)])
def test_it_follows_the_spherical_equations_and_balances_its_energy(e, current, shaken):
    waves = {"line_N": 0.02, "pitch_rad_s2": 1e-6, "roll_rad_s2": -2e-6}
    mission = Mission(
        duration_s=2000,
        orbit=OrbitKeys(500, 40, e),
        bodies=Bodies(1000, 50),
        initial=Initial(2000, 1.0, 10, 20, 0.01, -0.02),
        disturbances=tuple(Disturbance(on, sine=size, per_orbit=20) for on, size in waves.items() if shaken),
    )
    flight = Flight(mission, law := Steady(3000, 0.3, current))
    for _ in fly_ideal(flight, 20_000):
        pass
    first = [2000, 1.0, radians(10), radians(0.01), radians(20), radians(-0.02), 0]
    args = (e, radians(40), 0.3, current, shaken)
    last = solve_ivp(spherical, (0, 2000), first, "DOP853", rtol=1e-12, atol=1e-14, args=args).y[:, -1]
    body = flight.plant.body
    found = [body.length_m, body.rate_m_s, body.pitch_rad, body.pitch_rate_rad_s, body.roll_rad, body.roll_rate_rad_s]
    assert found == pytest.approx(last[:6], rel=1e-6)
    assert abs(flight.summary()["energy_error_J"]) < 1e-7 * abs(MASS * body.work_J_kg)
    free = spherical(2000, last, e, 0, 0, 0, 0)[1:6:2]
    assert unforced(law.seen, flight.setup.orbit) == pytest.approx(free, rel=1e-5)
    assert body.free_acceleration_m_s2() == pytest.approx(free[0], rel=1e-5)


def test_a_hanging_body_rests_under_three_m_w2_l():
    orbit = Orbit(OrbitKeys(220))
    body = Dumbbell(orbit, Initial(5000))
    for _ in range(1000):
        body.step(1.0, 3 * MU / (EARTH + 220e3) ** 3 * 5000)
    assert (body.length_m, body.pitch_rad) == pytest.approx((5000, 0), abs=1e-6)


@pytest.mark.parametrize(("angle", "frequency"), [("pitch", sqrt(3)), ("roll", 2)])
def test_small_swings_have_the_textbook_frequency(angle, frequency):
    orbit = Orbit(OrbitKeys(220))
    body = Dumbbell(orbit, Initial(5000, **{f"{angle}_deg": 0.01}))
    angles = []
    for _ in range(6000):
        body.step(1.0, body.free_acceleration_m_s2() + 0.5 * body.rate_m_s)
        angles.append(getattr(body, f"{angle}_rad"))
    expected = radians(0.01) * np.cos(frequency * sqrt(MU / (EARTH + 220e3) ** 3) * np.arange(1, 6001))
    assert angles == pytest.approx(expected, abs=radians(0.01) * 1e-3)


def test_the_energy_is_the_papers_hamiltonian():
    orbit = Orbit(OrbitKeys(220))
    body = Dumbbell(orbit, Initial(700, 2.0, 30, 0, 0.05))
    swing = 0.5 * (700 * radians(0.05)) ** 2 - 1.5 * (700 * orbit.rate_rad_s * cos(radians(30))) ** 2
    assert body.energy_J_kg() == pytest.approx(0.5 * 2.0**2 + swing)


def test_pitch_is_unwrapped_through_whole_turns():
    body = Dumbbell(Orbit(OrbitKeys(220)), Initial(100, pitch_rate_deg_s=10))
    for _ in range(10_000):
        body.step(0.01, body.free_acceleration_m_s2())
    assert body.pitch_rad == pytest.approx(radians(1000), rel=1e-3)
