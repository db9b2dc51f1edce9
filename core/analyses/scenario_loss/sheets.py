"""The library as a table of a spreadsheet, to read and to write."""

import re
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from core.base.errors import InputError, located, unknown
from core.base.formatting import listed, parse_date, parse_number
from core.base.progress import Progress
from core.base.result import Column, Result, Table
from core.data.content import file_content, pasted_content
from core.data.grid import detect_separator, split
from core.data.source import Source
from core.data.spelling import tidy
from core.extremes.units import Unit, shows_unit
from core.study.scenario import MOST_SCENARIOS, OTHERS, ScenarioSettings

SHEET = "Library"
PRICES = (
    ("percent", "Percentages: −30 is −30%"),
    ("fraction", "Fractions: −0.3 is −30%"),
    ("held", "As the study holds them"),
)
YIELDS = (("bp", "Basis points: 150"), ("points", "Percentage points: 1.5"), ("fraction", "Fractions: 0.015"))
_PER_POINT = {"bp": 100.0, "points": 1.0, "fraction": 0.01}
_HEADS = {
    "name": "scenario( name)?|name|szenario|title",
    "from": "from|start|start date|from date",
    "to": "to|end|end date|to date",
    "horizon": r"horizon( \((rows|days)\))?|days",
    "others": "others|other factors",
    "narrative": "narrative|story|description|comment",
    "decision": "decision",
    "proxies": "proxy|proxies",
    "unit": "units?",
    "variable": "(risk )?factor|variable|ticker",
    "move": "move|shock|change",
}
_UNIT = re.compile(r"(.*?)\s*[(\[ ]\s*(?:in )?(%|bps?|pp)\s*[)\]]?", re.IGNORECASE)
_MARK = re.compile(r"[^.,]*\d([.,])\d[^.,]*")
_TWO_WAYS = re.compile(r"(?<![\d.,])([1-9]\d{0,2})([.,])(\d{3})(?![\d.,])")
_NO_MOVE = ("-", "–", "—", "n/a")
_DAYS = {"d": 1, "r": 1, "w": 5, "m": 21, "y": 250}
_MOST_ROWS, _MOST_COLUMNS = 100_000, 2000


def cells_of(source: str, pasted: bool, progress: Progress) -> list[list[str]]:
    """Of pasted text or a file. Of a workbook that Cotail wrote, the library's own sheet."""
    content = pasted_content(source) if pasted else file_content(Source(file=source), progress)
    if SHEET in content.sheets and content.sheet != SHEET:
        content = file_content(Source(file=source, sheet=SHEET), progress)
    grid = split(
        content.text,
        "," if content.from_workbook else "\t" if pasted and "\t" in source else detect_separator(content.text),
        progress,
    )
    rows, width = np.flatnonzero(grid.filled), int(grid.filled.max(initial=0))
    if len(rows) > _MOST_ROWS or width > _MOST_COLUMNS or len(rows) * width > 2_000_000:
        raise InputError(f"This table is too large for a library of {MOST_SCENARIOS:,} scenarios.")
    return grid.strings(rows, width) if len(rows) else []


@dataclass(frozen=True)
class Reading:
    """What a move means when neither it nor its heading shows a unit: one of `PRICES`, and one of `YIELDS`."""

    prices: str = "percent"
    yields: str = "bp"


@dataclass(frozen=True)
class _Move:
    variable: str
    text: str
    unit: str

    @property
    def is_bare(self) -> bool:
        return not self.unit and not shows_unit(self.text)


