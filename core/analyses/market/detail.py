"""One model in detail: contributions, diversification and parameter uncertainty."""

import math
from typing import Any

import numpy as np

from core.analyses.base import Context
from core.analyses.market.grid import Cell
from core.analyses.market.measuring import Measured, Run
from core.errors import InputError
from core.formatting import counted
from core.market.attribution import euler_contributions, stand_alone_var
from core.market.uncertainty import Estimate, bootstrap_shifts
from core.notices import info, warning
from core.progress import Progress
from core.result import Column, Table

SIMULATION_ERROR = "One standard error of the simulation. It leaves out the uncertainty of the parameters."
PORTFOLIO = Column("portfolio", "Portfolio", "text", hidden=True)
LEVEL = Column("level", "Level", "level", hidden=True)
CONTRIBUTIONS = (
    PORTFOLIO,
    LEVEL,
    Column("variable", "Variable", "text"),
    Column("amount", "Amount", "amount", hidden=True),
    Column("stand_alone_var", "Alone", "amount", "The VaR of this position held on its own."),
    Column("var", "VaR", "amount", "Its mean loss when the portfolio loses its VaR. These add up.", error="var_se"),
    Column("var_se", "±", "amount", SIMULATION_ERROR),
    Column("share", "Share", "percent", "Of the portfolio's VaR. A hedge has a negative share.", decimals=1),
    Column("es", "ES", "amount", "Its mean loss beyond the portfolio's VaR. These add up.", error="es_se"),
    Column("es_se", "±", "amount", SIMULATION_ERROR),
)
UNCERTAINTY = (
    PORTFOLIO,
    LEVEL,
    *(
        Column(
            f"{key}_{end}", f"{key.upper()} {end}", "amount", "An end of the 90% interval for parameter uncertainty."
        )
        for key in ("var", "es")
        for end in ("low", "high")
    ),
)


def chosen_cell(run: Run) -> Cell:
    wanted = run.settings.detail
    cell = next((cell for cell in run.grid.cells if wanted in (cell.key, cell.label)), None)
    if wanted and cell is None:
        run.notices.append(
            info(f'No model is called "{wanted}", so {run.grid.name(run.grid.preferred)} is shown in detail.')
        )
    return cell or run.grid.preferred


def contribution_table(run: Run, cell: Cell, measured: list[Measured], context: Context) -> Table:
    settings, levels, progress = run.settings, run.settings.ordered_levels, context.progress

    def rows() -> list[dict[str, Any]]:
        model = run.model(cell, progress)
        shares = euler_contributions(
            model, run.book, levels, settings.scenarios, settings.seed, progress.part(0.0, 0.8)
        )
        places = [(int(p), int(v)) for p, v in np.argwhere(run.book.held)]
        alone = {place: _alone(run, cell, *place, part) for place, part in progress.part(0.8, 1.0).each(places)}
        found = []
        for (portfolio, level), each in shares.items():
            total = measured[portfolio].risks[levels.index(level)]
            for variable in np.flatnonzero(run.book.held[portfolio]).tolist():
                found.append({
                    "portfolio": run.book.names[portfolio], "level": level, "variable": run.grid.variables[variable],
                    "amount": run.book.amounts[portfolio, variable],
                    "stand_alone_var": alone[portfolio, variable][levels.index(level)],
                    "var": each.var[variable], "var_se": each.var_se[variable],
                    "share": each.var[variable] / total.var if total.var else math.nan,
                    "es": each.es[variable] if math.isfinite(total.es) else math.nan,
                    "es_se": each.es_se[variable] if math.isfinite(total.es_se) else math.nan,
                })  # fmt: skip
        return found

    key = ("market contributions", *run.key(cell), run.book.names, run.grid.variables)
    return Table.from_rows("Contributions", CONTRIBUTIONS, context.remember(key, rows))


def _alone(run: Run, cell: Cell, portfolio: int, variable: int, progress: Progress) -> list[float]:
    settings, position = run.settings, run.book.only(portfolio, variable)
    margin, dynamics = cell.margins.margins[variable], run.dynamics.only(variable)
    return stand_alone_var(
        margin, dynamics, position, settings.ordered_levels, settings.scenarios, settings.seed, progress
    )


def uncertainty_table(run: Run, cell: Cell, measured: list[Measured], progress: Progress) -> Table | None:
    settings, grid, levels = run.settings, run.grid, run.settings.ordered_levels
    if grid.sample is None or grid.filtered is None or cell.fit is None:
        run.notices.append(info("Nothing is fitted, so there is no parameter uncertainty to show."))
        return None
    estimate = Estimate(
        grid.variables, grid.sample.values, grid.filtered.innovations, settings.filter,
        cell.margins.parts, cell.margins.margins, cell.fit, run.dynamics,
    )  # fmt: skip
    # A thousand scenarios beyond the highest VaR leave little noise in a difference on common random numbers.
    scenarios = min(settings.scenarios, round(1000 / (1.0 - levels[-1])))
    try:
        shifts = bootstrap_shifts(estimate, run.book, levels, settings.replicates, scenarios, settings.seed, progress)
    except InputError as error:
        run.notices.append(warning(str(error)))
        return None
    if len(shifts) < settings.replicates:
        lost = counted(settings.replicates - len(shifts), "resample")
        run.notices.append(
            warning(f"The interval for parameter uncertainty leaves out {lost} that could not be fitted.")
        )
    ends = dict(zip(("low", "high"), np.quantile(shifts, [0.05, 0.95], axis=0), strict=True))
    rows = [
        {"portfolio": name, "level": risk.level}
        | {f"var_{end}": risk.var + shift[portfolio, place, 0] for end, shift in ends.items()}
        | {f"es_{end}": risk.es + shift[portfolio, place, 1] for end, shift in ends.items()}
        for portfolio, name in enumerate(run.book.names)
        for place, risk in enumerate(measured[portfolio].risks)
    ]
    return Table.from_rows("Parameter uncertainty", UNCERTAINTY, rows)
