"""The kinds of analysis. Each is imported on first use, so that the window can open before them."""

import threading
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from types import ModuleType
from typing import Any

from core.base.errors import unknown
from core.study.kind import Kind

DERIVATIVES, VALIDATION = "Derivatives", "Validation"


@dataclass(frozen=True)
class KindName:
    """What menus need to know of a kind. All else is found from `key`, in `core.analyses` and `widgets.panels`."""

    key: str
    title: str
    icon: str
    """The name of a Material Design icon."""
    needs_data: bool = False
    takes_copula: bool = False
    """Whether its `with_copula` accepts a copula from a comparison."""
    takes_book: bool = False
    in_overview: bool = False
    """Whether its folder has `key_figures.py`."""
    section: str = ""
    """The navigator's heading, where several kinds share one."""

    @property
    def is_model(self) -> bool:
        """Whether validation examines it unless told otherwise."""
        return self.section != VALIDATION


KINDS = {
    name.key: name
    for name in (
        KindName("scenario_loss", "Scenarios", "weather-lightning", takes_book=True, in_overview=True),
        KindName("summary", "Summary", "sigma", needs_data=True),
        KindName("dependence", "Dependence", "grid", needs_data=True),
        KindName("copula_fit", "Copula comparison", "chart-scatter-plot", needs_data=True),
        KindName("copula_explorer", "Copula explorer", "tune-variant"),
        KindName("valuation", "Valuation", "calculator-variant-outline", takes_book=True, in_overview=True),
        KindName(
            "market_risk", "Market risk", "chart-bell-curve", takes_copula=True, takes_book=True, in_overview=True
        ),
        KindName("backtest", "Backtest", "traffic-light-outline", needs_data=True, takes_book=True),
        KindName("tail_fit", "Tail fit", "chart-histogram", needs_data=True),
        KindName("stress", "Stress test", "lightning-bolt-outline", takes_copula=True, takes_book=True),
        KindName("credit", "Credit risk", "bank-outline", takes_copula=True, in_overview=True),
        KindName("operational", "Operational risk", "shield-alert-outline", takes_copula=True, in_overview=True),
        KindName("firm_capital", "Firm-wide capital", "domain", in_overview=True),
        KindName("basket", "Basket or tranche", "basket-outline", takes_copula=True, section=DERIVATIVES),
        KindName("default_times", "Default times", "timer-alert-outline", takes_copula=True, section=DERIVATIVES),
        KindName("process", "Process", "chart-timeline-variant", section=DERIVATIVES),
        KindName("review", "Review", "clipboard-check-outline", section=VALIDATION),
        KindName("reconciliation", "Reconciliation", "scale-balance", needs_data=True, section=VALIDATION),
        KindName("pd_backtest", "PD backtest", "calendar-check-outline", needs_data=True, section=VALIDATION),
        KindName("side_by_side", "Side by side", "compare-horizontal", section=VALIDATION),
        KindName("estimator_study", "Estimator study", "bullseye-arrow", section=VALIDATION),
        KindName("known_answers", "Known answers", "book-check-outline", section=VALIDATION),
    )
}

LOADING = threading.RLock()
"""Held for the first import of anything heavy: two threads entering SciPy or pandas at once can see it half made."""


def module_of(key: str, name: str) -> ModuleType:
    if key not in KINDS:
        raise unknown("kind", key, KINDS)
    with LOADING:
        return import_module(f"core.analyses.{key}.{name}")


@cache
def kind(key: str) -> Kind[Any, Any]:
    found: Kind[Any, Any] = module_of(key, "kind").KIND
    return found
