"""Edits of the list of risks. Whatever was typed for a risk follows it."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

import numpy as np

from core.analyses.firm_capital.dependence import starting_correlations
from core.analyses.firm_capital.lines import WHOLE
from core.analyses.firm_capital.settings import REST, SOURCES, FirmSettings, RiskSource
from core.analyses.firm_capital.sources import currency_of
from core.base.errors import InputError
from core.base.result import Table
from core.books.paths import SEPARATOR
from core.copulas.following import following_variables
from core.numerics.correlation import correlation_fault
from core.study.study import Study


def sorts_of(risks: Mapping[str, RiskSource], kinds: Mapping[str, str]) -> list[str]:
    return [SOURCES.get(kinds.get(risk.analysis or "", ""), "other") for risk in risks.values()]


def with_risks(settings: FirmSettings, risks: Mapping[str, RiskSource], kinds: Mapping[str, str]) -> dict[str, Any]:
    """A new risk starts from Rosenberg and Schuermann's correlations, or as much of them as the typed ones allow."""
    old, new = list(settings.risks), list(risks)
    renamed = set(old) != set(new) and list(settings.risks.values()) == list(risks.values())
    names = dict(zip(old, new, strict=True)) if renamed else {name: name for name in old if name in new}
    changes = {
        "risks": dict(risks),
        "copulas": [following_variables(part, old, new, typed=True) for part in settings.copulas],
        "lines": {names[name]: mapping for name, mapping in settings.lines.items() if name in names},
    }
    if renamed or not isinstance(settings.correlation, tuple | None):
        return changes
    matrix = np.array(starting_correlations(sorts_of(risks, kinds))).reshape(len(new), len(new))
    if old and [len(row) for row in settings.correlation or ()] == [len(old)] * len(old):
        kept = np.array([name in old for name in new], bool)
        places, both = [old.index(name) for name in new if name in old], np.outer(kept, kept)
        matrix[both] = np.array(settings.correlation)[np.ix_(places, places)].ravel()
        for _ in range(20):
            if not len(new) or not correlation_fault(matrix):
                break
            matrix = np.where(both | np.eye(len(new), dtype=bool), matrix, np.round(0.8 * matrix, 2))
    return changes | {"correlation": matrix.tolist() or None, "repaired_from": None}


def with_name(settings: FirmSettings, old: str, new: str, kinds: Mapping[str, str]) -> dict[str, Any]:
    if new != old and new in settings.risks:
        raise InputError(f'The name "{new}" is taken.')
    return with_risks(settings, {new if name == old else name: risk for name, risk in settings.risks.items()}, kinds)


def proposed_lines(settings: FirmSettings, parts: Table) -> dict[str, dict[str, str]]:
    """Each top desk, loan group and operational line that has no business line becomes one of its own name."""
    lines = {risk: dict(mapping) for risk, mapping in settings.lines.items()}
    for risk, part in zip(parts["risk"].tolist(), parts["part"].tolist(), strict=True):
        top, own = part.split(SEPARATOR)[0], lines.setdefault(risk, {})
        if REST not in own:
            own.setdefault(*((REST, risk) if part == WHOLE else (top, top)))
    return lines


def currencies_of(settings: FirmSettings, study: Study) -> list[str]:
    """Those that the risks name, as far as their settings and files tell."""
    named = []
    for risk in settings.risks.values():
        is_known = risk.analysis is not None and risk.analysis in study.kinds
        named.append(risk.currency or (currency_of(study.analysis(risk.analysis or ""), study) if is_known else ""))
    return [each for each, _ in Counter(each.strip().upper() for each in named if each).most_common()]
