"""The electrical side of a motor: its back-EMF, and the supply that braking feeds."""

from dataclasses import dataclass
from math import sqrt
from typing import Final

NOMINAL_V: Final = 24.0
OVERVOLTAGE: Final = 1.25  # each emulated drive is set to trip at this multiple of the supply's voltage
IDLE_W: Final = 1.0  # what a drive's own electronics take
PHASE_SHARE: Final = 0.46  # the share of the bus voltage that reaches a phase: 80 % modulation over the root of three


@dataclass(frozen=True)
class Winding:
    """A motor's winding, which limits its torque at speed and turns some power into heat."""

    resistance_ohm: float
    torque_constant_Nm_A: float

    @property
    def _back_emf_V_s_rad(self) -> float:
        return 2 / 3 * self.torque_constant_Nm_A

    def torque_range_Nm(self, speed_rad_s: float, bus_V: float) -> tuple[float, float]:
        """Return the lowest and highest torque that the voltage left over from the back-EMF can drive."""
        emf_V = self._back_emf_V_s_rad * speed_rad_s
        Nm_per_V = self.torque_constant_Nm_A / self.resistance_ohm
        return (-PHASE_SHARE * bus_V - emf_V) * Nm_per_V, (PHASE_SHARE * bus_V - emf_V) * Nm_per_V

    def lagging_inertia_kg_m2(self, current_lag_s: float) -> float:
        """A PI current loop trails a rising back-EMF by a steady current, so the torque lost acts as inertia."""
        return self.torque_constant_Nm_A * self._back_emf_V_s_rad * current_lag_s / self.resistance_ohm

    def heat_W(self, torque_Nm: float) -> float:
        return 1.5 * self.resistance_ohm * (torque_Nm / self.torque_constant_Nm_A) ** 2


@dataclass(frozen=True)
class Supply:
    """A mains supply, which gives current but takes none. What braking returns can only charge the capacitors."""

    voltage_V: float
    capacitance_F: float


class DcBus:
    """A drive's DC bus, whose voltage rises when braking returns power that nothing takes."""

    def __init__(self, supply: Supply | None, winding: Winding | None) -> None:
        self._supply = supply
        self._winding = winding
        self.voltage_V = supply.voltage_V if supply else NOMINAL_V
        self.current_A = 0.0
        """The current from the supply, after the brake resistor has taken its part."""
        self.brake_resistor = False

    def __getnewargs__(self) -> tuple[Supply | None, Winding | None]:
        """Compiled, a copy is made by the constructor, and is then given this one's attributes."""
        return self._supply, self._winding

    def set_brake_resistor(self, enabled: bool) -> None:
        """Switch the resistor that takes all the power that braking returns."""
        self.brake_resistor = enabled

    @property
    def overvoltage(self) -> bool:
        return self._supply is not None and self.voltage_V > OVERVOLTAGE * self._supply.voltage_V

    def draw(self, torque_Nm: float, speed_rad_s: float, duration_s: float) -> None:
        """Give the motor its power for this long, or take what it returns. This needs a `Supply`."""
        assert self._supply
        power_W = torque_Nm * speed_rad_s + (self._winding.heat_W(torque_Nm) if self._winding else 0.0)
        if self.brake_resistor:
            power_W = max(power_W, 0.0)
        self.current_A = power_W / self.voltage_V
        squared_V2 = self.voltage_V**2 - 2 * (power_W + IDLE_W) * duration_s / self._supply.capacitance_F
        self.voltage_V = sqrt(max(squared_V2, self._supply.voltage_V**2))
