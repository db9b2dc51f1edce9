"""The linear programs of the risk–return frontier. They run in the other process, so they import little.

The unknowns θ, each from 0 to 1, place each pool of loans between its least and its most exposure.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize

from core.base.arrays import Array
from core.base.errors import InputError

_INFEASIBLE = 2


@dataclass(frozen=True, eq=False)
class Limits:
    """rows·θ ≤ most."""

    rows: Array
    most: Array

    def and_at_least(self, row: Array, least: float) -> "Limits":
        size = np.abs(row).sum() or 1.0
        return Limits(np.vstack([self.rows, -row / size]), np.append(self.most, -least / size + 1e-10))


def cheapest(cost: Array, limits: Limits) -> Array:
    found = optimize.linprog(cost / (np.abs(cost).max() or 1.0), limits.rows, limits.most, bounds=(0.0, 1.0))
    if found.status == _INFEASIBLE:
        raise InputError("No portfolio of the same total exposure keeps within the bounds on loans and sectors.")
    return _checked(found, found.x)


def least_shortfall(base: Array, losses: Array, caps: Array, limits: Limits, start: Array) -> Array:
    """Rockafellar and Uryasev (2002): min over θ and v of v + Σ capₛ·(baseₛ + lossesₛ·θ − v)⁺, where a scenario's cap
    is its probability over 1 − level.

    The dual is solved, which has a row for each pool and not for each scenario. Only scenarios in or near the tail at
    `start` enter at first; any that the solution pushes into the tail join, until none does.
    """
    size = float(np.abs(base + losses @ start).max()) or 1.0
    base, losses = base / size, losses / size
    used, theta = np.zeros(len(base), dtype=bool), start
    pools, rows = losses.shape[1], len(limits.rows)
    while True:
        worst = np.argsort(-(base + losses @ theta), kind="stable")
        used[worst[: np.searchsorted(np.cumsum(caps[worst]), 2.0) + 1]] = True
        count = int(used.sum())
        found = optimize.linprog(
            np.hstack([-base[used], limits.most, np.ones(pools)]),
            -np.hstack([losses[used].T, limits.rows.T, np.eye(pools)]),
            np.zeros(pools),
            np.hstack([np.ones(count), np.zeros(rows + pools)])[None, :],
            np.ones(1),
            bounds=[(0.0, cap) for cap in caps[used].tolist()] + [(0.0, None)] * (rows + pools),
            method="highs-ds",
            options={"presolve": False},
        )
        theta = _checked(found, None if found.status else -found.ineqlin.marginals)
        if not ((base + losses @ theta)[~used] > -found.eqlin.marginals[0] + 1e-9).any():
            return theta
        used |= base + losses @ theta > -found.eqlin.marginals[0]


def _checked(found: optimize.OptimizeResult, theta: Array | None) -> Array:
    if found.status or theta is None:
        raise InputError(f"The linear program could not be solved: {found.message}")
    return np.asarray(np.clip(theta, 0.0, 1.0))