class Sheet:
    """A row for each scenario and a column for each factor; or the other way round; or a row for each move.

    `left_out` names the headings and factors that mean nothing here.
    """

    def __init__(self, cells: Sequence[Sequence[str]], units: Mapping[str, Unit]) -> None:
        self.units, self._spellings = units, {name.casefold(): name for name in units} | {n: n for n in units}
        self.fields: dict[str, dict[str, str]] = {}
        self.moves: dict[str, list[_Move]] = {}
        self.left_out: dict[str, None] = {}
        rows = [[tidy(cell) if "\n" not in cell else cell.strip() for cell in row] for row in cells]
        rows = [["" if cell.casefold() in _NO_MOVE else cell for cell in row] for row in rows]
        rows = rows[next((at for at, row in enumerate(rows) if sum(map(bool, row)) > 1), len(rows)) :]
        if (
            rows
            and any(re.fullmatch(r"(?i)[(+−–-]*[\d.,]+\s*(%|bps?|pp)?\)?", cell) for cell in rows[0][1:])
            and self._variable(rows[0][0])
        ):
            rows.insert(0, ["Factor", *(f"Scenario {number}" for number in range(1, len(rows[0])))])
        if len(rows) < 2:
            raise InputError("The table needs a row of headings, and under it a row for each scenario.")
        if any(self._variable(row[0]) for row in rows[1:]) and not any(
            self._variable(head) or self._role(head) in ("move", "from", "to") for head in rows[0][1:]
        ):
            if spare := [at for at, head in enumerate(rows[0]) if self._role(head) == "unit"]:
                for row in rows:
                    row[0] += f" ({unit})" if (unit := row.pop(spare[0])) and self._variable(row[0]) else ""
            rows = [list(column) for column in zip(*rows, strict=True)]
            rows[0][0] = "Scenario"
        self._take(rows[0], rows[1:])
        self._settle_marks()
        if self.left_out and not any(self.moves.values()) and not any("to" in each for each in self.fields.values()):
            raise unknown("variable", next(iter(self.left_out)), self.units)

    @staticmethod
    def _role(head: str) -> str:
        plain = found[1] if (found := _UNIT.fullmatch(head)) else head
        return next((role for role, words in _HEADS.items() if re.fullmatch(words, plain, re.IGNORECASE)), "")

    def _variable(self, head: str) -> tuple[str, str] | None:
        """With the unit that the heading gives."""
        for name, unit in ((head, ""), found.groups() if (found := _UNIT.fullmatch(head)) else ("", "")):
            if own := self._spellings.get(name) or self._spellings.get(name.casefold()):
                return own, unit.lower()
        return None

    def _take(self, heads: list[str], rows: list[list[str]]) -> None:
        roles = ["" if self._variable(head) else self._role(head) for head in heads]
        if "name" not in roles and not (roles[0] or self._variable(heads[0])):
            roles[0] = "name"
        for place, (head, role) in enumerate(zip(heads, roles, strict=True)):
            if not (role or self._variable(head)) and any(row[place] for row in rows):
                self.left_out[head or f"column {place + 1}"] = None
            if role and roles.count(role) > 1:
                raise InputError(f'Two columns both hold what "{head}" does.')
        if (long := "variable" in roles) != ("move" in roles):
            raise InputError('A table with a row for each move needs the columns "Factor" and "Move".')
        name = "Scenario"
        for number, row in enumerate(rows, 1):
            own = {role: cell for role, cell in zip(roles, row, strict=True) if role and cell}
            name = own.pop("name", name if long else f"Scenario {number}")
            name, common = found.groups() if (found := _UNIT.fullmatch(name)) else (name, "")
            if not long and name in self.fields:
                raise InputError(f'Two rows are called "{name}".')
            named = [(self._variable(head), cell) for head, cell in zip(heads, row, strict=True) if cell]
            moves = [_Move(each[0], cell, each[1] or self._fitting(common, each[0])) for each, cell in named if each]
            variable, move, unit = own.pop("variable", ""), own.pop("move", ""), own.pop("unit", "")
            if unit and not _UNIT.fullmatch(f"({unit})"):
                raise InputError(f'"{unit}" is no unit of a move. Write %, bp or pp.')
            if move and (known := self._variable(variable)):
                found = _UNIT.fullmatch(heads[roles.index("move")])
                moves.append(_Move(known[0], move, known[1] or (unit or (found[2] if found else "")).lower()))
            elif move:
                self.left_out[variable] = None
            self.fields[name] = self.fields.get(name, {}) | own
            self.moves[name] = self.moves.get(name, []) + moves

    def _settle_marks(self) -> None:
        """1,200 and 1.200 can each be read two ways, unless the other moves show the table's decimal mark."""
        texts = [move.text for moves in self.moves.values() for move in moves]
        marks = {found[1] for text in texts if not _TWO_WAYS.search(text) and (found := _MARK.fullmatch(text))}
        if len(marks) != 1:
            return

        def settled(found: re.Match[str]) -> str:
            return found[1] + "." * (found[2] in marks) + found[3]

        for moves in self.moves.values():
            moves[:] = [replace(move, text=_TWO_WAYS.sub(settled, move.text)) for move in moves]

    def _fitting(self, unit: str, variable: str) -> str:
        """A unit beside a scenario's name serves only the factors of its sort."""
        own = self.units[variable]
        return unit.lower() if (own.is_price if unit == "%" else own.key == "basis_points") else ""

    def _bare(self, *kinds: str) -> list[float]:
        sizes = []
        for moves in self.moves.values():
            for move in (each for each in moves if each.is_bare and self.units[each.variable].key in kinds):
                with suppress(InputError):
                    sizes.append(abs(parse_number(move.text)))
        return sizes

    def doubts(self) -> tuple[bool, bool]:
        """Whether any move of a price, and any of a yield, shows no unit."""
        return any(self._bare("log_return", "percent")), any(self._bare("basis_points"))

    def guess(self) -> Reading:
        prices, yields = self._bare("log_return", "percent"), self._bare("basis_points")
        fractions, largest = bool(prices) and np.median(prices) < 1, max(yields, default=99.0)
        return Reading(
            "fraction" if fractions else "percent", "bp" if largest > 8 else "points" if largest > 0.08 else "fraction"
        )

    def scenarios(self, reading: Reading) -> tuple[dict[str, ScenarioSettings], list[str]]:
        """Those that can be read, and a sentence on whatever is left out."""
        found, faults = {}, []
        if self.left_out:
            faults.append(f"Left out, as no variable of the market data: {listed(list(self.left_out), 8)}.")
        for name in self.fields:
            try:
                with located(f"{name} is left out"):
                    found[name] = self._scenario(name, reading)
            except InputError as error:
                faults.append(str(error))
        return found, faults

    def _scenario(self, name: str, reading: Reading) -> ScenarioSettings:
        moves: dict[str, float] = {}
        for move in self.moves[name]:
            with located(move.variable):
                if move.variable in moves:
                    raise InputError("It is given twice.")
                moves[move.variable] = self._held(move, reading)
        return ScenarioSettings.from_file({"moves": moves} | {k: _field(k, v) for k, v in self.fields[name].items()})

    def _held(self, move: _Move, reading: Reading) -> float:
        unit = self.units[move.variable]
        if shows_unit(move.text):
            if unit.key == "number":
                raise InputError(f"It moves by plain differences, so {move.text} has no meaning.")
            return unit.read(move.text)
        value = parse_number(move.text)
        if unit.key == "basis_points":
            return value / _PER_POINT[reading.yields if not move.unit else "bp" if "b" in move.unit else "points"]
        if unit.key == "number":
            if move.unit:
                raise InputError(f"It moves by plain differences, so the unit {move.unit} has no meaning.")
            return value
        if not move.unit and reading.prices == "held":
            return value
        return unit.held(
            value / (1e4 if "b" in move.unit else 100.0 if move.unit or reading.prices == "percent" else 1.0)
        )


