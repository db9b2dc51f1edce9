"""What examiners share. The check with code X is the method `check_X`; `InputError` means that it cannot run."""

import math
from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import cached_property
from importlib.util import find_spec
from typing import Any, ClassVar, Generic, TypeVar

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.formatting import counted, number, percent, with_error
from core.base.parts import Part
from core.base.progress import Progress
from core.base.result import Column, Result, Table, text_table
from core.data.sample import Sample, take_sample
from core.fitting.margin_fit import MarginFit
from core.joint.fitting import fit_filters, fit_margins
from core.risk.distribution import Risk
from core.study.context import Context
from core.study.kinds import kind, module_of
from core.study.settings import AnalysisSettings
from core.study.wording import in_labels
from core.validation import series_checks
from core.validation.challengers import Challenger, Headline, Variant, parameters_of, tornado
from core.validation.checks import Measure
from core.validation.subjects import Subject

S = TypeVar("S", bound=AnalysisSettings)


class Examiner(Generic[S]):
    checks: ClassVar[tuple[str, ...]] = ("warnings",)

    def __init__(self, subject: Subject[S], context: Context) -> None:
        self.subject, self.settings, self.context = subject, subject.settings, context

    @property
    def result(self) -> Result:
        return self.subject.run(self.context)

    def fitted(self) -> Any:
        """What the kind's own `fit` gives."""
        key = ("fitted", self.subject.fingerprint(self.context))
        return self.context.remember(key, lambda: kind(self.subject.kind).fit(self.settings, self.context))

    def headline(self, result: Result) -> Headline:
        raise NotImplementedError

    def challengers(self) -> Sequence[Challenger]:
        raise NotImplementedError

    def rejected(self) -> Collection[str]:
        """The challengers that the data rules out."""
        return set()

    def risks(self, levels: tuple[float, ...]) -> tuple[str, list[Risk]]:
        """For reconciling: the name of the main model, and its figures at these levels."""
        raise InputError(
            f"{self.subject.name} has no VaR to reconcile. Choose a market, credit or operational analysis."
        )

    def contributions(self) -> tuple[str, dict[str, tuple[float, float]]]:
        """For reconciling: what they are, and each part's contribution to VaR with its error."""
        raise InputError(f"{self.subject.name} has no contributions to reconcile.")

    def variant(self, subject: Subject[S], parameters: str = "", /, **changes: Any) -> Variant:
        """The headline figure of `subject` with these changes. A new copula names its own `parameters`."""

        def figure(progress: Progress) -> float:
            return self.headline(subject.changed(**changes).run(replace(self.context, progress=progress))).value

        copula = changes.get("copula") or next(iter(changes.get("copulas", ())), None)
        return Variant(figure, parameters or (parameters_of(copula) if isinstance(copula, Part) else ""))

    def check_warnings(self) -> Measure:
        """An analysis that gives no figures at all fails here, or its review would show no failure."""
        page = type(self.subject.settings)
        try:
            texts = [in_labels(notice.text, page) for notice in self.result.notices if notice.severity != "info"]
        except InputError as error:
            return Measure(math.inf, f"The analysis itself does not run. {in_labels(str(error), page)}")
        table = text_table("Warnings", ("Warning",), [(text,) for text in texts]) if texts else None
        return Measure(len(texts), texts[0] if texts else "The analysis raises no warnings.", table)

    def check_sensitivity(self) -> Measure:
        return tornado(self.headline(self.result), self.challengers(), self.context.progress, self.rejected())

    def check_simulation(self) -> Measure:
        figure = self.headline(self.result)
        if math.isnan(figure.error) or not (math.isfinite(figure.value) and figure.value):
            raise InputError(f"The {figure.label} has no relative error.")
        written = " ± ".join(with_error(figure.value, figure.error))
        return Measure(
            figure.error / abs(figure.value), f"The {figure.label}, with its simulation error, is {written}."
        )

    def against(self, figure: Headline, method: str, other: float | None) -> Measure:
        if other is None or not (math.isfinite(other) and math.isfinite(figure.value) and figure.value):
            raise InputError(f"There is no figure by {method}.")
        gap = other / figure.value - 1.0
        shown = percent(round(gap, 5), 2)
        return Measure(
            abs(gap),
            f"The {figure.label} is {number(figure.value)} in the analysis and {number(other)} by {method}, "
            f"a difference of {shown}.",
        )


