"""What people get wrong on a bench, and what goes wrong with one, as changes to the emulator's truth."""

from dataclasses import dataclass, field

from hil.config.faults import LINK_KINDS

ONE, TWO, PASSIVE = "one motor", "two motors", "passive"
SPANS = (TWO, PASSIVE)


@dataclass(frozen=True)
class Mistake:
    name: str
    benches: tuple[str, ...]
    named_by: str
    """A pattern that the host's words must match if they name this cause."""
    rig: dict = field(default_factory=dict)
    fault: dict | None = None
    gentle: bool = False
    """Whether it shows at a gentle pull, so that the line must stay under its limit."""
    geometry: bool = False
    """Whether it makes the leading spool's count wrong, which one encoder cannot show."""
    unreachable: bool = False
    """Whether it keeps the host from a drive, so that a jam's peak is the one that `check` gives for that."""
    harmless: bool = False
    """Whether it is within the manual's tolerances, so that it must raise no alarm."""


def cell(name, gain, named_by):
    return Mistake(name, SPANS, named_by, {"load_cell.emulator.gain": gain}, gentle=True)


def catalogue(rng):
    """Every mistake, with a size and a time that are drawn afresh."""
    at_s = round(rng.uniform(0.3, 2.5), 3)

    def fault(kind, benches, named_by, **keys):
        name = f"{kind} on the {keys['on']}" if "on" in keys else kind
        unreachable = kind in (*LINK_KINDS, "host-stall")
        return Mistake(name, benches, named_by, fault={"kind": kind, "at_s": at_s, **keys}, unreachable=unreachable)

    def either(low, high):
        return rng.choice([-1, 1]) * rng.uniform(low, high)

    grams = {"load_cell.scale": 101.97, "load_cell.emulator.scale": 1, "load_cell.emulator.noise_N": 1e-4}
    swapped = {"emulator.node": 2, "puller.emulator.node": 1}
    weight = {"reel.hanging_kg": 0.3, "reel.travel_m": 30, "emulator.hanging_kg": 0}
    scale = "scale|calibrate"
    return [
        cell("dead cell", 0, "bear on the cell|runs over the load cell"),
        cell("cell reads half", 0.5, scale),
        cell("cell reads double", 2, scale),
        cell("cell in kgf", 1 / 9.80665, scale),
        cell("cell reversed", -1, "load_cell.sign"),
        Mistake("cell in grams", SPANS, scale, grams, gentle=True),
        Mistake("cell a little off", SPANS, scale, {"load_cell.emulator.gain": 1 + either(0, 0.02)}, harmless=True),
        Mistake("cell offset", SPANS, "tare|zero", {"load_cell.emulator.offset_N": either(0.1, 3)}, gentle=True),
        Mistake("cell drifts", SPANS, "tare|zero|drift", {"load_cell.emulator.drift_N_s": either(0.02, 0.3)}),
        Mistake("swapped nodes", (TWO,), "swapped|node", swapped, gentle=True),
        Mistake("deployer reversed", (TWO,), "direction", {"emulator.direction": -1}, gentle=True),
        Mistake("puller reversed", SPANS, "direction", {"puller.emulator.direction": -1}, gentle=True, geometry=True),
        Mistake(
            "deployer's radius",
            (ONE, TWO),
            "radius|spool's sizes",
            {"emulator.core_diameter_m": rng.choice([0.02, 0.033, 0.046, 0.06])},
            gentle=True,
            geometry=True,
        ),
        Mistake(
            "puller's radius",
            SPANS,
            "radius|spool's sizes",
            {"puller.emulator.core_diameter_m": 0.06 * (1 + either(0.06, 0.4))},
            gentle=True,
            geometry=True,
        ),
        Mistake("loose winding", (TWO,), "", {"puller.emulator.core_diameter_m": 0.0609}, harmless=True),
        Mistake("deployer's gear", (TWO,), "gear", {"emulator.gear_ratio": rng.choice([0.5, 2])}, gentle=True),
        Mistake(
            "puller's gear",
            SPANS,
            "gear",
            {"puller.emulator.gear_ratio": rng.choice([0.5, 2])},
            gentle=True,
            geometry=True,
        ),
        Mistake("no spring", SPANS, "spring|stiffness", {"span.emulator.stiffness_N_m": 10_000}, gentle=True),
        Mistake("wrong spring", SPANS, "stiffness", {"span.emulator.stiffness_N_m": rng.choice([60, 450])}),
        Mistake(
            "spring a little off", SPANS, "", {"span.emulator.stiffness_N_m": rng.uniform(160, 260)}, harmless=True
        ),
        Mistake("spring with a stop", SPANS, "", {"span.travel_m": 0.15}, harmless=True),
        Mistake("stale count", (ONE, TWO), "line count", {"emulator.released_m": rng.uniform(60, 250)}, geometry=True),
        Mistake("spool runs out", (PASSIVE,), "jam|snag|parted|run on", {"emulator.released_m": 98}, geometry=True),
        Mistake("worn puller", SPANS, "", {"puller.emulator.friction_Nm": rng.uniform(0.008, 0.012)}, harmless=True),
        fault("line-parted", SPANS, "parted|Thread the line"),
        fault("jam", (ONE, TWO, PASSIVE), "jam|Free the line|stood still|did not follow"),
        fault("jam", SPANS, "jam|Free the line", on="puller"),
        fault("slip", (TWO,), "slip|tied", fraction=rng.uniform(0.1, 0.5)),
        fault("cell-frozen", SPANS, "frozen|holds its reading|drifted"),
        fault("cell-bypassed", SPANS, "bear on the cell|runs over the load cell|parted|Thread the line"),
        Mistake(
            "wild reading",
            SPANS,
            "",
            fault={"kind": "cell-spike", "at_s": at_s, "tension_N": either(3, 90)},
            harmless=True,
        ),
        fault("cell-silent", SPANS, "cell-silent"),
        fault("cell-saturated", SPANS, "cell-saturated|its wiring"),
        fault("overheat", (ONE, TWO), "overheat|over temperature", temperature_C=95),
        fault("drive-error", SPANS, "drive-error", on="puller"),
        fault("estop", (ONE, TWO), "drive-error|emergency stop"),
        fault("reboot", (ONE, TWO), "reboot"),
        fault("encoder-freeze", (ONE, TWO), "encoder"),
        fault("encoder-jump", (ONE, TWO), "encoder", jump_rev=either(0.5, 3)),
        Mistake("encoder reversed", (ONE, TWO), "encoder|direction", fault={"kind": "encoder-reversed"}),
        fault("encoder-undercount", (TWO,), "encoder", fraction=rng.uniform(0.15, 0.5)),
        fault("link-loss", (ONE, TWO), "cable|link"),
        fault("link-loss", SPANS, "cable|link", on="puller"),
        fault("deaf", (ONE, TWO), "watchdog|cable"),  # a drive that only answers falls silent
        fault("batch", (ONE, TWO), "link|latency", delay_s=0.016),
        fault("delay", (ONE,), "link", delay_s=0.012),
        fault("host-stall", (ONE, TWO, PASSIVE), "stall", delay_s=0.3),
        fault("pull", (ONE,), "pulls|a pull|drag", torque_Nm=rng.uniform(0.6, 0.9)),
        fault("over-tension", SPANS, "snag", tension_N=rng.uniform(26, 30)),
        Mistake("watchdog off", (ONE, TWO), "watchdog is off", {"emulator.watchdog_s": 0}, gentle=True),
        Mistake("weight came off", (ONE,), "weight", weight),
        Mistake("line runs short", (ONE, TWO), "spool-end", fault={"kind": "spool-end", "left_m": 0.2}),
    ]
