"""The tables of a comparison have too many columns for one screen, so the window shows cuts of them."""

import msgspec

from core.base.formatting import fixed, level
from core.base.result import Column, Result, Table

_TAILS = ("tau", "lower_tail", "upper_tail", "lower_joint", "upper_joint")


def _cut(table: Table, keys: tuple[str, ...]) -> list[Column]:
    """A result that an earlier version stored lacks the newer columns."""
    by_key = {column.key: column for column in table.columns}
    return [by_key[key] for key in ("model", "title", *keys) if key in by_key]


def overview(result: Result) -> Table:
    """The order, the tests and the tails, with what was observed under each heading that has a counterpart."""
    fits, seen = result.tables["fits"], result.tables["observed"]

    def headed(column: Column) -> Column:
        if column.key not in _TAILS:
            return msgspec.structs.replace(column, label=column.label.replace(" first", "\nfirst"))
        value = fixed(seen[column.key][0], 1 if column.key.endswith("joint") else 2).removesuffix(".0")
        where = "" if column.key == "tau" else f" The observed figure is that of the {level(seen['level'][0])} tail."
        return msgspec.structs.replace(column, label=f"{column.label}\nseen {value}", help=column.help + where)

    keys = (result.parts["criterion"], "standing", "p_value", *_TAILS, "note")
    return Table(fits.title, tuple(map(headed, _cut(fits, keys))), fits.values)


def criteria(result: Result) -> Table:
    fits = result.tables["fits"]
    keys = ("loglik", "aic", "bic", "cv_loglik", "cv_tail", "p_value", "p_value_se", "far_lower", "far_upper")
    return Table("Criteria", tuple(_cut(fits, keys)), fits.values)


def distances(result: Result) -> Table:
    fits = result.tables["fits"]
    keys = ("distance", "cvm", "kendall_distance", "kendall_kolmogorov", "kendall_hellinger")
    return Table("Distances", tuple(_cut(fits, keys)), fits.values)


def margins_of(result: Result, variable: str) -> Table:
    """The ranked margins of one variable, with the columns that decide first."""
    table = result.tables["margins"]
    keys = ("bic", "ad", "p_value", "loglik", "aic", "ks", "note")
    return Table(f"Margins of {variable}", tuple(_cut(table, keys)), table.values).where(table["variable"] == variable)


def notes_on(table: Table, models: list[str]) -> list[str]:
    """The notes of some rows in full, which their narrow column may cut."""
    rows = [row for row in table.rows() if row["model"] in models and row["note"]]
    return [f"{row['title']}: {row['note'].removesuffix('.')}." for row in rows]
