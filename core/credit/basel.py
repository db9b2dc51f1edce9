"""Closed forms for an infinitely fine-grained book with one factor: Vasicek's quantile and the Basel IRB formula."""

import re
from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.credit.book import Book
from core.credit.sectors import matrix_from
from core.numerics.arithmetic import quiet

IRB_LEVEL = 0.999
ASSET_CLASSES = (
    ("corporate", "Corporate or bank"),
    ("mortgage", "Residential mortgage"),
    ("revolving", "Revolving retail"),
    ("retail", "Other retail"),
)
CLASSES = ("corporate", "bank", "sovereign", "mortgage", "revolving", "retail")
_WORDS = {
    "corporate": r".*corporat|corps?$|non.?retail|smes?$|speciali[sz]ed lending",
    "mortgage": r"(?!.*(commercial|non.?(mortgage|resid)|income.produc|not secured))"
    r"(.*(mortgage|residential|home loan)|rre$|retail.*(immovable|real estate|property))",
    "revolving": r".*(qrre|credit card|retail.*revolving|revolving.*retail|qualifying revolving)|cards?$|revolving$",
    "retail": r".*(retail|consumer|personal)",
    "sovereign": r".*(sovereign|government|central bank)",
    "bank": r"banks?$|.*institution",
}
# For each class: the correlation at PD 0, that at PD 1, and how fast it falls.
_CURVES = np.array([*[(0.24, 0.12, 50.0)] * 3, (0.15, 0.15, 1.0), (0.04, 0.04, 1.0), (0.16, 0.03, 35.0)])
FLOORS = (
    ("none", "None"),
    ("basel2", "Basel II"),
    ("basel3_pd", "Basel III, PD only"),
    ("basel3", "Basel III, PD and LGD"),
)
_PDS_OF_BASEL_3 = (0.0005, 0.0005, 0.0, 0.0005, 0.001, 0.0005)
# The least PD and the least LGD of each class. Those of Basel III are for unsecured loans and for revolvers.
_LEAST = {
    "none": np.zeros((2, 6)),
    "basel2": np.array([(0.0003, 0.0003, 0.0, 0.0003, 0.0003, 0.0003), (0.0, 0.0, 0.0, 0.1, 0.0, 0.0)]),
    "basel3_pd": np.array([_PDS_OF_BASEL_3, np.zeros(6)]),
    "basel3": np.array([_PDS_OF_BASEL_3, (0.25, 0.0, 0.0, 0.05, 0.5, 0.3)]),
}
_CORRELATION_STEP = 0.002
_USUAL_MATURITY = 2.5
# The adjustment has a pole at a PD of 3 in a million, so it reads no PD below the corporate floor of Basel II.
_LEAST_ADJUSTED_PD = 0.0003


def stressed_pd(pd: Array, rho: Array | float, level: float) -> Array:
    """Φ((Φ⁻¹(PD) + √ρ·Φ⁻¹(level)) / √(1 − ρ)): the default rate when the factor stands at that level."""
    with quiet():
        return np.asarray(
            special.ndtr(
                (special.ndtri(pd) + np.sqrt(rho) * special.ndtri(level)) / np.maximum(np.sqrt(1.0 - rho), 1e-12)
            )
        )


def vasicek_var(book: Book, within: Array, level: float) -> float:
    """With each sector's own correlation, but one factor for all."""
    return float(book.amount @ stressed_pd(book.pd, within[book.sector], level))


def class_named(name: str) -> str | None:
    """The one of `CLASSES` that a tape's word stands for."""
    words = name.casefold().replace("_", " ").strip()
    return next((key for key, pattern in _WORDS.items() if re.match(pattern, words)), None)


def _classes(book: Book, common: str) -> Array:
    code = CLASSES.index(common)
    return (
        np.full(len(book), code, np.int8)
        if book.asset_class is None
        else np.where(book.asset_class < 0, code, book.asset_class)
    )


def class_correlation(pd: Array, classes: Array | int) -> Array:
    best, worst, pace = _CURVES.T[:, classes]
    return np.asarray(best + (worst - best) * np.expm1(-pace * pd) / np.expm1(-pace))


def irb_correlation(book: Book, pd: Array, common: str) -> Array:
    """Of each loan at this PD. A corporate's is lower by 0.04 × (1 − (S − 5)/45), with sales S held to 5 to 50."""
    classes = _classes(book, common)
    rho = class_correlation(pd, CLASSES.index(common) if book.asset_class is None else classes)
    if book.sales is not None:
        rho -= 0.04 * (classes == 0) * (50.0 - np.clip(np.nan_to_num(book.sales, nan=50.0), 5.0, 50.0)) / 45.0
    return np.asarray(rho)


