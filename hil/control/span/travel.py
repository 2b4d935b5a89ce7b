"""How much line has moved at each end of the span, by the encoders."""

from typing import Final

from hil.control.axis.estimator import ReelEstimator

RECOVERY_S: Final = 0.06  # after a gap in a reel's readings, for its estimate to catch up


class LineTravel:
    """Lengths count from `set_origin`, and are positive toward the puller. A passive deployer has no encoder."""

    def __init__(self, deployer: ReelEstimator | None, puller: ReelEstimator) -> None:
        self._deployer = deployer
        self._puller = puller
        self._deployer_origin_m = 0.0
        self._puller_origin_m = 0.0
        self._recovering_s = 0.0
        self.has_origin = False
        self.ratio = 1.0
        """The line that the puller counts for each metre that the deployer does."""
        self._ratio_from_m = 0.0
        self.released_m = 0.0
        """The line that has come off the deployer."""
        self.wound_m = 0.0
        """The line that has gone onto the puller."""
        self.speed_m_s = 0.0
        """The line's speed at the puller."""

    @property
    def arrived_m(self) -> float:
        """The line that has come off the deployer, as the puller would count it."""
        return self.released_m + (self.ratio - 1.0) * (self.released_m - self._ratio_from_m)

    @property
    def stretch_m(self) -> float:
        return self.wound_m - self.arrived_m

    @property
    def reliable(self) -> bool:
        """False during a gap in either reel's readings, and for a moment afterwards."""
        return self.has_origin and self._recovering_s <= 0.0

    def set_origin(self) -> None:
        self.has_origin = True
        self._puller_origin_m = self._puller.released_m
        self._deployer_origin_m = self._deployer.released_m if self._deployer else 0.0

    def set_ratio(self, ratio: float) -> None:
        self.ratio = ratio
        self._ratio_from_m = self.released_m

    def update(self, dt_s: float) -> None:
        puller = self._puller
        self.wound_m = self._puller_origin_m - puller.released_m
        self.speed_m_s = -puller.speed_rad_s * puller.radius_m
        interrupted = puller.interrupted
        if deployer := self._deployer:
            self.released_m = deployer.released_m - self._deployer_origin_m
            interrupted = interrupted or deployer.interrupted
        self._recovering_s = RECOVERY_S if interrupted else self._recovering_s - dt_s
