"""The one DC bus from which both motors of an emulated ODrive v3.6 draw."""

from firmware_sim.plant.motor import Motor
from firmware_sim.plant.power import DcBus, Supply, Winding


def _power_W(winding: Winding | None, torque_Nm: float, speed_rad_s: float) -> float:
    return torque_Nm * speed_rad_s + (winding.heat_W(torque_Nm) if winding else 0.0)


class SecondMotorTap(DcBus):
    """The bus as the second motor sees it. It notes that motor's power, and has the voltage of the `BoardBus`."""

    def __init__(self, supply: Supply | None, winding: Winding | None) -> None:
        super().__init__(supply, winding)
        self.power_W = 0.0

    def draw(self, torque_Nm: float, speed_rad_s: float, duration_s: float) -> None:
        self.power_W = _power_W(self._winding, torque_Nm, speed_rad_s)

    def follow(self, voltage_V: float) -> None:
        self.voltage_V = voltage_V


class BoardBus(DcBus):
    """The bus under the sum of both motors' power, so that what one returns by braking can drive the other."""

    def __init__(self, supply: Supply | None, winding: Winding | None, tap: SecondMotorTap) -> None:
        super().__init__(supply, None)
        self._first_winding = winding
        self._tap = tap

    def draw(self, torque_Nm: float, speed_rad_s: float, duration_s: float) -> None:
        power_W = _power_W(self._first_winding, torque_Nm, speed_rad_s) + self._tap.power_W
        super().draw(power_W, 1.0, duration_s)  # at 1 rad/s, and with no winding, a torque is its power
        self._tap.follow(self.voltage_V)


def share_supply(first: Motor, second: Motor) -> None:
    """Put both motors on one bus, with the first one's supply."""
    supply = first.mechanics.supply
    tap = SecondMotorTap(supply, second.mechanics.winding)
    _connect(second, tap)
    _connect(first, BoardBus(supply, first.mechanics.winding, tap))


def _connect(motor: Motor, bus: DcBus) -> None:
    motor.bus = bus
