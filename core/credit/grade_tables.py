"""Read a transition matrix as an agency publishes it, and forward curves or spreads by grade."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError, located
from core.base.formatting import listed, parse_number, percent
from core.base.notices import Notice, Refusal, Remedy, info, warning
from core.credit.book import Transitions
from core.credit.ratings import UNRATED_NAMES, agency_rank, are_agency_grades
from core.data.dataset import Dataset
from core.data.roles import categories
from core.data.spelling import read_number
from core.data.table import DataColumn, folded, match_name
from core.data.units import SHARES, named_years, unit_of

MOST_GRADES = 40
ROW_REPAIRS = (("scale", "Scale the row"), ("diagonal", "Change the chance of staying"))
_DEFAULT = re.compile(r"[sr]?d|def|defaults?|defaulted|in default|d/sd|sd/d|pd")
_WITHDRAWN = re.compile("|".join((*map(re.escape, UNRATED_NAMES), ".*withdr.*", "wr/nr", "nr/wr", "n/r")))
_SPREADS = re.compile(r"spread|\boas\b|margin|premium", re.IGNORECASE)
_NO_GRADE = re.compile(r"total|sum|issuers?|obligors?|count|number|\bn\b")
# Twenty figures rounded to 0.01% can miss 100% by this.
_ROUNDING = 1.1e-3


def _span(name: str) -> tuple[tuple[int, int], tuple[int, int]] | None:
    """The best and the worst agency rank that a name such as "BB" or "CCC/C" stands for."""
    ranks = [agency_rank(each) for each in re.split(r" ?(?:/| to |[-–](?= ?[A-Za-z])) ?", name)]
    return (ranks[0], ranks[-1]) if ranks[0] and ranks[-1] else None


def same_grade(name: str, grades: Sequence[str]) -> str | None:
    """The one of `grades` that is `name`, perhaps in another agency's letters or within a range."""
    if (found := match_name(name, grades)) or not (are_agency_grades(grades) and (own := _span(name))):
        return found
    spans = {grade: span for grade in grades if (span := _span(grade))}
    return next((grade for grade, (best, worst) in spans.items() if best <= own[0] <= worst), None)


def whole_grade(name: str, grades: Sequence[str]) -> str | None:
    """The same, or failing that the one with its letters and no notch."""
    return same_grade(name, grades) or same_grade(re.sub(r"(?<=[A-Za-z]) ?([-+−123]|\(\w+\))$", "", name), grades)


def proposed_tables(datasets: Mapping[str, Dataset]) -> dict[str, str]:
    """The settings `transitions` and `forward_curves`, where just one dataset looks like each. Cheap."""
    found: dict[str, list[str]] = {}
    for name, dataset in datasets.items():
        first, *others = dataset.files[0].table.columns or [None]
        if first and others and 1 < len(first.values) <= MOST_GRADES + 3 and first.kind == "text":
            square = 2 * sum(match_name(each.name, first.labels) is not None for each in others if each) > len(
                first.labels
            )
            found.setdefault("transitions" if square else "forward_curves", []).append(name)
    return {key: names[0] for key, names in found.items() if len(names) == 1}


def _numbers(column: DataColumn) -> Array | None:
    """None for a column of words. One called NR is read as text, as if it held identifiers."""
    if column.kind != "text":
        return column.values if column.kind == "number" else None
    if column.labels and not any(read_number(label, ".") for label in column.labels):
        return None
    with located(column.name):
        return np.asarray(np.array([*map(parse_number, column.labels), np.nan])[column.values])


