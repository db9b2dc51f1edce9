"""How much the capital hangs on the dependence: against its strength, and across copulas of equal Kendall's τ."""

from collections.abc import Sequence
from contextlib import suppress
from itertools import combinations
from typing import Any

import numpy as np

from core.analyses.operational.dependence import FittedDependence, has_strength, most_shocks, with_shocks, with_strength
from core.analyses.operational.fit import CellFit
from core.analyses.operational.insurance import Relief
from core.analyses.operational.settings import OperationalSettings
from core.analyses.operational.tables import VAR, VAR_SE, amounts
from core.base.charts import Axis, Band, Chart, Layer, Line, Marker, Points
from core.base.errors import InputError
from core.base.formatting import level
from core.base.parts import Part
from core.base.progress import Progress
from core.base.result import Column, Table
from core.copulas import COPULAS, build_copula
from core.copulas.bounds import Comonotone
from core.operational.bank import CellDependence
from core.operational.totals import total_var
from core.risk.charts import simulation_note
from core.simulation.intervals import normal_point

RIVALS = (
    Part("gaussian"),
    Part("student", "Student, ν = 4", nu=4.0),
    Part("gumbel"),
    Part("clayton"),
    Part("clayton", rotation=180),
    Part("frank"),
)
MOST_YEARS = 2_000_000
_TAUS = (0.0, 0.05, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 1.0)
_USUAL_TAU = 0.3
EFFECT = Column(
    "effect",
    "Diversification",
    "percent",
    "The share of the sum of the cells' stand-alone VaRs that is saved.",
    decimals=1,
)


def mean_tau(joined: FittedDependence) -> float | None:
    """Over a few pairs. `None` where no copula was chosen."""
    copula = joined.joining.copula
    if copula is None or joined.part is None:
        return None
    pairs = list(combinations(range(copula.dimension), 2))
    pairs = pairs[:: max(len(pairs) // 60, 1)]
    return float(np.mean([(copula if len(pairs) == 1 else copula.subset(pair)).kendall_tau() for pair in pairs]))


def compare(
    settings: OperationalSettings, fits: Sequence[CellFit], relief: Relief, joined: FittedDependence, label: str,
    progress: Progress,
) -> tuple[dict[str, Table], dict[str, Chart]]:  # fmt: skip
    """Every run has the same seed, so the differences between them are less noisy than the figures."""
    size, on, tau = len(fits), joined.joining.on, mean_tau(joined)
    own, years = relief.total.capitals[-1].risk, min(settings.scenarios, MOST_YEARS)

    def capital_of(joining: CellDependence, part: Progress) -> tuple[float, float]:
        """The cap on relief holds for each way of joining."""
        net = total_var(relief.cells, joining, own.level, years, settings.seed, part)
        if relief.cap is None or relief.gross is relief.net:
            return net
        var, error = total_var(relief.cells.gross, joining, own.level, years, settings.seed, part.part(1.0, 1.0))
        return max(net, ((1.0 - relief.cap) * var, (1.0 - relief.cap) * error))

    added = capital_of(CellDependence(copula=Comonotone(size)), progress.part(0.0, 0.0))[0]
    shared = tau if tau is not None and 1e-6 < abs(tau) < 0.99 else _USUAL_TAU
    swept = joined.part if joined.part and has_strength(joined.part) else Part("gaussian")
    by_shocks = joined.links_counts and joined.part is None
    sweep, rivals = [], [({"model": "Independent", "tau": 0.0}, CellDependence())]
    if by_shocks:
        sweep = [
            ({"parameter": rate}, with_shocks(fits, rate)) for rate in np.linspace(0, most_shocks(fits), 9).tolist()
        ]
    for value in () if by_shocks else _TAUS:
        with suppress(InputError):  # a τ that the family cannot reach
            copula = build_copula(with_strength(swept, None).with_values(tau=value), size)
            first = next(iter(copula.numbers(list(map(str, range(size)))).values()))
            sweep.append(({"tau": value, "parameter": first}, CellDependence(on, copula)))
    for part in RIVALS:
        with suppress(InputError):
            rivals.append(
                (
                    {"model": COPULAS.title(part), "tau": shared},
                    CellDependence(on, build_copula(part.with_values(tau=shared), size)),
                )
            )
    rivals.append(({"model": "Basel sum"}, CellDependence(copula=Comonotone(size))))
    rows: list[dict[str, Any]] = []
    for (row, joining), part_of in progress.each([*sweep, *rivals]):
        var, error = capital_of(joining, part_of)
        rows.append(
            {**row, "level": own.level, "var": var, "var_se": error, "effect": 1.0 - var / added if added else None}
        )
    common = (Column("level", "Level", "level", hidden=True), VAR, VAR_SE, EFFECT)
    tau_column = Column("tau", "Kendall's τ", decimals=2)
    where = "counts" if on == "frequencies" else "annual totals"
    name = "Shocks a year" if by_shocks else COPULAS[swept.family].parameters[0].label
    curve = amounts(
        "VaR against dependence",
        (tau_column, Column("parameter", name, help="The strength of the dependence between the cells."), *common),
        rows[: len(sweep)],
    )
    across = amounts(
        f"Copulas on the {where}", (Column("model", "Copula", "text"), tau_column, *common), rows[len(sweep) :]
    )
    x, capital, reach = (
        curve["parameter" if by_shocks else "tau"],
        curve["var"],
        normal_point(settings.interval_level) * curve["var_se"],
    )
    layers: list[Layer] = [
        Band(x, capital - reach, capital + reach),
        Line(x, capital, "Common shocks" if by_shocks else f"{COPULAS.title(swept)} on {where}"),
        Marker(added, "Basel sum", "y", "muted"),
    ]
    if (here := joined.joining.shocks if by_shocks else tau) is not None:
        layers.append(Points(np.array([here]), np.array([own.var]), "This model", 3, 9.0))
    chart = Chart(
        f"{level(own.level)} VaR against dependence",
        Axis(name if by_shocks else "Kendall's τ"),
        Axis(label),
        tuple(layers),
        note=simulation_note(settings.interval_level),
    )
    return {"sweep": curve, "copulas": across}, {"sweep": chart}
