"""Foretelling what a jam would do to the line. A jam's peak comes from momentum, which no torque limit bounds."""

from dataclasses import dataclass
from math import inf, sqrt

from hil.control.axis.params import AxisParams
from hil.control.axis.tuning import Tuning
from hil.control.safety.line import TORQUE_LIMIT_MARGIN
from hil.control.safety.line_monitors import STIFFER_WARNING
from hil.control.span.params import SpanParams, TensionTuning
from hil.control.span.witness import prompt_filter_s
from hil.drives.base import TORQUE_PERIOD_S


@dataclass(frozen=True)
class JamForecast:
    peak_N: float
    """The highest tension, if the host sees the jam and brakes."""
    unbraked_peak_N: float
    """The same if the host cannot reach the drive, which then pulls on at its torque limit until its watchdog trips."""
    stall_N: float
    """What the motor that winds the line in can pull at its torque limit."""
    travel_m: float
    """The line that the spring must give, so as not to meet its stop before the first of those peaks."""


def forecast_jam(
    span: SpanParams, winder: AxisParams, tuning: Tuning, speed_m_s: float, tension_N: float, has_torque: bool
) -> JamForecast:
    """For a line that stops dead at this speed and tension, while `winder` winds it in.

    It errs on the high side. It takes the spool as empty, the span as stiff as goes unwarned, and a reel that loses no
    speed before it is braked.
    """
    loop = TensionTuning(span, tuning)
    radius_m = winder.model.spool.core_radius_m
    stall_N = winder.max_Nm / radius_m
    braking_N = winder.max_Nm / winder.model.spool.full_radius_m
    kinetic_J = 0.5 * winder.keys.reel.inertia_kg_m2 * (speed_m_s / radius_m) ** 2
    sensing_s = loop.cell_delay_s + 1.5 * loop.cell.period_s
    if has_torque:
        assert tuning.puller
        sensing_s = prompt_filter_s(span.puller, tuning.puller.noise_rad_s, span.max_N) + TORQUE_PERIOD_S / 2
    spring = _Spring(STIFFER_WARNING * span.stiffness_N_m, span.keys.span.travel_m, span.keys.span.line_stiffness_N_m)
    unbraked_m = spring.stop_m(spring.stretch_m(tension_N), kinetic_J, stall_N)
    braked_from_m = spring.stretch_m(TORQUE_LIMIT_MARGIN * span.max_N) + speed_m_s * (sensing_s + loop.puller_delay_s)
    braked_m = min(unbraked_m, spring.stop_m(braked_from_m, kinetic_J, -braking_N))
    peak_N = max(spring.tension_N(braked_m), tension_N)
    travel_m = min(peak_N, spring.stiffness_N_m * braked_m) / span.stiffness_N_m
    return JamForecast(peak_N, spring.tension_N(unbraked_m), stall_N, travel_m)


class _Spring:
    """A span that has one stiffness up to its stop, and another beyond it."""

    def __init__(self, stiffness_N_m: float, travel_m: float | None, stopped_N_m: float) -> None:
        self.stiffness_N_m = stiffness_N_m
        self._travel_m = travel_m or inf
        self._stopped_N_m = max(stopped_N_m, stiffness_N_m)

    def tension_N(self, stretch_m: float) -> float:
        beyond_m = max(0.0, stretch_m - self._travel_m)
        return self.stiffness_N_m * (stretch_m - beyond_m) + self._stopped_N_m * beyond_m

    def stretch_m(self, tension_N: float) -> float:
        beyond_N = max(0.0, tension_N - self.stiffness_N_m * self._travel_m)
        return (tension_N - beyond_N) / self.stiffness_N_m + beyond_N / self._stopped_N_m

    def stop_m(self, from_m: float, kinetic_J: float, pull_N: float) -> float:
        """The stretch at which a reel with this energy comes to rest, while its motor pulls with this force."""
        stiffness_N_m = self.stiffness_N_m if from_m < self._travel_m else self._stopped_N_m
        net_N = pull_N - self.tension_N(from_m)
        further_m = (net_N + sqrt(net_N**2 + 2 * stiffness_N_m * kinetic_J)) / stiffness_N_m
        free_m = self._travel_m - from_m
        if free_m <= 0.0 or further_m <= free_m:
            return from_m + further_m
        return self.stop_m(self._travel_m, kinetic_J + (net_N - 0.5 * stiffness_N_m * free_m) * free_m, pull_N)
