"""Taking a copula from a comparison to another analysis, which gets a copy and no link."""

from collections.abc import Mapping
from typing import Any

from core.analyses import kind
from core.analyses.base import AnalysisSettings
from core.analyses.comparison.settings import CopulaFitSettings
from core.copulas import COPULAS, check_copula
from core.data.dataset import Dataset
from core.parts import Part


def shares_variables(source: CopulaFitSettings, target: AnalysisSettings) -> bool:
    return target.data == source.data and getattr(target, "variables", None) == source.variables


def _copula(source: CopulaFitSettings, parts: Mapping[str, Any], label: str, same_variables: bool) -> Part:
    """Other analyses fit by likelihood on ranks, so the numbers are typed in only where that would give others."""
    described = Part.read(parts["described"][label])
    refits_alike = source.method == "cml" and source.filter is None
    if not same_variables or refits_alike or COPULAS[described.family].nonparametric:
        return described
    return Part.read(parts["copulas"][label]).named(described.name)


def into_new(
    source: CopulaFitSettings, parts: Mapping[str, Any], label: str, key: str, dataset: Dataset | None
) -> AnalysisSettings:
    """A new analysis of this kind on the same data and variables."""
    engine = kind(key)
    settings: AnalysisSettings = engine.with_copula(
        engine.propose(source.data, dataset), _copula(source, parts, label, True), tuple(parts["variables"])
    )
    if (
        source.filter is None
        and hasattr(settings, "margins")
        and (source.margins or source.margin.family != "empirical")
    ):
        return settings.changed(margin=source.margin, margins=source.margins)
    return settings


def into_existing(
    source: CopulaFitSettings, parts: Mapping[str, Any], label: str, key: str, target: AnalysisSettings
) -> AnalysisSettings:
    """With other data or variables, only the family goes, and is fitted there."""
    copula = _copula(source, parts, label, shares_variables(source, target))
    check_copula(copula, max(len(getattr(target, "variables", ())), 2))
    settings: AnalysisSettings = kind(key).with_copula(target, copula, None)
    return settings
