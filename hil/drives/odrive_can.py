"""The driver of an ODrive over CANSimple."""

import struct
from collections import Counter
from math import isfinite
from typing import ClassVar, Final

from hil.config.rig import RigKeys
from hil.drives import odrive
from hil.drives.base import ARMED, TORQUE_PERIOD_S, Talk
from hil.drives.odrive_can_guard import ClearGuard
from hil.drives.odrive_can_torque import TorqueFromCurrent
from hil.errors import Refused
from hil.links.base import REMOTE, Frame

GET_VERSION: Final = 0x00
HEARTBEAT: Final = 0x01
ESTOP: Final = 0x02
GET_MOTOR_ERROR: Final = 0x03  # 0.5.6 only
GET_ENCODER_ERROR: Final = 0x04  # 0.5.6 only
GET_CONTROLLER_ERROR: Final = 0x1D  # 0.5.6 only
SET_AXIS_STATE: Final = 0x07
GET_ENCODER_ESTIMATES: Final = 0x09
GET_ENCODER_COUNT: Final = 0x0A  # 0.5.6 only
SET_CONTROLLER_MODE: Final = 0x0B
SET_INPUT_POS: Final = 0x0C
SET_INPUT_VEL: Final = 0x0D
SET_INPUT_TORQUE: Final = 0x0E
SET_LIMITS: Final = 0x0F
GET_IQ: Final = 0x14
GET_TEMPERATURE: Final = 0x15  # 0.6 only; on 0.5.6 it is a sensorless estimate
GET_BUS_VOLTAGE_CURRENT: Final = 0x17
CLEAR_ERRORS: Final = 0x18
SET_VEL_GAINS: Final = 0x1B
HOST_MESSAGES: Final = (
    SET_AXIS_STATE,
    SET_CONTROLLER_MODE,
    SET_INPUT_POS,
    SET_INPUT_VEL,
    SET_INPUT_TORQUE,
    SET_LIMITS,
    CLEAR_ERRORS,
)

STOP_REPEATS: Final = 5  # of an emergency stop that may have been wiped at set-up, in case some are lost
TEMPERATURE_PERIOD_S: Final = 0.1
_FLOAT: Final = struct.Struct("<f")
_FLOATS: Final = struct.Struct("<ff")
_HEARTBEAT: Final = struct.Struct("<IBB2x")


