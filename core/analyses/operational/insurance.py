"""Gross beside net: what insurance takes off the capital, and how much of that is recognised."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from msgspec.structs import replace

from core.analyses.operational.fit import CellFit
from core.analyses.operational.settings import TOTAL
from core.analyses.operational.tables import CELL, ERROR, LEVEL, VAR, VAR_SE, amounts
from core.base.formatting import level, listed, number, percent
from core.base.notices import Notice, info, warning
from core.base.progress import Progress
from core.base.result import Column, Table
from core.operational.bank import Bank
from core.operational.relief import CappedBank, recognised_share, total_between
from core.operational.totals import Total

_COLUMNS = (
    CELL,
    LEVEL,
    Column("gross_var", "Gross", "amount", "The VaR with no insurance.", error="gross_var_se"),
    Column("gross_var_se", "± Gross", "amount", ERROR, hidden=True),
    Column("uncapped_var", "Before\nthe cap", "amount", "The net VaR with all of the relief."),
    replace(VAR, label="Net", help="The VaR that is reported."),
    VAR_SE,
    Column("relief", "Relief", "amount", "The VaR gross of insurance, less the VaR net of it."),
    Column("relief_share", "Share\nof gross", "percent", "The relief as a share of the gross VaR.", decimals=1),
    Column("recovery", "Expected\nrecovery", "amount", "What is counted of the insurers' payments in a mean year."),
)


@dataclass(frozen=True, eq=False)
class Relief:
    """The total with and without insurance. The cap is applied at the highest level."""

    cells: Bank
    net: Total
    gross: Total
    cap: float | None

    @cached_property
    def share(self) -> float:
        return recognised_share(self.net.capitals[-1].risk.var, self.gross.capitals[-1].risk.var, self.cap)

    @cached_property
    def total(self) -> Total:
        """What is reported."""
        return self.net if self.share == 1 else total_between(self.net, self.gross, self.share)

    @cached_property
    def bank(self) -> Bank:
        """The cells as they are reported."""
        return self.cells if self.share == 1 else CappedBank(self.cells, self.share)


def insurance_table(fits: Sequence[CellFit], relief: Relief, progress: Progress) -> Table:
    banks, totals = (relief.cells.gross, relief.cells, relief.bank), (relief.gross, relief.net, relief.total)
    recoveries = [float(gross) - float(net) for gross, net in zip(banks[0].means, banks[2].means, strict=True)]
    insured = [index for index, fit in enumerate(fits) if fit.cell.limit]
    rows = []
    for at in reversed(range(len(relief.net.capitals))):
        whole = [total.capitals[at].risk for total in totals]
        cells = [bank.risks(whole[0].level, progress) for bank in banks]
        lines = [(TOTAL, whole, sum(recoveries[index] for index in insured))]
        lines += [(fits[index].name, [each[index] for each in cells], recoveries[index]) for index in insured]
        for name, (gross, uncapped, net), recovery in lines:
            rows.append(
                {
                    "cell": name,
                    "level": net.level,
                    "gross_var": gross.var,
                    "gross_var_se": gross.var_se,
                    "uncapped_var": uncapped.var,
                    "var": net.var,
                    "var_se": net.var_se,
                    "relief": gross.var - net.var,
                    "relief_share": 1.0 - net.var / gross.var if gross.var else None,
                    "recovery": recovery if math.isfinite(recovery) else None,
                }
            )
    table = amounts("VaR, gross and net of insurance", _COLUMNS, rows)
    return table.hiding("uncapped_var") if relief.share == 1 else table


def relief_notices(relief: Relief) -> list[Notice]:
    if relief.cap is None:
        return []
    notices, net, gross = [], relief.net.capitals[-1].risk, relief.gross.capitals[-1].risk
    if relief.share < 1:
        text = (
            f"Insurance would lower the {level(net.level)} capital by {percent(1.0 - net.var / gross.var)}, to "
            f"{number(net.var)}, but the cap allows {percent(relief.cap)}. The figures at every level and for every "
            f"cell therefore count {percent(relief.share)} of the relief. Rankings and cross-checks count all of it."
        )
        notices.append(info("relief_capped", text))
    lower = zip(relief.total.capitals[:-1], relief.gross.capitals, strict=False)
    if over := [level(own.risk.level) for own, whole in lower if own.risk.var < (1.0 - relief.cap) * whole.risk.var]:
        text = f"The cap on relief is applied at {level(net.level)}. At {listed(over)} the relief is above it."
        notices.append(warning("relief_above_cap", text))
    return notices