def _by_grade(dataset: Dataset, unit: float | None = None) -> tuple[list[str], list[DataColumn], Array]:
    """The grade of each row, the columns of figures, and those as fractions. `unit` overrules what the dataset says."""
    table = dataset.table
    if len(table.columns) < 2 or not 0 < len(table) <= 2 * MOST_GRADES + 3:
        raise InputError(f"It needs a row for each of at most {MOST_GRADES} grades, which its first column names.")
    read = {column: _numbers(column) for column in table.columns}
    worded = [column for column, values in read.items() if values is None]
    first = next((column for column in worded if are_agency_grades(column.labels)), table.columns[0])
    columns = [column for column, values in read.items() if values is not None and column is not first]
    if not columns:
        raise InputError("It has no column of figures.")

    def size(column: DataColumn) -> float:
        if column.scaled or any("%" in label for label in column.labels):
            return 1.0
        named = unit_of(column, SHARES)
        return unit or (named.size if named else 0.01 if dataset.recipe.percent else 1.0)

    figures = np.column_stack([np.asarray(read[column]) * size(column) for column in columns])
    codes, labels = categories(first)
    # An agency may print standard deviations under each row, in brackets, which read as negative.
    kept = (codes >= 0) | (figures > 0).any(axis=1)
    if (codes[kept] < 0).any():
        raise InputError(f"Row {table.row_numbers[kept & (codes < 0)][0]} names no grade in its first column.")
    names = [labels[code] for code in codes[kept]]
    if twice := [name for name in names if sum(folded(name) == folded(other) for other in names) > 1]:
        raise InputError(f"{twice[0]} has more than one row. Keep one table, for one year.")
    return names, columns, figures[kept]


def is_default(name: str) -> bool:
    return bool(_DEFAULT.fullmatch(folded(name)))


def _columns_of(heads: Sequence[str], names: Sequence[str]) -> tuple[list[int], int, list[int]]:
    """Those of the grades, the best first; that of default; and those of withdrawn ratings."""
    withdrawn = [at for at, head in enumerate(heads) if _WITHDRAWN.fullmatch(folded(head))]
    used = [at for at, head in enumerate(heads) if at not in withdrawn and not _NO_GRADE.search(folded(head))]
    named = [at for at in used if is_default(heads[at])]
    if (
        not named
        and any(map(is_default, names))
        and not match_name(heads[used[-1]] if used else "", filter(is_default, names))
    ):
        raise InputError(
            "Default is a row and no column. Turn the table round: a row is the grade that a loan starts in."
        )
    if len(used) < 2:
        raise InputError("It needs a column for each grade, the best first, and then one for default.")
    default = (named or used)[-1]
    if strays := [heads[at] for at in used if at > default and not same_grade(heads[at], names)]:
        raise InputError(
            f"{strays[0]} comes after default, and is no grade. Remove it, or call it NR if it is withdrawals."
        )
    used.remove(default)
    spans = {at: span for at in used if (span := _span(heads[at]))}
    if len(spans) == len(used) and are_agency_grades([heads[at] for at in used]):
        used.sort(key=spans.__getitem__)
    return used, default, withdrawn


def read_transitions(dataset: Dataset, repair: str | None) -> tuple[Transitions, list[Notice]]:
    names, columns, figures = _by_grade(dataset)
    heads = [re.sub(r"(?i)^to |\s*[(\[]?%[)\]]?$", "", column.name) for column in columns]
    used, default, withdrawn = _columns_of(heads, names)
    grades = tuple(heads[at] for at in used)
    places = {name: same_grade(name, grades) for name in names}
    for name, grade in places.items():
        if not (grade or is_default(name) or match_name(name, [heads[default]]) or _WITHDRAWN.fullmatch(folded(name))):
            raise InputError(f"The row of {name} has no column. The columns are {listed(grades, 8)}, and then default.")
    rows = {grade: np.nan_to_num(figures[names.index(name)]) for name, grade in places.items() if grade}
    if not rows or len(grades) > MOST_GRADES:
        raise InputError(f"It needs at most {MOST_GRADES} grades, each named alike in its row and its column.")
    # With no column of default, the last grade would be taken for it.
    if (last := match_name(heads[default], names)) and np.nansum(figures[names.index(last), used]) > 0:
        text = f"The last column must be default, but loans leave {last} again."
        raise InputError(f'{text} Add a column "D", or turn the table round if its columns are the grades of today.')
    matrix, lost = (np.array(list(rows.values()))[:, at] for at in ([*used, default], withdrawn))
    if (matrix < 0).any():
        raise InputError(f"The row of {list(rows)[int((matrix < 0).any(axis=1).argmax())]} has a negative probability.")
    own = np.array([grades.index(grade) for grade in rows])
    matrix, notices = _adding_up(matrix, lost.sum(axis=1), own, list(rows), repair)
    if lost.any():
        text = f"{heads[withdrawn[0]]} is left out of the transition matrix, and each row is scaled to add up to 100%."
        notices.append(info("withdrawn_ratings", text))
    pds = matrix[own.argsort(), -1]
    if (falls := pds[:-1] > np.maximum(3.0 * pds[1:], pds[1:] + 0.005)).any():
        better, worse = (grades[at] for at in np.sort(own)[falls.argmax() :][:2])
        raise InputError(
            f"The columns must run from the best grade to the worst, but {better} defaults far more than {worse}."
        )
    probabilities = np.full((len(grades), len(grades) + 1), np.nan)
    probabilities[own] = matrix
    return Transitions(grades, probabilities), notices


