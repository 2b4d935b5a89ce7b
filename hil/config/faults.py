"""The `[[faults]]` tables of rig and scenario files."""

from typing import Literal

from tethercore.config.keys import Fraction, NonNegative, Positive, Table

Kind = Literal[
    "drop",
    "delay",
    "corrupt",
    "batch",
    "deaf",
    "mute",
    "link-loss",
    "unplug",
    "queue-full",
    "reboot",
    "drive-error",
    "estop",
    "overheat",
    "torque-cut",
    "encoder-freeze",
    "encoder-jump",
    "encoder-undercount",
    "encoder-reversed",
    "jam",
    "pull",
    "host-stall",
]
"""These faults can be injected on any bench."""
SpanKind = Literal[
    "over-tension", "line-parted", "slip", "cell-silent", "cell-frozen", "cell-saturated", "cell-spike", "cell-bypassed"
]
"""These faults need a bench with a puller."""
Part = Literal["deployer", "puller", "load_cell"]
"""A fault is put on one of these parts of a bench."""
LINK_KINDS = ("drop", "delay", "corrupt", "batch", "deaf", "mute", "link-loss", "unplug", "queue-full")
"""These faults act on a link, whichever part is at its end."""
SIZED_BY: dict[str, str] = {
    "drop": "fraction",
    "corrupt": "fraction",
    "encoder-undercount": "fraction",
    "delay": "delay_s",
    "batch": "delay_s",
    "host-stall": "delay_s",
    "encoder-jump": "jump_rev",
    "overheat": "temperature_C",
    "torque-cut": "torque_Nm",
    "pull": "torque_Nm",
    "over-tension": "tension_N",
    "cell-spike": "tension_N",
    "slip": "fraction",
    "spool-end": "left_m",
}
"""The key that gives the size, for each kind of fault that has one."""


class FaultKeys(Table, frozen=True, omit_defaults=True):
    """A fault to inject. Times are the bench's, from spin-up. With no `at_` key it is there from power-up."""

    kind: Literal[Kind, SpanKind, "spool-end"]
    on: Part | None = None
    at_s: NonNegative | None = None
    at_length_m: Positive | None = None
    for_s: Positive | None = None
    fraction: Fraction | None = None
    delay_s: Positive | None = None
    jump_rev: float | None = None
    temperature_C: float | None = None
    torque_Nm: float | None = None
    tension_N: float | None = None
    left_m: Positive | None = None

    def __post_init__(self) -> None:
        needed = SIZED_BY.get(self.kind)
        for key in dict.fromkeys(SIZED_BY.values()):
            if (getattr(self, key) is None) == (key == needed):
                raise ValueError(f'a "{self.kind}" fault {"needs" if key == needed else "does not take"} {key}')
        if self.kind == "host-stall" and (self.at_s is None or self.at_length_m or self.amount > 60):
            raise ValueError('a "host-stall" fault is timed by at_s alone, and its delay_s is at most 60')
        if self.kind == "torque-cut" and self.amount < 0:
            raise ValueError('a "torque-cut" fault needs a torque_Nm of 0 or more')
        if self.kind == "over-tension" and self.amount <= 0:
            raise ValueError('an "over-tension" fault needs a tension_N above 0')
        if self.kind == "spool-end" and (self.at_s is not None or self.at_length_m or self.for_s):
            raise ValueError('a "spool-end" fault is placed by left_m alone')
        if (self.part == "load_cell") != self.kind.startswith("cell-") and self.kind not in LINK_KINDS:
            raise ValueError(f'a "{self.kind}" fault cannot be on the {self.on}')

    @property
    def part(self) -> Part:
        """The part that the fault is on, whether `on` names it or not."""
        return self.on or ("load_cell" if self.kind.startswith("cell-") else "deployer")

    @property
    def amount(self) -> float:
        """The fault's size, in the unit of the key that gives it; 0 for a kind that has none."""
        return float(getattr(self, SIZED_BY[self.kind])) if self.kind in SIZED_BY else 0.0
