"""An emulated motor, as a drive's firmware commands and reads it."""

from dataclasses import replace
from math import floor, inf, tau
from typing import Any

from mypy_extensions import mypyc_attr

from firmware_sim.plant.mechanics import Mechanics, MotorFaults
from firmware_sim.plant.power import DcBus
from firmware_sim.plant.shaft_dynamics import STEP_S, ShaftDynamics


def _blank(kind: Any) -> Any:
    """Return an instance whose constructor has not run, for a copy to fill in."""
    return kind.__new__(kind)


@mypyc_attr(allow_interpreted_subclasses=True)
class Motor:
    """An emulated motor with its reel and encoder, under a servo loop. Every quantity is at the motor's shaft.

    A `Firmware` is given one. It sets the attributes from `energised` to `back_emf_feedforward`, and reads
    `measured_rev`, `measured_rev_s`, `measured_Nm`, `temperature_C` and `bus`.

    With inertia `J` and speed `w`, the shaft obeys `J w' = torque + load - viscous w - friction - cogging`, and it
    sticks while the other torques are within the stiction. The torque is `torque_Nm + gain (velocity_rev_s - v)` plus
    the integral term, limited, through a first-order lag. `v` is `measured_rev_s`. Zero gain thus gives torque control.

    Args:
        mechanics: The true inertia, friction, encoder and supply.

    Attributes:
        energised: Whether the power stage is on. While it is off, the shaft coasts.
        torque_Nm: The torque setpoint, which under speed control is a feed-forward.
        velocity_rev_s: The speed setpoint.
        gain_Nm_s_rev: The proportional gain of the speed loop. Zero turns the loop off.
        integral_gain_Nm_rev: The integral gain of the speed loop.
        min_torque_Nm: The lower limit of the torque, which is normally negative.
        max_torque_Nm: The upper limit of the torque.
        back_emf_feedforward: Whether the current loop makes up for the back-EMF. If not, the motor seems heavier.
        bus: The DC bus, with `voltage_V`, `current_A`, `overvoltage`, and `brake_resistor`, which firmware may set.
        line_Nm: The torque that a span of line puts on the shaft.
        first_driven_s: When the motor was first told to give torque, or infinity. Injected faults are timed from it.
        injected_faults: What injected faults do to it now.
        shaft_dynamics: The state of the shaft, the servo loop and the encoder.

    Example:
        A torque of 0.01 Nm on 0.001 kg m^2 gives 10 rad/s in a second.

        >>> from firmware_sim import Motor
        >>> from firmware_sim.plant.mechanics import Mechanics
        >>> motor = Motor(Mechanics(inertia_kg_m2=0.001))
        >>> motor.energised = True
        >>> motor.torque_Nm = 0.01
        >>> motor.advance(1.0)
        >>> round(motor.speed_rad_s, 1), round(motor.measured_rev, 1)
        (10.0, 0.8)
    """

    def __init__(self, mechanics: Mechanics) -> None:
        self._mechanics = mechanics
        self.energised: Any = False  # untyped, so that compiled code too takes anything that is true or false
        self.torque_Nm = 0.0
        self.velocity_rev_s = 0.0
        self.gain_Nm_s_rev = 0.0
        self.integral_gain_Nm_rev = 0.0
        self.min_torque_Nm = -inf
        self.max_torque_Nm = inf
        self.back_emf_feedforward = False
        self.bus = DcBus(mechanics.supply, mechanics.winding)
        self.line_Nm = 0.0
        self.first_driven_s = inf
        self.injected_faults = MotorFaults()
        self.shaft_dynamics = ShaftDynamics(mechanics)
        self._steps = 0

    def __reduce__(self) -> tuple[Any, ...]:
        """Compiled, the usual state would leave out the attributes that a user's subclass adds."""
        untyped: Any = self
        state = untyped.__getstate__() | getattr(untyped, "__dict__", {})
        return _blank, (type(self),), state

    @property
    def mechanics(self) -> Mechanics:
        """The true parameters. New ones act from the next step, except those of the encoder's counts and the bus."""
        return self._mechanics

    @mechanics.setter
    def mechanics(self, value: Mechanics) -> None:
        self._mechanics = value
        self.shaft_dynamics.set_mechanics(value)

    def advance(self, time_s: float) -> None:
        """Run the motor up to a time, with its setpoints held. The emulator does this before it calls the firmware.

        Args:
            time_s: The time since the start. It is rounded down to a whole step of the 8 kHz loop, and a time that
                has already been reached does nothing.
        """
        steps = floor(time_s / STEP_S + 1e-6) - self._steps
        if steps <= 0:
            return
        if self.energised:
            self._run_energised(steps)
        else:
            self._run_coasting(steps)
        self._steps += steps

    def _run_energised(self, steps: int) -> None:
        mechanics = self._mechanics
        dynamics = self.shaft_dynamics
        if self.first_driven_s == inf and (self.torque_Nm or (self.gain_Nm_s_rev and self.velocity_rev_s)):
            self.first_driven_s = self._steps * STEP_S
        cut_Nm = self.injected_faults.torque_cut_Nm
        min_Nm = self.min_torque_Nm if self.min_torque_Nm > -cut_Nm else -cut_Nm
        max_Nm = self.max_torque_Nm if self.max_torque_Nm < cut_Nm else cut_Nm
        inertia_kg_m2 = mechanics.inertia_kg_m2
        if winding := mechanics.winding:
            min_reachable_Nm, max_reachable_Nm = winding.torque_range_Nm(dynamics.speed_rad_s, self.bus.voltage_V)
            raised_min_Nm = min(max(min_Nm, min_reachable_Nm), max_Nm)
            max_Nm = max(min(max_Nm, max_reachable_Nm), min_Nm)
            min_Nm = raised_min_Nm
            if not self.back_emf_feedforward:
                inertia_kg_m2 += winding.lagging_inertia_kg_m2(mechanics.current_lag_s)
        if mechanics.supply:
            self.bus.draw(dynamics.torque_Nm, dynamics.speed_rad_s, steps * STEP_S)
        dynamics.integrate(
            steps,
            inertia_kg_m2,
            self._total_load_Nm(),
            self.injected_faults,
            feedforward_Nm=self.torque_Nm,
            velocity_rev_s=self.velocity_rev_s,
            gain_Nm_s_rev=self.gain_Nm_s_rev,
            integral_gain_Nm_rev=self.integral_gain_Nm_rev,
            min_Nm=min_Nm,
            max_Nm=max_Nm,
        )

    def _run_coasting(self, steps: int) -> None:
        dynamics = self.shaft_dynamics
        if self._mechanics.supply:
            self.bus.draw(0.0, dynamics.speed_rad_s, steps * STEP_S)
        dynamics.reset_integral()
        dynamics.integrate(steps, self._mechanics.inertia_kg_m2, self._total_load_Nm(), self.injected_faults)

    def _total_load_Nm(self) -> float:
        """The torque from outside: an injected pull, the line, and a weight that has not yet reached the floor."""
        mechanics = self._mechanics
        load_Nm = self.injected_faults.extra_load_Nm + self.line_Nm
        if mechanics.load_Nm and self.first_driven_s < inf:
            angle_rad = self.shaft_dynamics.angle_rad
            fallen_rev = (angle_rad if mechanics.load_Nm > 0 else -angle_rad) / tau
            load_Nm += mechanics.load_Nm if fallen_rev < mechanics.load_travel_rev else 0.0
        return load_Nm

    def forget_integral(self) -> None:
        """Set the speed loop's integral term to zero. Turning the power stage off does that too."""
        self.shaft_dynamics.reset_integral()

    def restart_encoder(self, position_rev: float = 0.0) -> None:
        """Start the encoder's count and its estimates again, as a reboot does.

        Args:
            position_rev: What it then reads, rounded down to a whole count.
        """
        self.shaft_dynamics.restart_encoder(position_rev)

    def jump_encoder(self, turns_rev: float) -> None:
        """Shift the encoder's reading, with no motion of the shaft.

        Args:
            turns_rev: What is added to `measured_rev`.
        """
        self.shaft_dynamics.jump_encoder(turns_rev)

    def apply_injected_faults(self, faults: MotorFaults) -> None:
        """Replace the injected faults. The emulator calls this whenever one starts or ends.

        Args:
            faults: The effect of all the faults that act from now on.
        """
        self.injected_faults = faults

    def apply_line_torque(self, torque_Nm: float) -> None:
        """Load the shaft with a span of line. The emulated span calls this in each of its steps.

        Args:
            torque_Nm: The line's torque, which is held until the next call.
        """
        self.line_Nm = torque_Nm

    def count_as_driven_from(self, time_s: float) -> None:
        """Take this as the time at which it was first driven, unless it has one. A puller thus starts its deployer.

        Args:
            time_s: When the other motor was first driven, or infinity if it has not been.
        """
        if self.first_driven_s == inf:
            self.first_driven_s = time_s

    # What a drive measures

    @property
    def measured_rev(self) -> float:
        """The position, as a phase-locked loop estimates it from whole encoder counts."""
        return self.shaft_dynamics.measured_rev

    @property
    def measured_rev_s(self) -> float:
        """The velocity, as a phase-locked loop estimates it from whole encoder counts."""
        return self.shaft_dynamics.measured_rev_s

    @property
    def measured_Nm(self) -> float:
        """The torque, as the drive works it out from the current."""
        return self.shaft_dynamics.torque_Nm

    @property
    def temperature_C(self) -> float:
        """The temperature of the power stage, which only an injected fault raises."""
        return self.injected_faults.temperature_C

    @temperature_C.setter
    def temperature_C(self, value: float) -> None:
        self.injected_faults = replace(self.injected_faults, temperature_C=value)

    # The true state, which a drive could not measure. The emulator reads it from `shaft_dynamics`.

    @property
    def angle_rad(self) -> float:
        """The true angle through which the shaft has turned since the start."""
        return self.shaft_dynamics.angle_rad

    @angle_rad.setter
    def angle_rad(self, value: float) -> None:
        self.shaft_dynamics.set_motion(value, self.speed_rad_s)

    @property
    def speed_rad_s(self) -> float:
        """The true speed of the shaft."""
        return self.shaft_dynamics.speed_rad_s

    @speed_rad_s.setter
    def speed_rad_s(self, value: float) -> None:
        self.shaft_dynamics.set_motion(self.angle_rad, value)

    @property
    def peak_torque_Nm(self) -> float:
        """The largest true torque that the servo loop has commanded, in either direction."""
        return self.shaft_dynamics.peak_torque_Nm

    @peak_torque_Nm.setter
    def peak_torque_Nm(self, value: float) -> None:
        self.shaft_dynamics.set_peak_torque(value)

    # Injected faults, one at a time. The emulator sets them all together, by `apply_injected_faults`.

    @property
    def jammed(self) -> bool:
        """Whether the shaft is locked."""
        return self.injected_faults.jammed

    @jammed.setter
    def jammed(self, value: bool) -> None:
        self.injected_faults = replace(self.injected_faults, jammed=value)

    @property
    def count_gain(self) -> float:
        """The counts that the encoder gives for each true one: 0 if it is frozen, -1 if it is reversed."""
        return self.injected_faults.count_gain

    @count_gain.setter
    def count_gain(self, value: float) -> None:
        self.injected_faults = replace(self.injected_faults, count_gain=value)

    @property
    def torque_cut_Nm(self) -> float:
        """A limit on the torque, of which the firmware knows nothing."""
        return self.injected_faults.torque_cut_Nm

    @torque_cut_Nm.setter
    def torque_cut_Nm(self, value: float) -> None:
        self.injected_faults = replace(self.injected_faults, torque_cut_Nm=value)

    @property
    def extra_load_Nm(self) -> float:
        """A torque on the shaft from outside."""
        return self.injected_faults.extra_load_Nm

    @extra_load_Nm.setter
    def extra_load_Nm(self, value: float) -> None:
        self.injected_faults = replace(self.injected_faults, extra_load_Nm=value)

    @property
    def slip(self) -> float:
        """The share of the spool's turning that the line does not follow."""
        return self.injected_faults.slip

    @slip.setter
    def slip(self, value: float) -> None:
        self.injected_faults = replace(self.injected_faults, slip=value)
