"""One module for each kind of analysis. They are imported on first use, so that the window can open before them."""

import threading
from dataclasses import dataclass
from functools import cache
from importlib import import_module
from typing import Any

from core.analyses.base import Kind
from core.errors import unknown


@dataclass(frozen=True)
class KindName:
    """What menus need to know of a kind. Its module `core.<package>.<key>` defines `KIND`."""

    key: str
    title: str
    needs_data: bool
    takes_copula: bool = False
    """Whether its `with_copula` accepts a copula from a comparison."""
    section: str = ""
    """The navigator's heading, where several kinds share one."""
    package: str = "analyses"


_DERIVATIVES = "Derivatives"
KINDS = {
    name.key: name
    for name in (
        KindName("summary", "Summary", needs_data=True),
        KindName("dependence", "Dependence", needs_data=True),
        KindName("copula_fit", "Copula comparison", needs_data=True),
        KindName("copula_explorer", "Copula explorer", needs_data=False),
        KindName("market_risk", "Market risk", needs_data=False, takes_copula=True),
        KindName("backtest", "Backtest", needs_data=True),
        KindName("tail_fit", "Tail fit", needs_data=True),
        KindName("stress", "Stress test", needs_data=False, takes_copula=True),
        KindName("credit", "Credit risk", needs_data=False, takes_copula=True),
        KindName("operational", "Operational risk", needs_data=False, takes_copula=True),
        KindName("basket", "Basket or tranche", needs_data=False, takes_copula=True, section=_DERIVATIVES),
        KindName("default_times", "Default times", needs_data=False, takes_copula=True, section=_DERIVATIVES),
        KindName("process", "Process", needs_data=False, section=_DERIVATIVES),
        KindName("review", "Review", needs_data=False, section="Validation", package="validation"),
        KindName("reconciliation", "Reconciliation", needs_data=True, section="Validation", package="validation"),
        KindName("pd_backtest", "PD backtest", needs_data=True, section="Validation", package="validation"),
        KindName("side_by_side", "Side by side", needs_data=False, section="Validation", package="validation"),
        KindName("estimator_study", "Estimator study", needs_data=False, section="Validation", package="validation"),
        KindName("known_answers", "Known answers", needs_data=False, section="Validation", package="validation"),
    )
}


LOADING = threading.RLock()
"""Held for the first import of anything heavy: two threads entering SciPy or pandas at once can see it half made."""


@cache
def kind(key: str) -> Kind[Any, Any]:
    if key not in KINDS:
        raise unknown("kind", key, KINDS)
    with LOADING:
        found: Kind[Any, Any] = import_module(f"core.{KINDS[key].package}.{key}").KIND
    return found
