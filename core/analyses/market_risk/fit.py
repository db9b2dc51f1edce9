"""The grid of margins × copulas, fitted, with what the data says of each."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace

from core.analyses.market_risk.settings import MarketRiskSettings
from core.analyses.shared.basis import Basis, basis_of
from core.base.cache import Work
from core.base.errors import InputError, located
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.base.parts import Part
from core.copulas import COPULAS, Copula, build_copula
from core.data.sample import Sample
from core.dependence.ranks import pseudo_observations
from core.fitting.copula_fit import CopulaFit
from core.fitting.plausibility import BOUNDS, Judgement, judge_copulas, tail_misfit
from core.fitting.search_space import is_shrunk
from core.joint.fitting import Filtered, fit_copulas, fit_filters, fit_margins
from core.margins import MARGINS, Margin
from core.market.references import REFERENCES
from core.market.windows import Estimation
from core.study.context import Context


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
class Reference:
    """A method with no copula."""

    key: str


Model = Cell | Reference


@dataclass(frozen=True)
class Grid:
    """`sample` is the window. `preferred` is the best copula, under the first margins that are not rejected."""

    variables: tuple[str, ...]
    sample: Sample | None
    filtered: Filtered | None
    margin_sets: list[MarginSet]
    cells: list[Cell]
    preferred: Model
    notices: list[Notice] = field(default_factory=list)
    basis: Basis | None = None

    @property
    def is_stressed(self) -> bool:
        """Whether the window ends before the valuation date."""
        return self.basis is not None and self.basis.rows.stop < len(self.basis.history)

    def name(self, model: Model) -> str:
        if isinstance(model, Reference):
            return REFERENCES[model.key]
        return f"{model.title}, {model.margins.title} margins" if len(self.margin_sets) > 1 else model.title


def fit_grid(settings: MarketRiskSettings, context: Context) -> Grid:
    if not settings.has_data:
        if settings.estimation != Estimation():
            raise Refusal("A window (estimation) needs data.", Remedy("Clear it", {"estimation": {}}))
        return fit_models(settings, None, context)
    basis = basis_of(settings, context)
    return replace(fit_models(settings, basis.window, context), basis=basis)


def fit_models(settings: MarketRiskSettings, sample: Sample | None, context: Context) -> Grid:
    variables = settings.variables if sample is None else sample.variables
    if not variables:
        raise InputError("Choose at least one variable.")
    if not settings.copulas:
        if sample is None:
            raise InputError("Choose at least one copula.")
        filtered = fit_filters(settings.filter, sample.values, variables, context) if settings.filter else None
        said = [*sample.notices, *(notice for fit in (filtered.fits if filtered else ()) for notice in fit.notices)]
        return Grid(variables, sample, filtered or Filtered(sample.values), [], [], Reference("historical"), said)
    parts = settings.copulas_for(variables)
    notices: list[Notice] = []
    copulas: dict[str, Copula] = {}
    fits: dict[str, CopulaFit] = {}
    judged = Judgement(None, set())
    residuals, filtered = None, None
    if sample is None:
        if settings.filter:
            raise InputError("A volatility filter needs data, since it forecasts from the last moves.")
        for part in parts:
            with located(f"Copula {COPULAS.title(part)}"):
                copulas[part.label] = build_copula(part, variables)
    else:
        sample.require_variation()
        filtered = fit_filters(settings.filter, sample.values, variables, context.part(0.0, 0.2))
        residuals = replace(sample, values=filtered.innovations)
        u = pseudo_observations(residuals.values)
        split = 0.3 if any(map(is_shrunk, parts)) else 0.7
        fits, failures = fit_copulas(parts, u, context.part(0.2, split), variables)
        copulas = {label: fit.copula for label, fit in fits.items()}
        judged = judge_copulas(fits, u, context.part(split, 0.7))
        notices += [*sample.notices, *(notice for fit in filtered.fits for notice in fit.notices), *failures]
    sets = _margin_sets(settings, variables, residuals, notices, context.part(0.7, 1.0))
    titles, best = {part.label: COPULAS.title(part) for part in parts}, judged.best
    notices += _judgement_notices(judged, titles)

    def cell(label: str, margins: MarginSet) -> Cell:
        worse = f"fits worse than {titles[best]}" if best and label in judged.rejected else ""
        reason = "; ".join(filter(None, [worse, margins.misfit]))
        bound = copulas[label].key in BOUNDS and len(variables) > 1
        standing = "bound" if bound else "rejected" if reason else "plausible"
        return Cell(label, titles[label], copulas[label], margins, fits.get(label), standing, reason)

    cells = [cell(label, margins) for margins in sets for label in copulas]
    preferred = min(cells, key=lambda c: (c.standing == "bound", bool(c.margins.misfit), c.label != best))
    return Grid(variables, sample, filtered, sets, cells, preferred, notices)


def _judgement_notices(judged: Judgement, titles: Mapping[str, str]) -> Iterator[Notice]:
    if judged.held_out and judged.best:
        text = "A shrunk copula has no BIC, so the copulas are judged on held-out rows."
        yield info("judged_held_out", f"{text} {titles[judged.best]} forecasts them best.")
    for label, reason in judged.unjudged.items():
        text = (
            f"{titles[label]} could not be judged against the other copulas, so choose the headline model yourself. "
            f"Shrinkage calls for cross-validation, and on a part of the rows: {reason}"
        )
        yield warning("not_judged", text, Remedy(f"Make {titles[label]} the headline", {"detail": label}))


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
            fits = fit_margins(common, own, variables, sample, Work(progress, context.cache))
        except InputError as error:
            if not sets:
                raise
            notices.append(warning("model_left_out", f"The {title} margins are left out. {error}"))
            continue
        margins = [fit.margin for fit in fits]
        notices += [notice for fit in fits for notice in fit.notices]
        misfit = "" if sample is None else tail_misfit(margins, sample.values, variables)
        sets.append(MarginSet(label, title, [own.get(name, common) for name in variables], margins, misfit))
    return sets


def _short_title(part: Part) -> str:
    return "GPD" if part.label == "gpd_tails" else MARGINS.title(part)
