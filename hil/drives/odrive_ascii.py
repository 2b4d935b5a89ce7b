"""ODrive over its ASCII protocol, on a UART or USB."""

import re
from functools import reduce
from math import isclose
from operator import or_, xor
from typing import Literal

from hil.config.rig import RigKeys
from hil.drives import odrive
from hil.drives.base import SPEED_MARGIN, Talk
from hil.errors import Refused
from hil.links.base import is_usb_device
from hil.links.lines import Lines
from tethercore.config.keys import Table

STATE = "current_state"
TEMPERATURE = "motor.fet_thermistor.temperature"
STATUS_S = 0.01
MAX_UNANSWERED = 3  # 0.5.6 on USB falls silent for good if more answers than this wait together
SETPOINT_BYTES = 20
STATES_PER_TEMPERATURE = 10
_FEEDBACK = re.compile(rb"(-?(?:\d{1,12}\.\d+|nan|inf)) (-?(?:\d{1,12}\.\d+|nan|inf))")
_NUMBER = re.compile(rb"-?(\d{1,12}(\.\d*)?|inf)")


def line(text: bytes) -> bytes:
    """The space keeps the checksum's digits out of the last number, should the star be lost."""
    return b"%s *%d\n" % (text, reduce(xor, text, 32))


class AsciiOptions(Table, frozen=True):
    axis: Literal[0, 1] = 0
    usb: bool | None = None
    """Whether the port is the drive's own USB. By default, that follows from the port's name."""


