"""The limits of the two kinds of bench with a puller."""

from dataclasses import replace
from math import inf, sqrt

from msgspec import structs

from hil.config.span_rig import DEAD_M
from hil.control.axis.params import AxisParams
from hil.control.axis.tuning import Tuning
from hil.control.programs.coupling_setup import CouplingSetup
from hil.control.safety.witnesses import FRICTION_SHARE, FaintLine
from hil.control.span.params import ZERO_DRIFT_SHARE, SpanParams, TensionTuning
from hil.drives.registry import BUILT_IN
from hil.helpers.rounding import significant
from hil.operations.benches.limits.base import BenchLimits
from hil.operations.benches.limits.jam import JamForecast, forecast_jam
from hil.operations.preflight.envelope import FlightEnvelope
from hil.operations.results.finding import Finding
from tethercore.config.scale import Scale, ScaleKeys
from tethercore.coupling.scale import Capacity, SpanCapacity
from tethercore.coupling.span_line import MAX_BOUNCE_HELD_RAD, MAX_BOUNCE_RAD

ASSUMED_STRENGTH = 2.0  # times the tension limit: the least that the manual asks of a line
JAM_REMEDY = "A slower line, a lighter puller, or a softer spring with more travel lowers that peak."
TENSION_USED = 0.9  # of the limit, leaving room for noise and overshoot


