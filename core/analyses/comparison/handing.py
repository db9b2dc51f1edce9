"""Taking a copula from a comparison to another analysis, which gets a copy and no link."""

from collections.abc import Mapping
from typing import Any

from core.analyses import kind
from core.analyses.base import AnalysisSettings
from core.analyses.comparison.settings import CopulaFitSettings
from core.copulas import COPULAS, check_copula
from core.data.dataset import Dataset
from core.errors import InputError
from core.parts import Part


def takes_the_fit(source: CopulaFitSettings, target: AnalysisSettings) -> bool:
    """Whether the target gets this very copula, and not just its family to fit to other data."""
    variables = getattr(target, "variables", ())
    if target.data is None:
        return len(variables) == len(source.variables)
    return target.data == source.data and variables == source.variables


def _copula(source: CopulaFitSettings, parts: Mapping[str, Any], label: str, has_data: bool = True) -> Part:
    """Other analyses fit by likelihood on ranks, so the numbers are typed in only where that would not give them."""
    described = Part.read(parts["described"][label])
    refits_alike = source.method == "cml" and source.filter is None and not source.skip_still_rows
    if COPULAS[described.family].nonparametric and not (has_data and source.filter is None):
        raise InputError("A non-parametric copula can go only to an analysis with data, and unfiltered.")
    if has_data and (refits_alike or COPULAS[described.family].nonparametric):
        return described
    return Part.read(parts["copulas"][label]).named(described.name)


def into_new(
    source: CopulaFitSettings, parts: Mapping[str, Any], label: str, key: str, dataset: Dataset | None
) -> AnalysisSettings:
    """A new analysis of this kind on the same data and variables."""
    engine = kind(key)
    settings: AnalysisSettings = engine.with_copula(
        engine.propose(source.data, dataset), _copula(source, parts, label), tuple(parts["variables"])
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
    copula = Part.read(parts["described"][label])
    if takes_the_fit(source, target):
        copula = _copula(source, parts, label, target.data is not None)
    check_copula(copula, max(len(getattr(target, "variables", ())), 2))
    settings: AnalysisSettings = kind(key).with_copula(target, copula, None)
    return settings
