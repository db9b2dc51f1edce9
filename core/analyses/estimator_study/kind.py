"""`estimator_study`: how well ML, IFM and CML find a copula that is known, with right and with wrong margins."""

from collections.abc import Iterator, Mapping
from functools import partial

from core.analyses.estimator_study.evaluate import VARIABLES, Estimator, Experiment, Refits, refit
from core.analyses.estimator_study.settings import METHODS, EstimatorSettings
from core.analyses.estimator_study.tables import describe
from core.base.errors import InputError, located, unknown
from core.base.parts import Part
from core.base.result import Result
from core.copulas import build_copula
from core.data.dataset import Dataset
from core.joint.fitting import fit_margins
from core.margins import MARGINS
from core.study.context import Context
from core.study.kind import Kind


class EstimatorStudy(Kind[EstimatorSettings, Experiment]):
    settings = EstimatorSettings
    fit_share = 0.0

    def propose(self, name: str | None, dataset: Dataset | None) -> EstimatorSettings:
        return EstimatorSettings()

    def is_quick(self, settings: EstimatorSettings, dataset: Dataset | None) -> bool:
        return False

    def featured(self, result: Result) -> list[str]:
        return [key for key in result.charts if not key.startswith("density")]

    def fit(self, settings: EstimatorSettings, context: Context) -> Experiment:
        with located("True copula"):
            copula = build_copula(settings.copula, len(VARIABLES))
        margins = [each.margin for each in fit_margins(settings.margin, settings.margins, VARIABLES, None, context)]
        truth = copula.numbers(VARIABLES)
        own = [
            {key: f"{key}[{name}]" for key in margin.values()} for name, margin in zip(VARIABLES, margins, strict=True)
        ]
        names = [*truth, *(name for keys in own for name in keys.values())]
        for name in set(settings.known) - set(names):
            with located("known"):
                raise unknown("parameter", name, names)
        held = {key: truth.pop(key) for key in list(truth) if key in settings.known}
        if not truth:
            raise InputError("Every parameter of the copula is known, so there is nothing to estimate.")
        right = tuple(
            Part(margin.key, **{key: value for key, value in margin.values().items() if keys[key] in settings.known})
            for margin, keys in zip(margins, own, strict=True)
        )
        if not (estimators := tuple(_estimators(settings, right))):
            raise InputError("ML and IFM need margins to fit: the right ones, or a wrong one.")
        fitted = Part(settings.copula.family).with_values(**held, rotation=settings.copula.rotation or None)
        return Experiment(copula, tuple(margins), fitted, truth, estimators)

    def evaluate(self, settings: EstimatorSettings, fitted: Experiment, context: Context) -> Result:
        done: dict[int, Mapping[str, Refits]] = {}
        drawn = {key: value for key, value in settings.written().items() if key not in ("sizes", "level")}
        for size, progress in context.progress.each(sorted(set(settings.sizes))):
            if done:
                context.publish(describe(fitted, done, settings.level))
            work = partial(refit, fitted, size, settings.replicates, settings.seed, progress)
            done[size] = context.remember(("refits", drawn, size), work)
        return describe(fitted, done, settings.level)


def _estimators(settings: EstimatorSettings, right: tuple[Part, ...]) -> Iterator[Estimator]:
    assumed = [("", "right margins", right)] if settings.right_margins else []
    assumed += [(f"/{part.label}", f"{MARGINS.title(part)} margins", (part, part)) for part in settings.wrong_margins]
    if "cml" in settings.methods:
        yield Estimator("cml", METHODS["cml"], "cml")
    for suffix, words, parts in assumed:
        for method in (each for each in ("ml", "ifm") if each in settings.methods):
            yield Estimator(f"{method}{suffix}", f"{METHODS[method]}, {words}", method, parts)


KIND = EstimatorStudy()