class PullerLimits(BenchLimits):
    """Adds the limits of the span, the load cell and the puller."""

    def __init__(
        self, envelope: FlightEnvelope, lead: AxisParams, counted_m: float, source: str, span: SpanParams
    ) -> None:
        super().__init__(envelope, lead, counted_m, source)
        self._span = span
        self._has_torque = span.puller.keys.drive.protocol in BUILT_IN
        self._max_N = min(span.max_N, span.keys.load_cell.range_N or inf)

    def _capacity(self, tuning: Tuning) -> Capacity:
        span = self._span
        puller = span.puller
        lead = super()._capacity(tuning)
        loop = TensionTuning(span, tuning)
        cell_error_N = ZERO_DRIFT_SHARE * span.max_N + 0.1 * loop.cell.noise_N
        return replace(
            lead,
            line_m=min(lead.line_m, puller.keys.reel.released_m),
            speed_m_s=min(lead.speed_m_s, puller.max_rad_s * puller.radius_m),
            ramp_m_s2=span.spin_up_m_s2,
            hold_s=max(lead.hold_s, loop.settling_s),
            force_N=min(lead.force_N, puller.spare_Nm / puller.model.spool.full_radius_m, self._max_N),
            span=SpanCapacity(span.stiffness_N_m, loop.puller_delay_s, loop.cell_delay_s, cell_error_N),
        )

    def jam(self, setup: CouplingSetup, tuning: Tuning) -> JamForecast:
        extremes = self._extremes
        speed_m_s = extremes.max_rate_m_s / setup.scale.speed
        tension_N = extremes.max_tension_N / setup.scale.force
        winders = [self._span.puller]
        if extremes.min_length_m < 0.99 * self._envelope.initial.length_m:  # the deployer winds line in too
            winders.append(self._lead)
        forecasts = [forecast_jam(self._span, each, tuning, speed_m_s, tension_N, self._has_torque) for each in winders]
        return max(forecasts, key=lambda forecast: forecast.peak_N)

    def warnings(self, setup: CouplingSetup, tuning: Tuning) -> dict[str, str]:
        keys = self._span.keys.span
        jam = self.jam(setup, tuning)
        if keys.breaking_N is None and jam.peak_N > ASSUMED_STRENGTH * keys.max_tension_N:
            return {
                "jam-peak": f"A jam could pull the line to {jam.peak_N:.3g} N, over {ASSUMED_STRENGTH:g} times "
                f"span.max_tension_N. Give the line's strength as span.breaking_N. {JAM_REMEDY}"
            }
        if keys.breaking_N is not None and jam.stall_N > keys.breaking_N:
            return {
                "stall-force": f"At its torque limit a motor can pull {jam.stall_N:.3g} N, over span.breaking_N. It "
                "would break a jammed line if the host could not reach it. Lower its limits.torque_Nm."
            }
        return {}

    def unchecked(self, setup: CouplingSetup, tuning: Tuning) -> dict[str, str]:
        found = {}
        tension_N = self._extremes.max_tension_N / setup.scale.force
        rough_N = FRICTION_SHARE * self._span.puller.keys.reel.friction_Nm / self._span.puller.radius_m
        if not self._has_torque:
            found["tension"] = (
                "Unless the puller's driver reports its torque, the tension rests on the load cell alone."
            )
        elif tension_N < 2 * rough_N:
            found["tension"] = (
                f"At {tension_N:.2g} N the puller's friction hides the tension from its torque, so in the flight that "
                "rests on the load cell alone."
            )
        if self._span.keys.span.travel_m is None:
            found["spring"] = "span.travel_m is not given, so the spring is taken never to meet its stop."
        return found

    def _jam_findings(self, setup: CouplingSetup, tuning: Tuning) -> list[Finding]:
        """A run is refused only where the file says that the line would break."""
        breaking_N = self._span.keys.span.breaking_N
        if breaking_N is None:
            return []
        remedy = f"That is span.breaking_N in {self._source}. {JAM_REMEDY}"
        return [Finding("a jam's peak", self.jam(setup, tuning).peak_N, breaking_N, "N", remedy)]

    def _span_findings(self, setup: CouplingSetup) -> list[Finding]:
        tension_N = self._extremes.max_tension_N / setup.scale.force
        limit_key = "span.max_tension_N" if self._max_N == self._span.max_N else "load_cell.range_N"
        tension = Finding(
            "line tension",
            tension_N,
            TENSION_USED * self._max_N,
            "N",
            f"That is {TENSION_USED:.0%} of {limit_key} in {self._source}.",
            {"force": 1.25 * setup.scale.force * tension_N / self._max_N},
        )
        return [tension, *self._puller_findings(setup, tension_N)]

    def _puller_findings(self, setup: CouplingSetup, tension_N: float) -> list[Finding]:
        scale = setup.scale
        span = self._span
        puller = span.puller
        keys = puller.keys
        spool = puller.model.spool
        max_wound_m = self.released_m(setup, self._extremes.max_length_m) - self._counted_m
        min_wound_m = self.released_m(setup, self._extremes.min_length_m) - self._counted_m
        speed_m_s = self._extremes.max_rate_m_s / scale.speed
        speed_rad_s = speed_m_s / spool.radius_m(keys.reel.released_m - min(0.0, min_wound_m))
        own_Nm = abs(keys.reel.load_Nm) + keys.reel.friction_Nm + keys.reel.viscous_Nm_s * speed_rad_s
        line_Nm = tension_N * spool.radius_m(max(0.0, keys.reel.released_m - max_wound_m))
        room_m = keys.reel.released_m - puller.min_m
        end_key = "reel.capacity_m" if puller.min_m else "puller.reel.capacity_m"
        findings = [
            Finding(
                "puller torque",
                (line_Nm + own_Nm) / keys.drive.gear_ratio,
                keys.limits.torque_Nm,
                "Nm",
                f"That is puller.limits.torque_Nm in {self._source}.",
                {"force": 1.25 * scale.force * line_Nm / puller.spare_Nm},
            ),
            self._speed_finding("puller speed", "puller.limits", puller, speed_rad_s, scale),
            Finding(
                "line onto the puller",
                max_wound_m + 0.5 * speed_m_s**2 / span.brake_m_s2,
                room_m,
                "m",
                f"That end is set by {end_key} in {self._source}.",
                self._longer_scale(scale, room_m),
            ),
        ]
        if min_wound_m < 0.0:
            remedy = f"Wind more onto it first, with `tether-hil jog`, and set puller.reel.wound_m in {self._source}."
            findings.append(Finding("line off the puller", -min_wound_m, span.keys.wound_m + 0.5 * DEAD_M, "m", remedy))
        return findings

    def _bounce_finding(self, scale: Scale, tuning: Tuning, max_rad: float) -> Finding:
        """The end mass's bounce on the real span must be slow against the delay of the loop through the cell."""
        span = self._span
        loop = TensionTuning(span, tuning)
        bounce_rad = sqrt(span.stiffness_N_m * scale.mass / self._envelope.demand.mass_kg) * loop.delay_s
        share = 0.95 * max_rad / bounce_rad
        remedy = (
            "The load cell is too slow for so stiff a span, and the loop through it could go unstable. Put a spring "
            f"in the line, for a span.stiffness_N_m of {significant(span.stiffness_N_m * share**2, 2):g} or less"
        )
        if (cell_s := share * loop.delay_s - loop.puller_delay_s) > span.puller.period_s:
            remedy += f"; or use a cell whose lag and half its period come to {1000 * cell_s:.2g} ms"
            remedy += f", not {1000 * loop.cell_delay_s:.3g}"
        change = {"time": scale.time * share}
        return Finding("span's bounce times delay", bounce_rad, max_rad, "rad", f"{remedy}.", change)