def _adding_up(
    matrix: Array, lost: Array, own: Array, names: list[str], repair: str | None
) -> tuple[Array, list[Notice]]:
    totals, notices = matrix.sum(axis=1) + lost, []
    if 50 < np.median(totals) < 150:
        matrix, totals = matrix / 100.0, totals / 100.0
        notices.append(
            info("matrix_in_percent", "The transition matrix is read in percent, as its rows add up to 100.")
        )
    off = np.abs(totals - 1.0) > _ROUNDING
    sums = listed(
        [f"{name} ({percent(total, 4)})" for name, total, wrong in zip(names, totals, off, strict=True) if wrong]
    )
    text, offers = (
        f"The transition matrix does not add up to 100% for {sums}.",
        [Remedy(label, {"row_repair": key}) for key, label in ROW_REPAIRS if key != repair],
    )
    if not (matrix.sum(axis=1) > 0).all():
        raise InputError(f"The row of {names[int(matrix.sum(axis=1).argmin())]} is empty.")
    if repair is None and ((totals < 0.7) | (totals > 1.02)).any():
        raise Refusal(f"{text} Each row must hold the chances of one grade's moves. Check its figures.", *offers)
    if repair == "diagonal":
        matrix = matrix.copy()
        matrix[np.arange(len(own)), own] += (1.0 - totals) * off
        if (matrix < 0).any():
            raise Refusal(f"{text} The chance of staying is too small to make up for it.", *offers)
    if off.any():
        done = "The chance of staying makes up the gap." if repair == "diagonal" else "Each such row is scaled."
        notices.append((info if repair else warning)("rows_scaled", f"{text} {done}", *offers))
    elif not lost.any() and (np.abs(totals - 1.0) > 1e-9).any():
        notices.append(info("rows_scaled", "The rows of the transition matrix miss 100% by rounding, and are scaled."))
    return matrix / matrix.sum(axis=1, keepdims=True), notices


@dataclass(frozen=True, eq=False)
class Curves:
    """Yearly compounded forward zero rates: a row for each grade, a column for each of `years` past the horizon."""

    years: Array
    rates: Array


