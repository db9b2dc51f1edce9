"""What a basket's prices say: which end is conservative, and whether the two fallacies show."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations

from core.base.formatting import fixed, number, percent, with_error
from core.derivatives.alternatives import Alternative, off_diagonal
from core.derivatives.payoffs import Direction
from core.derivatives.scenarios import Means

Finding = tuple[str, str, str]
"""A key, a heading and a sentence or two."""

# Dozens of prices are compared at once, so a gap must be this many standard errors to count.
_CLEAR = 4.0


@dataclass(frozen=True)
class Prices:
    """`adverse` is 1 where a higher price hurts the desk, and −1 where a lower one does."""

    alternatives: Sequence[Alternative]
    means: Means
    adverse: float

    def _place(self, alternative: Alternative) -> int:
        return next(index for index, each in enumerate(self.alternatives) if each is alternative)

    def of(self, alternative: Alternative) -> float:
        return float(self.means.values[self._place(alternative)])

    def error(self, alternative: Alternative) -> float:
        return float(self.means.errors[self._place(alternative)])

    def gap_error(self, first: Alternative, second: Alternative) -> float:
        return self.means.gap_error(self._place(first), self._place(second))

    def text(self, alternative: Alternative) -> str:
        """With no more digits than the model's own price has."""
        return with_error(self.of(alternative), max(self.error(self.alternatives[0]), self.error(alternative)))[0]

    def exceeds(self, first: Alternative, second: Alternative, sign: float = 1.0) -> bool:
        """Whether the first price is clearly above the second, or below it for a negative `sign`."""
        noise = _CLEAR * self.gap_error(first, second) + 1e-6 * abs(self.of(first))
        return sign * (self.of(first) - self.of(second)) > noise

    def extreme(self, among: Sequence[Alternative], sign: float) -> Alternative:
        return max(among, key=lambda each: sign * self.of(each))

    def gap(self, first: Alternative, second: Alternative) -> str:
        """ "1.20 (7.9%) higher"."""
        change, base = self.of(first) - self.of(second), abs(self.of(second))
        share = f" ({percent(abs(change) / base, 2)})" if base else ""
        return f"{number(abs(change), 3)}{share} {'higher' if change > 0 else 'lower'}"


def named(alternative: Alternative) -> str:
    """As it reads inside a sentence."""
    if alternative.role == "curve":
        return f"{alternative.copula.parameters[0].key.replace('rho', 'ρ')} = {fixed(alternative.parameter, 2)}"
    if alternative.role in ("model", "family"):
        family, _, held = alternative.title.partition(", ")
        return f"the {family} copula" + (f" ({held})" if held else "")
    return ("the " if "Fréchet" in alternative.title else "") + alternative.title[0].lower() + alternative.title[1:]


def pair_conclusions(prices: Prices, direction: Direction) -> Iterator[Finding]:
    model = prices.alternatives[0]
    side = "seller" if prices.adverse > 0 else "buyer"
    if direction == "flat":
        yield "monotone", "Dependence does not matter", "The payoff is a sum of one part for each underlying."
        return
    if direction == "mixed":
        worst = prices.extreme(prices.alternatives, prices.adverse)
        yield (
            "monotone",
            "Not monotone in concordance",
            "Moving together raises this payoff in some places and lowers it in others, so neither end is sure to be "
            f"conservative and the Fréchet bounds need not bound the price. The worst tried for a {side} is "
            f"{prices.text(worst)}, at {named(worst)}.",
        )
    else:
        upper = (direction == "rises") == (prices.adverse > 0)
        end = next(a for a in prices.alternatives if a.label == ("comonotone" if upper else "countermonotone"))
        beyond = f", {prices.gap(end, model)} than the model's" if prices.exceeds(end, model, prices.adverse) else ""
        yield (
            "monotone",
            f"The price {direction} with concordance",
            f"That holds for every copula, so the {'high' if upper else 'low'} end is conservative for a {side}. "
            f"Nothing is worse than the {'upper' if upper else 'lower'} Fréchet bound: {prices.text(end)}{beyond}.",
        )
    yield from _families(prices)


def basket_conclusions(prices: Prices, correlations: Sequence[Alternative]) -> Iterator[Finding]:
    """`correlations` is the curve of constant correlations."""
    matrices = [each for each in prices.alternatives if each.role == "random"]
    model = prices.alternatives[0]
    single = next((each for each in prices.alternatives if each.role == "constant"), None)
    if single:
        yield _against_full_matrix(prices, model, single)
    elif matrices:
        yield _against_matrices(prices, model, matrices)
    if candidates := [model, *matrices] if single else matrices:
        yield _first_fallacy(prices, correlations, candidates)
        yield _second_fallacy(prices, [each for each in correlations if each.parameter >= 0], candidates)
    yield from _families(prices)


