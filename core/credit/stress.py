"""Stress a book: shock sector factors, multiply PDs, downgrade."""

from dataclasses import dataclass, replace

import numpy as np
from msgspec import Struct
from scipy import special

from core.arrays import Array
from core.credit.book import Book
from core.credit.models import DefaultModel, Gaussian
from core.credit.ratings import RatingScale, chance, hazard
from core.credit.reading import PD_BANDS, UNRATED
from core.data.table import match_name
from core.errors import InputError, unknown
from core.formatting import counted, listed
from core.numerics import quiet
from core.progress import Progress


class Stress(Struct, frozen=True, forbid_unknown_fields=True):
    """`factors` fixes sector factors, in standard deviations; negative is bad. The downgrade, in grades, and then the
    multiplier apply to the loans of `sectors`, or to all."""

    factors: dict[str, float] = {}
    pd_multiplier: float = 1.0
    downgrade: int = 0
    sectors: tuple[str, ...] = ()

    def check(self) -> None:
        if not 0 <= self.pd_multiplier <= 1000:
            raise InputError(f"pd_multiplier must be from 0 to 1,000, not {self.pd_multiplier:g}.")
        if abs(self.downgrade) > 100:
            raise InputError(f"downgrade must be from −100 to 100 grades, not {self.downgrade}.")
        for name, shock in self.factors.items():
            if not abs(shock) <= 10:
                raise InputError(f"The shock to {name} must be from −10 to 10 standard deviations, not {shock:g}.")

    def in_words(self) -> str:
        steps = [f"{'down' if self.downgrade > 0 else 'up'} {counted(abs(self.downgrade), 'grade')}"] * bool(
            self.downgrade
        )
        steps += [f"PDs × {self.pd_multiplier:g}"] * (self.pd_multiplier != 1)
        said = [", ".join(steps) + (f" in {listed(self.sectors)}" if self.sectors else "")] * bool(steps)
        said += [f"{name} factor at {shock:+g}σ".replace("at -", "at −") for name, shock in self.factors.items()]
        return "; ".join(said) or "No change"


@dataclass(frozen=True)
class Stressed:
    """`expected_losses` is exact, by sector. `unmoved` counts the loans that are unrated or reach the end of the scale,
    and `limits` says where else the stress could not be applied in full."""

    book: Book
    model: DefaultModel
    expected_losses: Array
    unmoved: int
    limits: tuple[str, ...]


def apply_stress(
    stress: Stress, book: Book, model: DefaultModel, scale: RatingScale, tie: float, progress: Progress
) -> Stressed:
    def code(name: str) -> int:
        if (found := match_name(name, book.sectors)) is None:
            raise unknown("sector", name, book.sectors)
        return book.sectors.index(found)

    hit = np.isin(book.sector, [code(name) for name in stress.sectors] or range(len(book.sectors)))
    pd, unmoved = _downgraded(book, scale, hit * stress.downgrade) if stress.downgrade else (book.pd, 0)
    pd = np.where(hit, pd * stress.pd_multiplier, pd)
    limits = [f"The PD of {counted(int((pd > 1).sum()), 'loan')} stops at 100%."] * bool((pd > 1).any())
    book = replace(book, pd=np.minimum(pd, 1.0))
    if not stress.factors:
        return Stressed(book, model, book.by_sector(book.amount * book.pd), unmoved, tuple(limits))
    if not isinstance(model, Gaussian):
        raise InputError(
            f"The {model.title} copula has no sector factors to shock. Make a Gaussian or Student the main one."
        )
    idle = [name for name in stress.factors if not model.correlation[code(name), code(name)]]
    limits += [f"With no correlation within, {listed(idle)} has no factor to shock."] * bool(idle)
    model = model.shocked({code(name): shock for name, shock in stress.factors.items()})
    lost = (1.0 - tie) * book.lgd * _shocked_pd(model, book.sector, book.pd, progress)
    if tie:
        lost += tie * _shocked_pd(model, book.sector, book.pd * book.lgd, progress)
    return Stressed(book, model, book.by_sector(book.exposure * lost), unmoved, tuple(limits))


def _downgraded(book: Book, scale: RatingScale, steps: Array) -> tuple[Array, int]:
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
    moved = np.flatnonzero(target != book.rating)
    old, new = hazard(typical[book.rating[moved]]), hazard(typical[target[moved]])
    pd = book.pd.copy()
    with quiet():
        in_ratio = (old > 0) & np.isfinite(old) & np.isfinite(new)
        pd[moved] = chance(np.where(in_ratio, hazard(pd[moved]) * new / old, new * book.years[moved]))
    if len(graded := moved[book.from_scale[moved]]):
        pd[graded] = scale.pd(target[graded], book.years[graded])
    return pd, int((target != book.rating + steps).sum())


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
