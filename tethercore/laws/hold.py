"""Holding the reel still, as a phase between others."""

from tethercore.laws.base import Law, Rate, Seen


class Hold(Law):
    """A rate of zero, at whatever length the reel has. `target_m` only says what that length should be."""

    def command(self, seen: Seen) -> Rate:
        return Rate(0.0)
