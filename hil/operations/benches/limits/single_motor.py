"""The limits of a bench with one motor."""

from math import sqrt

from hil.control.axis.tuning import Tuning
from hil.control.programs.coupling_setup import CouplingSetup
from hil.operations.benches.limits.base import BenchLimits
from hil.operations.results.finding import Finding
from tethercore.coupling.scale import MASS_RATIO

MAX_REEL_PERCENT = 200  # of the end mass: the reel's inertia, scaled, as a mass on the line


class SingleMotorLimits(BenchLimits):
    def hardware_findings(self, setup: CouplingSetup) -> list[Finding]:
        """While the motor holds a rate, the tension is the model's alone, so only the braking counts."""
        return self._deployer_findings(setup, self._extremes.max_braking_N)

    def coupling_findings(self, setup: CouplingSetup, tuning: Tuning) -> list[Finding]:
        scale = setup.scale
        model = self._lead.model
        radius_m = model.spool.radius_m(setup.handover_m)
        reel_share = model.inertia_kg_m2(radius_m) / radius_m**2 * scale.mass / self._envelope.demand.mass_kg
        reel_mass = Finding(
            "reel mass",
            100 * reel_share,
            MAX_REEL_PERCENT,
            "% of the end mass",
            "At this scale the reel would be too heavy to follow the end body.",
            {"time": scale.time / sqrt(MASS_RATIO * reel_share)},
        )
        return [self._bandwidth_finding(tuning), self._control_period_finding(scale), reel_mass]
