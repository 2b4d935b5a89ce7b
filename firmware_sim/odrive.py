"""One ODrive axis: the behaviour behind both of its protocols, in firmware 0.6 and 0.5.6."""

from math import inf, isfinite

from firmware_sim.firmware import TRIP_TEMPERATURE_C, Firmware, Packet

IDLE, CLOSED_LOOP = 1, 8
TORQUE_MODE, VELOCITY_MODE, POSITION_MODE = 1, 2, 3
PASSTHROUGH = 1
OVERSPEED = 1.2
# Error bits, as (0.6, 0.5.6)
WATCHDOG = (0x100_0000, 0x800)
ESTOP = (0x200_0000, 0x4000)
TOO_FAST = (0x8000, 0x200)
TOO_HOT = (0x4000, 0x4_0000)
UNDERVOLTAGE = (0x200, 0x40)
BAD_INPUT = (0x40, 0x200)


class ODrive(Firmware[Packet]):
    def boot(self, now_s: float) -> None:
        version = self.settings.version or "0.6.10"
        parts: list[str] = version.split(".")
        if not 2 <= len(parts) <= 3 or not all(part.isdecimal() and int(part) < 256 for part in parts):
            raise ValueError(f'"{version}" is no ODrive version; write one like "0.6.10" or "0.5.6"')
        self.version = tuple(int(part) for part in [*parts, "0"][:3])
        self.legacy = self.version < (0, 6)
        self.error = 0
        self.control_mode = POSITION_MODE
        self.input_mode = PASSTHROUGH
        self.input_torque_Nm = 0.0
        self.input_velocity_rev_s = 0.0
        self.velocity_limit_rev_s = 2.0
        self.velocity_gain = 1 / 6
        self.integrator_gain = 1 / 3
        self.current_limit_A = 10.0
        self.watchdog_enabled = self.settings.watchdog_s > 0
        self.watchdog_timeout_s = self.settings.watchdog_s
        self.torque_constant_Nm_A = self.settings.torque_constant_Nm_A
        self.fed_s = now_s
        self.ever_armed = False
        self._arms_at_s = inf
        self.motor.energised = False

    @property
    def state(self) -> int:
        return CLOSED_LOOP if self.motor.energised else IDLE

    def request_state(self, state: int, now_s: float) -> None:
        if state != CLOSED_LOOP:
            self._disarm()
        elif not self.error and not self.motor.energised:
            self._arms_at_s = min(self._arms_at_s, now_s + self.settings.arming_s)
            self.wake_s = min(self.wake_s, self._arms_at_s)

    def fail(self, bits: tuple[int, int]) -> None:
        self.error |= bits[self.legacy]
        self._disarm()

    def trip(self) -> None:
        self.fail(UNDERVOLTAGE)

    def _disarm(self) -> None:
        self.motor.energised = False
        self._arms_at_s = inf

    def apply(self) -> None:
        """Hand the inputs to the servo. They outlast a disarm and a change of mode."""
        motor = self.motor
        limit = self.current_limit_A * self.torque_constant_Nm_A
        if not isfinite(self.input_torque_Nm + self.input_velocity_rev_s + self.velocity_gain + limit):
            self.fail(BAD_INPUT)
            return
        motor.min_torque_Nm, motor.max_torque_Nm = -limit, limit
        listening = self.input_mode == PASSTHROUGH
        torque = self.input_torque_Nm if listening else 0.0
        if self.control_mode == TORQUE_MODE:
            # The speed limit takes torque away as it nears, and says nothing.
            speed = motor.measured_rev_s
            most = self.velocity_gain * (self.velocity_limit_rev_s - speed)
            least = self.velocity_gain * (-self.velocity_limit_rev_s - speed)
            motor.torque_Nm = most if torque > most else least if torque < least else torque
            motor.gain_Nm_s_rev = 0.0
        else:
            wanted = self.input_velocity_rev_s if listening and self.control_mode == VELOCITY_MODE else 0.0
            motor.velocity_rev_s = max(-self.velocity_limit_rev_s, min(self.velocity_limit_rev_s, wanted))
            motor.torque_Nm = torque
            motor.gain_Nm_s_rev, motor.integral_gain_Nm_rev = self.velocity_gain, self.integrator_gain

    def service(self, now_s: float) -> None:
        motor = self.motor
        if now_s >= self._arms_at_s:
            motor.energised = self.ever_armed = True
            self.fed_s, self._arms_at_s = now_s, inf
        if self.watchdog_enabled and now_s - self.fed_s > self.watchdog_timeout_s:
            self.fail(WATCHDOG)  # also while idle
        if motor.temperature_C > TRIP_TEMPERATURE_C:
            self.fail(TOO_HOT)
        if motor.energised and abs(motor.measured_rev_s) > OVERSPEED * self.velocity_limit_rev_s:
            self.fail(TOO_FAST)
        self.apply()
        self.wake_s = self._arms_at_s
