"""The grid of margins × copulas, fitted, with what the data says of each."""

from dataclasses import dataclass, field

from core.analyses.base import Context
from core.analyses.market.holdings import market_moves
from core.analyses.market.settings import MarketRiskSettings
from core.analyses.modelling import fit_copulas, fit_filters, fit_margins
from core.copulas import COPULAS, Copula, build_copula
from core.data.sample import Sample
from core.dependence.ranks import pseudo_observations
from core.errors import InputError, located
from core.fitting.copula_fit import CopulaFit
from core.margins import MARGINS, Margin
from core.market.estimation import Filtered
from core.market.plausibility import BOUNDS, best_copula, rejected_copulas, tail_misfit
from core.notices import Notice, warning
from core.parts import Part


@dataclass(frozen=True)
class MarginSet:
    """One margin for each variable. `misfit` says why the data rejects them, if it does."""

    label: str
    title: str
    parts: list[Part]
    margins: list[Margin]
    misfit: str = ""


@dataclass(frozen=True)
class Cell:
    """One model of the grid. `standing` is "plausible", "bound" or "rejected"."""

    label: str
    title: str
    copula: Copula
    margins: MarginSet
    fit: CopulaFit | None
    standing: str
    reason: str

    @property
    def key(self) -> str:
        return f"{self.label}/{self.margins.label}"


@dataclass(frozen=True)
class Grid:
    """`preferred` is the best copula by BIC, under the first margins that are not rejected."""

    variables: tuple[str, ...]
    sample: Sample | None
    filtered: Filtered | None
    margin_sets: list[MarginSet]
    cells: list[Cell]
    preferred: Cell
    notices: list[Notice] = field(default_factory=list)

    def name(self, cell: Cell) -> str:
        return f"{cell.title}, {cell.margins.title} margins" if len(self.margin_sets) > 1 else cell.title


def fit_grid(settings: MarketRiskSettings, context: Context) -> Grid:
    sample = None
    if settings.data is not None:
        sample = market_moves(settings, context.dataset(settings.data))
    variables = settings.variables if sample is None else sample.variables
    if len(variables) < 2:
        raise InputError("Choose at least two variables.")
    if not settings.copulas:
        raise InputError("Choose at least one copula.")
    notices: list[Notice] = []
    copulas: dict[str, Copula] = {}
    fits: dict[str, CopulaFit] = {}
    rejected: set[str] = set()
    residuals = filtered = None
    if sample is None:
        if settings.filter:
            raise InputError("A volatility filter needs data, since it forecasts from the last moves.")
        for part in settings.copulas:
            with located(f"Copula {COPULAS.title(part)}"):
                copulas[part.label] = build_copula(part, variables)
    else:
        sample.require_variation()
        residuals, filters = fit_filters(settings.filter, sample, context.part(0.0, 0.2))
        filtered = Filtered(residuals.values, tuple(filters.values()))
        u = pseudo_observations(residuals.values)
        fits, failures = fit_copulas(settings.copulas, u, context.part(0.2, 0.7), variables)
        copulas, rejected = {label: fit.copula for label, fit in fits.items()}, rejected_copulas(fits, u)
        notices += [*sample.notices, *(notice for fit in filters.values() for notice in fit.notices), *failures]
    sets = _margin_sets(settings, variables, residuals, notices, context.part(0.7, 1.0))
    titles, best = {part.label: COPULAS.title(part) for part in settings.copulas}, best_copula(fits)

    def cell(label: str, margins: MarginSet) -> Cell:
        worse = f"fits worse than {titles[best]}" if best and label in rejected else ""
        reason = "; ".join(filter(None, [worse, margins.misfit]))
        standing = "bound" if copulas[label].key in BOUNDS else "rejected" if reason else "plausible"
        return Cell(label, titles[label], copulas[label], margins, fits.get(label), standing, reason)

    cells = [cell(label, margins) for margins in sets for label in copulas]
    preferred = min(cells, key=lambda c: (c.standing == "bound", bool(c.margins.misfit), c.label != best))
    return Grid(variables, sample, filtered, sets, cells, preferred, notices)


def _margin_sets(
    settings: MarketRiskSettings,
    variables: tuple[str, ...],
    sample: Sample | None,
    notices: list[Notice],
    context: Context,
) -> list[MarginSet]:
    """The first must work. Another that cannot be fitted is named and left out."""
    mixed = any(part != settings.margin for part in settings.margins.values())
    wanted = [
        (settings.margin, settings.margins),
        *((p, {}) for p in settings.other_margins if mixed or p != settings.margin),
    ]
    sets: list[MarginSet] = []
    for (common, own), progress in context.progress.each(wanted):
        label, title = ("own", "Own") if own and mixed else (common.label, _short_title(common))
        if label in (each.label for each in sets):
            label, title = f"{label} 2", f"{title} 2"
        try:
            fits = fit_margins(common, own, variables, sample, Context(context.datasets, progress, context.cache))
        except InputError as error:
            if not sets:
                raise
            notices.append(warning(f"The {title} margins are left out. {error}"))
            continue
        margins = [fit.margin for fit in fits]
        notices += [notice for fit in fits for notice in fit.notices]
        misfit = "" if sample is None else tail_misfit(margins, sample.values, variables)
        sets.append(MarginSet(label, title, [own.get(name, common) for name in variables], margins, misfit))
    return sets


def _short_title(part: Part) -> str:
    return "GPD" if part.label == "gpd_tails" else MARGINS.title(part)
