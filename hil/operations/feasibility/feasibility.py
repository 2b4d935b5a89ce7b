"""Whether a scenario fits a rig: the ideal flight's extremes, scaled, against the rig's limits."""

from contextlib import closing

from msgspec import structs

from hil.config.scenario import Scenario
from hil.control.axis.tuning import Tuning
from hil.controllers.keys import Serial
from hil.errors import Refused
from hil.operations.benches.bus_load import bus_loads
from hil.operations.benches.limits.jam import JamForecast
from hil.operations.benches.rig import Rig
from hil.operations.benches.tuning import assumed_tuning
from hil.operations.preflight.envelope import FlightEnvelope, fly_envelope
from hil.operations.preflight.line_cost import fewer_segments_advice
from hil.operations.results.finding import Finding
from tethercore.config.scale import ScaleKeys
from tethercore.coupling.scale import MAX_LINE_LOAD

MAX_BENCH_S = 86_400
MAX_TICKS = 100_000_000


class Feasibility:
    """A scenario on a rig, at a scale.

    The scale and the spin-up come from the files and the drives' own limits, and never from a measured delay or noise.
    """

    def __init__(
        self, scenario: Scenario, rig: Rig, given: ScaleKeys | None = None, envelope: FlightEnvelope | None = None
    ) -> None:
        """To try another scale on the same scenario, give that, and the envelope that has already been flown."""
        self.scenario = scenario
        self.rig = rig
        self.given = given or scenario.keys.scale
        """The factors of the scale that are not to be chosen."""
        if any(isinstance(law, Serial) and law.own_clock for law in scenario.laws()):
            if self.given.time not in (None, 1.0):
                raise Refused(f"{scenario.source}: scale.time: must be 1 for a board with its own_clock. Leave it out.")
            self.given = structs.replace(self.given, time=1.0)
        if self.given.time:
            self._refuse_long_run(self.given.time)
        self.envelope = envelope or fly_envelope(scenario)
        self.assumed_tuning = assumed_tuning(rig, "velocity" if self.envelope.extremes.mode == "rate" else "torque")
        self._limits = rig.kind.limits(self.envelope, rig.source)
        self.scale = self._limits.choose_scale(self.given, self.assumed_tuning)
        self._refuse_long_run(self.scale.time)
        self.setup = self._limits.coupling_setup(self.scale, self.assumed_tuning)

    @property
    def bench_time_s(self) -> float:
        return self.envelope.extremes.duration_s / self.scale.time

    def released_m(self, length_m: float) -> float:
        """The line that is off the bench's deployer when the flight has this length."""
        return self._limits.released_m(self.setup, length_m)

    def on(self, rig: Rig) -> "Feasibility":
        """For the same rig with lower limits. Injected faults are placed already, so with any the scale stays."""
        if rig is self.rig:
            return self
        given = ScaleKeys(*structs.astuple(self.scale)) if self.scenario.keys.faults else self.given
        return Feasibility(self.scenario, rig, given, self.envelope)

    def findings(self, tuning: Tuning) -> list[Finding]:
        return [
            *self._limits.hardware_findings(self.setup),
            *bus_loads(self.rig),
            *self._limits.coupling_findings(self.setup, tuning),
            *self._heavy_line_findings(),
        ]

    def jam(self, tuning: Tuning) -> JamForecast | None:
        return self._limits.jam(self.setup, tuning)

    def warnings(self, tuning: Tuning) -> dict[str, str]:
        return self._limits.warnings(self.setup, tuning) | self.envelope.repeatability.warnings()

    def unchecked(self, tuning: Tuning) -> dict[str, str]:
        """What a run would have to do without, by name."""
        return self.rig.kind.unchecked() | self._limits.unchecked(self.setup, tuning)

    def _heavy_line_findings(self) -> list[Finding]:
        cost = self.envelope.demand.line_cost
        if not cost:
            return []
        load = cost * self.scale.time
        remedy = "The line cannot keep time."
        if load > MAX_LINE_LOAD:
            with closing(self.scenario.flight()) as flight:
                remedy += f" {fewer_segments_advice(flight, MAX_LINE_LOAD / self.scale.time)} Or keep them:"
        change = {"time": 0.9 * MAX_LINE_LOAD / cost}
        return [Finding("line's share of a tick", 100 * load, 100 * MAX_LINE_LOAD, "%", remedy, change)]

    def _refuse_long_run(self, time_scale: float) -> None:
        bench_s = self.scenario.keys.duration_s / time_scale
        max_s = min(MAX_BENCH_S, MAX_TICKS / self.rig.keys.rate_hz)
        if bench_s > max_s:
            raise Refused(
                f"{self.scenario.source}: duration_s: takes {bench_s:.3g} s on the bench, and the limit is "
                f"{max_s:g} s. Shorten it, or raise scale.time."
            )
