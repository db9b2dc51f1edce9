"""The second stage: each candidate's figures, quick ones first, each kept so that a new setting redoes no other."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from core.analyses.copula_fit.fit import PARAMETRIC_METHODS, Candidate, Fitted
from core.analyses.copula_fit.settings import CopulaFitSettings
from core.base.arrays import Array
from core.base.errors import InputError
from core.base.progress import Progress
from core.copulas import COPULAS, Copula
from core.copulas.dcc import DCC
from core.copulas.vines.vine import Vine
from core.fitting.copula_fit import CopulaFit, fit_copula
from core.fitting.crashes import JointCounts, corners, shown_pairs, tail_curve
from core.fitting.goodness import Distances, FitTest, bootstrap_test, can_count, observed_cramer_von_mises
from core.fitting.likelihood import Uniforms, log_likelihoods, points_of
from core.fitting.moment_fit import by_pair
from core.fitting.out_of_sample import HeldOut, TailScore, held_out
from core.fitting.search_space import is_shrunk
from core.fitting.selection import contest, rank_terms
from core.fitting.standard_errors import joint_errors, rank_errors
from core.numerics.arithmetic import quiet
from core.study.context import Context

T = TypeVar("T")

SIGNIFICANCE = 0.05
FAR_LEVEL = 0.001
SIDES = ("lower", "upper")
# Five refits of more numbers than this are done only where the ranking asks for them.
MOST_CROSS_VALIDATED = 200
# A vine tries every family on every pair again, so for it the limit is on the pairs.
MOST_RECHOSEN = 45
OUT_OF_SAMPLE = ("cv_loglik", "cv_tail")
_KENDALL = ("kendall_distance", "kendall_kolmogorov", "kendall_hellinger")


class Model:
    """A candidate that could be fitted, and what is known of it so far: `row` is its row of the ranking."""

    def __init__(self, candidate: Candidate) -> None:
        assert candidate.fit is not None and candidate.u is not None
        self.candidate, self.label, self.title = candidate, candidate.label, candidate.title
        self.fit: CopulaFit = candidate.fit
        self.u: Uniforms = candidate.u
        fit, self.points = self.fit, points_of(self.u)
        self.overall: Copula = fit.copula.average(self.points) if isinstance(fit.copula, DCC) else fit.copula
        """What stands for the whole record, in the figures that set a model against it."""
        self.row: dict[str, Any] = {"model": self.label, "title": self.title, "count": fit.count, "size": fit.size}
        self.row |= {"loglik": fit.log_likelihood, "aic": fit.aic, "bic": fit.bic}
        self.expected: list[Array] = []
        self.errors: dict[str, float] | str | None = None
        """By entry, or the reason for none."""
        self.contest: dict[str, float] = {}
        self.standing = ""
        """Against the first in the ranking: "worse", "close", "no gain" or "likelier"; empty with no contest."""
        self.test: FitTest | str | None = None
        self.unscored = ""
        """Why it could not be fitted to a part of the rows."""

    @property
    def quick_to_refit(self) -> bool:
        copula = self.fit.copula
        if isinstance(copula, Vine):
            return len(copula.whole.copulas) <= MOST_RECHOSEN
        # A shrunk matrix has no number of parameters, and costs about as much as one factor.
        size = copula.dimension if is_shrunk(self.fit.part) else self.fit.size
        return not size > MOST_CROSS_VALIDATED

    @property
    def rejected(self) -> bool:
        return isinstance(self.test, FitTest) and self.test.p_value < SIGNIFICANCE

    @property
    def passed(self) -> bool:
        return isinstance(self.test, FitTest) and not self.rejected


def _standing(first: Model, model: Model) -> str:
    if not model.contest:
        return ""
    if model.contest["robust_p"] >= SIGNIFICANCE:
        return "close"
    if model.contest["robust"] < 0:
        return "likelier"
    # A larger family that has shrunk to the first is no worse a description; it loses by its size alone.
    as_likely = model.fit.log_likelihood > first.fit.log_likelihood - 0.5
    return "no gain" if as_likely and model.fit.size > first.fit.size else "worse"


class Scoring:
    def __init__(self, settings: CopulaFitSettings, fitted: Fitted, context: Context) -> None:
        self.settings, self.observed, self._context = settings, fitted.observed, context
        self.models = [Model(candidate) for candidate in fitted.candidates if candidate.fit]
        self.failed = [candidate for candidate in fitted.candidates if not candidate.fit]
        u, quietly = self.observed.ranks, context.progress.part(0.0, 0.0)
        self.pairs = shown_pairs(len(self.observed.variables))
        self.negative = len(self.pairs) == 1 and self.observed.tau < 0
        self.countable = can_count(*u.p.shape)
        deep = [level for level in (0.1, 0.05, 0.01) if len(u) * level >= 5]
        self.levels = sorted({*deep, settings.tail_level}, reverse=True)
        self.main = self.levels.index(settings.tail_level)
        self.counts = [JointCounts.of(u, self.pairs, each, self.levels, quietly) for each in corners(-self.negative)]
        self._distances = Distances(u, self.pairs, quietly)
        self.forward = any(model.fit.copula.moving for model in self.models)
        """A moving model must not see the future, and the others are then scored on the same terms."""

    @cached_property
    def _tail_score(self) -> TailScore:
        taus = {pair: float(self.observed.kendall[pair]) for pair in self.pairs}
        return TailScore(self.observed.ranks, taus, self.levels, self._context.progress.part(0.0, 0.0))

    def _kept(self, what: tuple[object, ...], model: Model, compute: Callable[[], T]) -> T:
        key = (*what, self.observed.key, model.candidate.part, self.settings.method, self.settings.tail_level)
        return self._context.remember(key, compute)

    def _known(self, model: Model, name: str, compute: Callable[[], T]) -> T:
        """One entry of the cache holds all the figures of a model that depend on its fit alone."""
        known: dict[str, T] = self._kept(("figures",), model, dict)
        if name not in known:
            known[name] = compute()
        return known[name]

    def rank(self, progress: Progress) -> None:
        """All that the first showing needs: the order, the tails, and the contests with the best."""
        criterion = self.settings.rank_by
        for model, step in progress.part(0.0, 0.7).each(self.models):
            self._tails(model, step)
            if criterion not in model.row:
                self._score(model, criterion, step)
        sign = -1 if criterion in ("loglik", *OUT_OF_SAMPLE) else 1
        scores = {model.label: model.row[criterion] * sign for model in self.models}
        self.models.sort(key=lambda model: (math.isnan(scores[model.label]), np.nan_to_num(scores[model.label])))
        for model, step in progress.part(0.7, 1.0).each(self.models[1:]):
            with suppress(InputError):  # one of the two has no density
                model.contest = self._contest(self.models[0], model, step)
                model.standing = _standing(self.models[0], model)

    def _tails(self, model: Model, progress: Progress) -> None:
        def of_pair(pair: Copula) -> list[float]:
            ends = [counts.corner for counts in self.counts]
            far = [tail_curve(pair, corner, np.array([FAR_LEVEL]))[0] for corner in ends]
            return [pair.kendall_tau(), *map(pair.tail_coefficient, ends), *far]

        copula = model.overall
        implied = self._known(model, "tails", lambda: np.mean(list(by_pair(copula, self.pairs, of_pair, progress)), 0))
        model.row |= zip(("tau", "lower_tail", "upper_tail", "far_lower", "far_upper"), implied, strict=True)
        model.expected = self._known(model, "expected", lambda: [c.expected(copula, progress) for c in self.counts])
        model.row |= {f"{side}_joint": each[self.main] for side, each in zip(SIDES, model.expected, strict=True)}

    def _score(self, model: Model, name: str, progress: Progress) -> None:
        copula, ranks = model.overall, self.observed.ranks
        model.row[name] = math.nan
        with suppress(InputError):  # no density
            if name in OUT_OF_SAMPLE:
                model.row[name] = float(self._held_out(model, name, progress).sum())
            elif name == "distance":
                model.row[name] = self._known(model, name, lambda: self._distances.lattice(copula))
            elif name == "cvm" and self.countable:
                model.row[name] = self._known(model, name, lambda: observed_cramer_von_mises(copula, ranks, progress))
            elif self.countable:
                found = self._known(model, "kendall", lambda: self._distances.kendall(copula))
                model.row[name] = found[_KENDALL.index(name)]

    def _held_out(self, model: Model, name: str, progress: Progress) -> Array:
        def scored() -> HeldOut | str:
            try:
                return held_out(model.fit, model.u, progress, self._tail_score, self.forward)
            except InputError as error:
                return str(error)

        if math.isnan(model.fit.log_likelihood):
            raise InputError("It has no density.")
        found = self._known(model, f"held_out {self.forward}", scored)
        if isinstance(found, str):
            model.unscored = found
            raise InputError(found)
        return found.tail_scores if name == "cv_tail" else found.log_likelihoods

    def _contest(self, first: Model, second: Model, progress: Progress) -> dict[str, float]:
        extra, criterion = first.fit.size - second.fit.size, self.settings.rank_by
        if criterion in OUT_OF_SAMPLE or math.isnan(extra):
            differences = self._held_out(first, criterion, progress) - self._held_out(second, criterion, progress)
            penalty = 0.0
        else:
            differences = self._rows(first) - self._rows(second)
            penalty = extra * {"loglik": 0.0, "aic": 1.0}.get(criterion, math.log(len(differences)) / 2.0)
        if not np.isfinite(differences).all():
            return {}
        terms: Array | float = 0.0
        on_likelihood = criterion != "cv_tail" and not math.isnan(extra)
        if self.settings.method not in PARAMETRIC_METHODS and on_likelihood:
            both = self._rank_terms(first, progress) - self._rank_terms(second, progress)
            terms = np.nan_to_num(both[-len(differences) :])
        return asdict(contest(differences, penalty, terms))

    def _rank_terms(self, model: Model, progress: Progress) -> Array:
        return self._known(model, "rank_terms", lambda: rank_terms(model.fit, self.observed.ranks, progress))

    def _rows(self, model: Model) -> Array:
        with quiet():
            rows = log_likelihoods(model.fit.copula, model.u)
        if self.settings.method == "ml":
            for each, x in zip(model.candidate.margins.values(), self.observed.sample.values.T, strict=True):
                rows = rows + each.margin.log_density(x)
        return rows

    def _judged_held_out(self, model: Model) -> bool:
        """Whether its standing rests on held-out rows, whose scores must then be shown."""
        first, *rest = self.models
        rivals = rest if model is first else [first]
        against_shrunk = any(is_shrunk(each.fit.part) or is_shrunk(model.fit.part) for each in rivals)
        return against_shrunk or self.settings.rank_by in OUT_OF_SAMPLE

    def detail(self, model: Model, progress: Progress) -> None:
        """Standard errors and the other criteria."""
        pairwise = self.settings.pairwise_errors
        model.errors = self._known(model, f"errors {pairwise}", lambda: self._errors(model, progress.part(0.0, 0.5)))
        # Sn of a copula that is made from the rows says little, and takes n² steps.
        names = ["distance", *_KENDALL] + ["cvm"] * (not COPULAS[model.fit.part.family].nonparametric)
        names += OUT_OF_SAMPLE * (model.quick_to_refit or self._judged_held_out(model))
        for name, step in progress.part(0.5, 1.0).each(names):
            self._score(model, name, step)

    def _errors(self, model: Model, progress: Progress) -> dict[str, float] | str:
        fit, observed, settings = model.fit, self.observed, self.settings
        if COPULAS[fit.part.family].nonparametric:
            return {}
        try:
            if fit.method in PARAMETRIC_METHODS:
                values = observed.sample.values
                return joint_errors(fit, model.candidate.margins, values, progress, settings.pairwise_errors)
            return rank_errors(
                fit, observed.ranks, observed.variables, progress, settings.tail_level, settings.pairwise_errors
            )
        except InputError as error:
            return str(error)

    def on_ranks(self, model: Model, progress: Progress) -> CopulaFit:
        """The same part fitted by likelihood on ranks, which is what the test and the check of the margins use."""
        if self.settings.method == "cml":
            return model.fit
        return self._known(model, "on_ranks", lambda: fit_copula(model.fit.part, self.observed.ranks, progress))

    def test(self, model: Model, progress: Progress) -> None:
        replicates, seed, ranks = self.settings.bootstrap, self.settings.seed, self.observed.ranks

        def run() -> FitTest | str:
            try:
                return bootstrap_test(self.on_ranks(model, progress), ranks, replicates, seed, progress)
            except InputError as error:
                return str(error)

        model.test = self._context.remember(("fit test", ranks.p, model.fit.part, replicates, seed), run)
        if isinstance(model.test, FitTest):
            model.row |= {"p_value": model.test.p_value, "p_value_se": model.test.error}
