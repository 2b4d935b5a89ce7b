"""What a scale would cost on a bench: the error that it brings, the time that it takes, and the risks that it runs.

A cost is a rough error as a share of the flight's length. It only has to rank scales, so the weights on its terms are
rough too. A rehearsal gives the real error.

In this file, `length`, `time` and `force` are a scale's three factors, in orbital units per bench unit.
"""

from math import sqrt

from tethercore.coupling import single_motor_line, span_line
from tethercore.coupling.sizing import Capacity, Demand

FRICTION_MARGIN = 0.2
"""A reel's friction drifts by about this share, either way, as it warms and wears."""
MASS_RATIO = 8.0
"""The scaled end mass should be at least this many times the reel's mass on the line. Less than that has a cost."""
MIN_MASS_RATIO = 2.0
"""Below this ratio, the two masses bounce on the capped line too fast for the delay."""
MAX_GAIN_RAD = 0.4
"""The limit on the law's damping over the reel's mass, times the delay. The reel chatters near twice this."""
MAX_STRETCH = 0.02
"""The limit on the stretch that the integral term is asked to take out, as a share of the length."""
MAX_PERIOD_GAIN = 0.5
"""The limit on what comes back, a period later, of a change in tension. The reel rocks near twice this."""
MAX_DITHER = 0.02
"""The limit on the tension's dither, as a share of what the motor can give. Much more is taken for an unstable loop."""
ERROR_PER_MINUTE = 0.0003
"""One minute less on the bench is worth this much error, as a share of the length."""


def single_motor_cost(length: float, time: float, force: float, demand: Demand, bench: Capacity) -> float:
    """Return the cost of a scale on a bench with one motor."""
    bandwidth_rad_s = bench.bandwidth_rad_s
    orbital_reel_kg = bench.reel_mass_kg * force * time * time / length
    mass_ratio = demand.mass_kg / orbital_reel_kg
    pace_1_s = _pace_1_s(time, demand)
    # The line's stiffness is capped, so it stretches by this share of the length until the integral term catches up.
    stretch = demand.tension_N * time * time / (orbital_reel_kg * bandwidth_rad_s * bandwidth_rad_s * demand.length_m)
    integral_1_s = bandwidth_rad_s * single_motor_line.INTEGRAL_SHARE

    # `stray_N` is the force on the bench that is wrongly read as tension. Noise adds to it through the line's damping.
    droop_error = 0.0
    gain_rad = 0.0
    if demand.holds_speed:
        # It is the end mass that bounces, so the integral term must be slower and the damping higher.
        integral_share = min(
            single_motor_line.INTEGRAL_SHARE, single_motor_line.BOUNCING_INTEGRAL_SHARE / sqrt(mass_ratio)
        )
        integral_1_s = bandwidth_rad_s * integral_share
        stray_N = 0.01 * bench.reel_mass_kg * bandwidth_rad_s * sqrt(mass_ratio) * bench.noise_m_s
    elif demand.angle_gain_Nm_rad:
        # A reel that follows an angle gives way under the tension, and under friction that is not as believed.
        stray_N = 0.002 * bench.reel_mass_kg * bandwidth_rad_s * bench.noise_m_s
        load_N = demand.tension_N / force + FRICTION_MARGIN * bench.friction_N
        droop_error = load_N * bench.radius_m**2 / demand.angle_gain_Nm_rad * length / demand.length_m
    else:
        # Friction that is not as believed reads as tension. A sticking reel needs that share to break free.
        speed_m_s = demand.rate_m_s * time / length
        stray_N = FRICTION_MARGIN * (bench.friction_N + 0.3 * bench.viscous_N_s_m * speed_m_s)
        stray_N += 0.02 * bench.reel_mass_kg * bandwidth_rad_s * bench.noise_m_s
        gain_rad = demand.damping_N_s_m / orbital_reel_kg * time * bench.delay_s

    tension_error = _tension_error(stray_N, force, demand)
    stretch_error = _stretch_error(stretch, 10 * pace_1_s / integral_1_s)
    sampling_error = 0.5 * pace_1_s * bench.period_s  # a command is half a tick old on average
    heavy_reel_error = 0.0005 * _excess(MASS_RATIO, mass_ratio) ** 2
    bounce_risk = 0.1 * _excess(MIN_MASS_RATIO, mass_ratio)
    chatter_risk = 0.1 * _excess(gain_rad, MAX_GAIN_RAD)
    stretch_risk = 0.1 * _excess(stretch, MAX_STRETCH)
    error = tension_error + stretch_error + sampling_error + droop_error + heavy_reel_error
    dither_risk = 0.1 * _excess(demand.dither_N / force, MAX_DITHER * bench.force_N)
    period_risk = _period_risk(demand, orbital_reel_kg, orbital_reel_kg * (bandwidth_rad_s / time) ** 2)
    risk = bounce_risk + chatter_risk + stretch_risk + dither_risk + period_risk
    return _total(error, risk, demand.duration_s / time)


