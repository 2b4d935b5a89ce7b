"""The electrical side of a motor: its back-EMF, and the supply that braking feeds."""

from dataclasses import dataclass
from math import sqrt
from typing import Final

NOMINAL_V: Final = 24.0
OVERVOLTAGE: Final = 1.25  # of the supply's own, at which each emulated drive is set to trip
IDLE_W: Final = 1.0  # what a drive's own electronics take
PHASE_SHARE: Final = 0.46  # of the bus voltage that reaches a phase: 80 % modulation over the root of three


@dataclass(frozen=True)
class Winding:
    resistance_ohm: float
    torque_constant_Nm_A: float

    @property
    def _volt_s_rad(self) -> float:
        return 2 / 3 * self.torque_constant_Nm_A

    def torque_range_Nm(self, speed_rad_s: float, bus_V: float) -> tuple[float, float]:
        """What the voltage that the back-EMF leaves can drive."""
        emf_V = self._volt_s_rad * speed_rad_s
        per_volt = self.torque_constant_Nm_A / self.resistance_ohm
        return (-PHASE_SHARE * bus_V - emf_V) * per_volt, (PHASE_SHARE * bus_V - emf_V) * per_volt

    def lagging_inertia_kg_m2(self, current_lag_s: float) -> float:
        """A PI current loop trails a rising back-EMF by a steady current, so the torque lost acts as inertia."""
        return self.torque_constant_Nm_A * self._volt_s_rad * current_lag_s / self.resistance_ohm

    def heat_W(self, torque_Nm: float) -> float:
        return 1.5 * self.resistance_ohm * (torque_Nm / self.torque_constant_Nm_A) ** 2


@dataclass(frozen=True)
class Supply:
    """A mains supply, which gives current but takes none. What braking returns can only charge the capacitors."""

    voltage_V: float
    capacitance_F: float


class Bus:
    def __init__(self, supply: Supply | None, winding: Winding | None) -> None:
        self._supply = supply
        self._winding = winding
        self.voltage_V = supply.voltage_V if supply else NOMINAL_V
        self.current_A = 0.0
        """From the supply, after the brake resistor has taken its part."""
        self.brake_resistor = False

    @property
    def overvoltage(self) -> bool:
        return self._supply is not None and self.voltage_V > OVERVOLTAGE * self._supply.voltage_V

    def draw(self, torque_Nm: float, speed_rad_s: float, duration_s: float) -> None:
        assert self._supply
        power_W = torque_Nm * speed_rad_s + (self._winding.heat_W(torque_Nm) if self._winding else 0.0)
        if self.brake_resistor:
            power_W = max(power_W, 0.0)
        self.current_A = power_W / self.voltage_V
        squared = self.voltage_V**2 - 2 * (power_W + IDLE_W) * duration_s / self._supply.capacitance_F
        self.voltage_V = sqrt(max(squared, self._supply.voltage_V**2))
