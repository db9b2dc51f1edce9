"""The forecasts that a backtest examines, with the losses that followed."""

from collections.abc import Callable
from dataclasses import dataclass, field

from core.base.arrays import Array
from core.base.notices import Notice


@dataclass(frozen=True, eq=False)
class Record:
    """Losses, and for each model's label its figures of shape (days, levels, VaR and ES). ES may be NaN."""

    losses: Array
    dates: Array | None
    titles: dict[str, str]
    figures: dict[str, Array]
    notices: list[Notice]
    currency: str
    causes: Callable[[Array], list[str]] = lambda days: [""] * len(days)
    """In words, for the days at these places."""
    parts: dict[str, list[str]] = field(default_factory=dict)
    """A book's desks and factors."""
