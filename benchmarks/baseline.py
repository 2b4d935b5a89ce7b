"""The script that a lab would write for the same job: `solve_ivp` once a tick, python-can's virtual bus,
`send_json` and `time.sleep`. It has the same plant, law and capped line, but no supervisor and no log."""

import struct
import time
from math import cos, sin, sqrt, tan, tau

import can
import zmq
from scipy.integrate import solve_ivp

W = sqrt(3.986004418e14 / (6378137 + 220e3) ** 3)
MASS = 10000 * 50 / 10050
TARGET = 1e5
LENGTH_SCALE = 5000
TIME_SCALE = 100
FORCE_SCALE = 2
INERTIA = 7.72e-5
BANDWIDTH = 55
PERIOD = 0.001
S1 = 0.00025**2 / 0.06
FULL = sqrt(S1 * 300 + 0.02**2)


def dumbbell(_, state, tension):
    length, rate, pitch, pitch_rate, roll, roll_rate = state
    swing = (pitch_rate + W) ** 2 + 3 * W * W * cos(pitch) ** 2
    return [
        rate,
        length * (roll_rate**2 + swing * cos(roll) ** 2 - W * W) - tension / MASS,
        pitch_rate,
        -2 * (pitch_rate + W) * (rate / length - roll_rate * tan(roll)) - 1.5 * W * W * sin(2 * pitch),
        roll_rate,
        -2 * roll_rate * rate / length - swing * sin(roll) * cos(roll),
    ]


def run(ticks: int) -> tuple[list[float], list[float], float]:
    """Each tick's microseconds, those of them in the link, and the last length. The stand-in reel is not counted."""
    state = [1000, 58.899, 0, 0, 0, 0]
    step_s = PERIOD * TIME_SCALE
    tension = 0.0
    true_angle = 1000 / LENGTH_SCALE / FULL
    true_speed = 58.899 * TIME_SCALE / LENGTH_SCALE / FULL
    costs_us = []
    link_us = []
    with (
        can.Bus("baseline", "virtual") as bus,
        can.Bus("baseline", "virtual") as reel,
        zmq.Context().socket(zmq.PUB) as publisher,
    ):
        publisher.bind("tcp://127.0.0.1:*")
        start = time.perf_counter()
        for tick in range(ticks):
            feedback = struct.pack("<ff", true_angle / tau, true_speed / tau)
            reel.send(can.Message(arbitration_id=0x29, is_extended_id=False, data=feedback))

            began = time.perf_counter()
            data = bus.recv(0).data
            link_s = time.perf_counter() - began
            angle, speed = (tau * value for value in struct.unpack("<ff", data))
            radius = FULL - S1 * angle / 2
            released = (FULL + radius) * angle / 2
            length = released * LENGTH_SCALE
            rate = speed * radius * LENGTH_SCALE / TIME_SCALE
            gap = (state[0] - length) / LENGTH_SCALE
            gap_rate = (state[1] - rate) * TIME_SCALE / LENGTH_SCALE
            spring = INERTIA / radius**2 * BANDWIDTH * (BANDWIDTH * gap + 1.4 * gap_rate)
            tension = max(0.0, spring * FORCE_SCALE)
            command = MASS * W * W * (3 * length + 2 * (length - TARGET) + 4 * rate / W)
            torque = (tension - command) / FORCE_SCALE * radius
            data = struct.pack("<f", torque)
            sending = time.perf_counter()
            bus.send(can.Message(arbitration_id=0x2E, is_extended_id=False, data=data))
            link_us.append(1e6 * (link_s + time.perf_counter() - sending))
            # Giving the step spares the solver its search for one, as a careful author would.
            state = solve_ivp(dumbbell, (0, step_s), state, args=(tension,), first_step=step_s).y[:, -1].tolist()
            publisher.send_json(
                {
                    "seq": tick,
                    "time_s": tick * step_s,
                    **dict(zip(("length", "rate", "pitch", "pitch_rate", "roll", "roll_rate"), state, strict=True)),
                    "tension": tension,
                    "command": command,
                    "angle": angle,
                    "released": released,
                    "torque": torque,
                }
            )
            costs_us.append(1e6 * (time.perf_counter() - began))

            true_speed += struct.unpack("<f", reel.recv(0).data)[0] / INERTIA * PERIOD
            true_angle += true_speed * PERIOD
            time.sleep(max(0.0, start + (tick + 1) * PERIOD - time.perf_counter()))
    return costs_us, link_us, state[0]
