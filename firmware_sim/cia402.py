"""A CiA 402 servo drive with the cyclic torque and velocity modes. Its units are counts and counts a second."""

from math import inf, tau

from firmware_sim.canopen_node import CanopenNode, Key
from firmware_sim.firmware import TRIP_TEMPERATURE_C

# Each state is its statusword.
DISABLED, READY, SWITCHED_ON, ENABLED, FAULT = 0x40, 0x21, 0x23, 0x27, 0x08
CSV, CST = 9, 10
RATED_MNM = 500
VELOCITY_BANDWIDTH_RAD_S = 150.0  # as if tuned for its load
HEARTBEAT_LOST, UNDERVOLTAGE, TOO_HOT, TOO_FAST = 0x8130, 0x3220, 0x4210, 0x8400


def _signed32(value: float) -> int:
    return (round(value) + 2**31) % 2**32 - 2**31


class Cia402(CanopenNode):
    def profile(self) -> dict[Key, tuple[str, int, bool]]:
        return {
            (0x1000, 0): ("I", 0x0002_0192, False),
            (0x603F, 0): ("H", 0, False),
            (0x6040, 0): ("H", 0, True),
            (0x6041, 0): ("H", DISABLED, False),
            (0x6060, 0): ("b", 0, True),
            (0x6061, 0): ("b", 0, False),
            (0x6064, 0): ("i", 0, False),
            (0x606C, 0): ("i", 0, False),
            (0x6071, 0): ("h", 0, True),
            (0x6072, 0): ("H", 3000, True),
            (0x6076, 0): ("I", RATED_MNM, False),
            (0x6077, 0): ("h", 0, False),
            (0x6080, 0): ("I", 6000, True),
            (0x608F, 1): ("I", self.motor.mechanics.counts_per_rev, False),
            (0x608F, 2): ("I", 1, False),
            (0x60C2, 1): ("B", 1, True),
            (0x60C2, 2): ("b", -3, True),
            (0x60FF, 0): ("i", 0, True),
            (0x6502, 0): ("I", 0x300, False),
        }

    def boot(self, now_s: float) -> None:
        super().boot(now_s)
        self._state = DISABLED
        self._last_controlword = 0
        self._enables_s = inf
        self.motor.energised = False

    def refresh(self) -> None:
        motor, values = self.motor, self.values
        per_rev = motor.mechanics.counts_per_rev
        values[0x6041, 0] = self._state | (0x1000 if motor.energised else 0)
        values[0x6064, 0] = _signed32(motor.measured_rev * per_rev)
        values[0x606C, 0] = _signed32(motor.measured_rev_s * per_rev)
        values[0x6077, 0] = max(-32767, min(32767, round(motor.measured_Nm * 1e6 / RATED_MNM)))

    def act(self, now_s: float) -> None:
        motor, values = self.motor, self.values
        self._follow(values[0x6040, 0], now_s)
        if values[0x6060, 0] in (CSV, CST):
            values[0x6061, 0] = values[0x6060, 0]
        mode, step_Nm = values[0x6061, 0], RATED_MNM / 1e6
        motor.energised = self._state == ENABLED
        motor.max_torque_Nm = values[0x6072, 0] * step_Nm
        motor.min_torque_Nm = -motor.max_torque_Nm
        motor.torque_Nm = values[0x6071, 0] * step_Nm if mode == CST else 0.0
        motor.velocity_rev_s = values[0x60FF, 0] / motor.mechanics.counts_per_rev
        gain = motor.mechanics.inertia_kg_m2 * VELOCITY_BANDWIDTH_RAD_S * tau if mode == CSV else 0.0
        motor.gain_Nm_s_rev, motor.integral_gain_Nm_rev = gain, gain * VELOCITY_BANDWIDTH_RAD_S / 5

    def _follow(self, word: int, now_s: float) -> None:
        state, rising = self._state, word & ~self._last_controlword
        self._last_controlword = word
        if state == FAULT:
            if rising & 0x80:
                state, self.values[0x603F, 0] = DISABLED, 0
                self.emergency(0)
        elif word & 0x06 != 0x06:  # disable voltage, or a quick stop that moves straight on
            state = DISABLED
        elif not word & 0x01:
            state = READY
        elif state == READY or (state == ENABLED and not word & 0x08):
            state = SWITCHED_ON
        if state == SWITCHED_ON and word & 0x08:
            self._enables_s = min(self._enables_s, now_s + self.settings.arming_s)
            if now_s >= self._enables_s:
                state = ENABLED
        else:
            self._enables_s = inf
        self._state = state

    def _fail(self, code: int) -> None:
        if self._state != FAULT:
            self._state, self.values[0x603F, 0] = FAULT, code
            self.motor.energised = False
            self.emergency(code)

    def trip(self) -> None:
        self._fail(UNDERVOLTAGE)

    def master_lost(self) -> None:
        if self.settings.watchdog_s:  # zero stands for a drive that is set to take no action
            self._fail(HEARTBEAT_LOST)

    def service(self, now_s: float) -> None:
        super().service(now_s)
        if now_s >= self._enables_s:
            self.act(now_s)
        if self.motor.temperature_C > TRIP_TEMPERATURE_C:
            self._fail(TOO_HOT)
        if self.armed and abs(self.motor.measured_rev_s) * 60 > 1.2 * self.values[0x6080, 0]:
            self._fail(TOO_FAST)