def basel_matrix(book: Book, common: str) -> Array:
    """One factor. A sector's correlation is the mean of its loans' IRB correlations, weighted by their IRB capital."""
    pd = book.one_year_pd
    rho = irb_correlation(book, pd, common)
    weight = np.abs(book.amount * (stressed_pd(pd, rho, IRB_LEVEL) - pd))
    total = book.by_sector(weight)
    within = np.full(len(total), _CURVES[CLASSES.index(common), 0])
    return matrix_from(np.divide(book.by_sector(weight * rho), total, out=within, where=total > 0))


def by_own_correlation(book: Book, common: str) -> Book:
    """The book regrouped so that `basel_matrix` gives each loan its own IRB correlation, to within 0.001.

    An obligor's loans default together, so they stay in the group of the riskiest.
    """
    rho, least = np.zeros((2, int(book.obligor.max()) + 1))
    np.maximum.at(least, book.obligor, book.one_year_pd)
    riskiest = book.one_year_pd == least[book.obligor]
    np.maximum.at(rho, book.obligor, irb_correlation(book, book.one_year_pd, common) * riskiest)
    steps = np.round(rho[book.obligor] / _CORRELATION_STEP).astype(np.int64)
    used = np.flatnonzero(np.bincount(steps))
    return replace(book, sector=np.searchsorted(used, steps), sectors=tuple(map(str, used)))


@dataclass(frozen=True, eq=False)
class Irb:
    """One value for each loan, after the floors. For each unit of exposure, `default_only` is the 99.9% one-year loss
    beyond the expected one, and `requirement` is K, which adds the maturity adjustment. The risk weight is 12.5 K."""

    classes: Array
    pd: Array
    lgd: Array
    maturity: Array
    correlation: Array
    default_only: Array
    requirement: Array

    @staticmethod
    def of(book: Book, common: str, floors: str = "none") -> "Irb":
        """With no scaling factor. Maturity is held to 1 to 5 years, is 2.5 if unknown, and does not count in retail."""
        classes = _classes(book, common)
        pd, lgd = (
            np.maximum(book.one_year_pd, _LEAST[floors][0, classes]),
            np.maximum(book.lgd, _LEAST[floors][1, classes]),
        )
        rho = irb_correlation(book, pd, common)
        default_only = lgd * (stressed_pd(pd, rho, IRB_LEVEL) - pd)
        slope = np.square(0.11852 - 0.05478 * np.log(np.maximum(pd, _LEAST_ADJUSTED_PD)))
        maturity = np.where(classes < 3, np.clip(np.nan_to_num(book.maturity, nan=_USUAL_MATURITY), 1.0, 5.0), np.nan)
        adjustment = np.nan_to_num((maturity - 1.0) * slope / (1.0 - 1.5 * slope))
        return Irb(classes, pd, lgd, maturity, rho, default_only, default_only * (1.0 + adjustment))


def granularity_adjustment(book: Book, irb: Irb, xi: float = 0.25) -> float:
    """The add-on to IRB capital for name concentration: Gordy and Lütkebohmert (2013), in full, by obligor.

    Σ A²·[δC(K + R) + δ(K + R)²·V/E² − K·(C + 2(K + R)·V/E²)] / (2ΣAK), for exposure A, mean LGD E, its variance
    V = E(1 − E)/4, C = (E² + V)/E and R = E × PD. δ comes from the 99.9% point of a gamma factor of variance 1/ξ.
    """
    at_risk = book.exposure * (irb.pd < 1)
    held, lost, capital, reserve = (
        np.bincount(book.obligor, at_risk * each) for each in (1.0, irb.lgd, irb.requirement, irb.lgd * irb.pd)
    )
    if not capital.sum() > 0:
        return 0.0
    size = held[lost > 0]
    mean, k, r = (each[lost > 0] / size for each in (lost, capital, reserve))
    point = special.gammaincinv(xi, IRB_LEVEL) / xi
    delta, spread = (point - 1.0) * (xi + (1.0 - xi) / point), 0.25 * (1.0 - mean) / mean
    c = mean * (1.0 + spread)
    terms = delta * (k + r) * (c + (k + r) * spread) - k * (c + 2.0 * (k + r) * spread)
    return float(np.square(size) @ terms / (2.0 * capital.sum()))
