"""What the limits of every kind of bench share."""

from abc import ABC, abstractmethod
from math import tau

from hil.control.axis.moves import spin_up_rad
from hil.control.axis.params import SPEED_USED, AxisParams
from hil.control.axis.tuning import Tuning
from hil.control.programs.coupling_setup import CouplingSetup
from hil.operations.benches.limits.jam import JamForecast
from hil.operations.preflight.envelope import FlightEnvelope
from hil.operations.results.finding import Finding
from tethercore.config.scale import Scale, ScaleKeys
from tethercore.coupling.scale import Capacity, choose_scale

SETTLING_RAD = 6.0  # the spin-up holds its speed for this over the bandwidth
MAX_DELAY_RAD = 0.6  # a coupling is unstable beyond this product of its bandwidth and its delay


class BenchLimits(ABC):
    """One flight against one bench. `lead` is the axis that counts the line, and `counted_m` is its count."""

    def __init__(self, envelope: FlightEnvelope, lead: AxisParams, counted_m: float, source: str) -> None:
        self._envelope = envelope
        self._extremes = envelope.extremes
        self._lead = lead
        self._counted_m = counted_m
        self._source = source

    @abstractmethod
    def hardware_findings(self, setup: CouplingSetup) -> list[Finding]:
        """The flight's torque, speed, length and tension against the rig file's limits."""

    @abstractmethod
    def coupling_findings(self, setup: CouplingSetup, tuning: Tuning) -> list[Finding]:
        """Whether the coupling would be stable, and quick enough for the law."""

    def jam(self, setup: CouplingSetup, tuning: Tuning) -> JamForecast | None:
        """What a jam would do to the line at the flight's worst. None if there is no real line."""
        return None

    def warnings(self, setup: CouplingSetup, tuning: Tuning) -> dict[str, str]:
        """What the limits allow, but the user should know before a motor moves."""
        return {}

    def unchecked(self, setup: CouplingSetup, tuning: Tuning) -> dict[str, str]:
        """The monitors that this flight must do without, by name."""
        return {}

    def choose_scale(self, given: ScaleKeys, tuning: Tuning) -> Scale:
        return choose_scale(given, self._envelope.demand, self._capacity(tuning))

    def coupling_setup(self, scale: Scale, tuning: Tuning) -> CouplingSetup:
        """The flight starts with its first length truly off the spool, or further out if spinning up takes that."""
        initial = self._envelope.initial
        bench = self._capacity(tuning)
        speed_rad_s = initial.rate_m_s / scale.speed / bench.radius_m
        run_up_m = bench.radius_m * spin_up_rad(speed_rad_s, bench.ramp_m_s2 / bench.radius_m, bench.hold_s)
        handover_m = max(self._counted_m + run_up_m, self._lead.min_m + initial.length_m / scale.length)
        return CouplingSetup(scale, handover_m, bench.hold_s, self._extremes.first_tension_N)

    def released_m(self, setup: CouplingSetup, length_m: float) -> float:
        """The line that is off the bench's deployer when the flight has this length."""
        return setup.handover_m + (length_m - self._envelope.initial.length_m) / setup.scale.length

    def _capacity(self, tuning: Tuning) -> Capacity:
        """What the leading axis offers at its line."""
        lead = self._lead
        reel = lead.keys.reel
        radius_m = lead.radius_m
        return Capacity(
            reel_mass_kg=lead.inertia_kg_m2 / radius_m**2,
            radius_m=radius_m,
            line_m=lead.max_m - reel.released_m,
            speed_m_s=lead.max_rad_s * lead.model.spool.radius_m(lead.max_m),
            ramp_m_s2=lead.ramp_rad_s2 * radius_m,
            hold_s=SETTLING_RAD / tuning.bandwidth_rad_s,
            force_N=lead.spare_Nm / radius_m,
            friction_N=(reel.friction_Nm + 0.5 * lead.sticking_Nm) / radius_m,
            viscous_N_s_m=reel.viscous_Nm_s / radius_m**2,
            noise_m_s=lead.keys.turning_noise_rad_s * radius_m,
            period_s=lead.period_s,
            delay_s=tuning.delay_s,
            bandwidth_rad_s=tuning.bandwidth_rad_s,
        )

    def _deployer_findings(self, setup: CouplingSetup, tension_N: float) -> list[Finding]:
        """For a deployer that we command, whose motor must bear this orbital tension."""
        scale = setup.scale
        extremes = self._extremes
        deployer = self._lead
        keys = deployer.keys
        spool = deployer.model.spool
        furthest_m = self.released_m(setup, extremes.max_length_m)
        thickest_m = spool.radius_m(min(keys.reel.released_m, self.released_m(setup, extremes.min_length_m)))
        speed_rad_s = extremes.max_rate_m_s / scale.speed / spool.radius_m(furthest_m)
        line_Nm = tension_N / scale.force * thickest_m
        own_Nm = abs(deployer.model.load_Nm(thickest_m)) + keys.reel.friction_Nm + keys.reel.viscous_Nm_s * speed_rad_s
        remedy = f"That is limits.torque_Nm in {self._source}."
        change = {}
        if own_Nm < deployer.max_Nm:
            change["force"] = 1.25 * scale.force * line_Nm / (deployer.max_Nm - own_Nm)
        else:
            remedy += " The reel's own load is already over it: lighten it, or gear the motor down."
        torque = Finding(
            "torque", (line_Nm + own_Nm) / keys.drive.gear_ratio, keys.limits.torque_Nm, "Nm", remedy, change
        )
        stop_m = 0.5 * min(speed_rad_s, deployer.max_rad_s) ** 2 / deployer.brake_rad_s2 * thickest_m
        end_key = "reel.travel_m" if deployer.max_m < keys.reel.capacity_m else "reel.capacity_m"
        line = Finding(
            "line off the spool",
            furthest_m + stop_m,
            deployer.max_m,
            "m",
            f"That end is set by {end_key} in {self._source}.",
            self._longer_scale(scale, deployer.max_m - keys.reel.released_m),
        )
        return [torque, self._speed_finding("speed", "limits", deployer, speed_rad_s, scale), line]

    def _speed_finding(self, name: str, table: str, axis: AxisParams, speed_rad_s: float, scale: Scale) -> Finding:
        speed_rev_s = speed_rad_s * axis.keys.drive.gear_ratio / tau
        max_rev_s = SPEED_USED * axis.keys.limits.speed_rev_s
        remedy = f"That is {SPEED_USED:.0%} of {table}.speed_rev_s in {self._source}."
        change = {"time": 0.9 * scale.time * max_rev_s / max(speed_rev_s, 1e-9)}
        return Finding(name, speed_rev_s, max_rev_s, "rev/s", remedy, change)

    def _longer_scale(self, scale: Scale, room_m: float) -> dict[str, float]:
        """The change that fits the flight into this much of the bench's line."""
        return {"length": max(1.25 * self._extremes.max_length_m / room_m, 1.25 * scale.length)}

    def _bandwidth_finding(self, tuning: Tuning) -> Finding:
        remedy = f"The coupling would be unstable. Remove coupling.bandwidth_rad_s from {self._source}."
        return Finding("bandwidth times delay", tuning.bandwidth_rad_s * tuning.delay_s, MAX_DELAY_RAD, "rad", remedy)

    def _control_period_finding(self, scale: Scale) -> Finding:
        max_step_s = self._envelope.demand.max_step_s
        rate_hz = self._lead.keys.rate_hz
        remedy = "That is the orbital time in one tick, and the law needs less."
        change = {"time": max_step_s * rate_hz}
        return Finding("control period", scale.time / rate_hz, 2 * max_step_s, "s", remedy, change)
