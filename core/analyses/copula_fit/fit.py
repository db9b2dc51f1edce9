"""The first stage of a comparison: the data on the copula's scale, and every candidate fitted to it."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np
from scipy import special

from core.analyses.copula_fit.settings import CopulaFitSettings
from core.base.arrays import Array, digest, frozen
from core.base.errors import InputError
from core.base.formatting import counted
from core.base.notices import Refusal, Remedy, info
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import COPULAS
from core.copulas.build import by_position, with_structure
from core.data.sample import Sample, take_sample
from core.dependence.ranks import kendall_matrix, pseudo_observations
from core.fitting.copula_fit import CopulaFit, fit_copula
from core.fitting.joint_fit import fit_jointly, is_parametric
from core.fitting.likelihood import Uniforms, through_margins
from core.fitting.margin_fit import MarginFit
from core.fitting.measures import Matching
from core.fitting.moment_fit import fit_moments
from core.fitting.search_space import has_free_matrix, is_wide, require_plain, search_space
from core.joint.fitting import fit_filters, fit_margins
from core.numerics.arithmetic import Prob
from core.study.context import Context
from core.timeseries.garch import FilterFit
from core.timeseries.serial import is_series

PARAMETRIC_METHODS = ("ifm", "ml")


@dataclass(frozen=True, eq=False)
class Observed:
    """`sample` holds the filters' residuals if there are any. `key` stands for all that a fit can depend on."""

    sample: Sample
    filters: dict[str, FilterFit]
    margins: dict[str, MarginFit]
    ranks: Prob
    kendall: Array
    key: str
    in_time: bool

    @property
    def variables(self) -> tuple[str, ...]:
        return self.sample.variables

    @cached_property
    def tau(self) -> float:
        """Averaged over the pairs."""
        return float(self.kendall[np.triu_indices(len(self.kendall), 1)].mean())

    @property
    def copies(self) -> str:
        """A sentence about the first two variables that are one series twice, if there are such."""
        pairs = np.argwhere(np.triu(np.abs(self.kendall) > 0.999, 1)).tolist()
        names = " and ".join(self.variables[place] for pair in pairs[:1] for place in pair)
        return names and f"{names} rank their rows alike or in reverse, as copies of one series would."

    @property
    def independent(self) -> bool:
        """Whether no pair's tau differs from zero at 5%, shared among the pairs."""
        count, taus = len(self.sample), self.kendall[np.triu_indices(len(self.kendall), 1)]
        spread = np.sqrt((4 * count + 10) / (9 * count * (count - 1)))
        return bool(np.abs(taus).max() < -special.ndtri(0.025 / len(taus)) * spread)


@dataclass(frozen=True, eq=False)
class Candidate:
    """A fit with the `margins` and the uniforms `u` that its likelihood refers to, or the reason for none."""

    part: Part
    fit: CopulaFit | None = None
    u: Uniforms | None = None
    margins: dict[str, MarginFit] = field(default_factory=dict)
    failure: str = ""

    @property
    def label(self) -> str:
        return self.part.label

    @property
    def title(self) -> str:
        return COPULAS.title(self.part)


@dataclass(frozen=True, eq=False)
class Fitted:
    observed: Observed
    candidates: tuple[Candidate, ...]


def fit_all(settings: CopulaFitSettings, context: Context) -> Fitted:
    if not settings.copulas:
        raise InputError("Choose at least one copula.")
    observed = observe(settings, context.part(0.0, 0.2))
    parts = with_rotations(settings.copulas, observed) if settings.rotations else settings.copulas
    u: Uniforms = observed.ranks
    if settings.method in PARAMETRIC_METHODS:
        u = through_margins([each.margin for each in observed.margins.values()], observed.sample.values)
    candidates = [
        context.remember(
            ("candidate", observed.key, part, settings.method, settings.tail_level),
            partial(_candidate, part, u, observed, Matching(settings.method, settings.tail_level), progress),
        )
        for part, progress in context.progress.part(0.2, 1.0).each(parts)
    ]
    if not any(candidate.fit for candidate in candidates):
        text = f"{candidates[0].title} could not be fitted. {candidates[0].failure}"
        raise Refusal(text, *short_record_remedies(settings, observed))
    return Fitted(observed, tuple(candidates))


