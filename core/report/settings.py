"""Settings as a reader wants them: under their labels, a row for each entry, and a matrix as a table."""

import datetime
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from msgspec import NODEFAULT, Struct, structs

from core.base.describing import WORDS
from core.base.formatting import key_words, level, parameter_name
from core.base.parts import Part
from core.base.result import Column, Table, text_table
from core.base.settings import Setting, Settings, fields
from core.copulas import COPULAS
from core.credit.models.base import MODELS
from core.margins import MARGINS
from core.market.references import REFERENCES
from core.operational.frequencies import FREQUENCIES
from core.operational.severities import SEVERITIES
from core.timeseries.garch import FILTERS

_LONGEST, _MOST_ENTRIES, _LARGEST_MATRIX = 600, 60, 14
_WORDS = WORDS | REFERENCES
Matrices = list[tuple[str, Any]]


def _is_matrix(value: Any) -> bool:
    rows = value if isinstance(value, list | tuple) else ()
    return (
        len(rows) > 1
        and all(
            isinstance(row, list | tuple) and len(row) == len(rows) and all(isinstance(x, float | int) for x in row)
            for row in rows
        )
        and all(row[0] == rows[0][at] for at, row in enumerate(rows))
    )


def _part_text(part: Part, place: str, matrices: Matrices) -> str:
    titles = {
        each.key: each.title for own in (FILTERS, FREQUENCIES, SEVERITIES, MARGINS, MODELS, COPULAS) for each in own
    }
    title = titles.get(part.family, part.family) + (f" {part.rotation}°" if part.rotation else "")
    given = (
        f"{name} {_text(value, None, f'{place}: {name} of {part.name or title}', matrices)}"
        for key, value in part.values.items()
        if key != "rotation"
        for name in [parameter_name(key)]
    )
    inside = ", ".join([*[title] * bool(part.name), *given])
    return (part.name or title) + (f" ({inside})" if inside else "")


def _text(value: Any, setting: Setting | None, place: str, matrices: Matrices) -> str:
    """A matrix is put among the `matrices`, to be printed as a table."""
    if isinstance(value, Part) or (isinstance(value, Mapping) and "family" in value):
        return _part_text(Part.read(value), place, matrices)
    if isinstance(value, Settings):
        return "; ".join(f"{name}: {text}" for name, text in _rows(value, (), True, matrices))
    if isinstance(value, Struct):
        own = ((each.name, getattr(value, each.name), each.default) for each in structs.fields(value))
        given = (
            (key, x) for key, x, usual in own if x not in (None, "", (), {}) and (usual is NODEFAULT or x != usual)
        )
        return ", ".join(f"{key_words(key)} {_inner(x, None, place, matrices)}" for key, x in given)
    if isinstance(value, Mapping):
        return "; ".join(f"{_WORDS.get(key, key)}: {_inner(x, setting, place, matrices)}" for key, x in value.items())
    if _is_matrix(value):
        matrices.append((place, value))
        return "the table below" if len(value) <= _LARGEST_MATRIX else f"a {len(value)} × {len(value)} matrix"
    if isinstance(value, list | tuple):
        return ", ".join(_inner(each, setting, place, matrices) for each in value)
    if isinstance(value, bool):
        return "yes" if value else "no"
    if setting and value in dict(setting.choices):
        return dict(setting.choices)[value]
    if isinstance(value, int | float):
        return (
            level(value)
            if setting and setting.percent
            else f"{value:,.{12 if abs(value) >= 1e4 else 6}g}".replace("-", "−")
        )
    return value.isoformat() if isinstance(value, datetime.date) else _WORDS.get(value, str(value))


def _inner(value: Any, setting: Setting | None, place: str, matrices: Matrices) -> str:
    text = _text(value, setting, place, matrices)
    nested = isinstance(value, Struct) or (isinstance(value, list | tuple | Mapping) and len(value) > 1)
    return f"({text})" if nested and not _is_matrix(value) else text


def _rows(settings: Settings, skip: Sequence[str], chosen_only: bool, matrices: Matrices) -> Iterator[tuple[str, str]]:
    chosen = {field.key for field, _ in settings.choices_made("fit", "evaluate", "display")}
    for key, field in fields(type(settings)).items():
        value, setting = getattr(settings, key), field.setting
        if value is None or key in (*skip, *settings.unused()) or (chosen_only and key not in chosen):
            continue
        name = setting.label + (f" ({setting.unit})" if setting.unit else "")
        if isinstance(value, Mapping) and setting.by_role:
            value = {key_words(role): each for role, each in value.items()}
        entries = [(name, value)]
        if isinstance(value, Mapping) and any(isinstance(each, Struct | Mapping) for each in value.values()):
            entries = [(f"{name}: {own}", each) for own, each in value.items()]
        elif isinstance(value, tuple) and any(isinstance(each, Struct) for each in value):
            entries = [(f"{name} {number}", each) for number, each in enumerate(value, 1)]
        for title, each in entries[:_MOST_ENTRIES]:
            if text := _text(each, setting, title, matrices):
                yield title, text if len(text) <= _LONGEST else f"{text[:_LONGEST]}… (the study file has the rest)"
        if len(entries) > _MOST_ENTRIES:
            yield name, f"{len(entries) - _MOST_ENTRIES:,} more are in the study file"


def setting_rows(settings: Settings, skip: Sequence[str] = (), chosen_only: bool = False) -> list[tuple[str, ...]]:
    return list(_rows(settings, skip, chosen_only, []))


def setting_blocks(
    settings: Settings, skip: Sequence[str] = (), more: Sequence[tuple[str, str]] = (), names: Sequence[str] = ()
) -> Iterator[Table]:
    """`names` head the rows and columns of any matrix of their size."""
    matrices: Matrices = []
    rows = [*_rows(settings, skip, False, matrices), *more]
    for start in range(0, len(rows), _MOST_ENTRIES):
        yield text_table("", ("Setting", "Value"), rows[start : start + _MOST_ENTRIES])
    for title, matrix in (each for each in matrices if len(each[1]) <= _LARGEST_MATRIX):
        heads = list(names) if len(names) == len(matrix) else [str(at + 1) for at in range(len(matrix))]
        decimals = 2 if np.array_equal(np.round(matrix, 2), matrix) else 4
        columns = [
            Column("name", "", "text"),
            *(Column(str(at), head, decimals=decimals) for at, head in enumerate(heads)),
        ]
        yield Table.of(title, columns, {"name": heads} | {str(at): own for at, own in enumerate(np.transpose(matrix))})
