"""The edits that the window makes to the settings. Each leaves a model that gives an answer straight away."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from core.analyses.operational.fit import LONE, lone_name
from core.analyses.operational.settings import FIRST_WEIGHT, CellSettings, OperationalSettings
from core.base.errors import InputError
from core.base.parts import Part
from core.copulas import COPULAS
from core.copulas.build import renamed, typed_part
from core.copulas.following import following_variables
from core.operational.events import same_cell
from core.operational.experts import Answer
from core.operational.severities import SEVERITIES

WORKSHOP_CELL = CellSettings(
    Part("poisson", mean=12.0), Part("lognormal"), (Answer(5_000_000.0, 20.0), Answer(40_000_000.0, 100.0))
)
TYPED_CELL = CellSettings(Part("poisson", mean=50.0), Part("lognormal", mu=9.0, sigma=2.2))
_FIRST_SHOCKS = 1.0
FIRST_CELLS = {"Cell 1": WORKSHOP_CELL, "Cell 2": TYPED_CELL}


def with_dependence(settings: OperationalSettings, dependence: str) -> OperationalSettings:
    """Starting values come with the way of joining that needs them, and go with it. What was typed stays."""
    typed, size = settings.data is None, max(len(settings.cells), 2)
    copula, shocks = settings.copula, settings.shocks
    first = typed_part(Part("gaussian"), size) if typed else Part("gaussian")
    if dependence in ("totals", "frequencies"):
        copula = first if copula.family == "comonotone" else typed_part(copula, size) if typed else copula
    elif copula == first:
        copula = OperationalSettings().copula
    if dependence == "common_shock":
        shocks = _FIRST_SHOCKS if typed and shocks is None else shocks
    elif shocks == _FIRST_SHOCKS:
        shocks = None
    return settings.changed(dependence=dependence, copula=copula, shocks=shocks)


def keeping_events(settings: OperationalSettings, recorded: Sequence[str]) -> dict[str, Any]:
    """The change, if any, that keeps ungrouped events in their own cell when typed cells are beside it."""
    if settings.data is None or settings.columns.keys() & {"cell", "type"}:
        unneeded = settings.cells.get(LONE) == CellSettings()
        return {"cells": {name: cell for name, cell in settings.cells.items() if name != LONE}} if unneeded else {}
    if (name := lone_name(settings)) == LONE or list(recorded) == [name]:
        return {}
    return {"cells": {LONE: CellSettings(), **settings.cells}}


def strength_of(part: Part) -> tuple[Any, Any]:
    """The copula's first parameter and its τ, as typed."""
    first = next((part.values.get(parameter.key) for parameter in COPULAS[part.family].parameters), None)
    return first, part.values.get("tau")


def changed_cell(
    settings: OperationalSettings, name: str, recorded: bool, changes: Mapping[str, Any]
) -> dict[str, Any]:
    """Answers or pooled losses take the place of a typed severity, and typical values come back when they go."""
    before = settings.cell(name)
    after, part = before.changed(**changes), settings.severity_of(name)
    old, new = settings.frequency_of(name), changes.get("frequency")
    if new and new.family != old.family and (mean := old.values.get("mean")):  # the losses a year stay as typed
        trials = {"trials": max(new.values["trials"], 2 * math.ceil(mean))} if "trials" in new.values else {}
        changes = {**changes, "frequency": new.with_values(mean=mean, **trials)}
    if "answers" in changes and bool(before.answers) != bool(
        after.answers
    ):  # answers join the events, if there are any
        changes = {**changes, "answer_weight": FIRST_WEIGHT if after.answers and recorded else None}
    had, has = (bool(cell.answers) or cell.pool != "own" for cell in (before, after))
    if has and not had and part.values:
        changes = {**changes, "severity": Part(part.family)}
    elif had and not has and not recorded:
        needed = [p for p in SEVERITIES[part.family].parameters if not p.default and p.shape == "number"]
        changes = {**changes, "severity": part.with_values(**{**{p.key: p.typical for p in needed}, **part.values})}
    return settings.with_cells([name], **changes)


def _with_matrix(settings: OperationalSettings, names: Sequence[str], now: Sequence[str]) -> dict[str, Any]:
    """What is typed for each cell or pair follows the cells. A new cell starts uncorrelated."""
    copula = following_variables(settings.copula, names, now, typed=True)
    if len(now) < 2 and isinstance(copula.values.get("rho"), list):
        copula = copula.with_values(rho=0.0, repaired_from=None)
    return {} if copula == settings.copula else {"copula": copula}


def added_cell(settings: OperationalSettings, names: Sequence[str]) -> tuple[str, dict[str, Any]]:
    name = next(f"Cell {n}" for n in range(len(names) + 1, 2 * len(names) + 2) if f"Cell {n}" not in names)
    return name, {"cells": {**settings.cells, name: TYPED_CELL}, **_with_matrix(settings, names, [*names, name])}


def removed_cell(settings: OperationalSettings, name: str, names: Sequence[str], recorded: bool) -> dict[str, Any]:
    """A cell with events stays, and goes back to the common model."""
    changes: dict[str, Any] = {
        "cells": {other: cell for other, cell in settings.cells.items() if other != settings.key_of(name)}
    }
    if recorded:
        return changes
    unpaired = {"pair": (), "count_correlation": None} if name in (settings.pair or names[:2]) else {}
    return changes | unpaired | _with_matrix(settings, names, [other for other in names if other != name])


def renamed_cell(settings: OperationalSettings, old: str, new: str, names: Sequence[str]) -> dict[str, Any]:
    if any(same_cell(new, name) for name in names if name != old):
        raise InputError(f'There is already a cell called "{new}".')

    def rename(name: Any) -> Any:
        return new if name == old else name

    return {
        "cells": {rename(name): cell for name, cell in settings.cells.items()},
        "pair": tuple(map(rename, settings.pair)),
        "copula": renamed(settings.copula, rename),
    }
