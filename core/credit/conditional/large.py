"""The large obligors, whose losses are convolved exactly."""

import numpy as np
from scipy import fft, special

from core.base.arrays import Array
from core.credit.conditional.kernels import States, running_sums
from core.credit.conditional.obligors import Obligors
from core.credit.lgd_nodes import beta_nodes


class Large:
    """An obligor is in the state in which its loans up to some PD have defaulted. `state` is, for each loan, the first
    in which it has. `lowest` is the least that all of them lose together."""

    def __init__(self, loans: Obligors) -> None:
        self.loans, first = loans, loans.first
        closes = np.append(first[1:], True) | (np.append(loans.pd[1:], 0.0) < loans.pd)[: len(loans)]
        opens = first & (loans.pd < 1)
        self._closes, self._opens = closes[: len(loans)], opens
        self.state = np.cumsum(opens) + np.cumsum(self._closes) - self._closes
        self.first = np.append((self.state - opens)[first], opens.sum() + self._closes.sum()).astype(np.int64)
        self.owner = np.repeat(np.arange(len(self.first) - 1), np.diff(self.first))
        self.pds = np.ones(len(self.owner))
        self.pds[self.state] = loans.pd
        self.sectors = loans.sector[first][self.owner]
        self.losses = self._by_state(loans.amount)
        self._fixed = self._by_state(loans.amount * (loans.variance == 0))
        self._least = np.minimum.reduceat(self._fixed, self.first[:-1]) if len(loans) else np.zeros(0)
        self.lowest = float(self._least.sum())

    def _by_state(self, amounts: Array) -> Array:
        return running_sums(np.bincount(self.state, amounts, len(self.owner)).astype(float), self.owner)

    def state_chances(self, chances: Array) -> Array:
        """From the conditional PD at each of `pds`."""
        chances[:, self.first[:-1]] = 1.0
        after = np.roll(chances, -1, axis=1)
        after[:, self.first[1:] - 1] = 0.0
        return np.asarray(chances - after)

    def transforms(self, step: float, s: Array) -> tuple[States, Array]:
        """Each state's, counted from its obligor's least loss; and for each loan E(X·exp(−sX)) / E(exp(−sX))."""
        loans = self.loans
        values = np.exp(np.outer((self._least[self.owner] - self._fixed) / step, s))
        ratios = np.repeat(loans.amount[:, None].astype(complex), len(s) if loans.variance.any() else 1, axis=1)
        for at in np.flatnonzero(loans.variance):
            own, ratios[at] = _beta(loans.exposure[at] / step, loans.amount[at] / step, loans.variance[at] / step**2, s)
            ratios[at] *= step
            values[self.state[at] : self.first[self.owner[self.state[at]] + 1]] *= own
        return States(self.first, values.real.copy(), values.imag.copy()), ratios

    def from_state(self, values: Array) -> Array:
        """Each state's row plus those of its obligor's later states."""
        depth = np.arange(len(self.owner)) - self.first[self.owner]
        for level in range(int(depth.max(initial=0)), 0, -1):
            rows = np.flatnonzero(depth == level)
            values[rows - 1] += values[rows]
        return values


def _beta(exposure: float, mean: float, variance: float, s: Array) -> tuple[Array, Array]:
    """On the lattice, by second differences of the stop-loss function, which keep the mean. That would widen a loss
    that spans only a few steps, so quadrature serves there."""
    size, lgd = 2 * (len(s) - 1), mean / exposure
    if variance < 16.0:
        nodes, weights = beta_nodes(np.array([lgd]), np.array([variance / exposure**2]), 4 + int(6 * variance**0.5))
        terms = weights.T * np.exp(-exposure * nodes.T * s)
        return terms.sum(axis=0), exposure * (nodes @ terms)[0] / np.where(
            terms.sum(axis=0) == 0, 1.0, terms.sum(axis=0)
        )
    concentration = lgd * (1.0 - lgd) * exposure**2 / variance - 1.0
    a, b = concentration * lgd, concentration * (1.0 - lgd)
    x = np.arange(-1.0, min(np.ceil(exposure), size - 1) + 2)
    share = np.clip(1.0 - x / exposure, 0.0, 1.0)
    stop_loss = mean * special.betainc(b, a + 1.0, share) - x * special.betainc(b, a, share)
    masses = np.diff(stop_loss, 2) * np.exp(-s[0].real * x[1:-1])
    own = fft.rfft(masses, size)
    return own, fft.rfft(masses * x[1:-1], size) / np.where(own == 0, 1.0, own)
