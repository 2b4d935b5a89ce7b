"""A motor and its reel under a servo loop, all at the motor's shaft."""

from dataclasses import dataclass
from math import exp, floor, inf, radians, sin, tau
from random import Random
from typing import Any, Final

from mypy_extensions import mypyc_attr

from firmware_sim.plant.power import Bus, Supply, Winding

STEP_S: Final = 1 / 8000  # the rate of an ODrive's control loop


@dataclass(frozen=True)
class Mechanics:
    inertia_kg_m2: float
    viscous_Nm_s: float = 0.0
    friction_Nm: float = 0.0
    load_Nm: float = 0.0
    """Constant, as from a hanging weight. Someone holds the shaft until the motor first gives torque."""
    load_travel_rev: float = inf
    """Turns from the start, the way the load pulls, at which the weight reaches the floor."""
    counts_per_rev: int = 8192
    current_lag_s: float = 0.001
    encoder_bandwidth_rad_s: float = 1000.0
    start_rev: float = 0.0
    stiction_Nm: float = 0.0
    """The torque that breaks the shaft free. It is never less than the friction."""
    cogging_Nm: float = 0.0
    cogging_per_rev: int = 84
    encoder_noise_deg: float = 0.0
    """White, in rms for each sample of the control loop."""
    encoder_runout_deg: float = 0.0
    """The peak of an error that repeats once a turn."""
    torque_gain: float = 1.0
    winding: Winding | None = None
    supply: Supply | None = None
    seed: int = 0


