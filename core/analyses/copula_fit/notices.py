"""What should make the reader doubt a comparison."""

import math

import numpy as np

from core.analyses.copula_fit.evaluate import OUT_OF_SAMPLE, Scoring
from core.analyses.copula_fit.fit import PARAMETRIC_METHODS, Observed, short_record_remedies
from core.analyses.copula_fit.margin_ranking import are_counts
from core.analyses.copula_fit.settings import CopulaFitSettings
from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import counted, listed, number
from core.base.notices import Notice, Remedy, info, warning
from core.copulas import COPULAS
from core.copulas.vines.vine import Vine
from core.fitting.copula_fit import fit_copula
from core.fitting.goodness import MOST_ROWS, MOST_VARIABLES, FitTest
from core.fitting.joint_fit import is_parametric
from core.fitting.likelihood import ends, through_margins
from core.fitting.out_of_sample import first_forecast
from core.fitting.search_space import has_free_matrix, has_own_estimator, is_wide
from core.fitting.standard_errors import MOST_PARAMETERS, rank_errors
from core.joint.fitting import tail_blind_notices
from core.numerics.arithmetic import TINY, quiet
from core.study.context import Context
from core.timeseries.garch import FEWEST_ROWS
from core.timeseries.serial import SerialChecks, examine, is_series, serial_notices

# Beyond this chance that two rows are tied, estimates from average ranks are noticeably biased.
HEAVY_TIES = 0.05


def about_the_data(observed: Observed, settings: CopulaFitSettings) -> list[Notice]:
    notices = [*observed.sample.notices, *(notice for fit in observed.filters.values() for notice in fit.notices)]
    notices += [notice for fit in observed.margins.values() for notice in fit.notices]
    return [
        *notices,
        *_twins(observed),
        *_ties(observed, settings),
        *_impossible(observed, settings),
        *_clustering(observed),
    ]


def _twins(observed: Observed) -> list[Notice]:
    return [warning("copied_series", f"{observed.copies} No ranking of copulas means much.")] if observed.copies else []


def _ties(observed: Observed, settings: CopulaFitSettings) -> list[Notice]:
    values = observed.sample.values
    groups = [np.unique(x, return_counts=True) for x in values.T]
    heavy = [
        name for name, (_, sizes) in zip(observed.variables, groups, strict=True) if _tie_chance(sizes) > HEAVY_TIES
    ]
    if heavy and not (
        settings.method in PARAMETRIC_METHODS and all(observed.margins[name].margin.discrete for name in heavy)
    ):
        counts = [name for name, x in zip(observed.variables, values.T, strict=True) if are_counts(x)]
        own = {name: part.written() for name, part in settings.margins.items()}
        changes = {"method": "ifm", "margins": {**own, **dict.fromkeys(counts, "negative_binomial")}}
        remedies = [Remedy("Model them as counts", changes)] if len(groups) == 2 and set(heavy) <= set(counts) else []
        text = f"So many values of {listed(heavy)} are tied that estimates from ranks are biased."
        return [warning("ties", text, *remedies)]
    return []


def _tie_chance(sizes: Array) -> float:
    return float(sizes @ (sizes - 1.0) / (sizes.sum() * (sizes.sum() - 1.0)))


def _impossible(observed: Observed, settings: CopulaFitSettings) -> list[Notice]:
    """Such values are moved just inside the unit interval, where they can decide a fit alone."""
    if settings.method not in PARAMETRIC_METHODS:
        return []
    notices = []
    for (name, fit), x in zip(observed.margins.items(), observed.sample.values.T, strict=True):
        with quiet():
            low, high = ends(fit.margin, x)
        if beyond := int(((high.p <= TINY) | (low.q <= TINY)).sum()):
            text = f"The {fit.margin.title} margin of {name} gives no chance to {counted(beyond, 'value')}"
            notices.append(warning("impossible_values", f"{text}, which distorts every fit. Choose another margin."))
    return notices


def _clustering(observed: Observed) -> list[Notice]:
    """Every error and test here takes the rows as independent."""
    series = zip(observed.variables, observed.sample.values.T, strict=True)
    found = {name: examine(x, is_series(observed.sample)) for name, x in series}
    notices = serial_notices({name: SerialChecks(0.0, each.serial) for name, each in found.items()})
    clustered = [name for name, each in found.items() if each.clustering and each.clustering.matters]
    if clustered:
        text = (
            f"Volatility {'still ' * bool(observed.filters)}clusters in {listed(clustered, 3)}, "
            "so errors and p-values are too small."
        )
        can_filter = not observed.filters and len(observed.sample) >= FEWEST_ROWS
        notices.append(
            info("volatility_clustering", text, *[Remedy("Filter with GARCH", {"filter": "garch"})] * can_filter)
        )
    return notices