class TwoMotorLimits(PullerLimits):
    def hardware_findings(self, setup: CouplingSetup) -> list[Finding]:
        return [*self._deployer_findings(setup, self._extremes.max_tension_N), *self._span_findings(setup)]

    def coupling_findings(self, setup: CouplingSetup, tuning: Tuning) -> list[Finding]:
        max_rad = MAX_BOUNCE_HELD_RAD if self._envelope.demand.holds_speed else MAX_BOUNCE_RAD
        bounce = self._bounce_finding(setup.scale, tuning, max_rad)
        return [
            self._bandwidth_finding(tuning),
            self._control_period_finding(setup.scale),
            bounce,
            *self._jam_findings(setup, tuning),
        ]


class PassiveLimits(PullerLimits):
    """A deployer that we do not command knows nothing of a scale, so another scale is no remedy for its limits."""

    def choose_scale(self, given: ScaleKeys, tuning: Tuning) -> Scale:
        return Scale(*(factor or 1.0 for factor in structs.astuple(given)))

    def coupling_setup(self, scale: Scale, tuning: Tuning) -> CouplingSetup:
        """The flight starts as soon as the line is up to speed."""
        speed_m_s = self._envelope.initial.rate_m_s / scale.speed
        hold_s = self._capacity(tuning).hold_s
        run_up_m = speed_m_s * (0.5 * abs(speed_m_s) / self._span.spin_up_m_s2 + hold_s)
        return CouplingSetup(scale, self._counted_m + run_up_m, hold_s, self._extremes.first_tension_N)

    def hardware_findings(self, setup: CouplingSetup) -> list[Finding]:
        return [replace(finding, change={}) for finding in self._span_findings(setup)]

    def coupling_findings(self, setup: CouplingSetup, tuning: Tuning) -> list[Finding]:
        bounce = self._bounce_finding(setup.scale, tuning, MAX_BOUNCE_RAD)
        return [
            self._control_period_finding(setup.scale),
            replace(bounce, change={}),
            *self._jam_findings(setup, tuning),
        ]

    def unchecked(self, setup: CouplingSetup, tuning: Tuning) -> dict[str, str]:
        found = super().unchecked(setup, tuning)
        assert tuning.cell
        min_N = FaintLine(ZERO_DRIFT_SHARE * self._span.max_N, tuning.cell.noise_N, tuning.cell.period_s).min_N
        if self._extremes.max_tension_N / setup.scale.force < min_N:
            found["line-parted"] = f"The load cell cannot show under {min_N:.2g} N, so a parted line would go unseen."
        found["slip"] = "With one encoder, line that slips on the puller cannot be seen."
        return found