class SeriesExaminer(Examiner[S]):
    """For kinds whose settings have `variables`, and perhaps `filter`, `margin` and `margins`."""

    def setting(self, key: str, default: Any = None) -> Any:
        return getattr(self.settings, key, default)

    @cached_property
    def observed(self) -> Sample:
        if self.settings.book_name is not None:
            sample: Sample = self.fitted().sample
            return sample
        if self.settings.data is None:
            raise InputError("The analysis uses no data.")
        return take_sample(self.context.dataset(self.settings.data), self.setting("variables", ()))

    @cached_property
    def sample(self) -> Sample:
        """What the margins and the copula describe."""
        self.observed.require_variation()
        filtered = fit_filters(self.setting("filter"), self.observed.values, self.observed.variables, self.context)
        return replace(self.observed, values=filtered.innovations)

    def copula(self) -> Part:
        """As described, so that what was fitted is fitted again."""
        raise NotImplementedError

    def margin_parts(self) -> dict[str, Part]:
        return {name: self.setting("margins", {}).get(name, self.setting("margin")) for name in self.sample.variables}

    def margin_fits(self) -> list[tuple[str, MarginFit, Array]]:
        sample = self.sample
        fits = fit_margins(Part("empirical"), self.margin_parts(), sample.variables, sample, self.context)
        return list(zip(sample.variables, fits, sample.values.T, strict=True))

    def check_gaps(self) -> Measure:
        names = self.observed.variables
        table, dates = self.context.dataset(self.context.study.data_name(self.settings)).table, self.observed.dates
        if self.settings.book_name is not None and dates is not None and table.dates is not None:
            table = table.take((table.dates >= dates[0]) & (table.dates <= dates[-1]))
        missing = np.array([table[name].missing for name in names])
        lost = int(missing.any(axis=0).sum())
        columns = (series_checks.VARIABLE, Column("missing", "Missing", "count"))
        counts = Table.of("Gaps", columns, {"variable": names, "missing": missing.sum(axis=1)}) if lost else None
        return Measure(
            lost / len(table), f"{lost:,} of {counted(len(table), 'row')} of the data have a missing value.", counts
        )

    def check_serial(self) -> Measure:
        return series_checks.serial(self.sample)

    def check_stable_scale(self) -> Measure:
        return series_checks.stable_scale(self.sample)

    def check_stable_dependence(self) -> Measure:
        return series_checks.stable_dependence(self.sample, self.context.progress)

    def check_margins(self) -> Measure:
        return series_checks.margins(self.margin_fits())

    def check_tails(self) -> Measure:
        return series_checks.tails(self.margin_fits())

    def check_copula(self) -> Measure:
        return series_checks.copula_fit(self.sample, self.copula(), self.context)

    def check_joint_tails(self) -> Measure:
        return series_checks.joint_tails(self.sample, self.copula(), self.context)

    def check_estimators(self) -> Measure:
        return series_checks.estimators(
            self.sample, self.copula(), self.margin_parts(), self.margin_fits(), self.context
        )


def risk_of(row: dict[str, Any]) -> Risk:
    """From a row of a result, where a figure that does not exist is `None`."""
    var, es, var_se, es_se = (
        math.nan if row.get(key) is None else row[key] for key in ("var", "es", "var_se", "es_se")
    )
    return Risk(row["level"], var, es, var_se, es_se, 0)


def examiner(subject: Subject[Any], context: Context) -> Examiner[Any]:
    """A kind whose folder has no `examiner.py`, such as the explorer, is checked for warnings only."""
    own = find_spec(f"core.analyses.{subject.kind}.examiner")
    return (module_of(subject.kind, "examiner").EXAMINER if own else Examiner)(subject, context)
