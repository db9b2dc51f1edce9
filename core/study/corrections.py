"""Figures that a released version got wrong: which stored results each correction bears on, and which of their cells.

A correction must be narrow. Whatever it claims, `verify` no longer reports as an unexplained difference.
"""

import re
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from itertools import combinations
from typing import Any

import numpy as np

from core.base.errors import InputError
from core.base.formatting import listed
from core.base.notices import Notice, warning
from core.base.result import Result
from core.credit.columns import ROLES, proposed_columns
from core.credit.counts import read_counts
from core.credit.ratings import plain_grade
from core.data import calendar
from core.data.dataset import Dataset
from core.data.sample import Sample, take_sample
from core.data.units import holds_terms, unit_of
from core.operational.events import same_cell
from core.study.agreement import Difference
from core.study.migrations import release
from core.study.study import Analysis, Study


@dataclass(frozen=True)
class Stored:
    """An analysis with the result that an earlier version gave it."""

    study: Study
    analysis: Analysis
    result: Result

    @property
    def settings(self) -> Any:
        return self.analysis.settings

    @property
    def dataset(self) -> Dataset:
        if self.settings.data not in self.study.datasets:
            raise InputError("It has no data.")
        return self.study.datasets[self.settings.data]

    @cached_property
    def sample(self) -> Sample:
        return take_sample(self.dataset, self.settings.variables, checked=False)

    @property
    def dates(self) -> Any:
        if self.sample.dates is None:
            raise InputError("It has no dates.")
        return self.sample.dates

    @property
    def loan_columns(self) -> Mapping[str, str]:
        return dict(self.settings.columns or proposed_columns(self.dataset))


@dataclass(frozen=True)
class Correction:
    """It bears on results stored before `version` to which it `applies`. For a review, that may list the findings.

    `cells` is a pattern of "table.column", and `row` a cell that the row must have. One that is not `announced` may
    well change nothing, so a page does not warn of it.
    """

    name: str
    reason: str
    kinds: tuple[str, ...]
    applies: Callable[[Stored], object]
    cells: str = ".*"
    row: tuple[str, str] | None = None
    announced: bool = True
    version: tuple[int, ...] = (0, 2, 0)

    def touches(self, table: str, found: Difference) -> bool:
        in_row = self.row is None or re.fullmatch(self.row[1], str(found.row.get(self.row[0], "")))
        return bool(in_row and re.fullmatch(self.cells, f"{table}.{found.column}"))


def _reordered(stored: Stored) -> bool:
    """An analysis took the fit of another that had the same cells in another order."""
    study, key = stored.study, partial(stored.study.fingerprint, ordered=False)
    return any(
        key(other, "fit") == key(stored.analysis, "fit") and list(other.settings.cells) != list(stored.settings.cells)  # type: ignore[attr-defined]
        for other in study.analyses
        if other.kind == "operational"
    )


def _miscounts_time(stored: Stored) -> bool:
    dates, block = stored.dates, stored.settings.block
    if stored.settings.days_per_year is None and (np.isnat(dates).any() or calendar.holes(dates).any()):
        return True
    return isinstance(block, str) and calendar.periods_observed(dates, block) > len(
        set(calendar.periods_of(dates, block))
    )


def _joins_periods(stored: Stored) -> bool:
    return any(notice.key == "joined_on_period" for notice in stored.dataset.notices)


