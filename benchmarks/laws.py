"""The table in docs/laws.md: each paper's figure, ours on the ideal model, and ours through the emulated reel."""

from collections.abc import Callable
from math import pi

import numpy as np

import hil

Figure = Callable[[hil.Result, hil.Log], str]
ORBIT_S = 2 * pi * ((6378137 + 220e3) ** 3 / 3.986004418e14) ** 0.5
NOT_GIVEN = "not given"


def key(name: str, form: str) -> Figure:
    return lambda result, _: f"{result[name]:{form}}"


def settling(result: hil.Result, _: hil.Log) -> str:
    return "never" if result["settle_s"] is None else f"{result['settle_s'] / ORBIT_S:.2f}"


def last_orbit_error(_: hil.Result, log: hil.Log) -> str:
    return f"{np.abs(log['length_m'][log['time_s'] > 2 * ORBIT_S] / 1e3 - 100).max():.2f}"


def within_3_m(_: hil.Result, log: hil.Log) -> str:
    return f"{log['time_s'][log['length_m'] < 2997].max():.0f}"


PEAK = ("peak pitch (deg)", key("peak_pitch_deg", ".1f"))
FRACTIONAL = [
    ("orbits to settle", settling, NOT_GIVEN),
    ("length error in orbit 3 (%)", last_orbit_error, NOT_GIVEN),
    (*PEAK, NOT_GIVEN),
]
CASES: list[tuple[str, str, dict, list[tuple[str, Figure, str]]]] = [
    (
        "`energy-deploy`",
        "energy-deploy",
        {},
        [("final length (km)", lambda r, _: f"{r['final_length_m'] / 1e3:.2f}", "100"), (*PEAK, "plot only")],
    ),
    *(
        (f"`{name}`", name, {}, [(*PEAK, paper)])
        for name, paper in [
            ("velocity-deploy", "plot only"),
            ("velocity-deploy-limited", "under its limit (ours is 20.05)"),
            ("velocity-retrieve", "plot only"),
            ("velocity-retrieve-limited", "under its limit (ours is 8.59)"),
        ]
    ),
    (
        "`edt-deploy`",
        "edt-deploy",
        {},
        [
            ("time to within 3 m (s)", within_3_m, "about 7660"),
            ("mass (kg)", key("mass_estimate_kg", ".2f"), "47.61 to 47.64"),
        ],
    ),
    ("`fractional-deploy`", "fractional-deploy", {}, FRACTIONAL),
    ("the same, integer sliding", "fractional-deploy", {"control.variant": "integer-sliding"}, FRACTIONAL),
    ("the same, fractional PD", "fractional-deploy", {"control.variant": "fractional-pd"}, FRACTIONAL),
    ("the same, PD", "fractional-deploy", {"control": {"law": "energy", "target_m": 1e5}}, FRACTIONAL),
    (
        "`robot-approach`",
        "robot-approach",
        {},
        [
            ("miss (m)", key("miss_m", ".3f"), "within 0.1"),
            ("attitude (deg)", key("held_attitude_deg", ".2f"), "within 0.3"),
        ],
    ),
]


def table() -> None:
    print("| Case | Figure | Paper | Ideal | Through the reel |\n|---|---|---|---|---|")
    for label, scenario, changes, figures in CASES:
        ideal = hil.simulate(scenario, changes=changes)
        run = hil.run(scenario, changes=changes)
        flights = [(result, hil.read_log(result.log, ["length_m"])) for result in (ideal, run)]
        for name, figure, paper in figures:
            print(f"| {label} | {name} | {paper} | {' | '.join(figure(*flight) for flight in flights)} |")
            label = ""
        print(f"| | rig error | | | {run['rig_error_percent']:.3f} %, {run['rig_error_deg']:.3f} deg |", flush=True)
