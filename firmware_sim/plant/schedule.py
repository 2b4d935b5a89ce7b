"""Injected faults, and when each one acts."""

from dataclasses import dataclass
from math import inf, prod, tau
from typing import Final

from firmware_sim.plant.mechanics import NORMAL_TEMPERATURE_C, MotorFaults
from firmware_sim.plant.motor import Motor

INSTANT_KINDS: Final = ("reboot", "encoder-jump", "drive-error", "estop", "line-parted")
"""The kinds of fault that happen once, and so are never active."""


@dataclass(frozen=True)
class Fault:
    """An injected fault. It lasts `for_s`, or to the end.

    It starts `at_s` after the motor is first driven, or when the shaft passes `at_rev`, or else at power-up.
    """

    kind: str
    amount: float = 0.0
    at_s: float | None = None
    at_rev: float | None = None
    for_s: float | None = None


class Schedule:
    """The faults of one part of the bench: those that wait, and those that are active."""

    def __init__(self, faults: list[Fault], timing_motor: Motor) -> None:
        """The faults' `at_s` and `at_rev` refer to `timing_motor`."""
        self._timing_motor = timing_motor
        self._waiting = list(faults)
        self._active: list[tuple[float, Fault]] = []
        """Each active fault, after the time at which it ends."""
        self._last_rev = 0.0
        self.pending = bool(faults)
        """Whether anything is still to start or to end."""

    def waiting_kinds(self) -> list[str]:
        """Return the kind of each fault that has not started."""
        return [fault.kind for fault in self._waiting]

    def advance(self, now_s: float) -> list[Fault] | None:
        """Start and end the faults that are due. Returns those that start, or None if none starts or ends."""
        turned_rev = self._timing_motor.shaft_dynamics.angle_rad / tau
        starting = [fault for fault in self._waiting if self._is_due(fault, now_s, turned_rev)]
        self._last_rev = turned_rev
        if not starting and all(ends_s > now_s for ends_s, _ in self._active):
            return None
        self._active = [(ends_s, fault) for ends_s, fault in self._active if ends_s > now_s]
        for fault in starting:
            self._waiting.remove(fault)
            if fault.kind not in INSTANT_KINDS:
                self._active.append((now_s + (fault.for_s or inf), fault))
        self.pending = bool(self._waiting) or any(ends_s < inf for ends_s, _ in self._active)
        return starting

    def _is_due(self, fault: Fault, now_s: float, turned_rev: float) -> bool:
        if fault.at_s is not None and now_s < self._timing_motor.first_driven_s + fault.at_s:
            return False
        return fault.at_rev is None or (self._last_rev - fault.at_rev) * (turned_rev - fault.at_rev) <= 0

    def amounts(self, *kinds: str) -> list[float]:
        """Return the sizes of the active faults of these kinds."""
        return [fault.amount for _, fault in self._active if fault.kind in kinds]

    def is_active(self, *kinds: str) -> bool:
        """Return whether a fault of any of these kinds is active."""
        return any(fault.kind in kinds for _, fault in self._active)

    def motor_faults(self) -> MotorFaults:
        """Return what the active faults together do to a motor."""
        count_gain = 0.0
        if not self.is_active("encoder-freeze"):
            count_gain = prod((1 - lost for lost in self.amounts("encoder-undercount")), start=1.0)
        if self.is_active("encoder-reversed"):
            count_gain = -count_gain
        return MotorFaults(
            jammed=self.is_active("jam"),
            count_gain=count_gain,
            torque_cut_Nm=min(self.amounts("torque-cut"), default=inf),
            extra_load_Nm=sum(self.amounts("pull")),
            slip=max(self.amounts("slip"), default=0.0),
            temperature_C=max(self.amounts("overheat"), default=NORMAL_TEMPERATURE_C),
        )
