"""Making a position counter that wraps continuous."""

from math import isfinite


class Unwrapper:
    """Call it with each value of a counter that wraps every `span`, in either direction."""

    def __init__(self, span: float) -> None:
        self._span = span
        self._offset = 0.0
        self._last: float | None = None

    def __getnewargs__(self) -> tuple[float]:
        """Compiled, a copy is made by the constructor, and is then given this one's attributes."""
        return (self._span,)

    def __call__(self, value: float) -> float:
        if isfinite(value):
            if self._last is not None:
                self._offset -= self._span * round((value - self._last) / self._span)
            self._last = value
        return value + self._offset
