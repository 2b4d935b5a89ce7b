"""Seeded noise that depends on where or when it is drawn, and not on how often. So a run and its twin get the same."""

from random import Random
from statistics import NormalDist

_inverse_cdf = NormalDist().inv_cdf


def normals(seed: int, stream: str, place: int, count: int) -> list[float]:
    """Return numbers from the standard normal distribution. The same arguments always give the same ones."""
    generator = Random(f"{stream} {seed} {place}")
    return [_inverse_cdf(generator.random() or 0.5) for _ in range(count)]
