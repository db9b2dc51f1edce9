"""Taking a copula from a comparison to another analysis, which gets a copy and no link."""

from collections.abc import Mapping
from typing import Any

from core.analyses.copula_fit.settings import CopulaFitSettings
from core.base.errors import InputError
from core.base.parts import Part
from core.copulas import COPULAS, check_copula
from core.data.dataset import Dataset
from core.study.kind import Kind
from core.study.kinds import kind
from core.study.settings import AnalysisSettings


def takes_the_fit(source: CopulaFitSettings, target: AnalysisSettings) -> bool:
    """Whether the target gets this very copula, and not just its family to fit to other data."""
    variables = getattr(target, "variables", ())
    if target.data is None:
        return len(variables) == len(source.variables)
    return target.data == source.data and variables == source.variables


def what_goes(source: CopulaFitSettings, key: str, target: AnalysisSettings) -> str:
    """In words, unless it is the whole fit."""
    return kind(key).keeps_of_copula or ("" if takes_the_fit(source, target) else "the family only")


def _copula(source: CopulaFitSettings, parts: Mapping[str, Any], label: str, target: AnalysisSettings) -> Part:
    """Other analyses fit by likelihood on ranks, so the numbers are typed in only where that would not give them."""
    described = Part.read(parts["described"][label])
    on_variables = target.data is not None and "variables" in target.__struct_fields__
    same_ranks = on_variables and getattr(target, "filter", None) == source.filter
    if COPULAS[described.family].nonparametric:
        if not same_ranks:
            raise InputError("A non-parametric copula can go only to an analysis with data and the same filter.")
        return described
    if same_ranks and source.method == "cml" and not source.skip_still_rows:
        return described
    fitted = Part.read(parts["copulas"][label]).named(described.name)
    # With data, the next day's correlation follows from that data.
    return fitted.with_values(next=None) if target.data is not None or target.book_name else fitted


def into_new(
    source: CopulaFitSettings, parts: Mapping[str, Any], label: str, key: str, dataset: Dataset | None
) -> AnalysisSettings:
    """A new analysis of this kind on the same data and variables, with the same filter and margins if it has such."""
    engine: Kind[AnalysisSettings, Any] = kind(key)
    settings = engine.propose(source.data, dataset)
    if hasattr(settings, "filter"):
        settings = settings.changed(filter=source.filter)
    copula = Part.read(parts["copulas"][label]) if engine.keeps_of_copula else _copula(source, parts, label, settings)
    settings = engine.with_copula(settings, copula, tuple(parts["variables"]))
    chosen = source.margins or source.margin.family != "empirical"
    if chosen and getattr(settings, "margin", None) and getattr(settings, "filter", None) == source.filter:
        return settings.changed(margin=source.margin, margins=source.margins)
    return settings


def into_existing(
    source: CopulaFitSettings, parts: Mapping[str, Any], label: str, key: str, target: AnalysisSettings
) -> AnalysisSettings:
    """With other data or variables, only the family goes, and is fitted there."""
    engine: Kind[AnalysisSettings, Any] = kind(key)
    if engine.keeps_of_copula:
        return engine.with_copula(target, Part.read(parts["copulas"][label]), None)
    copula = Part.read(parts["described"][label])
    if takes_the_fit(source, target):
        copula = _copula(source, parts, label, target)
    check_copula(copula, max(len(getattr(target, "variables", ())), 2), by_day=True)
    return engine.with_copula(target, copula, None)
