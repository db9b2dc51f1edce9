"""Edits that touch several settings of a stress test at once."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any, TypeVar

from core.analyses.stress.settings import QUADRANT_KEYS, StressSettings
from core.base.errors import InputError, located, unknown
from core.base.parts import Part, free_name
from core.copulas.build import renamed as renamed_members
from core.copulas.build import typical_copula
from core.copulas.following import following_variables
from core.extremes.units import Unit
from core.stress.expert_estimates import Link

T = TypeVar("T")
QUARTER = 63
_BY_NAME = ("shocks", "shock_dates", "regions", "loss_regions", "region_pairs", "notes")
_BY_VARIABLE = ("margins", "lower_margins", "upper_margins", "answers", "units", "positions", "given")
_ALIKE = (QUADRANT_KEYS[-1, -1], QUADRANT_KEYS[1, 1])
_FIRST_ANSWERS = {"joint_moves": (-0.15, -0.25), "block_maxima": (-0.06, -0.09)}


def _kept(table: Mapping[str, T], names: Sequence[str]) -> dict[str, T]:
    return {name: value for name, value in table.items() if name in names}


def with_variables(settings: StressSettings, variables: tuple[str, ...]) -> StressSettings:
    """Other variables. Scenarios, regions and their notes stay: one in a lost variable waits for it, with a notice.

    So does a position in a variable of the data, or ticking it again would give smaller losses and no word of why.
    """
    old = settings.variables
    if not settings.has_data and len(old) == len(variables) and set(old) != set(variables):
        kept = all(a == b for a, b in zip(old, variables, strict=True) if a in variables)
        settings = _renamed_variables(settings, dict(zip(old, variables, strict=True))) if kept else settings
    changes: dict[str, Any] = {key: _kept(getattr(settings, key), variables) for key in _BY_VARIABLE}
    follow = partial(
        following_variables, old=settings.variables, new=variables, typed=not settings.has_data and not settings.links
    )
    changes["copula"] = settings.copula and follow(settings.copula)
    # A quadrant is named after the first variable's direction and then the second's.
    changes["quadrant_copulas"] = {
        key: follow(part)
        for key, part in settings.quadrant_copulas.items()
        if key in _ALIKE or variables == settings.variables
    }
    if settings.has_data:
        changes["positions"] = {name: x for name, x in settings.positions.items() if x or name in variables}
    changes["links"] = [link for link in settings.links if {link.given, link.then} <= set(variables)]
    changes["pair"] = settings.pair if set(settings.pair) <= set(variables) else ()
    if len(settings.variables) > 1 and variables[:2] != settings.variables[:2]:
        regions = [*settings.regions, *settings.loss_regions]
        changes["region_pairs"] = dict.fromkeys(regions, settings.variables[:2]) | settings.region_pairs
    if not settings.has_data and settings.units:
        changes["units"] = dict.fromkeys(variables, next(iter(settings.units.values()))) | changes["units"]
    changed = settings.changed(variables=variables, **changes)
    return from_answers(changed) if settings.answers and not settings.has_data else changed


def _renamed_variables(settings: StressSettings, names: Mapping[str, str]) -> StressSettings:
    """With no data the names are only labels, so everything follows a new one."""

    def keyed(table: Mapping[str, T]) -> dict[str, T]:
        return {names.get(name, name): value for name, value in table.items()}

    def listed(variables: Sequence[str]) -> list[str]:
        return [names.get(name, name) for name in variables]

    return settings.changed(
        **{key: keyed(getattr(settings, key)) for key in _BY_VARIABLE},
        variables=listed(settings.variables),
        pair=listed(settings.pair),
        shocks={name: keyed(moves) for name, moves in settings.shocks.items()},
        region_pairs={name: listed(pair) for name, pair in settings.region_pairs.items()},
        links=[
            Link(names.get(k.given, k.given), names.get(k.then, k.then), k.years, k.probability) for k in settings.links
        ],
        copula=settings.copula and renamed_members(settings.copula, lambda name: names.get(name, name)),
    )


def _first_answers(settings: StressSettings, name: str, basis: str) -> tuple[tuple[float, float], ...]:
    unit, moves = Unit(settings.units.get(name, "percent")), _FIRST_ANSWERS[basis]
    return (10.0, unit.held(moves[0])), (50.0, unit.held(moves[1]))


def unanswered(settings: StressSettings) -> list[str]:
    """The variables whose answers are still those that the page began with."""
    return [
        name
        for name, answers in settings.answers.items()
        if any(answers == _first_answers(settings, name, basis) for basis in _FIRST_ANSWERS)
    ]


def from_answers(settings: StressSettings) -> StressSettings:
    """With answers for a room to overwrite, for each variable and link that has none."""
    variables = settings.variables
    answers = {name: settings.answers.get(name) or _first_answers(settings, name, settings.basis) for name in variables}
    linked = {name for link in settings.links for name in (link.given, link.then)} | set(variables[:1])
    links = [*settings.links, *(Link(variables[0], name, 10.0, 0.4) for name in variables if name not in linked)]
    return settings.changed(answers=answers, links=links, **({} if settings.links else {"copula": None}))


def from_parameters(settings: StressSettings) -> StressSettings:
    """With typical values in place of the room's answers."""
    margin = (
        Part("gev", mu=0.02, sigma=0.008, xi=0.2) if settings.by_blocks else Part("student", mu=0.0, sigma=0.01, nu=4.0)
    )
    part = Part("gumbel") if settings.by_blocks else Part("student")
    return settings.changed(answers={}, links=(), margin=margin, margins={}, copula=typical_copula(part, 2).part())


