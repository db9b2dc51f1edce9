"""The settings of a `basket` analysis, and the margins and payoff that they describe."""

import math
from collections.abc import Sequence
from typing import Annotated, Any, ClassVar

import numpy as np

from core.analyses.shared.prices import Maturity, PricingSettings, Rate
from core.base.errors import InputError, located
from core.base.parts import Part
from core.base.settings import Setting
from core.derivatives.formula import LONGEST, Formula
from core.derivatives.payoffs import index_text, option_text, tranche_text, usual_weights
from core.joint.fitting import check_names
from core.margins import check_margin

PAYOFFS = {
    "basket": "Basket",
    "spread": "Spread",
    "best_of": "Best-of",
    "worst_of": "Worst-of",
    "digital": "Digital",
    "tranche": "Tranche of a loss",
    "formula": "Formula",
}
OPTIONS = ("basket", "spread", "best_of", "worst_of", "digital")
TERMS = ("option", "strike", "weights", "loss", "attachment", "detachment", "formula")
MARKET = {"spots": 100.0, "volatilities": 0.2, "yields": 0.0}
"""The Black–Scholes inputs, and their values for a name that has none."""
_SYNTAX = "Use the names, + - * / ^, comparisons (1 if true), min, max, abs, sqrt, log and exp."


def _term(label: str, help: str, low: float = -math.inf, high: float = math.inf, **more: Any) -> Setting:
    """The terms of the product leave the fitted copula as it is."""
    return Setting(label, help, low, high, stage="evaluate", **more)


