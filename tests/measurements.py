"""Tables of a deployer's tension, made from the formula in the manual, with seeded noise."""

from pathlib import Path

import numpy as np

import hil

TRUE = {"min_tension_N": 0.2, "drag_N_s2_m2": 0.04, "friction": 0.15, "growth_1_m": 0.001}
HEADINGS = "rate_m_s,tension_N,turns,length_m"


def formula_N(rate_m_s, turns, length_m, **changes):
    least_N, drag, friction, growth_1_m = (TRUE | changes).values()
    return (least_N + drag * rate_m_s**2) * np.exp(2 * np.pi * friction * turns + growth_1_m * length_m)


def points(rates=(0.3, 1, 2, 3), turns=(0, 1, 2, 3), noise=0.01, seed=0, tension=formula_N):
    """The columns of HEADINGS, for a pass up the turns and a pass down."""
    wraps, rate_m_s = np.array([(each, rate) for each in (*turns, *turns[::-1]) for rate in rates], dtype=float).T
    length_m = np.linspace(0, 200, len(wraps))
    factors = np.exp(np.random.default_rng(seed).normal(0, noise, len(wraps)))
    return np.column_stack([rate_m_s, factors * tension(rate_m_s, wraps, length_m), wraps, length_m])


def saved(rows, name="lab.csv", headings=HEADINGS):
    np.savetxt(name, rows, delimiter=",", header=headings, comments="", fmt="%.7g")
    return Path(name)


def fitted(rows=None, to="fit.toml"):
    return hil.fit(saved(points() if rows is None else rows), to)


def peaked_N(rate_m_s, turns, length_m):
    """No formula of ours has a tension that peaks at one speed."""
    return (0.3 + 0.4 * np.exp(-((rate_m_s - 1.5) ** 2))) * np.exp(turns)


def coefficients(result):
    deployer = result["deployer"]
    return {key: (deployer | deployer.get("brake", {})).get(key) for key in TRUE}
