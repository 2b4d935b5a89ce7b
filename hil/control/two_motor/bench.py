"""The two-motor bench as the host commands it."""

from hil.control.axis.axis import Axis
from hil.control.axis.moves import Motion
from hil.control.axis.tuning import Tuning
from hil.control.bench import MovePlan
from hil.control.puller.bench import Puller, PullerBench
from hil.control.safety.line_monitors import TwoMotorLineMonitors
from hil.control.span.cell import Cell
from hil.control.span.params import SpanParams
from hil.control.two_motor.moves import CoordinatedStop, DeployerLedMove


class TwoMotorBench(PullerBench):
    """The deployer leads and counts the line, and the puller keeps the tension."""

    def __init__(self, params: SpanParams, tuning: Tuning, deployer: Axis, puller: Puller, cell: Cell) -> None:
        super().__init__(params, tuning, deployer, puller, cell)
        self.deployer = deployer
        self.line_monitors = TwoMotorLineMonitors(self.tension)

    def moves(self, plan: MovePlan) -> list[Motion]:
        """Only the deployer is planned for. The line ends just taut."""
        return [DeployerLedMove(self.tension, self.deployer, plan, self.tension.tuning.hold_N)]

    def hold_deployer(self) -> list[Motion]:
        return [self.deployer.move([self.deployer.ramp_to_rest()])]

    def _stop_together(self) -> Motion:
        return CoordinatedStop(self.tension, self.deployer)
