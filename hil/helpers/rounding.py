"""Rounding for people to read and type."""


def significant(value: float, digits: int) -> float:
    """Return a value rounded to this many significant digits."""
    return float(f"{value:.{digits}g}")