def two_motor_cost(length: float, time: float, force: float, demand: Demand, bench: Capacity) -> float:
    """Return the cost of a scale on a bench with a puller."""
    span = bench.span
    assert span
    delay_s = span.puller_delay_s + span.cell_delay_s
    bench_end_kg = demand.mass_kg * length / (force * time * time)
    pace_1_s = _pace_1_s(time, demand)
    stiffness_N_m = span_line.LineBounds(
        span.stiffness_N_m, span.puller_delay_s, span.cell_delay_s, bench_end_kg, demand.holds_speed
    ).stiffness_N_m
    # The puller renders no stiffer a line than that, so it stretches by this share until the integral term catches up.
    stretch = demand.tension_N / force / stiffness_N_m * length / demand.length_m
    integral_1_s = span_line.INTEGRAL_SHARE * sqrt(stiffness_N_m / bench_end_kg)

    stray_N = 0.1 * span.stray_N  # a false tension matters little while the reel sets the length
    following_error = 0.0
    gain_rad = 0.0
    if demand.angle_gain_Nm_rad:
        # A reel that follows an angle gives way under the tension.
        droop_m = demand.tension_N / force * bench.radius_m**2 / demand.angle_gain_Nm_rad
        following_error = droop_m * length / demand.length_m
    elif not demand.holds_speed:
        # Under a tension law, the cell's error and the deployer's friction both count in full. The model feels the
        # tension late, and also feels what accelerates the reel.
        stray_N = span.stray_N + FRICTION_MARGIN * bench.friction_N
        gain_rad = demand.damping_N_s_m * length / (force * time) / bench.reel_mass_kg * bench.delay_s
        following_error = 0.5 * pace_1_s * delay_s + 0.3 * bench.reel_mass_kg / bench_end_kg

    tension_error = _tension_error(stray_N, force, demand)
    stretch_error = _stretch_error(stretch, pace_1_s / integral_1_s)
    chatter_risk = 0.1 * _excess(gain_rad, MAX_GAIN_RAD)
    # `check` refuses an end mass that bounces on the span too fast for the delay, so keep a tenth clear of that.
    bounce_rad = sqrt(span.stiffness_N_m / bench_end_kg) * delay_s
    bounce_risk = _excess(bounce_rad, 0.9 * span_line.MAX_BOUNCE_RAD)
    error = tension_error + stretch_error + following_error
    period_risk = _period_risk(
        demand, bench.reel_mass_kg * force * time * time / length, stiffness_N_m * force / length
    )
    return _total(error, chatter_risk + bounce_risk + period_risk, demand.duration_s / time)


def _period_risk(demand: Demand, reel_kg: float, stiffness_N_m: float) -> float:
    """Return the risk that a law which is asked once a period rocks the reel on the bench's softer line.

    A change of tension moves the reel against its own mass, or against the line if the period is long. The law reads
    that as a rate, and answers with a change the other way. The two arguments are in orbital units.
    """
    if not demand.period_s or demand.holds_speed:
        return 0.0
    give_m_s_N = min(demand.period_s / reel_kg, 2.0 / (stiffness_N_m * demand.period_s))
    return 0.1 * _excess(demand.law_damping_N_s_m * give_m_s_N, MAX_PERIOD_GAIN)


def _pace_1_s(time: float, demand: Demand) -> float:
    """Return the share of the whole length that is paid out in one second on the bench, at the greatest rate."""
    return demand.rate_m_s / demand.length_m * time


def _tension_error(stray_N: float, force: float, demand: Demand) -> float:
    """Return the error from a false force on the bench, which goes with its share of the mean tension."""
    return 1.5 * stray_N * force / max(demand.mean_tension_N, 1e-12)


def _stretch_error(stretch: float, lag: float) -> float:
    """Return the error from a line that is too soft. `lag` grows as the flight outpaces the integral term.

    A tension law multiplies the stretch that is left, so the error may be larger than the stretch itself.
    """
    return stretch * min(2.5, 0.1 + lag)


def _excess(value: float, limit: float) -> float:
    """Return the share by which a value is over a limit, or zero if it is not."""
    return max(0.0, value / limit - 1.0)


def _total(error: float, risk: float, bench_s: float) -> float:
    """Return one cost. Each minute counts for more as a run gets longer, and a small risk outweighs both the others."""
    minutes = bench_s / 60
    return (error + ERROR_PER_MINUTE * minutes * (1 + minutes / 3)) * (1 + 100 * risk) + risk
