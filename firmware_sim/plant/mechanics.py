"""The parameters of an emulated motor and its reel, and the injected faults that change how they behave."""

from dataclasses import dataclass
from math import inf
from typing import Final

from firmware_sim.plant.power import Supply, Winding

NORMAL_TEMPERATURE_C: Final = 30.0


@dataclass(frozen=True)
class Mechanics:
    """The true parameters of a motor, its reel and its encoder, all referred to the motor's shaft.

    Attributes:
        inertia_kg_m2: The inertia of the rotor and all that it turns.
        viscous_Nm_s: The drag torque for each rad/s.
        friction_Nm: The sliding friction.
        load_Nm: A constant load, as from a hanging weight. The shaft is held until the motor first gives torque.
        load_travel_rev: The turns from the start, the way the load pulls, at which the weight reaches the floor.
        counts_per_rev: The encoder's resolution.
        current_lag_s: The time constant with which the torque follows its command.
        encoder_bandwidth_rad_s: The bandwidth of the phase-locked loop that estimates position and velocity.
        start_rev: What the encoder reads at the start.
        stiction_Nm: The torque that breaks the shaft free. A value under the friction acts as the friction.
        cogging_Nm: The peak of the cogging torque.
        cogging_per_rev: The periods of the cogging torque in one turn.
        encoder_noise_deg: The encoder's white noise, as rms in each sample of the control loop.
        encoder_runout_deg: The peak of an encoder error that repeats once a turn.
        torque_gain: The true torque over the torque that the drive believes it gives.
        winding: The motor's winding, or None for one with no resistance and no back-EMF.
        supply: The power supply, or None for one that holds its voltage whatever braking returns.
        seed: The seed of the encoder's noise.
    """

    inertia_kg_m2: float
    viscous_Nm_s: float = 0.0
    friction_Nm: float = 0.0
    load_Nm: float = 0.0
    load_travel_rev: float = inf
    counts_per_rev: int = 8192
    current_lag_s: float = 0.001
    encoder_bandwidth_rad_s: float = 1000.0
    start_rev: float = 0.0
    stiction_Nm: float = 0.0
    cogging_Nm: float = 0.0
    cogging_per_rev: int = 84
    encoder_noise_deg: float = 0.0
    encoder_runout_deg: float = 0.0
    torque_gain: float = 1.0
    winding: Winding | None = None
    supply: Supply | None = None
    seed: int = 0


@dataclass(frozen=True)
class MotorFaults:
    """What injected faults do to a motor now. The defaults are those of a healthy motor.

    Attributes:
        jammed: Whether the shaft is locked.
        count_gain: The counts that the encoder gives for each true one: 0 if it is frozen, -1 if it is reversed.
        torque_cut_Nm: A limit on the torque, of which the firmware knows nothing.
        extra_load_Nm: A torque on the shaft from outside.
        slip: The share of the spool's turning that the line does not follow.
        temperature_C: The temperature of the power stage.
    """

    jammed: bool = False
    count_gain: float = 1.0
    torque_cut_Nm: float = inf
    extra_load_Nm: float = 0.0
    slip: float = 0.0
    temperature_C: float = NORMAL_TEMPERATURE_C
