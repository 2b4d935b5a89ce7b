"""The loop that runs at 8 kHz in a drive: speed controller, current lag, shaft and encoder."""

from math import exp, floor, inf, radians, sin, tau
from random import Random
from typing import Final

from firmware_sim.plant.mechanics import Mechanics, MotorFaults

STEP_S: Final = 1 / 8000  # the period of an ODrive's control loop


class ShaftDynamics:
    """The state of a motor under its servo loop, and the integration of that state.

    The four stages feed each other in every step, and this is the emulator's innermost loop. So `integrate` runs them
    together on local variables, with no call for each stage.
    """

    def __init__(self, mechanics: Mechanics) -> None:
        self.angle_rad = 0.0
        self.speed_rad_s = 0.0
        self.torque_Nm = 0.0
        """The torque as the drive measures it, after the current's lag and before `Mechanics.torque_gain`."""
        self.peak_torque_Nm = 0.0
        self.set_mechanics(mechanics)
        self._brake_Nm = 0.0
        self._integral_Nm = 0.0
        self._gauss = Random(mechanics.seed).gauss
        self._counts_per_rev = float(mechanics.counts_per_rev)
        self._counts_per_rad = mechanics.counts_per_rev / tau
        self._pll_position_gain = 2 * mechanics.encoder_bandwidth_rad_s * STEP_S
        self._pll_rate_gain = mechanics.encoder_bandwidth_rad_s**2 * STEP_S
        self._counts = 0.0
        self._estimate_counts = 0.0
        self._estimate_counts_s = 0.0
        self.restart_encoder(mechanics.start_rev)

    def __getnewargs__(self) -> tuple[Mechanics]:
        """Compiled, a copy is made by the constructor, and is then given this one's attributes."""
        return (self._mechanics,)

    def set_mechanics(self, mechanics: Mechanics) -> None:
        self._mechanics = mechanics
        self._lag_share = 1 - exp(-STEP_S / mechanics.current_lag_s) if mechanics.current_lag_s else 1.0
        self._rough = bool(
            mechanics.stiction_Nm
            or mechanics.cogging_Nm
            or mechanics.encoder_noise_deg
            or mechanics.encoder_runout_deg
            or mechanics.torque_gain != 1.0
        )
        """Whether there is any imperfection that needs the slower form of the step."""

    @property
    def measured_rev(self) -> float:
        return (self._estimate_counts - 0.5) / self._counts_per_rev

    @property
    def measured_rev_s(self) -> float:
        return self._estimate_counts_s / self._counts_per_rev

    def set_motion(self, angle_rad: float, speed_rad_s: float) -> None:
        """Put the shaft at this angle and speed. The encoder does not count the change of angle."""
        self.angle_rad = angle_rad
        self.speed_rad_s = speed_rad_s

    def restart_encoder(self, position_rev: float) -> None:
        """Start the encoder and its estimate at rest, in the middle of the count that holds this position."""
        self._counts = position_rev * self._mechanics.counts_per_rev // 1.0 + 0.5
        self._estimate_counts = self._counts
        self._estimate_counts_s = 0.0

    def jump_encoder(self, turns_rev: float) -> None:
        self._counts += turns_rev * self._mechanics.counts_per_rev
        self._estimate_counts += turns_rev * self._mechanics.counts_per_rev

    def set_brake(self, torque_Nm: float) -> None:
        """Add this to the sliding friction."""
        self._brake_Nm = torque_Nm

    def reset_integral(self) -> None:
        self._integral_Nm = 0.0

    def integrate(
        self,
        steps: int,
        inertia_kg_m2: float,
        load_Nm: float,
        faults: MotorFaults,
        feedforward_Nm: float = 0.0,
        velocity_rev_s: float = 0.0,
        gain_Nm_s_rev: float = 0.0,
        integral_gain_Nm_rev: float = 0.0,
        min_Nm: float = 0.0,
        max_Nm: float = 0.0,
    ) -> None:
        """Run this many steps with every input held. With the defaults the motor gives no torque."""
        mechanics = self._mechanics
        step_s = STEP_S

        # The speed controller, which works in encoder counts, and the current's lag
        gain = gain_Nm_s_rev / self._counts_per_rev
        if gain:
            integral_gain = integral_gain_Nm_rev / self._counts_per_rev * step_s
            setpoint_counts_s = velocity_rev_s * self._counts_per_rev
        command_Nm = max_Nm if feedforward_Nm > max_Nm else min_Nm if feedforward_Nm < min_Nm else feedforward_Nm
        integral_Nm = self._integral_Nm
        lag_share = self._lag_share
        torque_Nm = self.torque_Nm

        # The shaft. Each torque is turned into the change of speed that it makes in one step.
        rad_s_per_Nm = step_s / inertia_kg_m2
        viscous_decay = 1.0 / (1.0 + mechanics.viscous_Nm_s * rad_s_per_Nm)
        friction_rad_s = inf if faults.jammed else (mechanics.friction_Nm + self._brake_Nm) * rad_s_per_Nm
        speed_rad_s = self.speed_rad_s
        speed_sum_rad_s = 0.0

        # The encoder and its phase-locked loop
        counts_per_rad_s = faults.count_gain * self._counts_per_rad * step_s
        pll_position_gain = self._pll_position_gain
        pll_rate_gain = self._pll_rate_gain
        counts = self._counts
        estimate_counts = self._estimate_counts
        estimate_counts_s = self._estimate_counts_s
        error_counts = 0.0

        rough = self._rough
        if rough:
            counts_per_deg = self._counts_per_rad * radians(1)
            noise_counts = mechanics.encoder_noise_deg * counts_per_deg
            runout_counts = mechanics.encoder_runout_deg * counts_per_deg * faults.count_gain
            stiction_rad_s = max(friction_rad_s, mechanics.stiction_Nm * rad_s_per_Nm)

        while steps:
            steps -= 1
            if gain:
                error_counts_s = setpoint_counts_s - estimate_counts_s
                command_Nm = feedforward_Nm + integral_Nm + gain * error_counts_s
                if min_Nm <= command_Nm <= max_Nm:
                    integral_Nm += integral_gain * error_counts_s
                else:
                    command_Nm = max_Nm if command_Nm > max_Nm else min_Nm
            torque_Nm += lag_share * (command_Nm - torque_Nm)

            if rough:
                angle_rad = self.angle_rad + speed_sum_rad_s * step_s
                cogging_Nm = mechanics.cogging_Nm * sin(mechanics.cogging_per_rev * angle_rad)
                change_rad_s = (mechanics.torque_gain * torque_Nm + load_Nm - cogging_Nm) * rad_s_per_Nm
                sliding_rad_s = (speed_rad_s + change_rad_s) * viscous_decay
                # A shaft that comes to rest must break free again.
                if sliding_rad_s * speed_rad_s > 0.0 or not -stiction_rad_s <= change_rad_s <= stiction_rad_s:
                    speed_rad_s = sliding_rad_s
                else:
                    speed_rad_s = 0.0
                error_counts = runout_counts * sin(angle_rad) if runout_counts else 0.0
                error_counts += self._gauss(0.0, noise_counts) if noise_counts else 0.0
            else:
                speed_rad_s = (speed_rad_s + (torque_Nm + load_Nm) * rad_s_per_Nm) * viscous_decay
            if speed_rad_s > friction_rad_s:
                speed_rad_s -= friction_rad_s
            elif speed_rad_s < -friction_rad_s:
                speed_rad_s += friction_rad_s
            else:
                speed_rad_s = 0.0
            speed_sum_rad_s += speed_rad_s

            counts += speed_rad_s * counts_per_rad_s
            estimate_counts += estimate_counts_s * step_s
            residual_counts = floor(counts + error_counts) + 0.5 - estimate_counts
            estimate_counts += pll_position_gain * residual_counts
            estimate_counts_s += pll_rate_gain * residual_counts

        self._integral_Nm = integral_Nm
        self.torque_Nm = torque_Nm
        self.angle_rad += speed_sum_rad_s * step_s
        self.speed_rad_s = speed_rad_s
        self._counts = counts
        self._estimate_counts = estimate_counts
        self._estimate_counts_s = estimate_counts_s
        true_Nm = abs(command_Nm) * mechanics.torque_gain
        if true_Nm > self.peak_torque_Nm:
            self.peak_torque_Nm = true_Nm

    def set_peak_torque(self, peak_torque_Nm: float) -> None:
        """Start the record of the peak torque again from this value."""
        self.peak_torque_Nm = peak_torque_Nm