def _field(key: str, text: str) -> object:
    if key in ("from", "to"):
        return parse_date(text.removesuffix(" 00:00:00"))
    if key == "horizon":
        found = re.fullmatch(r"(?i)(.*?)\s*(d|days?|rows?|w|weeks?|m|months?|y|years?)", text)
        rows = parse_number(found[1]) * _DAYS[found[2][0].lower()] if found else parse_number(text)
        return int(rows) if rows == round(rows) else rows
    if key == "proxies":
        pairs = (each.partition("=") for each in text.split(";") if each.strip())
        return {factor.strip(): proxy.strip() for factor, _, proxy in pairs}
    if key == "others":
        return next((choice for choice, title in OTHERS if text.casefold() == title.casefold()), text.casefold())
    return text


def library_table(scenarios: Mapping[str, ScenarioSettings], units: Mapping[str, Unit]) -> Table:
    """What was typed, in the form that `Sheet` reads back: price changes as percentages, and yields in basis points."""
    named = {variable for each in scenarios.values() for variable in each.moves}
    variables = [*(name for name in units if name in named), *sorted(named - units.keys())]
    columns = [Column(key, head, "text") for key, head in (("name", "Scenario"), ("from", "From"), ("to", "To"))]
    columns += [Column("horizon", "Horizon", "count"), Column("others", "Others", "text")]
    for name in variables:
        unit = units.get(name, Unit())
        head = name + (" (%)" if unit.is_price else " (bp)" if unit.key == "basis_points" else "")
        columns.append(Column(f"move of {name}", head, decimals=None if unit.key == "number" else 1))
    rows: list[dict[str, Any]] = []
    for title, own in scenarios.items():
        rows.append({"name": title, "from": str(own.from_ or ""), "to": str(own.to or "")})
        rows[-1] |= {"horizon": own.horizon if own.from_ else own.horizon or 1}
        rows[-1] |= {"proxies": "; ".join(map(" = ".join, own.proxies.items()))}
        rows[-1] |= {"others": own.others, "narrative": own.narrative, "decision": own.decision}
        for name, move in own.moves.items():
            unit = units.get(name, Unit())
            rows[-1][f"move of {name}"] = float(unit.shown(move)) * (100.0 if unit.is_price else 1.0)
    texts = [Column(key, key.capitalize(), "text") for key in ("proxies", "narrative", "decision")]
    return Table.from_rows("", [*columns, *texts], rows)


def result_units(result: Result) -> dict[str, Unit]:
    return {name: Unit(key) for name, key in result.parts["units"].items()}
