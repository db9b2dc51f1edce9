"""What a copy to share keeps of each kind's result. Whatever is not listed here is left out.

A table belongs here only if its rows are not those of a dataset: no row for each loan, position, event or day. A chart
belongs here only if it draws no observation. Keys are patterns, as for file names.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from fnmatch import fnmatchcase


@dataclass(frozen=True)
class Kept:
    """The `lines` charts are kept without their points. `columns` are left out of a table that is kept."""

    tables: str = ""
    charts: str = ""
    lines: str = ""
    columns: Mapping[str, tuple[str, ...]] = field(default_factory=dict)

    def has(self, sort: str, key: str) -> bool:
        return any(fnmatchcase(key, pattern) for pattern in getattr(self, sort).split())


KEPT = {
    "summary": Kept("columns span prepared", columns=dict.fromkeys(("columns", "prepared"), ("min", "max"))),
    "dependence": Kept(
        "pairs tails measures tests",
        "pearson normal_score kendall spearman gini blomqvist sigma kappa hoeffding *_tail tails coverage rolling",
    ),
    "copula_fit": Kept(
        "verdict fits observed parameters crashes contests filters margins vine", "crashes kendall *_tail tree:*"
    ),
    "copula_explorer": Kept("measures", "density:* square:* tail:*"),
    "valuation": Kept("desks factors exposures", columns={"factors": ("level",)}),
    "market_risk": Kept(
        "risk desks contributions model_risk parameters window what_if change uncertainty",
        "models contributions desks change tail:* loss:*",
    ),
    "backtest": Kept("tests"),
    "tail_fit": Kept("risk_scales risk parameters fits", lines="levels:*"),
    "scenario_loss": Kept(
        "losses desks moves areas episodes known_episodes reverse ways way_moves regime estimates", "reverse regime"
    ),
    "stress": Kept(
        "shocks regions contributions boundaries risk_scales quadrants parameters conditional reverse worst pairs",
        "conditional pickands:*",
        "canvas",
    ),
    "credit": Kept(
        "risk models sectors ratings cells concentration concentration_capital irb_classes sources limits groups "
        "nested cross_check by_correlation stresses stress_sectors deals",
        "tail levels loss:* convergence:* heat:* correlation stresses",
    ),
    "operational": Kept(
        "risk diversification allocation matrix subtotals pairs joint_counts parameters insurance standardised blend "
        "sweep copulas cross_checks intervals severities frequencies",
        "tail loss:* sweep",
        "severity:* blend:*",
    ),
    "firm_capital": Kept(
        "risk sources correlations allocation bounds headroom bad_years lines scenarios",
        "range waterfall lines scenarios tail",
    ),
    "basket": Kept("findings prices curve matrices model", "curve prices matrices worst_matrix"),
    "default_times": Kept(
        "spreads curve model pair pair_curve term bonds", "curve:* spreads:* correlations survival bond:*"
    ),
    "process": Kept("knock_out payoffs chains parameters memory", "payoff survival spearman lower upper"),
    "review": Kept(
        "findings thresholds */gaps */warnings */serial */margins */tails */joint_tails */stable_* */sensitivity "
        "*/rarity */backtest */severity */stale_prices",
        "*/sensitivity */rarity */joint_tails",
    ),
    "reconciliation": Kept("reconciliation", "differences"),
    "pd_backtest": Kept("grades"),
    "side_by_side": Kept("attribution"),
    "estimator_study": Kept("estimators", "bias:* spread:* coverage:* density:*"),
    "known_answers": Kept("cases figures"),
}
PARTS = (
    "variables", "factors", "sectors", "main", "words", "currency", "date", "units", "days_per_year", "record",
    "most_years", "span", "reverse", "subject", "periods", "sorts", "swaps", "basis",
)  # fmt: skip
"""Of `Result.parts`: the labels that reports read. Fitted models stay behind, since an empirical one is its data."""
MAY_NAME = ("limits", "groups", "nested", "deals", "reconciliation", "differences")
"""Kept with their names replaced. A pinned copy is left out, since it may name someone who has since left the data."""
