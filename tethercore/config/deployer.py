"""The limits of a flight's deployer."""

from typing import Any

from tethercore.config.keys import NonNegative, Positive, Table


class DeployerKeys(Table, frozen=True):
    """A scenario's `[deployer]` table, which limits what the reel in orbit can do with a law's command.

    Attributes:
        min_tension_N: The tension with the brake off and the line at rest.
        drag_N_s2_m2: With the brake off, the tension also grows by this times the rate squared.
        max_tension_N: The greatest tension that the brake can give, or None for no limit.
        lag_s: The time constant with which the deployer follows its command.
        winds_in: False for a plain brake, which once it stops holds the line until the pull passes its tension.
    """

    min_tension_N: NonNegative = 0.0
    drag_N_s2_m2: NonNegative = 0.0
    max_tension_N: Positive | None = None
    lag_s: NonNegative = 0.0
    winds_in: bool = True

    def __post_init__(self) -> None:
        if self.max_tension_N and self.max_tension_N <= self.min_tension_N:
            raise ValueError("max_tension_N must be more than min_tension_N")

    def unbraked_tension_N(self, rate_m_s: Any) -> Any:
        """Find the tension with the brake off, below which the deployer cannot go.

        Args:
            rate_m_s: How fast line is paid out, as a number, an array or a CasADi symbol.

        Returns:
            The tension, as the same kind of value.
        """
        return self.min_tension_N + self.drag_N_s2_m2 * rate_m_s * rate_m_s

    def least_N(self, rate_m_s: Any) -> Any:
        """Return `unbraked_tension_N(rate_m_s)`. Laws that were written for release 0.2.0 call it by this name."""
        return self.unbraked_tension_N(rate_m_s)