class ODriveCan(odrive.ODrive[Frame]):
    """An ODrive on CAN. Its encoder is polled, so that the drive needs no message rates set and any loop rate works."""

    medium = "can"
    nodes = range(63)
    tick_bits = 135 + 55 + 135
    torque_report_bits: ClassVar[int] = 55 + 135
    """The bit times that a request for the torque and its answer take."""

    def __init__(self, rig_keys: RigKeys) -> None:
        super().__init__(rig_keys)
        self._base_id = rig_keys.drive.node << 5
        self._poll = self._request(GET_ENCODER_ESTIMATES)
        self._temperature_ticks = self.ticks(TEMPERATURE_PERIOD_S)
        self._torque = TorqueFromCurrent(
            rig_keys.drive.torque_constant_Nm_A, rig_keys.limits.torque_Nm, self.ticks(TORQUE_PERIOD_S)
        )
        self._heard: Counter[int] = Counter()
        """How many of each message have come from this node."""
        self._guard = ClearGuard(rig_keys.drive.node, self.ticks(odrive.REARM_S))
        self._answers: dict[int, bytes] = {}

    def can_ids(self) -> set[int]:
        return set(range(self._base_id, self._base_id + 32))

    def _request(self, message: int) -> Frame:
        return self._base_id | message | REMOTE, b""

    def _ask(self, talk: Talk, message: int, tries: int = 4) -> bool:
        before = self._heard[message]
        return talk.ask([self._request(message)], lambda: self._heard[message] > before, tries)

    def connect(self, talk: Talk) -> str:
        self._heard.clear()
        if not self._ask(talk, GET_BUS_VOLTAGE_CURRENT):
            if self._heard:
                raise Refused(
                    "the ODrive is heard but hears nothing: it answers no request. Check the adapter's transmit "
                    "side, that it is not in listen-only mode, and the bus termination."
                )
            nodes = sorted(self._guard.heard_nodes)
            others = f" (heartbeats come from {nodes})" if nodes else ""
            raise self.silent(f"link.bitrate and drive.node{others}")
        # Only 0.6 tells its version, and only 0.5.6 has the count message. Silence alone identifies nothing.
        if self._ask(talk, GET_VERSION):
            identity = self._recognise(*self._answers[GET_VERSION][4:7])
        elif self._ask(talk, GET_ENCODER_COUNT):
            if not self._ask(talk, GET_CONTROLLER_ERROR):  # this message came with 0.5.6
                raise Refused("the ODrive has firmware older than 0.5.6, which may ignore our limits. Flash 0.5.6.")
            identity = self._recognise(0, 5, 6)
            self._guard.count_other_nodes()
        else:
            raise Refused(
                "the drive answers like neither ODrive firmware 0.6 nor 0.5.6, so its error bits cannot be "
                "trusted. Flash one of those, or check drive.protocol and drive.node."
            )
        return identity

    def ping(self, talk: Talk) -> bool:
        # The encoder message also comes unasked, so it cannot time the link.
        return self._ask(talk, GET_BUS_VOLTAGE_CURRENT, tries=1)

    def configure(self, talk: Talk) -> float | None:
        if latched := self._guard.other_error():
            node, error = latched
            raise Refused(
                f"node {node} has {self.describe(error)} latched. If it is this board's other axis, arming would clear "
                "that too. Mend its cause and clear it, or pass --clear-errors."
            )
        talk.send(self.disarm(0) + self._settings_frames())
        return None  # reading it takes endpoint numbers, which change with each firmware build

    def notice(self) -> str:
        return (
            f"Its own limits cannot be read over CAN. They will be set to {self._current_limit_A():.3g} A and "
            f"{self.speed_limit_rev_s:.3g} rev/s, which may be higher. They stay, with new gains, until it reboots."
        )

    def clear_errors(self, talk: Talk) -> bool:
        # The user asked to clear what was latched before, and not an emergency stop that has been made since.
        guard = self._guard
        if not guard.stopped_nodes:
            guard.forget_other_errors()
            guard.note_clearing(self._ticks)
            talk.send(2 * [(self._base_id | CLEAR_ERRORS, b"\0")])
            # The wait lets heartbeats come that are newer than the clearing.
            if talk.wait(lambda: guard.stopped_nodes, odrive.REARM_S):
                for _ in range(STOP_REPEATS):
                    talk.send(self._repeated_stops())
                    talk.wait(lambda: False, odrive.REDISARM_S)
        if guard.stopped_nodes:
            raise Refused(f"node {min(guard.stopped_nodes)} has just had an emergency stop, which stays latched.")
        return True

    def explain(self, talk: Talk) -> str | None:
        if self._may_clear_errors() and self.rig.drive.node in self._guard.stopped_nodes:
            return "Something on the bus sent it an emergency stop."
        if self.generation is odrive.CURRENT:
            return self._explanation({}, _HEARTBEAT.unpack(self._answers.get(HEARTBEAT, bytes(8)))[2])
        if self._may_clear_errors() and (latched := self._guard.other_error()):
            return f"Node {latched[0]} has {self.describe(latched[1])} latched, which arming could have cleared."
        messages = {"motor": GET_MOTOR_ERROR, "encoder": GET_ENCODER_ERROR, "controller": GET_CONTROLLER_ERROR}
        words = {}
        for part, message in messages.items():
            if self._ask(talk, message, tries=2):
                words[part] = int.from_bytes(self._answers[message], "little")
        text = self._explanation(words)
        if words.get("motor", 0) & odrive.PARTS["motor"]["SYSTEM_LEVEL"] and self._ask(talk, GET_BUS_VOLTAGE_CURRENT):
            return (
                f"{text} That is its supply: too low, too high, or unable to take what braking returns. CAN does not "
                f"tell which. It is now at {_FLOATS.unpack(self._answers[GET_BUS_VOLTAGE_CURRENT])[0]:.3g} V."
            )
        return text

    def _current_limit_A(self) -> float:
        return self.rig.limits.torque_Nm / self.rig.drive.torque_constant_Nm_A

    def _settings_frames(self) -> list[Frame]:
        modes = struct.pack("<II", odrive.CONTROL_MODES[self.mode], odrive.INPUT_PASSTHROUGH)
        return [
            (self._base_id | SET_LIMITS, _FLOATS.pack(self.speed_limit_rev_s, self._current_limit_A())),
            (self._base_id | SET_VEL_GAINS, _FLOATS.pack(self.velocity_gain_Nm_s_rev, self.integral_gain_Nm_rev)),
            (self._base_id | SET_CONTROLLER_MODE, modes),
        ]

    def _state_request(self, state: int) -> Frame:
        return self._base_id | SET_AXIS_STATE, struct.pack("<I", state)

    def arm(self, tick: int) -> list[Frame]:
        if not self._guard.may_arm(tick) or not self._may_clear_errors() or self.reading.state == ARMED:
            return []
        self._guard.note_clearing(self._ticks)
        return [
            *self._settings_frames(),
            (self._base_id | CLEAR_ERRORS, b"\0"),
            self._state_request(odrive.STATE_CLOSED_LOOP),
        ]

    def _repeated_stops(self) -> list[Frame]:
        return [(node << 5 | ESTOP, b"") for node in self._guard.stops_to_repeat(self._ticks)]

    def listen(self) -> list[Frame]:
        return self._repeated_stops()

    def disarm(self, tick: int) -> list[Frame]:
        if tick % self.ticks(odrive.REDISARM_S):
            return [self._poll]
        # A setpoint outlasts a disarm, so none is left for whoever arms the drive next.
        frames = [self._state_request(odrive.STATE_IDLE), (self._base_id | SET_INPUT_VEL, bytes(8)), self._poll]
        return frames + self._repeated_stops()

    def poll(self) -> list[Frame]:
        return [self._poll]

    def command(self, torque_Nm: float, velocity_rev_s: float) -> list[Frame]:
        if self.mode == "torque":
            frames = [(self._base_id | SET_INPUT_TORQUE, _FLOAT.pack(torque_Nm)), self._poll]
        else:
            frames = [(self._base_id | SET_INPUT_VEL, _FLOATS.pack(velocity_rev_s, torque_Nm)), self._poll]
        self._ticks += 1
        if not self._ticks % self._temperature_ticks and self.generation is odrive.CURRENT:
            frames.append(self._request(GET_TEMPERATURE))
        if self.torque_wanted and not (self._ticks + 1) % self._torque.period_ticks:  # not in the temperature's tick
            self._torque.note_command(velocity_rev_s)
            self.reading.age_torque(1)
            frames.append(self._request(GET_IQ))
        if self._guard.stopped_nodes:
            frames += self._repeated_stops()
        return frames

    def take(self, packets: list[Frame]) -> None:
        reading = self.reading
        for can_id, data in packets:
            message = can_id - self._base_id
            if message == GET_ENCODER_ESTIMATES and len(data) == 8:
                reading.measure(*_FLOATS.unpack(data))
            elif can_id < 0x800 and can_id & 31 == ESTOP:
                self._guard.note_stop(can_id >> 5)
            elif not 0 <= message < 32:
                if (can_id ^ REMOTE) >> 5 == self.rig.drive.node:
                    reading.strangers += 1  # on 0.5.6 even another program's poll feeds the watchdog
                elif can_id < 0x800 and can_id & 31 == HEARTBEAT and len(data) == 8:
                    self._guard.note_other_heartbeat(can_id >> 5, data)
            elif message in HOST_MESSAGES:
                reading.strangers += 1
            elif len(data) != 8:
                reading.rejected += 1
            else:
                self._heard[message] += 1
                self._answers[message] = data
                if message == HEARTBEAT:
                    error, state, _ = _HEARTBEAT.unpack(data)
                    self._guard.note_own_heartbeat()
                    self._report(state, error)
                elif message == GET_IQ and self.torque_wanted:
                    current_A = _FLOATS.unpack(data)[1]
                    reading.measure_torque(self._torque.torque_Nm(current_A, self.generation is odrive.CURRENT))
                elif message == GET_TEMPERATURE and self.generation is odrive.CURRENT:
                    reading.temperature_C = max(filter(isfinite, _FLOATS.unpack(data)), default=0.0)
