"""What an outside controller can be told, and what it can answer."""

from collections.abc import Sequence

from tethercore.config.mission import Mission
from tethercore.laws.base import Brake, Command, Rate, Seen, Tension

ANGLES = ("pitch_rad", "pitch_rate_rad_s", "roll_rad", "roll_rate_rad_s")
READINGS = ("time_s", "dt_s", "length_m", "rate_m_s", "counts", *ANGLES, "tension_N", "target_m")
COMMANDS: dict[str, type[Tension | Rate | Brake]] = {"tension_N": Tension, "rate_m_s": Rate, "brake_turns": Brake}
CURRENT = "current_A"


def reading(name: str, seen: Seen, mission: Mission, target_m: float) -> float:
    if name == "counts":
        assert mission.sensors and mission.sensors.count_m
        return round(seen.length_m / mission.sensors.count_m)
    return target_m if name == "target_m" else float(getattr(seen, name))


def command_of(outputs: dict[str, float]) -> Command:
    name = next(name for name in outputs if name in COMMANDS)
    return COMMANDS[name](outputs[name], current_A=outputs.get(CURRENT, 0.0))


def check_signals(inputs: Sequence[str], outputs: Sequence[str], mission: Mission) -> None:
    """Raise ValueError if this mission has no sensor for an input, or nothing that could obey an output."""
    sensors = mission.sensors
    if not (sensors and sensors.period_s):
        raise ValueError("flight software runs at a fixed period. Give that as sensors.period_s")
    for name in inputs:
        if name == "counts" and not sensors.count_m:
            raise ValueError("its input counts needs sensors.count_m")
        if name in ANGLES and not sensors.angles:
            raise ValueError(f"its input {name} is not measured with sensors.angles = false")
        if name == "tension_N" and not sensors.tension:
            raise ValueError("its input tension_N is not measured with sensors.tension = false")
    has_brake = bool(mission.deployer and mission.deployer.brake)
    if "brake_turns" in outputs and not has_brake:
        raise ValueError("its output brake_turns needs a [deployer.brake] to set")
    if "rate_m_s" in outputs and has_brake:
        raise ValueError("a [deployer.brake] cannot keep its output rate_m_s. It takes brake_turns or tension_N")