def about_the_models(scoring: Scoring) -> list[Notice]:
    settings = scoring.settings
    # That a family is for pairs only is no cause for doubt, and its row says so.
    size = len(scoring.observed.variables)
    failed = [each for each in scoring.failed if (COPULAS[each.part.family].max_dimension or size) >= size]
    remedies = short_record_remedies(settings, scoring.observed)
    notices = [
        warning(
            "not_fitted", f"{each.title} could not be fitted. {each.failure}", *remedies * has_free_matrix(each.part)
        )
        for each in failed
    ]
    if remedies and any(has_free_matrix(model.fit.part) for model in scoring.models):
        text = f"{len(scoring.observed.sample):,} rows are few for the correlations of {size:,} variables."
        notices.append(info("short_record", f"{text} Much of the matrix is noise.", *remedies))
    notices += _out_of_sample(scoring)
    notices += [notice for model in scoring.models[:1] for notice in model.fit.notices]
    # A limit reached further down the ranking matters less, and its row says so too.
    lower = {model.title: model.fit.notices for model in scoring.models[1:] if model.fit.notices}
    if len(lower) > 2:
        notices.append(info("doubtful_fits", f"The fits of {listed(list(lower))} have warnings too: see their notes."))
    else:
        notices += [info("negative_dependence", notice.text) for each in lower.values() for notice in each]
    if scoring.negative and not settings.rotations and any(abs(m.fit.log_likelihood) < 0.01 for m in scoring.models):
        text = "The dependence is negative, which some of these families can show only when rotated."
        notices.append(info("negative_dependence", text, Remedy("Try rotations", {"rotations": True})))
    notices += tail_blind_notices(
        [m.candidate.part for m in scoring.models], {m.label: m.fit.copula for m in scoring.models}
    )
    unranked = [model for model in scoring.models if math.isnan(model.fit.size)]
    if unranked and settings.rank_by not in OUT_OF_SAMPLE:
        sort = "shrunk" if is_wide(unranked[0].fit.part) else "non-parametric"
        text = f"{listed([model.title for model in unranked])}: only cross-validation judges a {sort} copula fairly."
        notices.append(
            info("nonparametric_ranking", text, Remedy("Rank by cross-validation", {"rank_by": "cv_loglik"}))
        )
    plain = [model.fit for model in scoring.models if not has_own_estimator(model.fit.part)]
    if not settings.pairwise_errors and any(len(fit.numbers) > MOST_PARAMETERS for fit in plain):
        text = "A correlation matrix this large gets its standard errors only on request."
        notices.append(info("errors_on_request", text, Remedy("Work them out", {"pairwise_errors": True})))
    if settings.method == "ifm" and all(fit.margin.key == "empirical" for fit in scoring.observed.margins.values()):
        text = "With empirical margins IFM is the same as the likelihood on ranks."
        notices.append(info("ifm_is_cml", text, Remedy("Use Student margins", {"margin": "student"})))
    if not scoring.countable:
        limits = f"two variables, or for up to {MOST_VARIABLES} with {MOST_ROWS:,} rows"
        notices.append(
            info("pairs_only", f"The test of fit and the Kendall-function distance are available for {limits}.")
        )
    for model in scoring.models:
        if isinstance(model.test, FitTest) and model.test.replicates < settings.bootstrap:
            lost = counted(settings.bootstrap - model.test.replicates, "simulated sample")
            notices.append(
                warning("refit_failed", f"{model.title}: the p-value leaves out {lost} that could not be refitted.")
            )
    return notices


def _out_of_sample(scoring: Scoring) -> list[Notice]:
    """What the figures of vines and of moving models rest on."""
    notices, first, count = [], scoring.models[0], len(scoring.observed.sample)
    vines = [m for m in scoring.models if isinstance(m.fit.copula, Vine) and m.fit.copula.dimension > 2]
    if first in vines and len(scoring.models) > 1 and scoring.settings.rank_by not in OUT_OF_SAMPLE:
        text = f"{first.title} chose its trees on these very rows, which flatters it."
        notices.append(info("chosen_in_sample", text, Remedy("Rank by cross-validation", {"rank_by": "cv_loglik"})))
    if vines:
        notices.append(
            info("simulated_pairs", "A vine's τ, joint crashes and distances are simulated, and it has no λ.")
        )
    if scoring.forward:
        text = f"Cross-validation walks forward through the last {count - first_forecast(count):,} rows."
        notices.append(info("walk_forward", f"{text} The τ and tails of DCC are at its mean."))
    return notices + [
        info(
            "not_cross_validated",
            f"{model.title} could not be cross-validated. On a part of the rows: {model.unscored}",
        )
        for model in scoring.models
        if model.unscored
    ]


def about_the_margins(scoring: Scoring, context: Context) -> list[Notice]:
    """Ranks need no margins, so an estimate that moves once they are assumed accuses them (Which Copula, 4.4)."""
    observed, progress = scoring.observed, context.progress
    margins = [fit.margin for fit in observed.margins.values()]
    best = next((model for model in scoring.models if model.fit.numbers and model.fit.copula.has_density), None)
    if best is None or not any(map(is_parametric, margins)) or any(margin.discrete for margin in margins):
        return []
    try:
        on_ranks = scoring.on_ranks(best, progress)
        errors = rank_errors(on_ranks, observed.ranks, observed.variables, progress)
        assumed = best.fit
        if assumed.method not in PARAMETRIC_METHODS:
            assumed = fit_copula(best.fit.part, through_margins(margins, observed.sample.values), progress, on_ranks)
    except InputError:
        return []
    ranked, fitted = (fit.copula.numbers(observed.variables) for fit in (on_ranks, assumed))
    gaps = {name: abs(fitted[name] - ranked[name]) / error for name, error in errors.items()}
    name = max(gaps, key=lambda each: gaps[each], default="")
    if not name or gaps[name] < 2.0:
        return []
    text = (
        f"The margins are suspect: {name} of {best.title} is {number(fitted[name], 3)} with them and "
        f"{number(ranked[name], 3)} on ranks, {gaps[name]:.1f} standard errors apart."
    )
    return [
        warning(
            "suspect_margins",
            text,
            *[Remedy("Rank the margins", {"rank_margins": True})] * (not scoring.settings.rank_margins),
        )
    ]