class ODriveAscii(odrive.ODrive[bytes]):
    """Answers do not say what they answer. Feedback is known by its two numbers, and only one property is
    asked for at a time. A tick carries one request, so none arrives while an answer is still going out."""

    medium = "serial"
    spoiler = b" *999\n"  # no checksum is that large
    tick_bits = 10 * 46  # the wire is two-way, so this is the busier one: a setpoint and a request for a property
    Options = AsciiOptions

    def __init__(self, rig: RigKeys) -> None:
        super().__init__(rig)
        self._axis: int = self.options.axis
        self._lines = Lines(b"\n", 80)
        self._poll = line(b"f %d" % self._axis)
        self._changed: dict[str, float] = {}
        """The values to put back."""
        self._rationed = False
        self._unanswered = 0
        self._waited_ticks = 0
        self._torque_constant_Nm_A = rig.drive.torque_constant_Nm_A
        self._value: float | None = None
        self._refused = False
        self._asked: str | None = None
        self._to_ask: list[str] = []
        self._ask_tick = 0
        self._polls_ahead = 0
        self._polls_behind = 0
        """The most polls that may still be answered: those sent before the last request for a property, and after."""
        self._status_ticks = max(8, self.ticks(STATUS_S))  # each costs a tick its feedback
        self._states_read = 0
        self._axis_state = 0
        self._errors = 0

    def _full(self, path: str) -> str:
        """A path is the axis's, unless it starts with a slash."""
        return path[1:] if path.startswith("/") else f"axis{self._axis}.{path}"

    def _reader(self, path: str) -> bytes:
        return line(f"r {self._full(path)}".encode())

    def _writer(self, path: str, value: float) -> bytes:
        number = str(int(value)) if value % 1 == 0 else f"{value:.7f}"
        return line(f"w {self._full(path)} {number}".encode())

    def _try_reading(self, talk: Talk, path: str) -> float | None:
        self._value = None
        self._refused = False
        talk.ask([self._reader(path)], lambda: self._value is not None or self._refused)
        return self._value

    def _read(self, talk: Talk, path: str) -> float:
        if (value := self._try_reading(talk, path)) is None:
            raise Refused(f"the ODrive does not give {self._full(path)}. Check the link and drive.options.axis.")
        return value

    def _write(self, talk: Talk, path: str, value: float) -> None:
        for _ in range(4):
            talk.send([self._writer(path, value)])
            if isclose(self._read(talk, path), value, rel_tol=1e-4, abs_tol=2e-6):
                return
        raise Refused(f"the ODrive does not take {path} = {value:g}. Check that setting in odrivetool.")

    def _settle(self, talk: Talk) -> None:
        """Let answers to the tick's requests arrive, so that none is taken for the answer to the next question."""
        self._asked = None
        self._to_ask = []
        self._ask_tick = 0
        talk.wait(lambda: False, 0.6 * self.rig.limits.watchdog_s if self._ticks else 0)

    @property
    def _motor(self) -> str:
        return "motor.config" if self.generation is odrive.LEGACY else "config.motor"

    @property
    def _current_limit(self) -> str:
        return f"{self._motor}.{'current_lim' if self.generation is odrive.LEGACY else 'current_soft_max'}"

    @property
    def _error_paths(self) -> list[str]:
        return ["error"] if self.generation is odrive.LEGACY else ["active_errors", "disarm_reason"]

    def connect(self, talk: Talk) -> str:
        # One at a time: `i` answers in three lines, of which 0.6 may send only the first.
        if (major := self._try_reading(talk, "/fw_version_major")) is None:
            raise self.silent("link.baud, and that the port's protocol is set to ASCII")
        minor, revision = (int(self._read(talk, f"/fw_version_{part}")) for part in ("minor", "revision"))
        identity = self._recognise(int(major), minor, revision)
        usb = self.options.usb
        self._rationed = self.generation is odrive.LEGACY and (
            is_usb_device(self.rig.link.port) if usb is None else usb
        )
        self._torque_constant_Nm_A = self._read(talk, f"{self._motor}.torque_constant") or self._torque_constant_Nm_A
        self.own_limits = {
            "torque_Nm": self._read(talk, self._current_limit) * self._torque_constant_Nm_A,
            "speed_rev_s": self._read(talk, "controller.config.vel_limit") / SPEED_MARGIN,
        }
        self._read_state(talk)
        return identity

    def _read_state(self, talk: Talk) -> None:
        errors = reduce(or_, (abs(int(self._read(talk, path))) for path in self._error_paths))
        self._report(int(self._read(talk, STATE)), errors)

    def ping(self, talk: Talk) -> bool:
        # In a run the poll waits on the wire behind a setpoint, so this one is padded to the length of both.
        self._polls_behind += 1
        return self.ask_position(talk, [line(b"f %d" % self._axis + SETPOINT_BYTES * b" ")])

    def configure(self, talk: Talk) -> float | None:
        talk.send([self._writer("requested_state", odrive.STATE_IDLE)])
        settings: dict[str, float] = {
            self._current_limit: self.rig.limits.torque_Nm / self._torque_constant_Nm_A,
            "controller.config.vel_limit": self.speed_limit_rev_s,
            "controller.config.vel_gain": self.velocity_gain_Nm_s_rev,
            "controller.config.vel_integrator_gain": self.integral_gain_Nm_rev,
            "controller.config.input_mode": odrive.INPUT_PASSTHROUGH,
            "controller.config.control_mode": odrive.CONTROL_MODES[self.mode],
        }
        if self.generation is odrive.LEGACY:  # without it, the torque falls short whenever the speed changes
            settings["motor.config.bEMF_FF_enable"] = 1
        for path, value in settings.items():
            self._changed.setdefault(path, self._read(talk, path))
            self._write(talk, path, value)
        return self._read(talk, "config.watchdog_timeout") if self._read(talk, "config.enable_watchdog") else 0.0

    def restore(self, talk: Talk) -> None:
        if self._changed:
            self._settle(talk)
        while self._changed:
            self._write(talk, *self._changed.popitem())

    def clear_errors(self, talk: Talk) -> bool:
        talk.send([line(b"u %d" % self._axis), line(b"sc")])
        self._read_state(talk)
        return True

    def explain(self, talk: Talk) -> str | None:
        self._settle(talk)
        if self.generation is odrive.CURRENT:
            return self._explained({}, int(self._try_reading(talk, "procedure_result") or 0))
        paths = {part: "/error" if part == "board" else f"{part}.error" for part in odrive.PARTS}
        return self._explained({part: abs(int(self._try_reading(talk, path) or 0)) for part, path in paths.items()})

    def arm(self, tick: int) -> list[bytes]:
        if tick % self.ticks(odrive.REARM_S) or not self._only_our_error():
            return []
        # On a v3.6, `sc` would clear the other axis's errors too.
        clear = self._writer("error", 0) if self.generation is odrive.LEGACY else line(b"sc")
        return [clear, self._writer("requested_state", odrive.STATE_CLOSED_LOOP)]

    def disarm(self, tick: int) -> list[bytes]:
        if tick % max(4, self.ticks(odrive.REDISARM_S)):
            return list(filter(None, [self._next_request()]))
        return [self._writer("requested_state", odrive.STATE_IDLE), line(b"v %d 0 0" % self._axis)]

    def poll(self) -> list[bytes]:
        self._polls_behind += 1
        return [self._poll] if self._may_ask() else []

    def command(self, torque_Nm: float, velocity_rev_s: float) -> list[bytes]:
        # Fixed point: a number cut short is then smaller, never larger. Left out, the feed-forward would persist.
        if self.mode == "torque":
            return [line(b"c %d %.6f" % (self._axis, torque_Nm)), self._next_request()]
        return [line(b"v %d %.4f %.5f" % (self._axis, velocity_rev_s, torque_Nm)), self._next_request()]

    def _may_ask(self) -> bool:
        if not self._rationed:
            return True
        if self._unanswered >= MAX_UNANSWERED:
            self._waited_ticks += 1
            if self._waited_ticks < self.ticks(self.rig.limits.watchdog_s):
                return False
            self._unanswered = 0  # they are lost
        self._unanswered = self._unanswered + 1
        self._waited_ticks = 0
        return True

    def _next_request(self) -> bytes:
        self._ticks += 1
        if self._rationed and not self._may_ask():
            return b""
        # Answers come in order. So once a later poll has been answered, the property's answer is lost.
        if self._ticks < self._ask_tick and not (self._asked and self._polls_ahead < 0):
            self._polls_behind += 1
            return self._poll
        self._polls_ahead = self._polls_ahead + self._polls_behind
        self._polls_behind = 0
        if not self._to_ask:
            self._states_read += 1
            self._to_ask = [STATE if self._states_read % STATES_PER_TEMPERATURE else TEMPERATURE]
        # If no answer comes in a watchdog's time, none will, and the same property is asked for again.
        self._asked = self._to_ask[0]
        self._ask_tick = self._ticks + self.ticks(self.rig.limits.watchdog_s)
        return self._reader(self._asked)

    def take(self, packets: list[bytes]) -> None:
        for data in packets:
            for received in self._lines.feed(data):
                self._unanswered -= self._unanswered > 0
                text, _, claimed = received.rpartition(b"*")
                if claimed != b"%d\r" % reduce(xor, text, 0):
                    self.reading.rejected += 1
                elif found := _FEEDBACK.fullmatch(text):
                    self._polls_ahead -= 1
                    self.reading.measure(float(found[1]), float(found[2]))
                elif _NUMBER.fullmatch(text):
                    self._value = float(text)
                    self._answered(self._value)
                else:
                    self.reading.rejected += 1
                    self._refused = text == b"invalid property"
                    if self._asked == TEMPERATURE:  # not every board has the sensor
                        self._answered(0.0)

    def _answered(self, value: float) -> None:
        asked = self._asked
        self._asked = None
        if asked is None:
            return
        del self._to_ask[0]
        self._polls_ahead = 0
        if asked == TEMPERATURE:
            self.reading.temperature_C = value
        elif asked == STATE:
            self._axis_state = int(value)
            self._errors = 0
            # A disarmed drive is reported only together with its reason.
            if self._axis_state != odrive.STATE_CLOSED_LOOP:
                self._to_ask = self._error_paths
        else:
            self._errors |= abs(int(value))
        if asked != TEMPERATURE and not self._to_ask:
            self._report(self._axis_state, self._errors)
        self._ask_tick = self._ticks + (2 if self._to_ask else self._status_ticks)
