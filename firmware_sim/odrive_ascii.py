"""ODrive's ASCII protocol, for axis 0."""

import re

from firmware_sim import odrive
from firmware_sim.firmware import float32
from firmware_sim.lines import LineBuffer

# Writable properties, and the attribute behind each
_SHARED = {
    "axis0.config.enable_watchdog": "watchdog_enabled",
    "axis0.config.watchdog_timeout": "watchdog_timeout_s",
    "axis0.controller.config.control_mode": "control_mode",
    "axis0.controller.config.input_mode": "input_mode",
    "axis0.controller.config.vel_limit": "velocity_limit_rev_s",
    "axis0.controller.config.vel_gain": "velocity_gain",
    "axis0.controller.config.vel_integrator_gain": "integrator_gain",
    "axis0.controller.input_torque": "input_torque_Nm",
    "axis0.controller.input_vel": "input_velocity_rev_s",
}
_SETTINGS = {
    False: _SHARED
    | {
        "axis0.config.motor.current_soft_max": "current_limit_A",
        "axis0.config.motor.torque_constant": "torque_constant_Nm_A",
    },
    True: _SHARED
    | {
        "axis0.motor.config.current_lim": "current_limit_A",
        "axis0.motor.config.torque_constant": "torque_constant_Nm_A",
    },
}
_WHOLE = {"watchdog_enabled", "control_mode", "input_mode"}
_DIGITS = re.compile(rb"\s*(\d+)")


def _xor(data: bytes) -> int:
    total = 0
    for byte in data:
        total ^= byte
    return total


class ODriveAscii(odrive.ODrive[bytes]):
    medium = "serial"

    def boot(self, now_s: float) -> None:
        super().boot(now_s)
        self._lines = LineBuffer(b"\r\n!", 256)

    def receive(self, packet: bytes, now_s: float) -> None:
        for line in self._lines.feed(packet):
            text, _, claimed = line.partition(b";")[0].partition(b"*")
            if claimed and not ((digits := _DIGITS.match(claimed)) and int(digits[1]) == _xor(text)):
                continue
            try:
                answers = self._obey(text.decode("latin-1"), now_s)
            except (ValueError, IndexError, OverflowError):
                answers = ["invalid command format"]
            for answer in answers:
                data = answer.encode()
                self.outbox.append(b"%s*%d\r\n" % (data, _xor(data)) if claimed else data + b"\r\n")

    def _obey(self, text: str, now_s: float) -> list[str]:
        letter, words = text[:1], text[1:].split()
        if letter and letter in "cvfu":
            if int(words[0]) != 0:
                return [f"invalid motor {int(words[0])}"]
            if letter == "f":
                return [f"{float32(self.motor.measured_rev):f} {float32(self.motor.measured_rev_s):f}"]
            if letter == "c":
                self.input_torque_Nm, self.control_mode = float(words[1]), odrive.TORQUE_MODE
            elif letter == "v":
                self.input_velocity_rev_s, self.control_mode = float(words[1]), odrive.VELOCITY_MODE
                if len(words) > 2:
                    self.input_torque_Nm = float(words[2])
            self.fed_s = now_s
        elif letter == "r":
            value = self._read(words[0])
            if value is None:
                return ["invalid property"]
            return [(f"{value:f}" if isinstance(value, float) else f"{value:d}")[:9]]
        elif letter == "w":
            if not self._write(words[0], float(words[1]), now_s):
                return ["invalid property" if self._read(words[0]) is None else "not implemented"]
        elif letter == "s":
            if text[1:2] == "c":
                self.error = 0
            self.wants_reboot = text[1:2] in ("r", "e")
        elif letter == "i":
            return [
                "Hardware version: " + ("3.6-56V" if self.legacy else "5.2-0V"),
                "Firmware version: " + ".".join(map(str, self.version)),
                "Serial number: 000000000001",
            ]
        else:
            return ["unknown command"]
        self.apply()
        return []

    def _read(self, path: str) -> float | None:
        if name := _SETTINGS[self.legacy].get(path):
            return int(getattr(self, name)) if name in _WHOLE else float(getattr(self, name))
        errors = {"axis0.error": self.error}
        if not self.legacy:
            errors = {"axis0.active_errors": 0, "axis0.disarm_reason": self.error}
        return {
            "vbus_voltage": 24.0,
            **dict(zip(("fw_version_major", "fw_version_minor", "fw_version_revision"), self.version, strict=True)),
            "axis0.current_state": self.state,
            "axis0.motor.fet_thermistor.temperature": float(self.motor.temperature_C),
            **errors,
        }.get(path)

    def _write(self, path: str, value: float, now_s: float) -> bool:
        if path == "axis0.requested_state":
            self.request_state(int(value), now_s)
        elif name := _SETTINGS[self.legacy].get(path):
            setattr(self, name, int(value) if name in _WHOLE else value)
        else:
            return False
        return True
