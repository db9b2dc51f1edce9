"""The loss under CreditRisk+, by Fourier inversion of its generating function, and Tasche's (2004) contributions.

G = exp(Q₀)·Π (1 − vₖ·Qₖ)^(−1/vₖ), where Qₖ = Σ weight × PD × (z^loss − 1). A loss between two points of the lattice is
shared between them, which keeps the mean. The error is the change from a lattice half as fine.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import fft, sparse, special

from core.base.arrays import Array
from core.base.progress import Progress
from core.credit.book import Book
from core.credit.conditional.obligors import Obligors
from core.credit.conditional.split import common_unit
from core.credit.engine import Engine, Pairs, summed
from core.credit.lgd_nodes import beta_nodes
from core.credit.models.creditrisk_plus import CreditRiskPlus
from core.risk.contributions import Contributions
from core.risk.distribution import tail_of
from core.risk.lattice import Lattice, PiecewiseLoss

_SIZE, _DAMPING = 2**16, 10.0


@dataclass(frozen=True, eq=False)
class _Events:
    """For each of `loans`, the default of it and its obligor's riskier ones. It loses one of a row of `losses`, at that
    of the `rates`. The first column of `weights` is the specific risk. A loan with a PD of 1 is a `certain` loss."""

    loans: Obligors
    losses: Array
    rates: Array
    weights: sparse.csc_array
    certain: float

    @staticmethod
    def of(book: Book, model: CreditRiskPlus, progress: Progress) -> "_Events":
        loans = Obligors.of(replace(book, pd=book.pd * (book.pd < 1)), progress)
        mean, most, variance = (loans.so_far(each) for each in (loans.amount, loans.exposure, loans.variance))
        rates = loans.pd - np.append(loans.pd[1:] * ~loans.first[1:], 0.0)[: len(loans)]
        shares, chances = beta_nodes(mean / most, variance / np.square(most), 16 if len(mean) <= 2000 else 3)
        head = loans.place[loans.first][np.cumsum(loans.first) - 1]
        weights = model.weights(book).tocsr()[head]
        weights = sparse.hstack([np.maximum(1.0 - weights.sum(axis=1), 0.0)[:, None], weights], format="csc")
        weights.eliminate_zeros()
        certain = float(book.amount[book.pd == 1].sum())
        return _Events(loans, most[:, None] * shares, rates[:, None] * chances, weights, certain)

    def by_sector(self) -> Iterator[tuple[int, Array, Array]]:
        """Each column that has any: its number, its events, and their rates."""
        for number in np.flatnonzero(np.diff(self.weights.indptr)).tolist():
            own = slice(*self.weights.indptr[number : number + 2])
            yield (
                number,
                self.weights.indices[own],
                self.weights.data[own, None] * self.rates[self.weights.indices[own]],
            )


class Poisson(Engine):
    title = "Exact"
    losses: PiecewiseLoss

    def __init__(self, book: Book, model: CreditRiskPlus, levels: tuple[float, ...], progress: Progress) -> None:
        self.book, self._model, self._variances = book, model, np.append(0.0, model.variances)
        self._events = events = _Events.of(book, model, progress)
        self._lattice = self._lattice_for(events, tail_of(max(levels)), progress)
        self._transform = self._transformed(events, self._lattice, progress)
        self.losses = self._loss(events, self._lattice, self._transform)
        coarse = self._lattice if self._exact else replace(self._lattice, step=2 * self._lattice.step, size=_SIZE // 2)
        self._coarse = (
            self.losses if self._exact else self._loss(events, coarse, self._transformed(events, coarse, progress))
        )
        self.risks = []
        for level in levels:
            own, other = self.losses.risk(level), self._coarse.risk(level)
            var_se = max(abs(own.var - other.var), self._lattice.step * (not self._exact and own.var > events.certain))
            self.risks.append(replace(own, var_se=var_se, es_se=abs(own.es - other.es)))
        self._shares: list[Contributions] = []

    def _lattice_for(self, events: _Events, tail: float, progress: Progress) -> Lattice:
        """It reaches twice as far as a loss that is a hundred times rarer than the highest level."""
        width = 4.0 * float((events.losses * events.rates).sum() + 8.0 * self._deviation(events)) or 1.0
        for _ in range(40):
            rough = Lattice(events.certain, width / 2048, 2048, atoms=True)
            found = self._loss(events, rough, self._transformed(events, rough, progress))
            end, var = found.crossing(np.array([tail / 100, tail])) - events.certain
            # One giant and very safe obligor would leave the VaR no resolution. The mean accounts for it.
            end = np.fmin(end, 8.0 * var) if var > rough.step else end
            if end < 0.5 * width and not rough.step < end < 0.05 * width:
                break
            width *= 0.25 if end < 0.5 * width else 4.0
        width, unit = 2.0 * max(float(end), rough.step), common_unit(events.losses.ravel())
        self._exact = bool(unit and width / unit < _SIZE)
        if self._exact:
            return Lattice(events.certain, unit, 2 * fft.next_fast_len(int(width / unit / 2) + 16), atoms=True)
        return Lattice(events.certain, width / _SIZE, _SIZE, atoms=True)

    @staticmethod
    def _rates(losses: Array, rates: Array, lattice: Lattice) -> Array:
        """Q at each frequency, damped so that losses past the lattice do not wrap round."""
        size = lattice.size
        place = np.minimum(losses.ravel() / lattice.step, size)
        below = (place + 1e-9).astype(np.int64)
        upper = rates.ravel() * np.maximum(place - below, 0.0)
        masses = (np.bincount(below, rates.ravel() - upper, size + 2) + np.bincount(below + 1, upper, size + 2))[:size]
        total, masses[0] = rates.sum() - masses[0], 0.0
        return np.asarray(fft.rfft(masses * np.exp(-_DAMPING / size * np.arange(size))) - total)

    def _transformed(self, events: _Events, lattice: Lattice, progress: Progress) -> Array:
        power = np.zeros(lattice.size // 2 + 1, complex)
        for number, rows, rates in events.by_sector():
            progress.check()
            own, variance = self._rates(events.losses[rows], rates, lattice), self._variances[number]
            power += -special.log1p(-variance * own) / variance if variance > 1e-12 else own
        return np.exp(power)

    @staticmethod
    def _masses(transform: Array, size: int) -> Array:
        return np.asarray(fft.irfft(transform, size) * np.exp(_DAMPING / size * np.arange(size)))

    def _loss(self, events: _Events, lattice: Lattice, transform: Array) -> PiecewiseLoss:
        mean = events.certain + float((events.losses * events.rates).sum())
        return lattice.loss(self._masses(transform, lattice.size), 1.0, mean, events.certain, lattice.step)

    def _deviation(self, events: _Events) -> float:
        means = (events.losses * events.rates).sum(axis=1) @ events.weights
        return float(np.sqrt((np.square(events.losses) * events.rates).sum() + self._variances @ np.square(means)))

    def deviation(self, mean: float) -> tuple[float, float]:
        return self._deviation(self._events), 0.0

    def by_group(self, group: Array, count: int, progress: Progress, last: bool = False) -> list[Contributions]:
        self._shares = self._shares or self._by_loan(progress)
        return [summed(each, group, count) for each in self._shares[-1 if last else 0 :]]

    def _by_loan(self, progress: Progress) -> list[Contributions]:
        """Given one of its defaults, a sector's gamma variable has a shape that is larger by 1."""
        events, lattice, book = self._events, self._lattice, self.book
        gaps = lattice.step * np.arange(lattice.size)
        masses, sums = self._masses(self._transform, lattice.size), np.zeros((len(self.risks), 2, len(events.loans)))
        for number, rows, rates in events.by_sector():
            progress.check()
            losses = events.losses[rows]
            given = self._transform / (1.0 - self._variances[number] * self._rates(losses, rates, lattice))
            below = np.append(0.0, np.cumsum(self._masses(given, lattice.size)))
            for risk, own in zip(self.risks, sums, strict=True):
                var = risk.var - events.certain
                # Off the lattice single points hold chance sums of losses, so a band about the VaR stands for it.
                band = lattice.step * (0 if self._exact else int(0.05 * min(risk.es - risk.var, var) / lattice.step))
                under, upto, less, most = (
                    np.interp(end - losses, np.append(-lattice.step, gaps), below)
                    for end in (var - band - lattice.step, var + band, var - lattice.step, var)
                )
                at = round(var / lattice.step)
                inside = np.clip((masses[: at + 1].sum() - risk.level) / max(masses[at], 1e-300), 0.0, 1.0)
                own[:, rows] += (rates * losses * [upto - under, 1.0 - most + inside * (most - less)]).sum(axis=2)
        found, loans = [], events.loans
        for risk, own in zip(self.risks, sums, strict=True):
            shares = np.tile(book.amount * (book.pd == 1), (2, 1))
            for values, total, into in zip(np.maximum(own, 0.0), (risk.var, risk.es), shares, strict=True):
                each = values / loans.so_far(loans.amount)
                into[loans.place] = (
                    loans.amount * (each + loans.later(each)) * (total - events.certain) / (values.sum() or 1.0)
                )
            errors = risk.var_se / (risk.var or 1.0), risk.es_se / (risk.es or 1.0)
            found.append(Contributions(shares[0], shares[1], shares[0] * errors[0], shares[1] * errors[1]))
        return found

    def with_obligor(self, before: Book, after: Book, progress: Progress) -> Pairs:
        lattice, found = self._lattice, []
        reach = 2.0 * (self.risks[-1].es - lattice.low + 3.0 * float(after.amount.sum()))
        finer = max(_SIZE // lattice.size // max(int(np.ceil(reach / lattice.step / lattice.size)), 1), 1)
        step = max(lattice.step / finer, reach / _SIZE)
        for steps in (before, after):
            events = _Events.of(self.book.joined(steps), self._model, progress)
            own = Lattice(events.certain, step, _SIZE, atoms=True)
            found.append(self._loss(events, own, self._transformed(events, own, progress)))
        return [(found[0], found[1])]
