"""Spearman's rank correlation, with a p-value that holds for a handful of runs."""

from itertools import permutations
from math import factorial, nan
from typing import Any

import numpy as np
from scipy import stats

MAX_SHUFFLES = 9999
MIN_SHUFFLES = 199
MAX_WORK = 20_000_000  # the number of shuffles times the number of runs stays below this


def rank_correlation(inputs: Any, outcomes: Any) -> tuple[float, float]:
    """Return the correlation, and the two-sided chance of one as strong if the outcomes fell to the runs at random.

    Up to seven runs every order is counted. Beyond that, seeded shuffles and the real order are, so the chance is
    never given as zero. Both are NaN if either side does not vary.
    """
    known = np.isfinite(outcomes)
    mean_rank = (known.sum() + 1) / 2
    x = stats.rankdata(np.asarray(inputs)[known]) - mean_rank
    y = stats.rankdata(np.asarray(outcomes)[known]) - mean_rank
    if not (x.any() and y.any()):
        return nan, nan
    if len(y) < 10 and factorial(len(y)) <= MAX_SHUFFLES:
        products = np.array(list(permutations(y))) @ x
    else:
        rng = np.random.default_rng(0)
        count = min(MAX_SHUFFLES, max(MIN_SHUFFLES, MAX_WORK // len(y)))
        products = np.array([x @ y, *(x @ rng.permutation(y) for _ in range(count))])
    return float(x @ y / np.sqrt((x @ x) * (y @ y))), float(np.mean(np.abs(products) >= abs(x @ y) - 1e-9))
