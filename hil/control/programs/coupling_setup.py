"""How a flight is put on the bench."""

from msgspec import Struct

from tethercore.config.scale import Scale


class CouplingSetup(Struct, frozen=True):
    """A log keeps this as `staging`, so the fields' names are part of its format."""

    scale: Scale
    handover_m: float
    """The line that is off the bench's deployer when the flight starts."""
    hold_s: float
    """For how long the spin-up holds the flight's first rate before it hands over."""
    preload_N: float
    """The flight's first tension, at which the line starts already stretched."""
