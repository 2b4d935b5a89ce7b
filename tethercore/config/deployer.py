"""The limits of a flight's deployer."""

from typing import Any

from tethercore.config.keys import NonNegative, Positive, Table


class DeployerKeys(Table, frozen=True):
    min_tension_N: NonNegative = 0.0
    drag_N_s2_m2: NonNegative = 0.0
    """With the brake off, the tension is still `min_tension_N` plus this times the rate squared."""
    max_tension_N: Positive | None = None
    lag_s: NonNegative = 0.0
    winds_in: bool = True

    def __post_init__(self) -> None:
        if self.max_tension_N and self.max_tension_N <= self.min_tension_N:
            raise ValueError("max_tension_N must be more than min_tension_N")

    def min_N(self, rate_m_s: Any) -> Any:
        return self.min_tension_N + self.drag_N_s2_m2 * rate_m_s * rate_m_s
