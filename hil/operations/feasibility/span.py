"""Whether a scenario fits a rig with a puller."""

from dataclasses import replace
from math import inf, sqrt, tau

from msgspec import structs

from hil.config.scenario import Scenario
from hil.config.span_rig import DEAD_M
from hil.control.axis.params import SPEED_USED
from hil.control.axis.tuning import Tuning
from hil.control.programs.coupling_setup import CouplingSetup
from hil.control.span.params import SpanParams, TensionLoop
from hil.helpers.rounding import significant
from hil.operations.benches.rig import Rig
from hil.operations.feasibility.feasibility import Feasibility
from hil.operations.feasibility.findings import Finding
from tethercore.config.scale import Scale
from tethercore.coupling.scale import Capacity, SpanCapacity
from tethercore.coupling.span_line import MAX_BOUNCE_HELD_RAD, MAX_BOUNCE_RAD

TENSION_USED = 0.9  # of the limit, leaving room for noise and overshoot
ZERO_DOUBT = 0.0005  # of the tension limit: what a load cell's zero is taken to wander by


def fit_to(scenario: Scenario, rig: Rig) -> Feasibility:
    return SpanFit(scenario, rig) if rig.span else Feasibility(scenario, rig)


class SpanFit(Feasibility):
    @property
    def _span(self) -> SpanParams:
        assert self.rig.span
        return self.rig.span

    @property
    def _max_N(self) -> float:
        return min(self._span.max_N, self._span.rig.load_cell.range_N or inf)

    def _capacity(self) -> Capacity:
        span = self._span
        own = super()._capacity()
        puller = self._span.puller
        loop = TensionLoop(span, self.tuning)
        stray_N = ZERO_DOUBT * span.max_N + 0.1 * loop.cell.noise_N
        return replace(
            own,
            line_m=min(own.line_m, puller.rig.reel.released_m),
            speed_m_s=min(own.speed_m_s, puller.max_rad_s * puller.radius_m),
            ramp_m_s2=span.spin_up_m_s2,
            hold_s=max(own.hold_s, loop.settling_s),
            force_N=min(own.force_N, puller.spare_Nm / puller.model.spool.full_radius_m, self._max_N),
            span=SpanCapacity(span.stiffness_N_m, loop.puller_delay_s, loop.cell_delay_s, stray_N),
        )

    def _chosen_scale(self) -> Scale:
        """A deployer that we do not command knows nothing of a scale, so what is left out is full scale."""
        if self.rig.passive:
            return Scale(*(factor or 1.0 for factor in structs.astuple(self.given)))
        return super()._chosen_scale()

    def _staged(self) -> CouplingSetup:
        if not self.rig.passive:
            return super()._staged()
        speed_m_s = self.scenario.keys.initial.rate_m_s / self.scale.speed
        hold_s = self._capacity().hold_s
        run_up_m = speed_m_s * (0.5 * abs(speed_m_s) / self._span.spin_up_m_s2 + hold_s)
        return CouplingSetup(self.scale, self.rig.counted_m + run_up_m, hold_s, self.envelope.first_tension_N)

    def _against_limits(self) -> list[Finding]:
        scale = self.scale
        source = self.rig.source
        span = self._span
        tension_N = self.envelope.max_tension_N / scale.force
        limit = "span.max_tension_N" if self._max_N == span.max_N else "load_cell.range_N"
        findings = [
            *([] if self.rig.passive else super()._against_limits()),
            Finding(
                "line tension",
                tension_N,
                TENSION_USED * self._max_N,
                "N",
                f"That is {TENSION_USED:.0%} of {limit} in {source}.",
                change={"force": 1.25 * scale.force * tension_N / self._max_N},
            ),
            *self._of_puller(tension_N),
        ]
        # The hardware's own tension and speed are what they are, so no other scale is a remedy.
        return [replace(finding, change={}) for finding in findings] if self.rig.passive else findings

    def _of_puller(self, tension_N: float) -> list[Finding]:
        scale = self.scale
        envelope = self.envelope
        source = self.rig.source
        span = self._span
        puller = span.puller
        keys = span.puller.rig
        gear = keys.drive.gear_ratio
        speed_m_s = envelope.max_rate_m_s / scale.speed
        spool = puller.model.spool
        max_m, min_m = (
            self.released_m(length_m) - self.rig.counted_m
            for length_m in (envelope.max_length_m, envelope.min_length_m)
        )
        speed_rad_s = speed_m_s / spool.radius_m(keys.reel.released_m - min(0.0, min_m))
        own_Nm = abs(keys.reel.load_Nm) + keys.reel.friction_Nm + keys.reel.viscous_Nm_s * speed_rad_s
        line_Nm = tension_N * spool.radius_m(max(0.0, keys.reel.released_m - max_m))
        speed_rev_s = speed_rad_s * gear / tau
        max_rev_s = SPEED_USED * keys.limits.speed_rev_s
        room_m = keys.reel.released_m - puller.model.min_m
        stop_m = 0.5 * speed_m_s**2 / span.brake_m_s2
        end = "reel.capacity_m" if puller.model.min_m else "puller.reel.capacity_m"
        findings = [
            Finding(
                "puller torque",
                (line_Nm + own_Nm) / gear,
                keys.limits.torque_Nm,
                "Nm",
                f"That is puller.limits.torque_Nm in {source}.",
                change={"force": 1.25 * scale.force * line_Nm / puller.spare_Nm},
            ),
            Finding(
                "puller speed",
                speed_rev_s,
                max_rev_s,
                "rev/s",
                f"That is {SPEED_USED:.0%} of puller.limits.speed_rev_s in {source}.",
                change={"time": 0.9 * scale.time * max_rev_s / max(speed_rev_s, 1e-9)},
            ),
            Finding(
                "line onto the puller",
                max_m + stop_m,
                room_m,
                "m",
                f"That end is set by {end} in {source}.",
                change={"length": max(1.25 * envelope.max_length_m / room_m, 1.25 * scale.length)},
            ),
        ]
        if min_m < 0.0:
            remedy = f"Wind more onto it first, with `tether-hil jog`, and set puller.reel.wound_m in {source}."
            findings.append(Finding("line off the puller", -min_m, span.rig.wound_m + 0.5 * DEAD_M, "m", remedy))
        return findings

    def _of_coupling(self, tuning: Tuning) -> list[Finding]:
        span = self._span
        scale = self.scale
        held = self.survey.demand.holds_speed and not self.rig.passive
        loop = TensionLoop(span, tuning)
        limit = MAX_BOUNCE_HELD_RAD if held else MAX_BOUNCE_RAD
        bounce = sqrt(span.stiffness_N_m * scale.mass / self.survey.demand.mass_kg) * loop.delay_s
        share = 0.95 * limit / bounce
        remedy = (
            "The load cell is too slow for so stiff a span, and the loop through it could go unstable. Put a spring "
            f"in the line, for a span.stiffness_N_m of {significant(span.stiffness_N_m * share**2, 2):g} or less"
        )
        if (cell_s := share * loop.delay_s - loop.puller_delay_s) > span.puller.period_s:
            remedy += f"; or use a cell whose lag and half its period come to {1000 * cell_s:.2g} ms"
            remedy += f", not {1000 * loop.cell_delay_s:.3g}"
        change = {} if self.rig.passive else {"time": scale.time * share}
        return [
            *(() if self.rig.passive else super()._of_coupling(tuning)[:1]),
            self._control_period(),
            Finding("span's bounce times delay", bounce, limit, "rad", f"{remedy}.", change),
        ]
