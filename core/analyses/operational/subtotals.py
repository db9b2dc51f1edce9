"""The cells' figures added up by business line and by event type."""

from collections.abc import Sequence

import numpy as np
from msgspec.structs import replace

from core.analyses.operational.fit import CellFit
from core.analyses.operational.tables import ES, ES_SE, LEVEL, VAR, VAR_SE, amounts
from core.base.progress import Progress
from core.base.result import Column, Table
from core.operational.bank import Bank
from core.operational.events import UNASSIGNED, same_cell
from core.operational.totals import Capital

GROUPINGS = {"line": "Business line", "type": "Event type"}
_AT_MOST = "The sum of the cells' errors, which the subtotal's error cannot exceed."
_COLUMNS = (
    Column("by", "Grouping", "text", hidden=True),
    Column("grouping", "By", "text", "Whether the cells are grouped by business line or by event type."),
    Column("group", "Name", "text", "The business line or event type."),
    LEVEL,
    Column("expected_loss", "Expected\nloss", "amount"),
    Column("alone", "Basel sum", "amount", "The sum of its cells' stand-alone VaRs."),
    replace(VAR, label="Allocated", help="The sum of its cells' Euler contributions. Each grouping adds to the total."),
    replace(VAR_SE, help=_AT_MOST),
    Column("share", "Share", "percent", "The group's share of the total VaR.", decimals=1),
    replace(ES, label="Allocated\nES", help="The sum of its cells' contributions to the total's ES."),
    replace(ES_SE, help=_AT_MOST, hidden=True),
)


def _places(fits: Sequence[CellFit]) -> list[tuple[str, str]]:
    """Each cell's line and type. A typed cell takes them from a name such as "Retail / Fraud"."""
    recorded = [(each.line, each.type) for fit in fits if (each := fit.evidence.losses) and each.line and each.type]

    def place(fit: CellFit) -> tuple[str, str]:
        if (losses := fit.evidence.losses) and losses.line and losses.type:
            return losses.line, losses.type
        if len(named := [part.strip() for part in fit.name.split(" / ")]) != 2:
            return UNASSIGNED, UNASSIGNED
        line, kind = (
            next((known[side] for known in recorded if same_cell(known[side], name)), name)
            for side, name in enumerate(named)
        )
        recorded.append((line, kind))
        return line, kind

    return [place(fit) for fit in fits]


def subtotal_table(
    fits: Sequence[CellFit], bank: Bank, capitals: Sequence[Capital], progress: Progress
) -> Table | None:
    """`None` unless some cell has both a line and a type."""
    places = np.array(_places(fits))
    if (places == UNASSIGNED).all():
        return None
    rows = []
    for capital in reversed(capitals):
        level, total = capital.risk.level, capital.risk.var
        figures = {key: getattr(capital.shares, key) for key in ("var", "var_se", "es", "es_se")}
        figures |= {"expected_loss": bank.means, "alone": [risk.var for risk in bank.risks(level, progress)]}
        for (by, grouping), names in zip(GROUPINGS.items(), places.T, strict=True):
            for name in sorted(set(names.tolist()), key=lambda name: (name == UNASSIGNED, name.casefold())):
                sums = {key: float(np.sum(np.asarray(values)[names == name])) for key, values in figures.items()}
                share = sums["var"] / total if total else None
                rows.append({"by": by, "grouping": grouping, "group": name, "level": level, "share": share, **sums})
    table = amounts("Subtotals", _COLUMNS, rows)
    return table.hiding("level") if len(capitals) == 1 else table


def subtotals_by(table: Table, by: str) -> Table:
    """The rows of one grouping."""
    own, title = table.where(table["by"] == by).hiding("grouping"), GROUPINGS[by]
    columns = tuple(replace(column, label=title) if column.key == "group" else column for column in own.columns)
    return replace(own, title=f"Euler allocation by {title.lower()}", columns=columns)
