"""Injected faults, and when each one acts."""

from dataclasses import dataclass
from math import inf, prod, tau
from typing import Final

from firmware_sim.plant.motor import Motor

INSTANT: Final = ("reboot", "encoder-jump", "drive-error", "estop", "line-parted")


@dataclass(frozen=True)
class Fault:
    """It starts `at_s` after the motor is first driven, or when the shaft passes `at_rev`; else at power-up."""

    kind: str
    amount: float = 0.0
    at_s: float | None = None
    at_rev: float | None = None
    for_s: float | None = None


class Schedule:
    def __init__(self, faults: list[Fault], lead: Motor) -> None:
        """`lead` is the motor by which they are timed."""
        self._lead = lead
        self._waiting = list(faults)
        self._active: list[tuple[float, Fault]] = []
        self._last_rev = 0.0
        self.pending = bool(faults)
        """Whether anything is still to start or to end."""

    def changes(self, now_s: float) -> list[Fault] | None:
        """The faults that start now; or None if none starts or ends."""
        turned_rev = self._lead.angle_rad / tau
        starting = [fault for fault in self._waiting if self._is_due(fault, now_s, turned_rev)]
        self._last_rev = turned_rev
        if not starting and all(ends_s > now_s for ends_s, _ in self._active):
            return None
        self._active = [(ends_s, fault) for ends_s, fault in self._active if ends_s > now_s]
        for fault in starting:
            self._waiting.remove(fault)
            if fault.kind not in INSTANT:
                self._active.append((now_s + (fault.for_s or inf), fault))
        self.pending = bool(self._waiting) or any(ends_s < inf for ends_s, _ in self._active)
        return starting

    def _is_due(self, fault: Fault, now_s: float, turned_rev: float) -> bool:
        if fault.at_s is not None and now_s < self._lead.first_driven_s + fault.at_s:
            return False
        return fault.at_rev is None or (self._last_rev - fault.at_rev) * (turned_rev - fault.at_rev) <= 0

    def amounts(self, *kinds: str) -> list[float]:
        """The sizes of the faults of these kinds that act now."""
        return [fault.amount for _, fault in self._active if fault.kind in kinds]

    def afflict(self, motor: Motor) -> None:
        amounts = self.amounts
        motor.jammed = bool(amounts("jam"))
        motor.count_gain = (
            0.0 if amounts("encoder-freeze") else prod(1 - lost for lost in amounts("encoder-undercount"))
        )
        motor.count_gain *= -1.0 if amounts("encoder-reversed") else 1.0
        motor.torque_cut_Nm = min(amounts("torque-cut"), default=inf)
        motor.extra_load_Nm = sum(amounts("pull"))
        motor.slip = max(amounts("slip"), default=0.0)
        motor.temperature_C = max(amounts("overheat"), default=30.0)
