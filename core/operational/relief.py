"""A cap on how far insurance may lower the capital, as Basel II's 20% for the advanced approaches.

Where the cap binds, only a share θ of the relief is recognised: θ × net + (1 − θ) × gross takes the place of every
quantile, mean and contribution. That is again a loss distribution, and its contributions still add up.
"""

import copy
from dataclasses import replace
from typing import TypeVar

import numpy as np

from core.base.arrays import Array, frozen
from core.base.progress import Progress
from core.operational.bank import Bank
from core.operational.grids import CompoundLoss, GridRisk
from core.operational.totals import Capital, Total
from core.risk.contributions import Contributions
from core.risk.distribution import Risk

R = TypeVar("R", Risk, GridRisk, Contributions)
N = TypeVar("N", float, Array)


def recognised_share(net: float, gross: float, cap: float | None) -> float:
    """The θ at which capital is max(net, (1 − cap) × gross)."""
    return 1.0 if cap is None or gross - net <= cap * gross else cap * gross / (gross - net)


def between(net: N, gross: N, share: float) -> N:
    """An infinite figure stays out of it where it has no weight."""
    return net if share == 1 else gross if share == 0 else share * net + (1.0 - share) * gross


def _figures_between(net: R, gross: R, share: float) -> R:
    keys = ("var", "es", "var_se", "es_se")
    return replace(net, **{key: between(getattr(net, key), getattr(gross, key), share) for key in keys})


def total_between(net: Total, gross: Total, share: float) -> Total:
    capitals = [
        Capital(
            _figures_between(own.risk, whole.risk, share), _figures_between(own.shares, whole.shares, share), own.years
        )
        for own, whole in zip(net.capitals, gross.capitals, strict=True)
    ]
    return Total(capitals, between(net.curve, gross.curve, share))


class CappedBank(Bank):
    """The cells on their own, with this share of their relief. It reports, and does not simulate."""

    def __init__(self, net: Bank, share: float) -> None:
        super().__init__(net.cells)
        self._net, self._share = net, share

    @property
    def means(self) -> list[float]:
        return [between(*pair, self._share) for pair in zip(self._net.means, self._net.gross.means, strict=True)]

    def risks(self, level: float, progress: Progress) -> list[GridRisk]:
        pairs = zip(self._net.risks(level, progress), self._net.gross.risks(level, progress), strict=True)
        return [net if net is gross else _figures_between(net, gross, self._share) for net, gross in pairs]

    def tables(self, progress: Progress) -> list[CompoundLoss]:
        tables = [copy.copy(table) for table in self._net.tables(progress)]
        for table, gross in zip(tables, self._net.gross.tables(progress), strict=True):
            table.values = frozen(np.asarray(between(table.values, gross.values, self._share)))
        return tables
