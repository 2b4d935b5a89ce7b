"""What the couplings of both kinds of bench with a puller share."""

from hil.control.programs.comparison import Twin
from hil.control.programs.coupling import Coupling
from hil.control.programs.coupling_setup import CouplingSetup
from hil.control.puller.bench import PullerBench
from tethercore.actuators.reel_command import AngleCommand, RateCommand, TensionCommand
from tethercore.coupling.span_line import LineBounds, SpanLine
from tethercore.sim.flight import Flight


class PullerCoupling(Coupling):
    """The model feels only the load cell, and the puller plays the end body.

    Its handlers say what tension to expect of the deployer. A kind of bench that commands the deployer extends them.
    """

    bias_tolerance = 0.01
    bias_cause = "the deployer's tension differs from its command, or the load cell misreads"

    def __init__(self, flight: Flight, setup: CouplingSetup, bench: PullerBench, twin: Twin, held: bool) -> None:
        """`held` says whether the deployer starts out holding its speed."""
        tuning = bench.tension.tuning
        scale = setup.scale
        super().__init__(flight, setup, bench, twin, tuning.settling_s)
        self._tension = bench.tension
        span_N_m = bench.tension.params.stiffness_N_m * scale.force / scale.length
        puller_s = tuning.puller_delay_s * scale.time
        cell_s = tuning.cell_delay_s * scale.time
        mass_kg = flight.plant.mass_kg
        yielding = LineBounds(span_N_m, puller_s, cell_s, mass_kg, held=False)
        # A line with mass can bow, which makes its effective mass low. So it always gets the yielding bounds.
        holding = yielding if flight.plant.heavy_line else LineBounds(span_N_m, puller_s, cell_s, mass_kg, held=True)
        self._line = SpanLine(flight.setup.mission.tether, yielding, holding, mass_kg, held)
        self._line_N = 0.0  # the virtual line's tension on the bench, which is below zero when slack

    def on_tension(self, command: TensionCommand, dt_s: float) -> None:
        self._errors.add_tension(command.tension_N, self.flight.plant.tension_N, self._step_s)
        self._tension.set_setpoint(command.tension_N / self._scale.force)

    def on_rate(self, command: RateCommand, dt_s: float) -> None:
        self._tension.set_setpoint(self._line_N if self._line_N > 0.0 else 0.0)

    def on_angle(self, command: AngleCommand, dt_s: float) -> None:
        self._tension.set_setpoint(self._line_N if self._line_N > 0.0 else 0.0)

    def warnings(self) -> dict[str, str]:
        warnings = super().warnings()
        if "rig-error" in warnings:
            warnings["rig-error"] += " On this bench that includes how the deployer differs from what the law asks."
        return warnings

    def _take_zero(self, released_m: float, tension_N: float) -> None:
        """Make the flight's first length this count of line, with the virtual line stretched to this tension."""
        length_m = self.flight.plant.body.reach_m
        self._zero_m = released_m - (length_m - self._line.preload(length_m, tension_N)) / self._scale.length

    def _advance_by_cell(self, dt_s: float) -> bool:
        """Fly on under the measured tension. Returns whether the flight is over."""
        self.flight.plant.apply_tension(self._tension.estimator.cell.tension_N * self._scale.force)
        return self._advance(dt_s)

    def _update_line(self, length_m: float, rate_m_s: float) -> None:
        """Work out the tension that the flight's line would have, with this length and rate at its deployer."""
        plant = self.flight.plant
        line = self._line
        gap_m = plant.body.reach_m - length_m
        gap_m_s = plant.body.reach_m_s - rate_m_s
        self._line_N = line.tension_N(length_m, gap_m, gap_m_s, plant.tension_N, self._step_s) / self._scale.force
        self._errors.add_stretch(line.capped, line.extra_stretch_m, self._step_s)