def read_curves(
    dataset: Dataset, name: str, grades: Sequence[str], risk_free: float | None, borrowed: Mapping[str, str],
    units: Mapping[str, str],
) -> tuple[Curves, list[Notice]]:  # fmt: skip
    """With `risk_free` the figures are spreads over it. `borrowed` names the curve of a grade that has none."""
    in_bp = units.get("curves") == "bp"
    names, columns, rates = _by_grade(dataset, 1e-4 if in_bp else None)
    named = any(_SPREADS.search(folded(column.name)) for column in columns)
    if risk_free is None and named:
        raise InputError("These are spreads, so give the risk-free rate that they add to (risk_free).")
    top = float(np.nanmax(np.abs(rates), initial=0.0))
    if top > (1.0 if dataset.recipe.percent or in_bp else 0.6):
        offers = [Remedy("Read as basis points", {"units": {**units, "curves": "bp"}})] * (not in_bp)
        if top <= 60 and not dataset.recipe.percent:
            offers.insert(0, Remedy("Read as percent", {"percent": True}, "dataset", name))
        raise Refusal(f"A rate is {percent(top)}. Are they in percent, or in basis points?", *offers)
    years = _years([column.name for column in columns])
    known = [each for each, row in zip(names, rates, strict=True) if not np.isnan(row).all()]
    found = {grade: match_name(borrowed.get(grade, ""), known) or same_grade(grade, known) for grade in grades}
    if lacking := [grade for grade, own in found.items() if own is None]:
        near = {grade: own for grade in lacking if (own := _nearest(grade, found, known))}
        said = listed([f"{own} for {grade}" for grade, own in near.items()], 3)
        offer = [Remedy(f"Use {said}", {"curve_of": {**borrowed, **near}})] if near else []
        raise Refusal(f"There is no curve for {listed(lacking, 8)}. Every grade of the matrix needs one.", *offer)
    rows = [rates[names.index(own or "")] for own in found.values()]
    filled = np.array([np.interp(years, years[~np.isnan(row)], row[~np.isnan(row)]) for row in rows])
    notices, best, worst = [], float(filled[0].mean()), float(filled[-1].mean())
    if risk_free is None and (_SPREADS.search(folded(name)) or (best < 0.01 and worst > 5 * best)):
        text = (
            f"{name} may hold spreads: {grades[0]} is at {percent(best)}. If so, give the risk-free rate (risk_free)."
        )
        notices.append(warning("spreads_as_rates", text, Remedy("They are whole rates", {"risk_free": 0.0})))
    elif risk_free and not named and best > 0.02 and worst < 8 * best:
        text = (
            f"{name} may hold whole rates: {grades[0]} is at {percent(best)}. Yet the risk-free rate is added to them."
        )
        notices.append(warning("rates_as_spreads", text, Remedy("Add nothing", {"risk_free": 0.0})))
    if lent := [f"{grade} takes the curve of {own}" for grade, own in found.items() if grade in borrowed]:
        text = f"{listed(lent)}, so a move between those grades changes no value."
        notices.append(warning("borrowed_curves", text, Remedy("Undo this correction", {"curve_of": {}})))
    if 0 < top < 0.002:
        notices.append(warning("small_rates", f"No rate of {name} is above {percent(top)}. Is it really in percent?"))
    if (falls := np.diff(filled.mean(axis=1)) < -1e-3).any():
        better, worse = grades[int(falls.argmax())], grades[int(falls.argmax()) + 1]
        text = f"The curve of {worse} lies below that of {better}, so that downgrade is a gain."
        notices.append(warning("curves_cross", text))
    return Curves(years, filled + (risk_free or 0.0)), notices


def _years(heads: Sequence[str]) -> Array:
    """As the heads give them, or else 1, 2, 3 and so on."""
    digits = [re.findall(r"\d+(?:\.\d+)?", head) for head in heads]
    if len(heads) > 1 and not any(digits):
        raise InputError(f"It has the columns {listed(heads)}. Give one column, or name each by its year.")
    said = np.array(
        [named_years(head) or float(own[0] if own else "nan") for head, own in zip(heads, digits, strict=True)]
    )
    if len(heads) == 1 or (said[0] > 1900 and (np.diff(said) == 1).all()):
        return np.arange(1.0, len(heads) + 1)
    if not (np.diff(said) > 0).all():
        raise InputError(f"The columns must be years after the horizon, in rising order, not {listed(heads, 8)}.")
    return said


def _nearest(grade: str, found: Mapping[str, str | None], known: Sequence[str]) -> str | None:
    """The curve of its letters, or else of the nearest grade that has one, the worse first."""
    grades = list(found)
    others = sorted(grades, key=lambda other: abs(grades.index(other) - grades.index(grade) - 0.1))
    return whole_grade(grade, known) or next(filter(None, map(found.get, others)), None)
