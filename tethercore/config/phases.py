"""The keys of a `[[phases]]` table that are not its law's."""

from typing import Literal

from tethercore.config.keys import NonNegative, Positive, Table

Cut = Literal["deployer", "end"]
"""The places at which the line can be cut."""

ON_TIME = 1 - 1e-12
"""A time counts as reached at this share of it, since a sum of steps may fall short by rounding."""


class PhaseKeys(Table, frozen=True):
    """The keys of a `[[phases]]` table that are not its law's. The phase ends at the first of its ends to come.

    Attributes:
        until_s: The time since the flight's start at which the phase ends.
        for_s: The time since the phase's own start at which it ends.
        until_m: The released length at which it ends, from above or below.
        blend_s: The time over which the last phase's command fades into this one's, or None for the default.
        cut: Where the line is cut as the phase ends. True means at the deployer.
    """

    until_s: Positive | None = None
    for_s: Positive | None = None
    until_m: Positive | None = None
    blend_s: NonNegative | None = None
    cut: bool | Cut = False

    @property
    def ends(self) -> bool:
        """Whether the phase has an end of its own. Otherwise it lasts as long as the flight."""
        return bool(self.until_s or self.for_s or self.until_m)

    @property
    def cut_at(self) -> Cut | None:
        """Where the line is cut, or None if it is not."""
        if self.cut is True:
            return "deployer"
        return self.cut or None

    def is_over(self, time_s: float, length_m: float, began_s: float, began_m: float) -> bool:
        """Return whether the phase has ended by this time and length, given those at which it began."""
        return bool(
            (self.until_s and time_s >= self.until_s * ON_TIME)
            or (self.for_s and time_s >= (began_s + self.for_s) * ON_TIME)
            or (self.until_m and (length_m - self.until_m) * (began_m - self.until_m) <= 0.0)
        )
