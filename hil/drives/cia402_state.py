"""The state machine of a CiA 402 drive, as the host follows it and steps it toward being enabled."""

from typing import Final

from hil.drives.base import ARMED, IDLE, REBOOTED, TIMED_OUT, Reading

# The controlwords
DISABLE_VOLTAGE: Final = 0x00
SHUT_DOWN: Final = 0x06
SWITCH_ON: Final = 0x07
ENABLE: Final = 0x0F
RESET_FAULT: Final = 0x80
# The states, in the bits of the statusword that STATE_BITS picks out
STATE_BITS: Final = 0x6F
READY: Final = 0x21
SWITCHED_ON: Final = 0x23
ENABLED: Final = 0x27
QUICK_STOP: Final = 0x07
FAULT_BIT: Final = 0x08

NEXT_CONTROLWORD: Final = {READY: SWITCH_ON, SWITCHED_ON: ENABLE, ENABLED: ENABLE, QUICK_STOP: DISABLE_VOLTAGE}
HOST_SILENT_ERRORS: Final = {0x8130: "heartbeat", 0x8250: "setpoint timeout"}
UNNAMED_ERROR: Final = 0x1000
ERROR_FAMILIES: Final = {0x2: "current", 0x3: "voltage", 0x4: "temperature", 0x5: "hardware", 0x7: "encoder or motor"}


def describe_error(error: int) -> str:
    return f"{HOST_SILENT_ERRORS.get(error) or ERROR_FAMILIES.get(error >> 12, 'drive')} error 0x{error:04X}"


class StateMachine:
    """Turns statuswords and error codes into reports, and chooses the controlword that each setpoint carries."""

    def __init__(self, reading: Reading) -> None:
        self.controlword = DISABLE_VOLTAGE
        self._reading = reading
        self._statusword = 0
        self._error = 0
        self._rebooted = False

    def __getnewargs__(self) -> tuple[Reading]:
        return (self._reading,)

    def step_toward_enabled(self, may_reset: bool) -> None:
        """Ask for the next state. Only a fault from the host's own silence is reset, and only if `may_reset`."""
        if not self._statusword & FAULT_BIT:
            self.controlword = NEXT_CONTROLWORD.get(self._statusword & STATE_BITS, SHUT_DOWN)
        elif self._error in HOST_SILENT_ERRORS and may_reset:
            self.controlword = RESET_FAULT
        else:
            self.controlword = DISABLE_VOLTAGE

    def disable(self) -> None:
        self.controlword = DISABLE_VOLTAGE

    def take_error(self, error: int) -> None:
        """Take an error code. Zero says that there is no error."""
        self._error = error

    def take_statusword(self, statusword: int) -> None:
        """Report the state that this statusword and the last error code show."""
        reading = self._reading
        self._statusword = statusword
        if statusword & STATE_BITS == ENABLED:
            if reading.state != ARMED:
                self._error = 0
            reading.report(ARMED)
        elif self._error in HOST_SILENT_ERRORS:
            reading.report(TIMED_OUT, self._error)
        elif statusword & FAULT_BIT:
            reading.report(IDLE, self._error or UNNAMED_ERROR)
        else:
            reading.report(REBOOTED if self._rebooted else IDLE)

    def take_boot_message(self) -> None:
        self._rebooted = True
        self._error = 0
        self.take_statusword(0)

    def forget_reboot(self) -> None:
        self._rebooted = False
