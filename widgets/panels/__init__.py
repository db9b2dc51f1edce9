"""One folder for each page of the window. Panels are imported on first use, so that the window can open first."""

from importlib import import_module
from typing import Any

from core.analyses import LOADING

DATA = "data"
# The dataset's page, then one for each kind of analysis: where its class is, and its icon.
PANELS = {
    DATA: ("data.dataset_panel:DatasetPanel", "table"),
    "summary": ("data.summary_panel:SummaryPanel", "sigma"),
    "dependence": ("data.dependence_panel:DependencePanel", "grid"),
    "copula_fit": ("copulas.comparison_panel:ComparisonPanel", "chart-scatter-plot"),
    "copula_explorer": ("copulas.explorer_panel:ExplorerPanel", "tune-variant"),
    "market_risk": ("market.risk_panel:RiskPanel", "chart-bell-curve"),
    "backtest": ("market.backtest_panel:BacktestPanel", "traffic-light-outline"),
    "tail_fit": ("stress.tail_panel:TailPanel", "chart-histogram"),
    "stress": ("stress.stress_panel:StressPanel", "lightning-bolt-outline"),
    "credit": ("credit.credit_panel:CreditPanel", "bank-outline"),
    "operational": ("operational.operational_panel:OperationalPanel", "shield-alert-outline"),
    "basket": ("derivatives.basket_panel:BasketPanel", "basket-outline"),
    "default_times": ("derivatives.default_times_panel:DefaultTimesPanel", "timer-alert-outline"),
    "process": ("derivatives.process_panel:ProcessPanel", "chart-timeline-variant"),
    "review": ("validation.review_panel:ReviewPanel", "clipboard-check-outline"),
    "reconciliation": ("validation.reconciliation_panel:ReconciliationPanel", "scale-balance"),
    "estimator_study": ("validation.estimator_panel:EstimatorPanel", "bullseye-arrow"),
    "known_answers": ("validation.answers_panel:AnswersPanel", "book-check-outline"),
    "pd_backtest": ("validation.pd_panel:PdPanel", "calendar-check-outline"),
    "side_by_side": ("validation.side_by_side_panel:SideBySidePanel", "compare-horizontal"),
}


def panel_class(key: str) -> Any:
    module, name = PANELS[key][0].split(":")
    with LOADING:
        return getattr(import_module(f"widgets.panels.{module}"), name)
