"""The warnings that any flight can earn, on a bench or off it. Each function gives its texts by their names."""

from typing import Final

from tethercore.actuators.actuator import Actuator
from tethercore.config.mission import Mission
from tethercore.control.sensors import Sensors
from tethercore.control.sequencer import PhaseSequencer
from tethercore.dynamics.plant import Plant
from tethercore.sim.metrics import ATMOSPHERE_M, Metrics, SafetyMetrics

MISSED_TARGET_HINT: Final = "Look at the law's gains, initial.rate_m_s and duration_s."
RUNNING_SHARE: Final = 0.05  # of the peak rate
RUNNING_S: Final = 600.0
"""A line is still running out if it is faster than that share, or would come to its end within this time."""


def reel_warnings(actuator: Actuator, mission: Mission) -> dict[str, str]:
    found = actuator.measured.warnings() if actuator.measured else {}
    if not actuator.rate_is_matched():
        ejection_m_s = mission.initial.rate_m_s
        first_m_s = actuator.first_rate_m_s or 0.0
        effect = "snaps taut and the body bounces" if ejection_m_s > first_m_s else "starts slack"
        found["rate-mismatch"] = (
            f"The end body leaves at {ejection_m_s:.4g} m/s, but the law's first rate is {first_m_s:.4g} m/s, so "
            f"the line {effect}. To match them, set initial.rate_m_s = {first_m_s:.4g}."
        )
    if (deployer := actuator.deployer) and deployer.beyond_limits_s:
        found["deployer-limit"] = (
            f"For {deployer.beyond_limits_s:.3g} s the rate was kept by a tension outside the [deployer]'s limits. "
            "A real one would have stalled or slipped."
        )
    return found


def phase_warnings(sequencer: PhaseSequencer, finished: bool) -> dict[str, str]:
    found = {}
    if finished and not sequencer.is_complete(True):
        uncut = ", so the line was never cut" if sequencer.phases[-1].keys.cut else ""
        found["phase-unfinished"] = (
            f"The flight's time ran out in phase {sequencer.number}, counting from 0, before that came to its end"
            f"{uncut}. Look at its end and at duration_s."
        )
    if sequencer.skipped:
        numbers = " and ".join([str(number) for number in sequencer.skipped])
        found["phase-skipped"] = (
            f"Phase {numbers}, counting from 0, was over as soon as it began. Its until_s counts from the flight's "
            "start; for_s counts from its own."
        )
    return found


def sensor_warnings(sensors: Sensors, finished: bool) -> dict[str, str]:
    if not (finished and (waiting := sensors.waiting_failures())):
        return {}
    names = ", ".join(f"sensors.failures.{number}" for number in waiting)
    return {"failure-skipped": f"The flight never came to the time or the length of {names}."}


def end_warnings(actuator: Actuator, plant: Plant, safety: SafetyMetrics, goes_on: bool) -> dict[str, str]:
    """`goes_on` says that the flight is over, but that its line is whole."""
    found = {}
    if (end := actuator.line_end) and end.arrival_m_s is None and goes_on:
        rate_m_s = plant.body.reach_m_s
        left_m = max(0.0, end.line_m - plant.body.reach_m + plant.tension_N / plant.stiffness_N_m)
        if rate_m_s > min(RUNNING_SHARE * safety.peak_rate_m_s, left_m / RUNNING_S):
            found["line-running"] = (
                f"When the flight ended the line was still running out at {rate_m_s:.3g} m/s, with {left_m:,.4g} m "
                "left, so it may yet hit its end. Raise duration_s."
            )
    if (end := actuator.line_end) and end.arrival_m_s is not None:
        found["end-of-line"] = (
            f"At {end.arrival_s:.5g} s all {end.line_m:,.6g} m of line was out, and the end body ran into its end at "
            f"{end.arrival_m_s:.3g} m/s."
        )
    if plant.has_parted:
        found["tether-parted"] = (
            f"At {plant.body.time_s:.5g} s the tension passed tether.breaking_N, and the line parted at the deployer. "
            "The summary has the orbits of the two bodies."
        )
    return found


def orbit_warnings(plant: Plant, safety: SafetyMetrics) -> dict[str, str]:
    found = {}
    if safety.atmosphere_s is not None:
        lowest = f"{abs(safety.lowest_altitude_m) / 1000:.4g} km"
        reached = f"under the ground, by {lowest}" if safety.lowest_altitude_m < 0.0 else f"down to {lowest}"
        found["re-entry"] = (
            f"At {safety.atmosphere_s:.4g} s a body came under {ATMOSPHERE_M / 1000:g} km, where nothing stays in "
            f"orbit, and the model flew it on {reached}. The flight means nothing from then on."
        )
    if plant.current_left_orbit_fixed:
        found["fixed-orbit"] = (
            "The current swung the line, but its thrust did not raise or lower the orbit, which is fixed under linear "
            'gravity with no air and a line with no mass. Set orbit.gravity = "exact" to let it.'
        )
    return found


def line_warnings(plant: Plant, metrics: Metrics, actuator: Actuator, finished: bool) -> dict[str, str]:
    found = {}
    if finished and metrics.is_off_target:
        length_m = plant.body.length_m
        hint = MISSED_TARGET_HINT
        if actuator.line_end and actuator.line_end.line_m < metrics.target_m:
            hint = f"deployer.line_m is only {actuator.line_end.line_m:,.6g} m."
        found["target-missed"] = (
            f"The flight ended at {length_m:,.6g} m, {100 * length_m / metrics.target_m:.3g} % of its target of "
            f"{metrics.target_m:,.6g} m. {hint}"
        )
    if metrics.slack_s:
        found["slack"] = f"The line was slack for {metrics.slack_s:.3g} s: it can pull but not push."
    return found
