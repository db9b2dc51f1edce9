"""Stress a book: shock sector factors, downgrade, and multiply PDs, LGDs and exposures."""

from dataclasses import dataclass, replace

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.errors import InputError, unknown
from core.base.formatting import counted, listed
from core.base.progress import Progress
from core.credit.book import Book
from core.credit.models.base import DefaultModel
from core.credit.models.elliptical import Gaussian
from core.credit.ratings import RatingScale, chance, hazard
from core.credit.reading import PD_BANDS, UNRATED
from core.credit.steps import Steps
from core.credit.stress_settings import Stress
from core.data.table import match_name
from core.numerics.arithmetic import quiet


@dataclass(frozen=True)
class Stressed:
    """`expected_losses` is exact, by sector. `unmoved` counts the loans that are unrated or reach the end of the scale,
    and `limits` says where else the stress could not be applied in full. `doubts` are what it does unasked.

    `regulatory` is the book for the IRB formula, whose one-year PDs are those given the shocks.
    """

    book: Book
    regulatory: Book
    model: DefaultModel
    expected_losses: Array
    unmoved: int
    limits: tuple[str, ...]
    doubts: tuple[str, ...]


def apply_stress(
    stress: Stress, book: Book, model: DefaultModel, scale: RatingScale, tie: float, progress: Progress
) -> Stressed:
    def code(name: str) -> int:
        if (found := match_name(name, book.sectors)) is None:
            raise unknown("sector", name, book.sectors)
        return book.sectors.index(found)

    hit = np.isin(book.sector, [code(name) for name in stress.sectors] or range(len(book.sectors)))
    moved, unmoved = _downgraded(book, scale, hit * stress.downgrade) if stress.downgrade else (book, 0)
    limits, doubts = [], []
    if wrong := int(((moved.pd - book.pd) * stress.downgrade < -1e-9 * book.pd).sum()):
        doubts.append(f"The grades' PDs are out of order, so the PD of {counted(wrong, 'loan')} moves the wrong way.")
    multiplier = np.where(hit, stress.pd_multiplier, 1.0)
    if capped := int((moved.one_year_pd * multiplier > 1).sum()):
        limits.append(f"The PD of {counted(capped, 'loan')} stops at 100%.")
    book = _multiplied(moved, multiplier)
    if stress.multipliers[1:] != (1.0, 1.0):
        lgd, exposure = (np.where(hit, each, 1.0) for each in stress.multipliers[1:])
        if capped := int((book.lgd * lgd > 1).sum()):
            limits.append(f"The LGD of {counted(capped, 'loan')} stops at 100%.")
        book = _with_lgd(replace(book, exposure=book.exposure * exposure), np.minimum(book.lgd * lgd, 1.0))
    if not stress.factors:
        return Stressed(book, book, model, book.by_sector(book.expected_losses), unmoved, tuple(limits), tuple(doubts))
    if not isinstance(model, Gaussian):
        raise InputError(
            f"The {model.title} model has no sector factors to shock. Make a Gaussian or Student the main one."
        )
    idle = [name for name in stress.factors if not model.correlation[code(name), code(name)]]
    limits += [f"With no correlation within, {listed(idle)} has no factor to shock."] * bool(idle)
    shocks, free = {code(name): shock for name, shock in stress.factors.items()}, np.linalg.norm(model.loadings, axis=1)
    model = model.shocked(shocks)
    fixed = (np.linalg.norm(model.loadings, axis=1) < 1e-6) & (free > 1e-6)
    if tied := [name for place, name in enumerate(book.sectors) if fixed[place] and place not in shocks]:
        doubts.append(
            f"The factor of {listed(list(stress.factors))} is also that of {listed(tied, 3)}, so the shock is theirs "
            "too. To shock one sector alone, make the correlations between sectors lower than those within."
        )
    steps = Steps.of(book).book
    lost = (1.0 - tie) * steps.lgd * _shocked_pd(model, steps.sector, steps.pd, progress)
    if tie:
        lost += tie * _shocked_pd(model, steps.sector, steps.pd * steps.lgd, progress)
    regulatory = replace(book, one_year_pd=np.minimum(_shocked_pd(model, book.sector, book.one_year_pd, progress), 1.0))
    return Stressed(
        book, regulatory, model, steps.by_sector(steps.exposure * lost), unmoved, tuple(limits), tuple(doubts)
    )


