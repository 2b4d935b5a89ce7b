"""The driver of an ODrive over its ASCII protocol, on a UART or USB."""

from functools import reduce
from math import copysign, isfinite, nan
from operator import or_
from typing import Final

from hil.config.rig import RigKeys
from hil.drives import odrive
from hil.drives.base import ARMED, SPEED_MARGIN, TORQUE_PERIOD_S, Talk
from hil.drives.odrive_ascii_options import AsciiOptions
from hil.drives.odrive_ascii_port import SharedPort
from hil.drives.odrive_ascii_properties import FEEDBACK, NUMBER, Properties, checked_text, error_word, line
from hil.drives.odrive_ascii_requests import STATE, TEMPERATURE, RequestLimiter, StatusReader, TorqueSchedule
from hil.errors import Refused
from hil.links.base import is_usb_device
from hil.links.lines import Lines

STATUS_PERIOD_S: Final = 0.01
SETPOINT_BYTES: Final = 20


class ODriveAscii(odrive.ODrive[bytes]):
    """An ODrive on a serial port.

    Answers do not say what they answer. Feedback is known by its two numbers, and only one property is asked for at a
    time. A tick carries one request, so none arrives while an answer is still going out. The two axes of a v3.6 on
    one port leave their requests to a `SharedPort` instead.
    """

    medium = "serial"
    spoiler = b" *999\n"  # no checksum is that large
    tick_bits = 10 * 46  # the wire is two-way, so this is the busier one: a setpoint and a request for a property
    Options = AsciiOptions

    def __init__(self, rig_keys: RigKeys) -> None:
        super().__init__(rig_keys)
        self._lines = Lines(b"\n", 80)
        self._properties = Properties(self.axis)
        status_ticks = max(8, self.ticks(STATUS_PERIOD_S))  # each request for status costs a tick its feedback
        self._status = StatusReader(status_ticks, self.ticks(rig_keys.limits.watchdog_s))
        self._limiter: RequestLimiter | None = None
        """Only firmware 0.5.6 on USB needs one."""
        self._port: SharedPort | None = None
        self._torque_constant_Nm_A = rig_keys.drive.torque_constant_Nm_A

    @property
    def axis(self) -> int:
        """The number of the axis on its board."""
        return int(self.options.axis)

    def share_port_with(self, other: "ODriveAscii") -> None:
        """Join the driver of the board's other axis, which is on the same link, before either connects."""
        watchdog_s = min(self.rig.limits.watchdog_s, other.rig.limits.watchdog_s)
        self._port = SharedPort([self, other], self.ticks(watchdog_s / 3))
        other.join(self._port)

    def join(self, port: SharedPort) -> None:
        self._port = port

    def _settle_port(self, talk: Talk) -> None:
        if self._port:
            self._port.settle(talk)

    def _settle(self, talk: Talk) -> None:
        """Let answers to the tick's requests arrive, so that none is taken for the answer to the next question."""
        self._settle_port(talk)
        self._status.abandon()
        talk.wait(lambda: False, 0.6 * self.rig.limits.watchdog_s if self._ticks else 0)

    @property
    def _motor_path(self) -> str:
        return "motor.config" if self.generation is odrive.LEGACY else "config.motor"

    @property
    def _current_limit_path(self) -> str:
        return f"{self._motor_path}.{'current_lim' if self.generation is odrive.LEGACY else 'current_soft_max'}"

    @property
    def _error_paths(self) -> list[str]:
        return ["error"] if self.generation is odrive.LEGACY else ["active_errors", "disarm_reason"]

    def connect(self, talk: Talk) -> str:
        self._settle_port(talk)
        # The parts of the version are read one at a time, since `i` answers in three lines, of which 0.6 may
        # send only the first.
        if (major := self._properties.try_read(talk, "/fw_version_major")) is None:
            raise self.silent("link.baud, and that the port's protocol is set to ASCII")
        minor, revision = (int(self._properties.read(talk, f"/fw_version_{part}")) for part in ("minor", "revision"))
        identity = self._recognise(int(major), minor, revision)
        if self._port and self.generation is not odrive.LEGACY:
            raise Refused(f"this {identity}, has one axis. Give each motor's drive a link of its own.")
        usb = is_usb_device(self.rig.link.port) if self.options.usb is None else self.options.usb
        if usb and self.generation is odrive.LEGACY and self._limiter is None:
            self._limiter = RequestLimiter(self.ticks(self.rig.limits.watchdog_s))
        torque_constant_Nm_A = self._properties.read(talk, f"{self._motor_path}.torque_constant")
        self._torque_constant_Nm_A = torque_constant_Nm_A or self._torque_constant_Nm_A
        self.own_limits = {
            "torque_Nm": self._properties.read(talk, self._current_limit_path) * self._torque_constant_Nm_A,
            "speed_rev_s": self._properties.read(talk, "controller.config.vel_limit") / SPEED_MARGIN,
        }
        self._read_state(talk)
        return identity

    def _read_state(self, talk: Talk) -> None:
        answers = [self._properties.read(talk, path) for path in self._error_paths]
        errors = reduce(or_, (error_word(answer, self.generation.errors) for answer in answers))
        self._report(int(self._properties.read(talk, STATE)), errors)

    def ping(self, talk: Talk) -> bool:
        if self._port:
            self._port.settle(talk)
            return self.ask_position(talk, self.poll())
        # In a run the poll waits on the wire behind a setpoint, so this one is padded to the length of both.
        self._status.note_extra_poll()
        return self.ask_position(talk, [line(b"f %d" % self.axis + SETPOINT_BYTES * b" ")])

    def configure(self, talk: Talk) -> float | None:
        self._settle_port(talk)
        talk.send([self._properties.write_request("requested_state", odrive.STATE_IDLE)])
        settings: dict[str, float] = {
            self._current_limit_path: self.rig.limits.torque_Nm / self._torque_constant_Nm_A,
            "controller.config.vel_limit": self.speed_limit_rev_s,
            "controller.config.vel_gain": self.velocity_gain_Nm_s_rev,
            "controller.config.vel_integrator_gain": self.integral_gain_Nm_rev,
            "controller.config.input_mode": odrive.INPUT_PASSTHROUGH,
            "controller.config.control_mode": odrive.CONTROL_MODES[self.mode],
        }
        if self.generation is odrive.LEGACY:  # without it, the torque falls short whenever the speed changes
            settings["motor.config.bEMF_FF_enable"] = 1
        for path, value in settings.items():
            self._properties.change(talk, path, value)
        if self.torque_wanted:
            self._status.include_torque(self._torque_schedule(talk))
        if not self._properties.read(talk, "config.enable_watchdog"):
            return 0.0
        return self._properties.read(talk, "config.watchdog_timeout")

    def _torque_schedule(self, talk: Talk) -> TorqueSchedule:
        period_ticks = self.ticks(TORQUE_PERIOD_S)
        if self.generation is odrive.CURRENT:
            return TorqueSchedule("motor.foc.Iq_measured", self._torque_constant_Nm_A, period_ticks)
        # The current's sign follows the motor's phases, and calibration finds which way the encoder counts by them.
        Nm_per_A = copysign(self._torque_constant_Nm_A, self._properties.read(talk, "encoder.config.direction"))
        return TorqueSchedule("motor.current_control.Iq_measured", Nm_per_A, period_ticks)

    def restore(self, talk: Talk) -> None:
        if self._properties.changed:
            self._settle(talk)
            self._properties.restore(talk)

    def clear_errors(self, talk: Talk) -> bool:
        self._settle_port(talk)
        # The first axis's `sc` clears both. A second could wipe an emergency stop that has been made since.
        if self._port is None or self._port.may_clear_errors:
            talk.send([line(b"u %d" % self.axis), line(b"sc")])
        if self._port:
            self._port.note_errors_cleared()
        self._read_state(talk)
        return True

    def explain(self, talk: Talk) -> str | None:
        self._settle(talk)
        if self.generation is odrive.CURRENT:
            return self._explanation({}, int(self._properties.try_read(talk, "procedure_result") or 0))
        words = {}
        for part, bits in odrive.PARTS.items():
            path = "/error" if part == "board" else f"{part}.error"
            words[part] = error_word(self._properties.try_read(talk, path) or 0, bits)
        return self._explanation(words)

    def arm(self, tick: int) -> list[bytes]:
        if tick % self.ticks(odrive.REARM_S) or not self._may_clear_errors() or self.reading.state == ARMED:
            return []
        # On a v3.6, `sc` would clear the other axis's errors too.
        clear = self._properties.write_request("error", 0) if self.generation is odrive.LEGACY else line(b"sc")
        return [clear, self._properties.write_request("requested_state", odrive.STATE_CLOSED_LOOP)]

    def disarm(self, tick: int) -> list[bytes]:
        self._status.note_commanded(False)
        if tick % max(4, self.ticks(odrive.REDISARM_S)):
            request = self._next_request()
            return [request] if request else []
        return [self._properties.write_request("requested_state", odrive.STATE_IDLE), line(b"v %d 0 0" % self.axis)]

    def poll(self) -> list[bytes]:
        if self._port:
            request = self._port.request(with_property=False)
            return [request] if request else []
        self._status.note_extra_poll()
        return [line(b"f %d" % self.axis)] if self._limiter is None or self._limiter.admit() else []

    def command(self, torque_Nm: float, velocity_rev_s: float) -> list[bytes]:
        # In fixed point, a number that is cut short is smaller, never larger.
        # The feed-forward is always sent, since the drive would otherwise keep the last one.
        self._status.note_commanded(True)
        if torque := self._status.torque:
            self.reading.age_torque(torque.period_ticks)
        if self.mode == "torque":
            return [line(b"c %d %.6f" % (self.axis, torque_Nm)), self._next_request()]
        return [line(b"v %d %.4f %.5f" % (self.axis, velocity_rev_s, torque_Nm)), self._next_request()]

    def _next_request(self) -> bytes:
        """Return this tick's poll or request for a property, or nothing if too many answers are still to come."""
        if self._port:
            return self._port.request(with_property=True)
        self._ticks += 1
        if self._limiter is not None and not self._limiter.admit():
            return b""
        path = self._status.next_property(self._ticks)
        return line(b"f %d" % self.axis) if path is None else self._properties.read_request(path)

    def property_request(self, tick: int) -> bytes:
        """Return the request that a shared port is to add to its polls, or nothing."""
        self._status.note_answer_lost()
        path = self._status.next_property(tick)
        return b"" if path is None else self._properties.read_request(path)

    def take(self, packets: list[bytes]) -> None:
        if self._port is None:
            self._take_alone(packets)
        elif self._port.axes[0] is self:  # both drivers are given the same bytes
            self._port.take(packets)

    def _take_alone(self, packets: list[bytes]) -> None:
        for data in packets:
            lines = self._lines.feed(data)
            if self._limiter is not None:
                self._limiter.note_answers(len(lines))
            for received in lines:
                text = checked_text(received)
                if text is not None and FEEDBACK.fullmatch(text):
                    self._status.note_poll_answered()
                elif text is not None:
                    self.take_set_up_answer(text)
                self.take_answer(text, self._ticks)

    def take_set_up_answer(self, text: bytes) -> None:
        """Take a line as the answer to the last question that was asked outside the tick."""
        if NUMBER.fullmatch(text):
            self._properties.take_number(float(text))
        else:
            self._properties.take_message(text)

    def take_answer(self, text: bytes | None, tick: int) -> None:
        """Take an answer to one of the tick's requests, without its checksum. None stands for a garbled one."""
        if text is None:
            self.reading.rejected += 1
        elif feedback := FEEDBACK.fullmatch(text):
            self.reading.measure(float(feedback[1]), float(feedback[2]))
        elif NUMBER.fullmatch(text):
            self._take_status(float(text), b"." in text, tick)
        else:
            self.reading.rejected += 1
            # Not every board has the temperature's sensor, and a missing current must not hold up the state.
            self._take_status(0.0 if self._status.awaited == TEMPERATURE else nan, True, tick)

    def _take_status(self, value: float, is_measurement: bool, tick: int) -> None:
        """Take a number as the answer to the tick's request for a property, if one of its kind is awaited.

        A measurement has a decimal point, and a state or an error has none. So neither is taken for the other.
        """
        status = self._status
        torque = status.torque
        if status.awaited == TEMPERATURE and is_measurement:
            self.reading.temperature_C = value
        elif torque and status.awaited == torque.path:
            if not is_measurement:
                return
            self.reading.measure_torque(value * torque.Nm_per_A)
        elif status.awaited in (None, TEMPERATURE) or is_measurement or not isfinite(value):
            return
        elif status.awaited != STATE:
            value = float(error_word(value, self.generation.errors))
        if status.take_answer(value, tick, self._error_paths):
            self._report(status.axis_state, status.errors)