def with_basis(settings: StressSettings, basis: str) -> StressSettings:
    """The parts of one basis mean nothing in the other, so they start afresh."""
    if basis == settings.basis:
        return settings
    fresh = settings.changed(basis=basis, copula=None, margin=None, margins={})
    fresh = fresh.changed(**{key: getattr(StressSettings(), key) for key in fresh.unused()})
    fresh = fresh.changed(horizon=QUARTER) if fresh.answers and not fresh.by_blocks else fresh
    return fresh if settings.has_data or settings.answers else from_parameters(fresh)


def renamed(settings: StressSettings, old: str, new: str) -> dict[str, Any]:
    if new != old and new in settings.names:
        raise InputError(f'The name "{new}" is taken.')
    return {key: {new if name == old else name: v for name, v in getattr(settings, key).items()} for key in _BY_NAME}


def removed(settings: StressSettings, names: Sequence[str]) -> dict[str, Any]:
    return {key: {name: v for name, v in getattr(settings, key).items() if name not in names} for key in _BY_NAME}


def pasted_shocks(
    rows: list[list[str]], units: Mapping[str, Unit], taken: Sequence[str]
) -> dict[str, dict[str, float]]:
    """Rows of a name and moves. A first row may name the variables; otherwise all are expected, in their order."""
    rows = [[cell.strip() for cell in row] for row in rows if any(cell.strip() for cell in row)]
    by_folded = {name.casefold(): name for name in units}
    columns = list(units)
    if rows and any(cell.casefold() in by_folded for cell in rows[0][1:]):
        heading = rows.pop(0)
        heading = heading if heading[0].casefold() in by_folded else heading[1:]
        for cell in (cell for cell in heading if cell.casefold() not in by_folded):
            raise unknown("variable", cell, units)
        columns = [by_folded[cell.casefold()] for cell in heading]
        if len(set(columns)) < len(columns):
            raise InputError(f"{max(columns, key=columns.count)} heads two columns.")
    if not rows:
        raise InputError("Copy rows of a name and one move for each variable, then paste.")
    named = max(map(len, rows)) > len(columns)
    shocks: dict[str, dict[str, float]] = {}
    for row in rows:
        if len(row) != len(columns) + named:
            raise InputError(
                f'The row "{row[0]}" needs {len(columns)} moves, for {", ".join(columns)}. A cell may be empty.'
            )
        name = free_name(row[0] if named and row[0] else "Scenario", [*taken, *shocks])
        shocks[name] = {}
        for variable, cell in zip(columns, row[named:], strict=True):
            with located(f"{name}, {variable}"):
                if cell and (move := units[variable].read(cell)):
                    shocks[name][variable] = move
    return shocks
