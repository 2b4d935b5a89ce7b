"""`plan`: a deployment's table or the robot's optimal trajectory, saved as a table or a figure."""

from contextlib import closing
from dataclasses import dataclass
from functools import partial
from math import degrees
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from msgspec import structs

from hil.analysis import style
from hil.config.scenario import Scenario
from hil.errors import Refused, optional
from hil.helpers.files import replacing
from tethercore.control.sequencer import Phase, law_phase
from tethercore.laws.failure import LawError
from tethercore.laws.hold import Hold
from tethercore.laws.profile import Profile
from tethercore.sim.flight import Flight
from tethercore.sim.rigid import fly_ideal
from tethercore.sim.steps import step_count


@dataclass(frozen=True)
class Planned:
    columns: dict[str, Any]
    figures: dict[str, float]
    headline: str
    vertical_rad: float = 0.0
    """The angle from which its pitch counts."""


def plan_of(scenario: Scenario, phase: int | None = None) -> Planned:
    """Plan the approach, or the profile of this phase. With only one profile, `phase` may be left out."""
    if scenario.keys.control.get("law") == "approach":
        with closing(scenario.flight()) as flight:
            plan = flight.sequencer.controller.law.plan  # type: ignore[attr-defined]
        figures = {"cost_N2_s": plan.cost_N2_s, "peak_thrust_N": plan.peak_thrust_N}
        return Planned(
            plan.columns, figures, f"cost {plan.cost_N2_s:.4g} N^2 s, peak thrust {plan.peak_thrust_N:.3g} N"
        )
    phases = scenario.phases()
    if not (profiles := [number for number, each in enumerate(phases) if isinstance(each.law, Profile)]):
        raise Refused(
            f'{scenario.source}: control.law: only "profile" and "approach" have a plan. Try: tether-hil plan seds2'
        )
    if phase is None and len(profiles) == 1:
        phase = profiles[0]
    if phase is None or phase not in profiles:
        raise Refused(
            f"{scenario.source}: give --phase with one of {profiles}, which are its profiles, and plan them in order."
        )
    try:
        return _deployment(scenario, phases, phase)
    except (ValueError, LawError) as error:
        raise Refused(f"{scenario.source}: {error}.") from error


def _deployment(scenario: Scenario, phases: list[Phase], number: int) -> Planned:
    """Plan a phase from where the phases before it leave the flight, if the deployer and sensors are as believed."""
    optional("casadi", "plan")
    from tethercore.planning.deployment import Start, plan_deployment

    law = phases[number].law
    keys = phases[number].keys
    assert isinstance(law, Profile)
    stand_in = law_phase(Hold(max(each.law.target_m for each in phases)))
    deployer = scenario.keys.deployer
    sensors = scenario.keys.sensors
    as_designed = structs.replace(
        scenario.keys, deployer=deployer and deployer.as_believed(), sensors=sensors and sensors.as_designed()
    )
    try:
        flight = Flight(as_designed, [*phases[:number], stand_in])
    except ValueError as error:
        raise ValueError(f"an earlier phase cannot start: {error}") from error
    with closing(flight):
        steps = fly_ideal(flight, step_count(flight, flight.max_step_s))
        if number and not any(flight.sequencer.number == number for _ in steps):
            raise ValueError(f"the flight never reaches phase {number}")
    body = flight.plant.body
    setup = flight.setup
    arrival_s = law.arrival_s or keys.for_s or (keys.until_s or scenario.keys.duration_s) - body.time_s
    turns = flight.actuator.brake.stepper.turns if flight.actuator.brake else 0.0
    start = Start(body.length_m, body.rate_m_s, body.pitch_rad - setup.vertical_rad, body.pitch_rate_rad_s, turns)
    swing_deg = None if law.swing_deg == "any" else law.swing_deg
    columns = plan_deployment(
        setup.mission, setup.orbit.rate_rad_s, start, law.target_m, arrival_s, swing_deg, law.friction_spread
    )
    figures = {
        "arrival_s": arrival_s,
        "peak_rate_m_s": float(np.abs(columns["rate_m_s"]).max()),
        "peak_tension_N": float(columns["tension_N"].max()),
        "peak_pitch_deg": degrees(np.abs(columns["pitch_rad"]).max()),
    }
    headline = "{:,.6g} m in {:.5g} s, at up to {:.3g} m/s, {:.3g} N and {:.3g} deg".format(
        law.target_m, *figures.values()
    )
    if body.time_s + arrival_s > scenario.keys.duration_s * (1 + 1e-9):
        headline += f", which is past the flight's duration_s of {scenario.keys.duration_s:g}"
    return Planned(columns, figures, headline, setup.vertical_rad)


def save_plan(plan: Planned, to: Path, title: str) -> None:
    columns = plan.columns
    if to.suffix.lower() == ".csv":
        with replacing(to) as partial_path:
            np.savetxt(
                partial_path,
                np.column_stack(list(columns.values())),
                "%.10g",
                ",",
                header=",".join(columns),
                comments="",
            )
        return
    if to.suffix.lower() not in style.SUFFIXES:
        raise Refused(f"{to}: its ending chooses the format. Give .csv, {', '.join(style.SUFFIXES)}.")

    def against_time(label: str, factor: float, names: list[str], axes: Axes) -> None:
        for index, name in enumerate(names):
            axes.plot(columns["time_s"], factor * columns[name], color=style.colour(index), label=name.split("_")[0])
        axes.set(xlabel="Time (s)", ylabel=label)
        if len(names) > 1:
            style.legend(axes)

    def path(axes: Axes) -> None:
        flat_m = columns["length_m"] * np.cos(columns.get("roll_rad", 0.0))
        pitch = columns["pitch_rad"] + plan.vertical_rad
        axes.plot(flat_m * np.sin(pitch), flat_m * np.cos(pitch), color=style.colour(0))
        axes.plot(0, 0, "ks", markersize=4)
        axes.set_aspect("equal", adjustable="datalim")
        axes.set(xlabel="Along track (m)", ylabel="Up (m)")

    offered = [
        ("Length (m)", 1.0, ["length_m"]),
        ("Rate (m/s)", 1.0, ["rate_m_s"]),
        ("Angle (deg)", degrees(1), ["pitch_rad", "roll_rad"]),
        ("Side thrust (N)", 1.0, ["pitch_thrust_N", "roll_thrust_N"]),
        ("Tension (N)", 1.0, ["tension_N"]),
        ("Brake (turns)", 1.0, ["brake_turns"]),
    ]
    shown = [(label, factor, [name for name in names if name in columns]) for label, factor, names in offered]
    style.save([path, *(partial(against_time, *each) for each in shown if each[2])], to, title)