def _with_lgd(book: Book, lgd: Array) -> Book:
    """A beta LGD keeps the sum of its two shapes, so its deviation stays possible."""
    old = book.lgd * (1.0 - book.lgd)
    ratio = np.divide(lgd * (1.0 - lgd), old, out=np.ones(len(book)), where=old > 0)
    return replace(book, lgd=lgd, lgd_sd=book.lgd_sd * np.sqrt(ratio))


def _multiplied(book: Book, multiplier: Array) -> Book:
    """The multiplier acts on the one-year PD, and the hazard of every other year rises in the same ratio."""
    one_year = np.minimum(book.one_year_pd * multiplier, 1.0)
    old, new = hazard(book.one_year_pd), hazard(one_year)
    with quiet():
        in_ratio = np.where(old > 0, new / old, multiplier) * hazard(book.pd)
        pd = np.where(book.years == 1.0, one_year, chance(np.where(np.isinf(old), new * book.years, in_ratio)))
    return replace(book, pd=np.where(multiplier == 1.0, book.pd, pd), one_year_pd=one_year)


def _downgraded(book: Book, scale: RatingScale, steps: Array) -> tuple[Book, int]:
    """A PD from the scale becomes the new grade's. A loan's own has its hazard multiplied by the ratio of the two
    grades' one-year hazards: the scale's, or with no scale those of the grades' mean PDs in the book."""
    if book.ratings == PD_BANDS:
        raise InputError("A downgrade needs the loans' ratings (columns.rating).")
    if scale.grades and book.ratings[: len(scale.grades)] == scale.names:
        count = len(scale.grades)
        typical = scale.pd(np.arange(count), np.ones(count))
    else:
        count = len(book.ratings) - (book.ratings[-1] == UNRATED)
        sums, loans = (np.bincount(book.rating, each, count)[:count] for each in (book.one_year_pd, None))
        typical = sums / np.maximum(loans, 1)
    target = np.where(book.rating < count, np.clip(book.rating + steps, 0, count - 1), book.rating)
    moved, stuck = (
        np.flatnonzero((target != book.rating) & (book.from_scale | (book.pd < 1))),
        int((target != book.rating + steps).sum()),
    )
    old, new = hazard(typical[book.rating[moved]]), hazard(typical[target[moved]])
    in_ratio, graded = (old > 0) & np.isfinite(old) & np.isfinite(new), moved[book.from_scale[moved]]

    def over(years: Array, before: Array) -> Array:
        pd = before.copy()
        with quiet():
            pd[moved] = chance(np.where(in_ratio, hazard(pd[moved]) * new / old, new * years[moved]))
        if len(graded):
            pd[graded] = scale.pd(target[graded], years[graded])
        return pd

    after = replace(book, pd=over(book.years, book.pd), one_year_pd=over(np.ones(len(book)), book.one_year_pd))
    if book.transitions and book.grade is not None:
        target = np.where(book.pd == 1, book.grade, target)
        if (rowless := np.isnan(book.transitions.probabilities[target, -1]) & (book.pd < 1)).any():
            raise InputError(f"The transition matrix has no row for {book.ratings[target[rowless.argmax()]]}.")
        after = replace(after, grade=target)
    return after, stuck


def _shocked_pd(model: Gaussian, sector: Array, pd: Array, progress: Progress) -> Array:
    """Given the shocks, an asset is normal with a new mean and less variance; a Student's mixing is integrated."""
    scales, weights = model.scales()
    deviation = np.hypot(model.own, np.linalg.norm(model.loadings, axis=1))
    shocked = np.empty(len(pd))
    for start in range(0, len(pd), 5000):
        progress.check()
        span = slice(start, start + 5000)
        gaps = np.outer(model.threshold(pd[span]), scales) - model.centre[sector[span], None]
        shocked[span] = special.ndtr(gaps / deviation[sector[span], None]) @ weights
    return shocked
