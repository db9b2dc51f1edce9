"""How the cells are joined: as typed, solved for a wanted count correlation, or estimated from their history."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import combinations

import numpy as np

from core.analyses.operational.fit import RECORDED_ONLY, CellFit
from core.analyses.operational.settings import OperationalSettings
from core.base.arrays import Array
from core.base.errors import InputError, located, unknown
from core.base.formatting import listed, number, percent
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import COPULAS, Copula, build_copula
from core.copulas.bounds import Comonotone
from core.copulas.build import by_position, free_numbers
from core.copulas.elliptical import Elliptical
from core.copulas.following import is_positional
from core.dependence.ranks import pseudo_observations
from core.fitting.copula_fit import fit_copula
from core.fitting.fitted import total_log_likelihood
from core.fitting.optimise import maximise
from core.fitting.search_space import has_free_matrix
from core.fitting.standard_errors import rank_errors
from core.joint.fitting import tail_blind_notices
from core.margins.counts import Poisson
from core.numerics.arithmetic import Prob
from core.operational.bank import CellDependence
from core.operational.counts import CountRule, count_correlation, shock_correlation, solve_correlation
from core.operational.events import history
from core.operational.frequencies import variance
from core.study.context import Context

FEWEST_SPANS = 12
_MOST_PAIRS = 10


@dataclass(frozen=True, eq=False)
class FittedDependence:
    """`title` completes "joined by …". `part` is the copula with every parameter, and `errors` those of estimates."""

    joining: CellDependence
    title: str
    part: Part | None = None
    errors: dict[str, float] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()

    @property
    def links_counts(self) -> bool:
        return self.joining.on == "frequencies"


def chosen_pair(settings: OperationalSettings, names: Sequence[str]) -> tuple[int, int]:
    for name in settings.pair:
        if name not in names:
            raise Refusal(f"pair: {unknown('cell', name, names)}", Remedy("Use the first two", {"pair": []}))
    return (names.index(settings.pair[0]), names.index(settings.pair[1])) if settings.pair else (0, 1)


def observed(settings: OperationalSettings, fits: Sequence[CellFit], counts: bool) -> tuple[list[int], Array]:
    """The cells whose monthly or quarterly figures vary, and those figures."""
    dated = {index: losses for index, fit in enumerate(fits) if (losses := fit.evidence.losses)}
    period = next((fit.evidence.period for fit in fits if fit.evidence.period), None)
    if not dated or period is None:
        return [], np.empty((0, 0))
    values = history(list(dated.values()), period, 1 if settings.history == "month" else 3, counts)
    varied = (values != values[:1]).any(axis=0)
    return [index for index, kept in zip(dated, varied, strict=True) if kept], values[:, varied]


def _history(
    settings: OperationalSettings, fits: Sequence[CellFit], counts: bool, missing: str
) -> tuple[list[int], Array]:
    used, values = observed(settings, fits, counts)
    if len(used) < 2 or len(values) < FEWEST_SPANS:
        raise InputError(
            f"Give {missing}. To estimate it takes dated losses of two cells over {FEWEST_SPANS} {settings.history}s."
        )
    return used, values


def join(settings: OperationalSettings, fits: Sequence[CellFit], context: Context) -> FittedDependence:
    if len(fits) == 1 or settings.dependence == "sum":
        return FittedDependence(CellDependence(copula=Comonotone(max(len(fits), 2))), "the Basel sum")
    if settings.dependence == "independent":
        return FittedDependence(CellDependence(), "independence")
    if settings.dependence == "common_shock":
        return _by_shocks(settings, fits)
    with located(f"Copula {COPULAS.title(settings.copula)}"):
        return _by_copula(settings, fits, context.progress)


def _by_copula(settings: OperationalSettings, fits: Sequence[CellFit], progress: Progress) -> FittedDependence:
    names, on_counts = [fit.name for fit in fits], settings.dependence == "frequencies"
    part, family = by_position(settings.copula, names), COPULAS[settings.copula.family]
    wanted = settings.count_correlation if on_counts else None
    errors: dict[str, float] = {}
    notices = _thinned(fits) if on_counts else []
    if settings.data is not None and is_positional(settings.copula) and "groups" not in part.values:
        notices.append(
            info("positional_copula", f"The copula's typed values follow the order of the cells: {listed(names, 12)}.")
        )
    if wanted is not None:
        part = with_strength(part, family.parameters[0].typical if has_strength(part) else None)
    if family.nonparametric or free_numbers(part, len(names)).parameters:
        part, copula, errors = _estimated(settings, fits, part, notices, progress)
    else:
        copula = build_copula(part, len(names))
    if wanted is not None:
        pair = chosen_pair(settings, names)
        shared = f", with one parameter for all {len(names)} cells," if len(names) > 2 else ""
        what = f"for {names[pair[0]]} and {names[pair[1]]} this copula{shared}"
        part = _matching(part, fits, [pair], wanted, what, progress)
        copula = build_copula(part, len(names))
    notices += tail_blind_notices([part], {part.label: copula})
    title = f"the {COPULAS.title(part)} copula on {'counts' if on_counts else 'annual totals'}"
    joining = CellDependence("frequencies" if on_counts else "totals", copula)
    return FittedDependence(
        joining,
        "the Basel sum" if isinstance(copula, Comonotone) and not on_counts else title,
        part,
        errors,
        tuple(notices),
    )


def has_strength(part: Part) -> bool:
    """Whether one number, the first parameter, sets how strongly every pair depends."""
    parameters = COPULAS[part.family].parameters
    plain = all(p.shape in ("number", "correlation") for p in parameters)
    return bool(parameters) and plain and parameters[0].search is not None and not COPULAS[part.family].nonparametric


def with_strength(part: Part, value: float | None) -> Part:
    if not has_strength(part):
        raise InputError("It has no one parameter that sets the count correlation. Type its parameters instead.")
    return part.with_values(**{COPULAS[part.family].parameters[0].key: value, "tau": None, "repaired_from": None})


def strength_range(part: Part, dimension: int) -> tuple[float, float]:
    """Of the first parameter, when all pairs share it."""
    family = COPULAS[part.family]
    if issubclass(family, Elliptical):
        return -1.0 / (dimension - 1), 1.0
    search = free_numbers(with_strength(part, None), dimension).parameters[0].search
    assert search is not None
    return search


def _matching(
    part: Part, fits: Sequence[CellFit], pairs: Sequence[tuple[int, int]], wanted: float, what: str, progress: Progress,
    scales: Sequence[float] | None = None,
) -> Part:  # fmt: skip
    """The part whose first parameter gives these pairs the wanted mean count correlation."""
    rules = {index: CountRule(fits[index].cell.frequency) for pair in pairs for index in pair}

    def implied(value: float) -> float:
        copula, found = build_copula(with_strength(part, value), 2), []
        for first, second in pairs:
            progress.check()
            found.append(count_correlation(copula, rules[first], rules[second]))
        return float(np.mean(np.multiply(found, scales or 1.0)))

    return with_strength(part, solve_correlation(implied, wanted, *strength_range(part, len(fits)), what))


def _estimated(
    settings: OperationalSettings, fits: Sequence[CellFit], part: Part, notices: list[Notice], progress: Progress
) -> tuple[Part, Copula, dict[str, float]]:
    """By likelihood on the ranks of the history. For counts, the strength is then set by their correlation."""
    on_counts, family, size = settings.dependence == "frequencies", COPULAS[part.family], len(fits)
    missing = [
        p.key
        for p in family.parameters
        if p.key not in part.values and not (p is family.parameters[0] and "tau" in part.values)
    ]
    used, values = _history(settings, fits, on_counts, listed(missing[:1]) or "its parameters")
    names, u = [fits[index].name for index in used], pseudo_observations(values)
    if len(used) < size and not (has_strength(part) and not isinstance(part.values.get("rho"), list)):
        absent = listed([fit.name for fit in fits if fit.name not in names])
        raise InputError(f"There is no history for {absent}. Type its parameters, or choose a simpler copula.")
    how, errors = f"{len(values)} {settings.history}ly {'counts' if on_counts else 'totals'}", {}
    strength_left = has_strength(part) and family.parameters[0].key in missing
    if has_free_matrix(part) and size > 2 and (on_counts or len(used) < size or len(values) < 6 * size):
        found = _one_correlation(part, u, notices, progress)
        copula, how = build_copula(found, size), f"{how}, with one correlation for all pairs"
    else:
        fit = fit_copula(part, u, progress, names=names)
        found, notices[:] = fit.copula.part(), [*notices, *fit.notices]
        copula = fit.copula if len(used) == size else build_copula(found, size)
        try:
            errors = {} if on_counts or not fit.numbers else rank_errors(fit, u, names, progress)
        except InputError as reason:
            notices.append(info("no_standard_errors", f"The copula's parameters have no standard errors: {reason}."))
    if on_counts and strength_left:
        pairs, seen, scales = _seen_correlation(fits, used, values)
        seen = _within_reach(
            lambda wanted: _matching(found, fits, pairs, wanted, "it", progress, scales), seen, notices
        )
        found = _matching(found, fits, pairs, seen, "this copula", progress, scales)
        copula = build_copula(found, size)
    notices.append(info("estimated_copula", f"The copula is estimated from {how}, and taken to hold for whole years."))
    if absent_names := [fit.name for fit in fits if fit.name not in names]:
        notices.append(
            info(
                "assumed_dependence",
                f"With no history to go by, the same dependence is assumed for {listed(absent_names, 3)}.",
            )
        )
    if not on_counts and (sparse := [name for name, x in zip(names, values.T, strict=True) if np.mean(x == 0) > 0.5]):
        remedies = [Remedy("Use quarters", {"history": "quarter"})] if settings.history == "month" else []
        text = f"Most {settings.history}s have no loss in {listed(sparse, 3)}, which blurs the estimate of dependence."
        notices.append(warning("sparse_history", text, *remedies))
    return found.named(part.name), copula, errors


def _within_reach(solve: Callable[[float], object], seen: float, notices: list[Notice]) -> float:
    """A negative correlation in the history is taken as none, where the model knows only positive ones."""
    if seen >= 0:
        return seen
    try:
        solve(seen)
    except InputError:
        notices.append(
            warning(
                "negative_dependence",
                f"The counts have a mean correlation of {number(seen, 2)}, which this model cannot give. It uses 0.",
            )
        )
        return 0.0
    return seen


def _one_correlation(part: Part, u: Prob, notices: list[Notice], progress: Progress) -> Part:
    """A whole matrix would be mostly noise, or would leave out the cells that have no history."""
    space, size = free_numbers(part, 2), u.p.shape[1]

    def height(numbers: dict[str, float]) -> float:
        progress.check()
        if numbers["rho"] <= -1.0 / (size - 1):
            return -math.inf
        return total_log_likelihood(build_copula(part.with_values(**numbers), size), u)

    best = maximise(height, space.parameters, {p.key: 0.1 if p.key == "rho" else p.typical for p in space.parameters})
    notices += best.notices(COPULAS.title(part))
    return part.with_values(**best.values)


def _seen_correlation(
    fits: Sequence[CellFit], used: Sequence[int], values: Array
) -> tuple[list[tuple[int, int]], float, list[float]]:
    """A few pairs that stand for all, the mean correlation of all, and how much recording only some losses dilutes it.

    If the spans are independent, their counts have the same correlation as the year's.
    """
    pairs = list(combinations(used, 2))
    pairs = [pairs[at] for at in np.unique(np.linspace(0, len(pairs) - 1, _MOST_PAIRS).astype(int))]
    seen = float(np.corrcoef(values.T)[np.triu_indices(len(used), 1)].mean())
    return pairs, seen, [_dilution(fits[first]) * _dilution(fits[second]) for first, second in pairs]


def _dilution(fit: CellFit) -> float:
    """Recording a share r of the losses multiplies a covariance by r, and changes the deviation."""
    modelled, recorded = fit.cell.frequency, fit.frequency.distribution
    return recorded.mean / modelled.mean * math.sqrt(variance(modelled) / (variance(recorded) or math.inf))


def _thinned(fits: Sequence[CellFit]) -> list[Notice]:
    text = "The counts that are linked include the unrecorded losses. Recorded counts are less correlated than they."
    return (
        [info("unrecorded_counts", text, RECORDED_ONLY)]
        if any(f.cell.frequency.mean > f.frequency.distribution.mean for f in fits)
        else []
    )


def most_shocks(fits: Sequence[CellFit]) -> float:
    """The rate at which shocks explain every loss of a cell with a typed `hit`, or else of the second busiest cell."""
    typed = [fit.cell.frequency.mean / hit for fit in fits if (hit := fit.evidence.own.hit)]
    return min(typed) if typed else sorted(fit.cell.frequency.mean for fit in fits)[-2]


def with_shocks(fits: Sequence[CellFit], shocks: float) -> CellDependence:
    """Every shock hits a cell, or as many as its frequency allows, unless `hit` says otherwise."""
    hits = [
        min(1.0 if fit.evidence.own.hit is None else fit.evidence.own.hit, fit.cell.frequency.mean / (shocks or 1e-300))
        for fit in fits
    ]
    limited = any(shocks * hit and not fit.cell.is_compound for fit, hit in zip(fits, hits, strict=True))
    return CellDependence("frequencies", None, shocks, tuple(hits), limited)


def _by_shocks(settings: OperationalSettings, fits: Sequence[CellFit]) -> FittedDependence:
    names, notices = [fit.name for fit in fits], _thinned(fits)
    if others := [fit.name for fit in fits if not isinstance(fit.cell.frequency, Poisson)]:
        text = f"Common shocks need Poisson frequencies, unlike those of {listed(others, 3)}."
        raise Refusal(text, Remedy("Use a copula on the counts", {"dependence": "frequencies"}))

    def solved(pairs: Sequence[tuple[int, int]], wanted: float, what: str, scales: Sequence[float] = (1.0,)) -> float:
        def implied(shocks: float) -> float:
            hits = with_shocks(fits, shocks).hits
            distributions = [[fits[index].cell.frequency for index in pair] for pair in pairs]
            each = [
                shock_correlation(shocks, [hits[i], hits[j]], *distribution)
                for (i, j), distribution in zip(pairs, distributions, strict=True)
            ]
            return float(np.mean(np.multiply(each, scales)))

        # Once the shocks outnumber a cell's losses they spread over it thinly, and the correlation falls again.
        rates = [most_shocks(fits), *(fits[index].cell.frequency.mean for pair in pairs for index in pair)]
        return solve_correlation(
            implied, wanted, 0.0, max(sorted(r for r in rates if r <= rates[0]), key=implied), what
        )

    if settings.count_correlation is not None:
        pair = chosen_pair(settings, names)
        shocks = solved([pair], settings.count_correlation, f"for {names[pair[0]]} and {names[pair[1]]} the model")
    elif settings.shocks is not None:
        shocks = settings.shocks
    else:
        used, values = _history(settings, fits, True, "the shocks a year (shocks)")
        pairs, seen, scales = _seen_correlation(fits, used, values)
        seen = _within_reach(lambda wanted: solved(pairs, wanted, "it", scales), seen, notices)
        shocks = solved(pairs, seen, "the common-shock model", scales)
        notices.append(
            info(
                "estimated_shocks",
                f"The shocks a year are estimated from the correlation of {len(values)} {settings.history}ly counts.",
            )
        )
    joining = with_shocks(fits, shocks)
    for fit, hit in zip(fits, joining.hits, strict=True):
        if (typed := fit.evidence.own.hit) is not None and hit < typed * (1.0 - 1e-9):
            raise InputError(
                f"Cell {fit.name}: {percent(typed)} of {number(shocks)} shocks is more than its "
                f"{number(fit.cell.frequency.mean)} losses a year."
            )
    if rare := [f.name for f, hit in zip(fits, joining.hits, strict=True) if hit < 1 and f.evidence.own.hit is None]:
        text = f"Shocks outnumber the losses of {listed(rare, 3)}: only some hit there, and they cause every loss."
        notices.append(info("partial_hits", text))
    return FittedDependence(joining, f"common shocks, {shocks:,.4g} a year", notices=tuple(notices))
