"""How a flight is put on the bench."""

from msgspec import Struct

from tethercore.config.scale import Scale


class CouplingSetup(Struct, frozen=True):
    scale: Scale
    handover_m: float
    """Line off the spool when the flight starts."""
    hold_s: float
    preload_N: float
    """The flight's first tension, at which the line starts already stretched."""
