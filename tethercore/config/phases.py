"""The keys of a `[[phases]]` table that are not its law's."""

from typing import Literal

from tethercore.config.keys import NonNegative, Positive, Table

Cut = Literal["deployer", "end"]


class PhaseKeys(Table, frozen=True):
    """Those of a `[[phases]]` table that are not its law's. It ends at the first of its ends to come."""

    until_s: Positive | None = None
    for_s: Positive | None = None
    until_m: Positive | None = None
    blend_s: NonNegative | None = None
    cut: bool | Literal["deployer", "end"] = False

    @property
    def ends(self) -> bool:
        return bool(self.until_s or self.for_s or self.until_m)

    @property
    def cut_at(self) -> Cut | None:
        return "deployer" if self.cut is True else self.cut or None

    def is_over(self, time_s: float, length_m: float, began_s: float, began_m: float) -> bool:
        return bool(
            (self.until_s and time_s >= self.until_s * (1 - 1e-12))
            or (self.for_s and time_s >= (began_s + self.for_s) * (1 - 1e-12))
            or (self.until_m and (length_m - self.until_m) * (began_m - self.until_m) <= 0.0)
        )