@mypyc_attr(allow_interpreted_subclasses=True)
class Motor:
    """`J w' = torque + load - viscous w - friction - cogging`, sticking while the rest is within the stiction.

    Torque is `torque_Nm + gain (velocity_rev_s - v) + its integral`, limited, through a first-order lag.
    `v` comes from a phase-locked loop on whole encoder counts. Firmware sets the servo's attributes.
    """

    def __init__(self, mechanics: Mechanics) -> None:
        self.mechanics = mechanics
        # Set by firmware
        self.energised: Any = False  # whatever is true or false, also when compiled
        self.torque_Nm = 0.0
        self.velocity_rev_s = 0.0
        self.gain_Nm_s_rev = 0.0
        self.integral_gain_Nm_rev = 0.0
        self.min_torque_Nm = -inf
        self.max_torque_Nm = inf
        self.back_emf_feedforward = False
        # Set by injected faults
        self.jammed = False
        self.count_gain = 1.0
        self.torque_cut_Nm = inf
        self.extra_load_Nm = 0.0
        self.slip = 0.0
        self.temperature_C = 30.0
        # Set by a span of line
        self.line_Nm = 0.0
        # The truth
        self.angle_rad = 0.0
        self.speed_rad_s = 0.0
        self.peak_torque_Nm = 0.0
        self.first_driven_s = inf
        self._actual_Nm = 0.0
        self._integral_Nm = 0.0
        self._steps = 0
        self._counts_per_rad = mechanics.counts_per_rev / tau
        self._lag_share = 1 - exp(-STEP_S / mechanics.current_lag_s) if mechanics.current_lag_s else 1.0
        self._kick = STEP_S / mechanics.inertia_kg_m2
        self._slowed = 1.0 / (1.0 + mechanics.viscous_Nm_s * self._kick)
        self._rough = bool(
            mechanics.stiction_Nm
            or mechanics.cogging_Nm
            or mechanics.encoder_noise_deg
            or mechanics.encoder_runout_deg
            or mechanics.torque_gain != 1.0
        )
        self._gauss = Random(mechanics.seed).gauss
        self.bus = Bus(mechanics.supply, mechanics.winding)
        self._per_rev = float(mechanics.counts_per_rev)
        self._pll = (2 * mechanics.encoder_bandwidth_rad_s * STEP_S, mechanics.encoder_bandwidth_rad_s**2 * STEP_S)
        self.restart_encoder(mechanics.start_rev)

    def restart_encoder(self, position_rev: float = 0.0) -> None:
        self._counts = position_rev * self.mechanics.counts_per_rev // 1.0 + 0.5
        self._estimate = self._counts
        self._estimate_rate = 0.0

    def forget_integral(self) -> None:
        self._integral_Nm = 0.0

    def jump_encoder(self, turns_rev: float) -> None:
        self._counts += turns_rev * self.mechanics.counts_per_rev
        self._estimate += turns_rev * self.mechanics.counts_per_rev

    @property
    def measured_rev(self) -> float:
        return (self._estimate - 0.5) / self._per_rev

    @property
    def measured_rev_s(self) -> float:
        return self._estimate_rate / self._per_rev

    @property
    def measured_Nm(self) -> float:
        return self._actual_Nm

    def advance(self, time_s: float) -> None:
        steps = floor(time_s / STEP_S + 1e-6) - self._steps
        if steps <= 0:
            return
        m = self.mechanics
        if self.energised:
            cut = self.torque_cut_Nm
            low = self.min_torque_Nm if self.min_torque_Nm > -cut else -cut
            high = self.max_torque_Nm if self.max_torque_Nm < cut else cut
            feed = self.torque_Nm
            integral = self._integral_Nm
            gain = self.gain_Nm_s_rev / self._per_rev
            if self.first_driven_s == inf and (feed or (gain and self.velocity_rev_s)):
                self.first_driven_s = self._steps * STEP_S
        else:
            low = 0.0
            high = 0.0
            feed = 0.0
            integral = 0.0
            gain = 0.0
        self._steps += steps
        kick = self._kick
        slowed = self._slowed
        if m.winding and self.energised:
            least, most = m.winding.torque_range_Nm(self.speed_rad_s, self.bus.voltage_V)
            low, high = min(max(low, least), high), max(min(high, most), low)
            if not self.back_emf_feedforward:
                kick = STEP_S / (m.inertia_kg_m2 + m.winding.lagging_inertia_kg_m2(m.current_lag_s))
                slowed = 1.0 / (1.0 + m.viscous_Nm_s * kick)
        if m.supply:
            self.bus.draw(self._actual_Nm if self.energised else 0.0, self.speed_rad_s, steps * STEP_S)
        target = high if feed > high else low if feed < low else feed
        if gain:
            integral_gain = self.integral_gain_Nm_rev / self._per_rev * STEP_S
            wanted_rate = self.velocity_rev_s * self._per_rev
        load = self.extra_load_Nm + self.line_Nm
        if m.load_Nm and self.first_driven_s < inf:
            fallen_rev = (self.angle_rad if m.load_Nm > 0 else -self.angle_rad) / tau
            load += m.load_Nm if fallen_rev < m.load_travel_rev else 0.0

        grip = inf if self.jammed else m.friction_Nm * kick
        count_step = self.count_gain * self._counts_per_rad * STEP_S
        lag = self._lag_share
        pll_p, pll_i = self._pll
        actual = self._actual_Nm
        speed = self.speed_rad_s
        counts = self._counts
        estimate = self._estimate
        rate = self._estimate_rate
        turned = 0.0
        back = -grip
        step_s = STEP_S
        error_counts = 0.0
        if rough := self._rough:
            per_deg = self._counts_per_rad * radians(1)
            noise = m.encoder_noise_deg * per_deg
            runout = m.encoder_runout_deg * per_deg * self.count_gain
            breakaway = max(grip, m.stiction_Nm * kick)
        while steps:
            steps -= 1
            if gain:
                error = wanted_rate - rate
                target = feed + integral + gain * error
                if low <= target <= high:
                    integral += integral_gain * error
                else:
                    target = high if target > high else low
            actual += lag * (target - actual)
            if rough:
                angle = self.angle_rad + turned * step_s
                push = (m.torque_gain * actual + load - m.cogging_Nm * sin(m.cogging_per_rev * angle)) * kick
                moved = (speed + push) * slowed
                # A shaft that comes to rest must break free again.
                speed = moved if moved * speed > 0.0 or not -breakaway <= push <= breakaway else 0.0
                error_counts = runout * sin(angle) + (self._gauss(0.0, noise) if noise else 0.0)
            else:
                speed = (speed + (actual + load) * kick) * slowed
            speed = speed - grip if speed > grip else speed + grip if speed < back else 0.0
            turned += speed
            counts += speed * count_step
            estimate += rate * step_s
            miss = floor(counts + error_counts) + 0.5 - estimate
            estimate += pll_p * miss
            rate += pll_i * miss
        self.angle_rad += turned * STEP_S
        self._actual_Nm = actual
        self.speed_rad_s = speed
        self._counts = counts
        self._estimate = estimate
        self._estimate_rate = rate
        self._integral_Nm = integral
        if (given_Nm := abs(target) * m.torque_gain) > self.peak_torque_Nm:
            self.peak_torque_Nm = given_Nm