def _drops_newest_rows(stored: Stored) -> bool:
    return bool(stored.settings.references and len(stored.sample) // stored.settings.horizon % stored.settings.block)


def _has_simple_returns(stored: Stored) -> bool:
    return "simple_return" in stored.sample.transforms or stored.settings.simple_returns


def _loses_more_than_all(stored: Stored) -> bool:
    """Only a margin with a heavy lower tail ever draws a return below −100%."""
    risk = stored.result.tables["contributions"]
    return _has_simple_returns(stored) and bool(
        (~np.isfinite(risk["es"]) | (np.abs(risk["es"]) > 0.2 * np.abs(risk["amount"])))[risk["amount"] != 0].any()
    )


_TAPE_ROLES = ("maturity_date", "undrawn", "ccf", "currency", "coupon", "asset_class", "sales", "pd_sd")


def _has_classes(stored: Stored) -> bool:
    return bool(stored.loan_columns.keys() & {"asset_class", "sales"})


def _has_tape(stored: Stored) -> bool:
    return "ccf" in stored.loan_columns or (stored.settings.correlation == "basel" and _has_classes(stored))


def _has_named_units(stored: Stored) -> bool:
    table, columns, guessed = stored.dataset.table, stored.loan_columns, not stored.settings.columns
    # Cotail 0.1 kept the columns that it had chosen only in the words of a notice.
    said = " ".join(notice.text for notice in stored.result.notices)
    return any(
        (role not in stored.settings.units and (unit := unit_of(table[name], ROLES[role].units)) and unit.size != 1)
        or (role == "maturity" and holds_terms(table[name]))
        or (guessed and role != "name" and f"{name} as " not in said)
        for role, name in columns.items()
        if role not in _TAPE_ROLES
    )


def _ranks_grades(stored: Stored) -> bool:
    return (
        "rating" in stored.loan_columns
        and not stored.settings.ratings
        and any(stress.downgrade for stress in stored.settings.stresses.values())
    )


def _has_marked_grades(stored: Stored) -> bool:
    labels = stored.dataset.table[stored.loan_columns["rating"]].labels if "rating" in stored.loan_columns else ()
    return any(
        plain_grade(name, stored.settings.scale.names) != name or name.upper() in ("NR", "WR") for name in labels
    )


def _multiplies_pds(stored: Stored) -> bool:
    whole_years = stored.settings.horizon == 1 and "maturity" not in stored.loan_columns
    return not whole_years and any(stress.pd_multiplier != 1 for stress in stored.settings.stresses.values())


def _repeats_years(stored: Stored) -> bool:
    from_counts = stored.settings.correlation == "estimated"
    return from_counts and any(
        n.key == "counts_added_up" for n in read_counts(stored.study.datasets[stored.settings.default_counts].table)[1]
    )


def _respells_cells(stored: Stored) -> bool:
    names = stored.result.parts["variables"]
    return any(same_cell(a, b) for a, b in combinations(names, 2))


def _allocates_atoms(stored: Stored) -> bool:
    cells = stored.result.parts["cells"].values()
    lumpy = any(
        "cap" in cell or "limit" in cell or cell["severity"]["family"] in ("empirical", "spliced") for cell in cells
    )
    return lumpy and stored.settings.dependence in ("independent", "common_shock")


def _challenged_severities(stored: Stored) -> list[str]:
    """The keys of the findings that had a challenger of another severity."""
    tables = stored.result.tables
    return [
        key
        for key in tables
        if "challenger" in tables[key].values and np.char.startswith(tables[key]["challenger"], "Severity").any()
    ]


def _has(table: str) -> Callable[[Stored], bool]:
    return lambda stored: table in stored.result.tables


def _has_stress_intervals(stored: Stored) -> bool:
    return any(np.isfinite(stored.result.tables[key]["years_low"]).any() for key in ("shocks", "regions"))


_MARKET, _CREDIT, _OPERATIONAL = ("market_risk",), ("credit",), ("operational",)
CORRECTIONS = (
    Correction(
        "Coverage of stress intervals", "The 90% intervals of return periods were too narrow and too mild far out.",
        ("stress",), _has_stress_intervals, r"(shocks|regions)\.years_(low|high)",
    ),
    Correction(
        "Reverse stress search", "The search stopped on bumps of the margins, or at numerical noise.",
        ("stress",), lambda stored: {"reverse", "worst"} & stored.result.tables.keys(), r"(reverse|worst)\..*",
    ),
    Correction(
        "Time observed", "Holes in a series, rows with no date and periods with no event were miscounted in a year.",
        ("stress", "tail_fit"), _miscounts_time,
    ),
    Correction(
        "Coverage of market risk intervals", "The 90% intervals for parameter uncertainty were too narrow.",
        _MARKET, _has("uncertainty"), r"uncertainty\..*",
    ),
    Correction(
        "Newest rows in the GEV method", "The newest rows were left out when they filled no block; now the oldest are.",
        _MARKET, _drops_newest_rows, r"risk\.(var|es)", ("model", "gev"),
    ),
    Correction(
        "Last price of a shifted series", "Quantities of a shifted series were valued at an earlier price.",
        _MARKET, lambda stored: stored.settings.units == "quantities" and any(stored.dataset.recipe.shift.values()),
    ),
    Correction(
        "Prices stop at zero", "A simple return below −100% made a price negative.",
        _MARKET, _loses_more_than_all, r"(risk|model_risk|contributions)\..*",
    ),
    Correction(
        "IRB correlation of each loan", "The cross-check simulated each sector's mean correlation, not each loan's.",
        _CREDIT, _has("cross_check"), r"cross_check\..*", ("method", "simulated_basel"),
    ),
    Correction(
        "Units in column names", "A unit in the name or the cells of a column was ignored.",
        _CREDIT, _has_named_units,
    ),
    Correction(
        "Asset class of each loan", "The IRB formula ignored the columns of asset class and sales.",
        _CREDIT, _has_classes, r"cross_check\..*", ("method", "irb.*|simulated_basel"),
    ),
    Correction(
        "Columns of a loan tape", "Undrawn amounts with their CCF, or the Basel preset's classes, were ignored.",
        _CREDIT, _has_tape,
    ),
    Correction(
        "Marks on ratings", "A marked or withdrawn rating counted as a grade of its own.",
        _CREDIT, _has_marked_grades,
    ),
    Correction(
        "Order of grades", "With no rating scale, grades were ranked by mean PD and then by the order of the rows.",
        _CREDIT, _ranks_grades, r"stress(es|_sectors)\..*", announced=False,
    ),
    Correction(
        "PD multiplier", "It multiplied the PD to the horizon, not the one-year PD.",
        _CREDIT, _multiplies_pds, r"stress(es|_sectors)\..*",
    ),
    Correction("Default counts by year", "Rows of one year counted as independent years.", _CREDIT, _repeats_years),
    Correction(
        "Order of cells", "An analysis could take the cells of another in that one's order.",
        _OPERATIONAL, _reordered,
    ),
    Correction(
        "Spelling of cells", "A cell whose name differed only in letter case was counted twice.",
        _OPERATIONAL, _respells_cells,
    ),
    Correction(
        "Allocation at a cap", "Capital that fell on a lump of probability was split wrongly between the cells.",
        _OPERATIONAL, _allocates_atoms, r"allocation\..*",
    ),
    Correction(
        "Joining by period", "Files that date a week or month differently lost rows in a join.",
        (), _joins_periods,
    ),
    Correction(
        "Attribution of a change", "Its ends were not the reported figures, and unnamed loans were matched by row.",
        ("side_by_side",), _has("attribution"), r"attribution\..*",
    ),
    Correction(
        "Implausible challengers", "A severity with no mean, or far from the data, counted as a challenger.",
        ("review",), _challenged_severities,
    ),
    Correction(
        "Missing warnings", "Faults in the data and settings went without a warning, so a review counted too few.",
        ("review",), _has("findings"), r"(findings|.*/warnings)\..*", ("check", "warnings|"), announced=False,
    ),
)  # fmt: skip


def bearing_on(study: Study, analysis: Analysis) -> list[Correction]:
    """The corrections that may change this analysis's stored result. Those of an analysis reach what examines it."""
    if analysis.result is None:
        return []
    stored, found = Stored(study, analysis, analysis.result), []
    version = release(analysis.result.version)
    for correction in CORRECTIONS:
        if version < correction.version and analysis.kind in (correction.kinds or (analysis.kind,)):
            with suppress(InputError, LookupError):
                if scope := correction.applies(stored):
                    found.append(
                        _of_findings(correction, "|".join(map(re.escape, scope)))
                        if isinstance(scope, list)
                        else correction
                    )
    for entry in study.inputs(analysis) if study.is_current(analysis) else ():
        if isinstance(entry, Analysis):
            inherited = (each for each in bearing_on(study, entry) if version < each.version)
            found += [own for each in inherited for own in _inherited(each, entry.name, analysis.kind)]
    return found


def _of_findings(correction: Correction, keys: str) -> Correction:
    """Narrowed to the findings of a review whose keys match, and to their tables of evidence."""
    return replace(correction, cells=rf"(?:findings|{keys})\..*", row=("key", f"{keys}|"))


def _inherited(correction: Correction, subject: str, kind: str) -> list[Correction]:
    """A comparison shows every figure of its subjects. The other kinds of validation read only the main ones."""
    is_main = correction.cells == ".*" or "model_risk" in correction.cells
    if kind == "review":
        return [_of_findings(correction, f"{re.escape(subject)}/.*")] * is_main
    whole = replace(correction, cells=r"(?!settings\.).*", row=None, announced=correction.announced and is_main)
    return [whole] * (is_main or kind == "side_by_side")


def heading(name: str) -> str:
    return f"Correction: {name}. {next(each.reason for each in CORRECTIONS if each.name == name)}"


def corrected_notices(result: Result) -> list[Notice]:
    names = listed([f'"{name}"' for name in dict.fromkeys(result.corrections)])
    text = f"Cotail {result.version} computed this, before these corrections: {names}. Run it again."
    return [warning("corrected_since", text)] if names else []
