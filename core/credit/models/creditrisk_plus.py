"""CreditRisk+ (Credit Suisse Financial Products, 1997), which is no copula but stands beside them as a challenger."""

from collections.abc import Mapping, Sequence

import numpy as np
from scipy import sparse

from core.base.arrays import Array
from core.base.errors import InputError, located, unknown
from core.base.formatting import counted, listed
from core.base.notices import Refusal, Remedy
from core.base.parts import Part
from core.credit.book import Book
from core.credit.models.base import MODELS, DefaultModel
from core.data.table import match_name

_USUAL_VARIANCE = 1.0


@MODELS.register
class CreditRiskPlus(DefaultModel):
    """A loan's defaults are Poisson with mean PD × (w₀ + Σ wₖ·Sₖ). The Sₖ are independent gamma variables of mean 1.

    A loan's weights are the book's own, or else 1 in its sector. With no `names`, one variable serves for all.
    """

    key = "creditrisk_plus"
    title = "CreditRisk+"
    summary = "Poisson defaults under independent gamma sectors, computed exactly. It counts defaults only."
    tail = "Lower: defaults cluster"
    is_copula = False

    def __init__(
        self, part: Part, correlation: Array, names: Sequence[str] = (), variances: Sequence[float] = ()
    ) -> None:
        super().__init__(part, correlation)
        self.names, self.variances = tuple(names), np.array(variances, dtype=float)

    @property
    def identity(self) -> tuple[object, ...]:
        return *super().identity, self.names, self.variances

    def weights(self, book: Book) -> sparse.csc_array:
        """A row for each loan, and a column for each gamma variable."""
        if book.weights is not None:
            return sparse.csc_array(book.weights)
        places = np.arange(len(book)), book.sector * bool(self.names)
        return sparse.csc_array((np.ones(len(book)), places), shape=(len(book), len(self.names) or 1))

    def default_correlation(self, book: Book) -> float:
        """√(pᵢpⱼ)·Σ wᵢₖ·wⱼₖ·vₖ / √((1 − pᵢ)(1 − pⱼ)), averaged as for the copulas."""
        expected, stake = book.amount * book.pd * (book.pd < 1), book.amount * np.sqrt(book.pd * (1.0 - book.pd))
        owners = sparse.csr_array((expected, (book.obligor, np.arange(len(book)))))
        loads = owners @ self.weights(book)
        covariance = self.variances @ (np.square(loads.sum(axis=0)) - loads.multiply(loads).sum(axis=0))
        pairs = stake.sum() ** 2 - np.square(np.bincount(book.obligor, stake)).sum()
        return float(covariance / pairs) if pairs > 1e-12 * stake.sum() ** 2 else np.nan


def build_creditrisk_plus(
    part: Part, book: Book, correlation: Array, weighted: Sequence[str], given: Mapping[str, float], target: float
) -> CreditRiskPlus:
    """A sector's variance is `given`, or else (Σ weight × deviation of PD / Σ weight × PD)². With none of these there
    is one variable, which gives the `target` default correlation (Bürgisser, Kurth, Wagner and Wolf, 1999)."""
    if book.values is not None:
        raise InputError("It counts defaults only, and cannot follow rating migration.")
    if not (weighted or given) and book.pd_sd is None:
        unit = CreditRiskPlus(part, correlation, (), [1.0]).default_correlation(book)
        return CreditRiskPlus(part, correlation, (), [max(np.nan_to_num(target / unit), 0.0)])
    names = tuple(weighted) or book.sectors
    typed = {}
    for name, variance in given.items():
        with located("sector_variance"):
            if (found := match_name(name, names)) is None:
                raise unknown("sector", name, names)
        typed[found] = variance
    lacking, implied = [name for name in names if name not in typed], np.zeros(len(names))
    if lacking and book.pd_sd is None:
        text = f"Give the variance of {listed(lacking)} (sector_variance), "
        text += "or a column of PD standard deviations (columns.pd_sd)."
        raise Refusal(
            text, Remedy("Use a variance of 1", {"sector_variance": dict.fromkeys(lacking, _USUAL_VARIANCE) | typed})
        )
    if lacking and book.pd_sd is not None:
        risky, weights = book.one_year_pd < 1, CreditRiskPlus(part, correlation, names).weights(book)
        if wrong := int((~(book.pd_sd >= 0) & risky).sum()):
            raise InputError(f"The PD standard deviation is missing or negative for {counted(wrong, 'loan')}.")
        deviation, mean = (np.where(risky, each, 0.0) @ weights for each in (book.pd_sd, book.one_year_pd))
        implied = np.square(deviation / np.where(mean > 0, mean, 1.0))
        if implied.max() > 400:
            in_percent = f"The PD standard deviations are {np.sqrt(implied.max()):.0f} times the PDs."
            raise InputError(f"{in_percent} Check their unit (units.pd_sd).")
    return CreditRiskPlus(part, correlation, names, [typed.get(n, own) for n, own in zip(names, implied, strict=True)])
