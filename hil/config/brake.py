"""The keys of a rig file's brake: a post round which the deployer's line is wrapped."""

from typing import Annotated

from msgspec import Meta, field

from hil.config.rig import LinkKeys
from tethercore.config.deployer import Friction
from tethercore.config.keys import NonNegative, Positive, Table

Share = Annotated[float, Meta(ge=0, le=1)]
Turns = Annotated[float, Meta(ge=0, le=50)]


class BrakeEmulatorKeys(Table, frozen=True):
    """The `[brake.emulator]` table: what is true of the emulated deployer's friction. It adds to that of `[reel]`."""

    min_tension_N: NonNegative = 0.3
    viscous_N_s_m: NonNegative = 0.0
    drag_N_s2_m2: NonNegative = 0.0
    friction: Friction = 0.18
    growth_1_m: float = 0.0
    scatter: Share = 0.0
    scatter_m: Annotated[float, Meta(ge=0.01)] = 0.5
    stiction: Share = 0.0
    ripple: Share = 0.0
    turns: Turns = 0.0
    turns_s: Positive | None = None
    steps_per_turn: Annotated[int, Meta(ge=1)] = 200


class BrakeRigKeys(Table, frozen=True):
    """The `[brake]` table. With no `link`, an operator sets the brake."""

    max_turns: Annotated[float, Meta(gt=0, le=50)]
    turns_s: Positive = 0.5
    link: LinkKeys | None = None
    emulator: BrakeEmulatorKeys = field(default_factory=BrakeEmulatorKeys)

    def __post_init__(self) -> None:
        if self.link and self.link.kind == "can":
            raise ValueError('link.kind: a brake is set through lines of text. Give "serial" or "emulated"')
