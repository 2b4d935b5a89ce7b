"""An emulated ODrive v3.6 with a motor on each axis, behind one wire."""

from typing import Any, Final

from firmware_sim.drives.emulator import Emulator
from firmware_sim.drives.odrive import ODriveBoard
from firmware_sim.plant.motor import Motor
from firmware_sim.plant.schedule import Fault, Schedule

BOARD_FAULTS: Final = (
    "reboot",
    "drive-error",
    "drop",
    "corrupt",
    "delay",
    "batch",
    "deaf",
    "mute",
    "link-loss",
    "unplug",
    "queue-full",
)
"""The kinds of fault that strike the board, its supply or its link, and so both axes, whichever they are put on."""


class TwoAxisEmulator(Emulator):
    """Runs the second motor beside the first. Every fault is timed by the first."""

    def __init__(
        self,
        board: ODriveBoard[Any],
        second_motor: Motor,
        latency_s: float,
        faults: list[Fault],
        second_faults: list[Fault],
        seed: int,
    ) -> None:
        """`second_motor` has already been added to the board."""
        shared = [fault for fault in second_faults if fault.kind in BOARD_FAULTS]
        super().__init__(board, board.settings.bits_per_s, latency_s, faults + shared, seed)
        self.second_motor = second_motor
        self._board = board
        own = [fault for fault in second_faults if fault.kind not in BOARD_FAULTS]
        self._second_schedule = Schedule(own, board.motor)
        self._inject_second_faults(0.0)

    def waiting_faults(self) -> list[str]:
        return super().waiting_faults() + self._second_schedule.waiting_kinds()

    def _advance_motors(self, now_s: float) -> None:
        self.second_motor.advance(now_s)
        self.motor.advance(now_s)

    def _restart_encoders(self) -> None:
        self.second_motor.restart_encoder()
        self.motor.restart_encoder()

    def _service(self, now_s: float) -> None:
        if self._second_schedule.pending:
            self._advance_motors(now_s)
            self._inject_second_faults(now_s)
        super()._service(now_s)

    def _inject_second_faults(self, now_s: float) -> None:
        if (starting := self._second_schedule.advance(now_s)) is None:
            return
        for fault in starting:
            if fault.kind == "encoder-jump":
                self.second_motor.jump_encoder(fault.amount)
            elif fault.kind == "estop":
                self._board.stop_axis(self._board.axis_of(self.second_motor))
        self.second_motor.apply_injected_faults(self._second_schedule.motor_faults())