def short_record_remedies(settings: CopulaFitSettings, observed: Observed) -> list[Remedy]:
    """For a whole matrix of correlations with fewer than five rows for each of many variables."""
    count, size = observed.ranks.p.shape
    if size < 10 or count >= 5 * size or not any(map(has_free_matrix, settings.copulas)):
        return []

    def fitted_with(**option: object) -> dict[str, object]:
        parts = (part.with_values(**option) if has_free_matrix(part) else part for part in settings.copulas)
        return {"copulas": [part.written() for part in parts]}

    factors = fitted_with(factors=max(min(size // 4, count // 20, 5), 1))
    return [Remedy("Use factors", factors), Remedy("Use shrinkage", fitted_with(shrinkage="auto"))]


def observe(settings: CopulaFitSettings, context: Context) -> Observed:
    sample = take_sample(context.dataset(settings.data), settings.variables)
    if len(sample.variables) < 2:
        raise InputError("Choose at least two variables.")
    sample = without_still_rows(sample) if settings.skip_still_rows else _noting_still_rows(sample)
    sample.require_variation()
    filtered = fit_filters(settings.filter, sample.values, sample.variables, context.part(0.0, 0.4))
    filters = dict(zip(sample.variables, filtered.fits, strict=False))
    sample = replace(sample, values=filtered.innovations)
    fits = fit_margins(settings.margin, settings.margins, sample.variables, sample, context.part(0.4, 0.7))
    margins = dict(zip(sample.variables, fits, strict=True))
    for name, each in margins.items():
        if settings.method == "ml" and not is_parametric(each.margin):
            text = f"Full likelihood needs a parametric margin for {name}, and {each.margin.title} is not one."
            raise Refusal(text, Remedy("Use Student margins", {"margin": "student", "margins": {}}))
    ranks = pseudo_observations(sample.values)
    kendall = context.remember(("kendall", ranks.p), lambda: kendall_matrix(ranks.p, context.progress.part(0.7, 1.0)))
    chosen = (settings.margin, settings.margins) if settings.method in PARAMETRIC_METHODS else None
    in_time = is_series(sample)
    key = digest(sample.variables, sample.values, chosen, in_time)
    return Observed(sample, filters, margins, ranks, kendall, key, in_time)


def without_still_rows(sample: Sample) -> Sample:
    moved = (sample.values != 0).any(axis=1)
    if moved.all():
        return sample
    notice = info("still_rows_left_out", f"Left out {counted(int((~moved).sum()), 'row')} in which nothing moved.")
    dates = None if sample.dates is None else sample.dates[moved]
    return replace(sample, values=frozen(sample.values[moved]), dates=dates, notices=(*sample.notices, notice))


def _noting_still_rows(sample: Sample) -> Sample:
    """A market that is closed repeats its prices. Zeros are ordinary among counts and losses, which never fall."""
    zeros = sample.values == 0
    still = int(zeros.all(axis=1).sum())
    if still < 5 or sample.values.min() >= 0 or still < 3.0 * len(sample) * zeros.mean(axis=0).prod():
        return sample
    text = f"Nothing moved in {counted(still, 'row')}, as on holidays. That counts against every copula."
    return replace(
        sample, notices=(*sample.notices, info("still_rows", text, Remedy("Skip them", {"skip_still_rows": True})))
    )


def with_rotations(parts: Sequence[Part], observed: Observed) -> list[Part]:
    """A part that has a name, a rotation or a tau of its own is meant just as it is."""
    size = len(observed.variables)
    suitable = (90, 270) if size == 2 and observed.tau < 0 else (0, 180)
    turned: dict[str, Part] = {}
    for part in parts:
        family = COPULAS[part.family]
        angles = [angle for angle in suitable if angle in family.rotations and (family.max_dimension or size) >= size]
        if part.name or part.rotation or "tau" in part.values or not angles:
            turned[part.label] = part
            continue
        for each in (part.with_values(rotation=angle) for angle in angles):
            turned.setdefault(each.label, each)
    return list(turned.values())


def _candidate(part: Part, u: Uniforms, observed: Observed, matching: Matching, progress: Progress) -> Candidate:
    margins = observed.margins if matching.method in PARAMETRIC_METHODS else {}
    try:
        placed = with_structure(by_position(part, observed.variables), observed.ranks)
        if COPULAS[part.family].moving and not observed.in_time:
            raise InputError("Its rows must follow each other in time, and these do not.")
        if (part.family == "vine" or COPULAS[part.family].moving) and observed.copies:
            raise InputError(f"{observed.copies} Leave one out.")
        if matching.method != "cml" and (matching.method != "ifm" or is_wide(placed)):
            require_plain(placed, "this estimator")
        if matching.method in ("cml", *PARAMETRIC_METHODS) or not _has_numbers(placed, len(observed.variables)):
            fit = fit_copula(placed, u, progress, names=observed.variables)
        else:
            fit = fit_moments(placed, observed.ranks, matching, progress)
        if matching.method == "ifm" and fit.method == "cml":
            fit = replace(fit, method="ifm")
        elif matching.method == "ml":
            fit, margins = fit_jointly(fit, margins, observed.sample.values, progress)
            u = through_margins([each.margin for each in margins.values()], observed.sample.values)
    except InputError as error:
        return Candidate(part, failure=str(error))
    except (ArithmeticError, ValueError) as error:  # the numerics of one family must not stop the others
        return Candidate(part, failure=f"The calculation broke down: {error}")
    return Candidate(part, fit, u, margins)


def _has_numbers(part: Part, dimension: int) -> bool:
    return not COPULAS[part.family].nonparametric and bool(search_space(part, dimension).parameters)