def _families(prices: Prices) -> Iterator[Finding]:
    model, others = prices.alternatives[0], [each for each in prices.alternatives if each.role == "family"]
    if not others:
        return
    worst, start = prices.extreme(others, prices.adverse), f"At the same τ of {fixed(model.tau, 2)}"
    if prices.exceeds(worst, model, prices.adverse):
        text = f"{start}, {named(worst)} gives {prices.text(worst)}: {prices.gap(worst, model)}."
        yield "families", "Another family is worse for the desk", text
    else:
        yield "families", "No family is clearly worse", f"{start}, the worst of the others gives {prices.text(worst)}."


def _against_full_matrix(prices: Prices, model: Alternative, single: Alternative) -> Finding:
    text = f"The mean correlation, {fixed(single.parameter, 3)}, gives {prices.text(single)}. The full matrix gives "
    if not (prices.exceeds(model, single) or prices.exceeds(single, model)):
        return "single", "One correlation prices it alike", f"{text}{prices.text(model)}."
    verdict = "is not" if prices.exceeds(model, single, prices.adverse) else "is"
    return (
        "single",
        f"One correlation {verdict} conservative",
        f"{text}{prices.text(model)}: {prices.gap(model, single)}.",
    )


def _against_matrices(prices: Prices, model: Alternative, matrices: Sequence[Alternative]) -> Finding:
    worse = [each for each in matrices if prices.exceeds(each, model, prices.adverse)]
    if not worse:
        text = f"None of {len(matrices)} random matrices is clearly worse for the desk. That is evidence, not proof."
        return "single", "The model is conservative among those tried", text
    worst = prices.extreme(worse, prices.adverse)
    text = (
        f"{len(worse)} of {len(matrices)} random matrices are worse for the desk. The worst, with a mean correlation "
        f"of {fixed(worst.parameter, 2)}, gives {prices.text(worst)}: {prices.gap(worst, model)}."
    )
    return "single", "The model is not conservative", text


def _matrix_name(alternative: Alternative) -> str:
    return "The full matrix" if alternative.role == "model" else alternative.title


def _first_fallacy(prices: Prices, curve: Sequence[Alternative], matrices: Sequence[Alternative]) -> Finding:
    """That the extreme price over constant correlations is the extreme over all matrices."""
    for sign in (prices.adverse, -prices.adverse):
        end = prices.extreme(curve, sign)
        if beyond := [each for each in matrices if prices.exceeds(each, end, sign)]:
            shown = beyond[0] if beyond[0].role == "model" else prices.extreme(beyond, sign)
            text = (
                f"{_matrix_name(shown)} gives {prices.text(shown)}, though the {'highest' if sign > 0 else 'lowest'} "
                f"price on the curve is {prices.text(end)}, at {named(end)}."
            )
            return "fallacy_1", "Fallacy 1 shows: no single correlation bounds the price", text
    text = f"None of the {len(matrices)} matrices tried prices outside the range of the single correlations."
    return "fallacy_1", "Fallacy 1 does not show", text


def _second_fallacy(prices: Prices, curve: Sequence[Alternative], matrices: Sequence[Alternative]) -> Finding:
    """That a price monotone in the constant correlation is monotone in concordance.

    A matrix is less concordant than a constant one that is at least its largest entry, and more concordant than one
    that is at most its smallest. A price on the wrong side of either refutes it.
    """
    rises, falls = (any(prices.exceeds(b, a, sign) for a, b in combinations(curve, 2)) for sign in (1.0, -1.0))
    if rises == falls:
        shape = "both rises and falls" if rises else "does not clearly move"
        return "fallacy_2", "Fallacy 2 does not arise", f"From ρ = 0 to 1 the price {shape}, so neither end is safe."
    sign, trend = (1.0, "rises") if rises else (-1.0, "falls")
    for matrix in matrices:
        entries = off_diagonal(matrix.copula.values()["rho"])
        above = [(each, sign, "above") for each in curve if each.parameter >= entries.max() - 1e-9][:1]
        below = [(each, -sign, "below") for each in curve if each.parameter <= entries.min() + 1e-9][-1:]
        for level, side, word in (*above, *below):
            if prices.exceeds(matrix, level, side):
                text = (
                    f"The price {trend} from ρ = 0 to 1. {_matrix_name(matrix)} has no correlation {word} "
                    f"{fixed(level.parameter, 2)}, yet gives {prices.text(matrix)} against {prices.text(level)} there."
                )
                return "fallacy_2", "Fallacy 2 shows: monotone in ρ, but not in concordance", text
    text = f"The price {trend} from ρ = 0 to 1, and no matrix tried shows that more concordance can do the reverse."
    return "fallacy_2", "Fallacy 2 does not show", text
