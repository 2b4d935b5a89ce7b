"""Whether a scenario fits a rig: the ideal flight's extremes, scaled, against the rig's limits."""

from math import sqrt, tau
from typing import Self

from msgspec import structs

from hil.config.scenario import Scenario
from hil.control.axis.moves import spin_up_rad
from hil.control.axis.params import SPEED_USED
from hil.control.axis.tuning import CellTuning, Tuning
from hil.control.programs.coupling_setup import CouplingSetup
from hil.errors import Refused
from hil.operations.benches.rig import Rig
from hil.operations.benches.tuning import tuned
from hil.operations.feasibility.findings import Finding, bus_load, bus_loads
from hil.operations.preflight.envelope import FlightEnvelope, fewer_segments, survey_scenario
from tethercore.config.scale import Scale, ScaleKeys
from tethercore.coupling.scale import MASS_RATIO, MAX_LINE_LOAD, Capacity, choose_scale
from tethercore.laws.base import Rate, ReelAngle, Tension

MAX_BENCH_S = 86_400
MAX_TICKS = 100_000_000
ASSUMED_LATENCY_S = 0.001  # of a physical link, until it is measured
SETTLING_RAD = 6.0  # the spin-up holds its speed for this over the bandwidth


class Feasibility:
    """The scale and the spin-up come from the files alone, so a run's settings never depend on a measurement."""

    def __init__(
        self, scenario: Scenario, rig: Rig, given: ScaleKeys | None = None, survey: FlightEnvelope | None = None
    ) -> None:
        """To try another scale on the same scenario, give that and the survey of an earlier fit."""
        self.scenario = scenario
        self.rig = rig
        self.given = given or scenario.keys.scale
        self._model = rig.mechanics.model
        self._mechanics = rig.mechanics
        if self.given.time:
            self._check_length(self.given.time)
        self.survey = survey or survey_scenario(scenario)
        self.envelope = self.survey.envelope
        self.tuning = self._assumed_tuning()
        self.scale = self._chosen_scale()
        self._check_length(self.scale.time)
        self.staging = self._staged()

    def _assumed_tuning(self) -> Tuning:
        rig = self.rig
        links = {}
        cell = None
        for part, motor in rig.motors.items():
            latency_s = motor.rig.emulator.latency_s if rig.emulated else ASSUMED_LATENCY_S
            links[part] = latency_s + bus_load(rig, part).predicted / 100 / rig.keys.rate_hz, 0.0
        if rig.span:
            cell = CellTuning(
                max(1 / rig.span.rig.load_cell.rate_hz, rig.mechanics.period_s), rig.span.rig.load_cell.noise_N
            )
        return tuned(rig, "velocity" if self.envelope.kind is Rate else "torque", links, cell)

    def _capacity(self) -> Capacity:
        keys = self.rig.keys
        mechanics = self._mechanics
        radius_m = self._mechanics.radius_m
        return Capacity(
            reel_mass_kg=mechanics.inertia_kg_m2 / radius_m**2,
            radius_m=radius_m,
            line_m=self._model.max_m - keys.reel.released_m,
            speed_m_s=mechanics.max_rad_s * self._model.spool.radius_m(self._model.max_m),
            ramp_m_s2=mechanics.ramp_rad_s2 * radius_m,
            hold_s=SETTLING_RAD / self.tuning.bandwidth_rad_s,
            force_N=mechanics.spare_Nm / radius_m,
            friction_N=(keys.reel.friction_Nm + 0.5 * mechanics.catch_Nm) / radius_m,
            viscous_N_s_m=keys.reel.viscous_Nm_s / radius_m**2,
            noise_m_s=keys.turning_noise_rad_s * radius_m,
            period_s=mechanics.period_s,
            delay_s=self.tuning.delay_s,
            bandwidth_rad_s=self.tuning.bandwidth_rad_s,
        )

    def _chosen_scale(self) -> Scale:
        return choose_scale(self.given, self.survey.demand, self._capacity())

    def _staged(self) -> CouplingSetup:
        """The flight starts with its first length truly off the spool, or further out if spinning up takes that."""
        initial = self.scenario.keys.initial
        scale = self.scale
        bench = self._capacity()
        speed_rad_s = initial.rate_m_s / scale.speed / bench.radius_m
        a = bench.ramp_m_s2 / bench.radius_m
        run_up_m = bench.radius_m * spin_up_rad(speed_rad_s, a, bench.hold_s)
        handover_m = max(self.rig.counted_m + run_up_m, self._model.min_m + initial.length_m / scale.length)
        return CouplingSetup(scale, handover_m, bench.hold_s, self.envelope.first_tension_N)

    def _check_length(self, time_scale: float) -> None:
        bench_s = self.scenario.keys.duration_s / time_scale
        max_s = min(MAX_BENCH_S, MAX_TICKS / self.rig.keys.rate_hz)
        if bench_s > max_s:
            raise Refused(
                f"{self.scenario.source}: duration_s: takes {bench_s:.3g} s on the bench, and the limit is "
                f"{max_s:g} s. Shorten it, or raise scale.time."
            )

    def on(self, rig: Rig) -> Self:
        """For the same rig with lower limits. Injected faults are placed already, so with any the scale stays."""
        given = ScaleKeys(*structs.astuple(self.scale)) if self.scenario.keys.faults else self.given
        return self if rig is self.rig else type(self)(self.scenario, rig, given, self.survey)

    @property
    def bench_time_s(self) -> float:
        return self.envelope.duration_s / self.scale.time

    def released_m(self, length_m: float) -> float:
        """Line off the bench's spool when the flight has this length."""
        return self.staging.handover_m + (length_m - self.scenario.keys.initial.length_m) / self.scale.length

    def findings(self, tuning: Tuning) -> list[Finding]:
        return [*self._against_limits(), *bus_loads(self.rig), *self._of_coupling(tuning), *self._of_line()]

    def _against_limits(self) -> list[Finding]:
        keys = self.rig.keys
        scale = self.scale
        envelope = self.envelope
        model = self._model
        gear = keys.drive.gear_ratio
        furthest_m = self.released_m(envelope.max_length_m)
        thickest_m = model.spool.radius_m(min(keys.reel.released_m, self.released_m(envelope.min_length_m)))
        speed_rad_s = envelope.max_rate_m_s / scale.speed / model.spool.radius_m(furthest_m)
        # While one motor holds a rate, the tension is the model's alone. Otherwise the motor may have all of it.
        line_Nm = (envelope.max_tension_N if self.rig.span else envelope.max_braking_N) / scale.force * thickest_m
        own_Nm = abs(model.load_Nm(thickest_m)) + keys.reel.friction_Nm + keys.reel.viscous_Nm_s * speed_rad_s
        spare_Nm = self._mechanics.max_Nm - own_Nm
        stop_m = 0.5 * min(speed_rad_s, self._mechanics.max_rad_s) ** 2 / self._mechanics.brake_rad_s2 * thickest_m
        speed_rev_s = speed_rad_s * gear / tau
        max_rev_s = SPEED_USED * keys.limits.speed_rev_s
        end = "reel.travel_m" if model.max_m < keys.reel.capacity_m else "reel.capacity_m"
        room_m = model.max_m - keys.reel.released_m
        carries_itself = spare_Nm > 0
        return [
            Finding(
                "torque",
                (line_Nm + own_Nm) / gear,
                keys.limits.torque_Nm,
                "Nm",
                f"That is limits.torque_Nm in {self.rig.source}."
                + (
                    ""
                    if carries_itself
                    else " The reel's own load is already over it: lighten it, or gear the motor down."
                ),
                change={"force": 1.25 * scale.force * line_Nm / spare_Nm} if carries_itself else {},
            ),
            Finding(
                "speed",
                speed_rev_s,
                max_rev_s,
                "rev/s",
                f"That is {SPEED_USED:.0%} of limits.speed_rev_s in {self.rig.source}.",
                change={"time": 0.9 * scale.time * max_rev_s / max(speed_rev_s, 1e-9)},
            ),
            Finding(
                "line off the spool",
                furthest_m + stop_m,
                model.max_m,
                "m",
                f"That end is set by {end} in {self.rig.source}.",
                change={"length": max(1.25 * envelope.max_length_m / room_m, 1.25 * scale.length)},
            ),
        ]

    def _of_coupling(self, tuning: Tuning) -> list[Finding]:
        scale = self.scale
        demand = self.survey.demand
        radius_m = self._model.spool.radius_m(self.staging.handover_m)
        reel_share = self._model.inertia_kg_m2(radius_m) / radius_m**2 * scale.mass / demand.mass_kg
        return [
            Finding(
                "bandwidth times delay",
                tuning.bandwidth_rad_s * tuning.delay_s,
                0.6,
                "rad",
                f"The coupling would be unstable. Remove coupling.bandwidth_rad_s from {self.rig.source}.",
            ),
            self._control_period(),
            Finding(
                "reel mass",
                100 * reel_share,
                200,
                "% of the end mass",
                "At this scale the reel would be too heavy to follow the end body.",
                change={"time": scale.time / sqrt(MASS_RATIO * reel_share)},
            ),
        ]

    def _of_line(self) -> list[Finding]:
        if not (cost := self.survey.demand.line_cost):
            return []
        load = cost * self.scale.time
        remedy = "The line cannot keep time."
        if load > MAX_LINE_LOAD:
            remedy += f" {fewer_segments(self.scenario.flight(), MAX_LINE_LOAD / self.scale.time)} Or keep them:"
        change = {"time": 0.9 * MAX_LINE_LOAD / cost}
        return [Finding("line's share of a tick", 100 * load, 100 * MAX_LINE_LOAD, "%", remedy, change)]

    def _control_period(self) -> Finding:
        max_s = self.survey.demand.max_step_s
        rate_hz = self.rig.keys.rate_hz
        remedy = "That is the orbital time in one tick, and the law needs less."
        change = {"time": max_s * rate_hz}
        return Finding("control period", self.scale.time / rate_hz, 2 * max_s, "s", remedy, change)

    @property
    def command(self) -> str:
        return {Tension: "tension", Rate: "rate", ReelAngle: "angle"}[self.envelope.kind]
