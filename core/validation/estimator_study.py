"""`estimator_study`: how well ML, IFM and CML find a copula that is known, with right and with wrong margins."""

from collections.abc import Iterator, Mapping
from functools import partial
from typing import Annotated, Any

from core.analyses.base import AnalysisSettings, Context, Kind, Seed
from core.analyses.modelling import Margins, check_names, fit_margins
from core.copulas import COPULAS, build_copula, check_copula
from core.data.dataset import Dataset
from core.errors import InputError, located, unknown
from core.margins import MARGINS, check_margin
from core.parts import Part
from core.result import Result
from core.settings import Setting
from core.validation.estimator_views import describe
from core.validation.refitting import VARIABLES, Estimator, Experiment, Refits, refit

METHODS = {"ml": "ML", "ifm": "IFM", "cml": "CML"}
MOST_SIZES = 8


def can_refit(family: Any) -> bool:
    """Whether a family of copulas or margins is continuous and has a few plain numbers to estimate."""
    plain = all(parameter.shape in ("number", "correlation") for parameter in family.parameters)
    smooth = (
        family.has_density and not getattr(family, "discrete", False) and not getattr(family, "nonparametric", False)
    )
    return bool(family.parameters and plain and smooth)


class EstimatorSettings(AnalysisSettings, frozen=True):
    copula: Annotated[Part, Setting("True copula", "The samples come from it, and its family is fitted.")] = Part(
        "gaussian", rho=0.5
    )
    margin: Annotated[Part, Setting("True margins", "The distribution of each variable on its own.")] = Part(
        "student", mu=0.0, sigma=1.0, nu=3.0
    )
    margins: Margins = {}
    methods: Annotated[tuple[str, ...], Setting("Estimators", "Those to compare.", choices=tuple(METHODS.items()))] = (
        tuple(METHODS)
    )
    right_margins: Annotated[bool, Setting("Fit the right margins", "ML and IFM fit the true families.")] = True
    wrong_margins: Annotated[
        tuple[Part, ...], Setting("Wrong margins", "ML and IFM also fit each of these to both variables.")
    ] = (Part("normal"),)
    known: Annotated[
        tuple[str, ...], Setting("Known parameters", "Held at their true values and not fitted, as in nu or scale[Y].")
    ] = ()
    sizes: Annotated[tuple[int, ...], Setting("Sample sizes", "The rows in each sample.", 20, 100_000)] = (
        100,
        300,
        1000,
    )
    replicates: Annotated[
        int, Setting("Samples", "Of each size. Four times as many halve the simulation error.", 10, 100_000)
    ] = 100
    level: Annotated[float, Setting("Interval", "The confidence level of the intervals.", 0.5, 0.999, percent=True)] = (
        0.95
    )
    seed: Seed = 1

    def check(self) -> None:
        if self.data is not None:
            raise InputError("An estimator study simulates its own data. Remove data.")
        check_names("margins", self.margins, VARIABLES)
        check_copula(self.copula, len(VARIABLES))
        margins = (self.margin, *self.margins.values(), *self.wrong_margins)
        for part in margins:
            check_margin(part)
        for family in (COPULAS[self.copula.family], *(MARGINS[part.family] for part in margins)):
            if not can_refit(family):
                raise InputError(f"{family.title} cannot be used: the study needs a density with plain parameters.")
        if len({part.label for part in self.wrong_margins}) < len(self.wrong_margins) or len(self.wrong_margins) > 3:
            raise InputError("wrong_margins takes at most three margins, each with a label of its own.")
        if not 1 <= len(set(self.sizes)) <= MOST_SIZES:
            raise InputError(f"Give from 1 to {MOST_SIZES} sample sizes.")
        if not self.methods:
            raise InputError("Choose at least one estimator.")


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