class BasketSettings(PricingSettings, frozen=True):
    payoff: Annotated[str, _term("Payoff", "What is paid at maturity.", choices=tuple(PAYOFFS.items()))] = "basket"
    option: Annotated[
        str,
        _term(
            "Option",
            "A digital call pays 1 if all end above the strike, and a put if all end below.",
            choices=(("call", "Call"), ("put", "Put")),
        ),
    ] = "call"
    strike: Annotated[float | None, _term("Strike", "Left empty, it is at the money.", -1e15, 1e15)] = None
    weights: Annotated[dict[str, float], _term("Weights", "What each underlying is multiplied by.", -1e12, 1e12)] = {}
    loss: Annotated[str, _term("Loss", f"Left empty, it is the weighted sum. {_SYNTAX}")] = ""
    attachment: Annotated[float, _term("Attachment", "The loss at which the tranche starts to pay.", -1e15, 1e15)] = 0.0
    detachment: Annotated[float, _term("Detachment", "The loss at which it is used up.", -1e15, 1e15)] = 100.0
    formula: Annotated[str, _term("Formula", _SYNTAX)] = ""
    position: Annotated[
        str,
        _term(
            "The desk has",
            "A high price is conservative for a seller, and a low one for a buyer.",
            choices=(("sold", "Sold it"), ("bought", "Bought it")),
        ),
    ] = "sold"
    maturity: Maturity = 1.0
    rate: Rate = 0.0
    spots: Annotated[dict[str, float], _term("Spot", "Today's level.", 1e-9, 1e12)] = {}
    volatilities: Annotated[
        dict[str, float], _term("Volatility", "The yearly volatility of each underlying.", 1e-6, 5.0, percent=True)
    ] = {}
    yields: Annotated[dict[str, float], _term("Yield", "Dividends, or a foreign rate.", -1.0, 1.0, percent=True)] = {}
    margin: Annotated[
        Part | None,
        _term("Margins", "The distribution of each underlying at maturity. Left out, it is that of Black–Scholes."),
    ] = None
    margins: Annotated[dict[str, Part], _term("Margin by variable", "Margins that replace the common one.")] = {}
    matrices: Annotated[
        int, _term("Random matrices", "How many valid correlation matrices to try, beyond two underlyings.", 0, 500)
    ] = 50

    by_variable: ClassVar[tuple[str, ...]] = ("weights", "margins", *MARKET)

    def check(self) -> None:
        super().check()
        for part in (*([self.margin] if self.margin else []), *self.margins.values()):
            check_margin(part)
        for key in ("formula", "loss"):
            if len(getattr(self, key)) > LONGEST:
                raise InputError(f"{key} is longer than {LONGEST:,} characters.")

    def overruled_by(self, key: str) -> str | None:
        return "payoff" if key in TERMS else "margin" if key in MARKET else None

    def unused(self) -> tuple[str, ...]:
        terms = {
            "tranche": ("loss", "attachment", "detachment", *(() if self.loss else ("weights",))),
            "formula": ("formula",),
        }.get(self.payoff, ("option", "strike", "weights"))
        others = [key for key in TERMS if key not in terms]
        return (*others, *(MARKET if self.margin else ()), *(("matrices",) if len(self.variables) == 2 else ()))

    def check_terms(self, variables: Sequence[str]) -> None:
        """What may be wrong for a moment while several fields are edited is refused only when it is priced."""
        for key in self.by_variable:
            check_names(key, getattr(self, key), variables)
        if self.payoff == "tranche" and not self.attachment < self.detachment:
            raise InputError(
                f"The attachment ({self.attachment:g}) must be below the detachment ({self.detachment:g})."
            )

    def market(self, key: str, name: str) -> float:
        return float(getattr(self, key).get(name, MARKET[key]))

    def is_black_scholes(self, name: str) -> bool:
        return self.margin is None and name not in self.margins

    def margin_of(self, name: str) -> Part:
        """Under Black–Scholes the level at maturity is lognormal, with the forward as its mean."""
        if (part := self.margins.get(name, self.margin)) is not None:
            return part
        spot, volatility, income = (self.market(key, name) for key in MARKET)
        mu = math.log(spot) + (self.rate - income - volatility**2 / 2.0) * self.maturity
        return Part("lognormal", mu=mu, sigma=volatility * math.sqrt(self.maturity))

    def weights_of(self, variables: Sequence[str]) -> list[float]:
        usual = usual_weights(self.payoff, len(variables))
        return [self.weights.get(name, weight) for name, weight in zip(variables, usual, strict=True)]

    def index(self, variables: Sequence[str], digits: int = 17) -> str:
        """What an option is written on, or the loss that is cut into tranches."""
        if self.payoff == "tranche" and self.loss:
            with located("Loss"):
                return Formula(self.loss, variables).text
        return index_text(self.payoff, self.option == "call", variables, self.weights_of(variables), digits)

    def strike_at(self, variables: Sequence[str], levels: Sequence[float]) -> float:
        if self.strike is not None or self.payoff not in OPTIONS:
            return self.strike or 0.0
        money = float(Formula(self.index(variables), variables)(np.array([levels]))[0])
        return float(f"{money:.10g}") if abs(money) > 1e-12 * max(map(abs, levels)) else 0.0

    def payoff_text(self, variables: Sequence[str], strike: float, digits: int = 17) -> str:
        if self.payoff == "formula":
            return self.formula
        if self.payoff == "tranche":
            return tranche_text(self.index(variables, digits), self.attachment, self.detachment, digits)
        return option_text(self.payoff, self.option == "call", self.index(variables, digits), strike, digits)

    def with_payoff(self, payoff: str, shown: str) -> dict[str, Any]:
        """The changes for another payoff. Weights and strike start afresh, and a formula from the payoff `shown`."""
        if payoff == self.payoff:
            return {}
        changes: dict[str, Any] = {"payoff": payoff, "weights": {}, "strike": None}
        if payoff == "formula" and not self.formula:
            changes["formula"] = shown
        if payoff == "tranche" and (self.attachment, self.detachment, self.margin) == (0.0, 100.0, None):
            total = sum(self.market("spots", name) for name in self.variables)
            changes |= {"attachment": total, "detachment": float(f"{1.1 * total:.10g}")}
        return changes

    def with_black_scholes(self, wanted: bool) -> dict[str, Any]:
        """The changes that go over to typed margins, which start as the same distributions, or back."""
        if wanted or self.margin is not None:
            return {"margin": None, "margins": {}} if wanted else {}
        parts = {name: _rounded(self.margin_of(name)) for name in self.variables or ("",)}
        common = next(iter(parts.values()))
        return {"margin": common, "margins": {name: part for name, part in parts.items() if part != common}}


def _rounded(part: Part) -> Part:
    return part.with_values(**{key: float(f"{v:.8g}") for key, v in part.values.items() if isinstance(v, float)})
