"""Choosing and fitting a vine tree by tree (Dißmann, Brechmann, Czado and Kurowicka 2013)."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cache
from itertools import groupby

import numpy as np

from core.base.errors import InputError
from core.base.formatting import counted, listed
from core.base.notices import Notice, warning
from core.base.parts import Part
from core.base.progress import Progress
from core.copulas import COPULAS, Copula
from core.copulas.bounds import Independence
from core.copulas.vines.recursion import Conditionals
from core.copulas.vines.structure import Edge, Structure, candidates, edge_count, spanning
from core.copulas.vines.vine import FAMILIES, Vine, counted_from_one, number_key
from core.copulas.vines.written import pair_part, read_edges, written_edges
from core.dependence.ranks import Ranks, kendall_of_ranks
from core.fitting.fitted import CopulaFit, pair_text
from core.numerics.arithmetic import Prob

FEWEST_ROWS = 30
# Beyond this tau a pair is one series twice, and what is left of either given the other is rounding.
_COPIES = 0.999

# The log-likelihood that a first fit of every family may leave, and the lead beyond which that cannot matter.
_ROUGH, _DECIDED, _EXACT = 0.02, 1.0, 1e-6
# Near enough to the θ of a given |τ| to start from.
_THETAS: dict[str, Callable[[float], float]] = {
    "clayton": lambda tau: 1.5 * tau / (1.0 - tau),
    "gumbel": lambda tau: 1.0 / (1.0 - tau),
    "joe": lambda tau: 1.0 + 1.3 * tau / (1.0 - tau),
    "frank": lambda tau: tau * (5.0 + 4.0 / (1.0 - tau * tau)),
}


FitPair = Callable[[Part, Prob, Progress, CopulaFit | None, float], CopulaFit]


def fit_vine(
    part: Part,
    u: Prob,
    progress: Progress,
    start: CopulaFit | None,
    gain: float,
    fit_pair: FitPair,
    variables: Sequence[str] = (),
) -> CopulaFit:
    """Each tree is the maximum spanning tree on |τ|, unless the part lists its edges. Each pair is then fitted alone.

    The fit's `part` lists the edges and families that were chosen, so a refit from `start` keeps them.
    """
    count, dimension = u.p.shape
    typed = dict(_listed(part, dimension))
    if count < FEWEST_ROWS and not typed:
        raise InputError(f"{counted(count, 'row')} are too few to choose a vine from. It needs {FEWEST_ROWS}.")
    trees = [list(edges) for _, edges in groupby(sorted(typed, key=lambda e: e.tree), lambda e: e.tree)]
    depth = len(trees) or min(int(part.values.get("truncation", dimension)), dimension - 1)
    families = [pair_part(each) for each in part.values.get("families", FAMILIES.typical)]
    pairs: dict[int, tuple[Edge, Copula]] = {}
    fits: dict[Edge, CopulaFit] = {}
    state, tree, names = Conditionals(pairs, u), list[Edge](), counted_from_one(dimension)
    total, quietly = len(typed) or edge_count(dimension, depth), progress.part(0.0, 0.0)
    for level in range(depth):
        tau = _taus(state, progress)
        tree = trees[level] if trees else spanning(sorted(candidates(tree, dimension), key=lambda e: -abs(tau(e))))
        for edge in tree:
            progress(len(fits) / total)
            own, inputs = typed.get(edge), state.inputs(edge)
            if own:
                fits[edge] = fit_pair(own, inputs, quietly, start and _pair_start(start, edge, own, names), gain)
            else:
                if edge.tree == 1 and abs(tau(edge)) > _COPIES:
                    raise InputError(
                        f"{pair_text(edge.first, edge.second, variables)} rank their rows alike or in reverse, as "
                        "copies of one series would. Leave one out."
                    )
                fits[edge] = _best(families, inputs, tau(edge), part.values.get("criterion", "bic"), quietly, fit_pair)
            pairs[edge.union] = edge, fits[edge].copula
        if level < depth - 1:
            for edge in tree:
                state.at(edge.first, edge.ends[1]), state.at(edge.second, edge.ends[0])
            state.forget(level + 1)
    return _assembled(part, fits, count, dimension, variables or names)


def _listed(part: Part, dimension: int) -> list[tuple[Edge, Part | None]]:
    if "edges" not in part.values:
        return []
    typed = read_edges(part.values["edges"], dimension)
    Structure([edge for edge, _ in typed], dimension)
    return typed


def _taus(state: Conditionals, progress: Progress) -> Callable[[Edge], float]:
    """Kendall's tau of the edges of one tree. Each conditional is sorted once."""
    ranks = cache(lambda variable, given: Ranks.of(state.at(variable, given).logit))

    @cache
    def tau(edge: Edge) -> float:
        progress.check()
        return float(np.nan_to_num(kendall_of_ranks(ranks(edge.first, edge.given), ranks(edge.second, edge.given))))

    return tau


def _best(
    families: Sequence[Part], u: Prob, tau: float, criterion: str, progress: Progress, fit_pair: FitPair
) -> CopulaFit:
    """All are fitted roughly, and those that could still come first are then fitted exactly."""
    rough = [fit_pair(part, u, progress, _guess(part, tau), _ROUGH) for part in _suitable(families, tau)]
    least = min(_score(fit, criterion) for fit in rough)
    close = [
        fit_pair(fit.part, u, progress, fit, _EXACT) for fit in rough if _score(fit, criterion) <= least + _DECIDED
    ]
    return min(close, key=lambda fit: _score(fit, criterion))


def _guess(part: Part, tau: float) -> CopulaFit | None:
    if part.family in ("gaussian", "student"):
        numbers = {"rho": math.sin(math.pi * tau / 2.0), "nu": 5.0 if abs(tau) > 0.15 else 20.0}
    elif part.family in _THETAS:
        numbers = {"theta": _THETAS[part.family](max(-0.99, min(tau if part.family == "frank" else abs(tau), 0.99)))}
    else:
        return None
    return CopulaFit(part, Independence(), math.nan, 0, numbers)


def _suitable(families: Sequence[Part], tau: float) -> list[Part]:
    """Each family in the rotations that have this sign of dependence. One that gives a rotation is meant as it is."""
    angles = (90, 270) if tau < 0 else (0, 180)
    return [
        turned
        for part in families
        for turned in (
            [part.with_values(rotation=angle) for angle in angles]
            if 90 in COPULAS[part.family].rotations and not part.rotation
            else [part]
        )
    ]


def _score(fit: CopulaFit, criterion: str) -> float:
    score = {"bic": fit.bic, "aic": fit.aic, "loglik": -fit.log_likelihood}[criterion]
    return math.inf if math.isnan(score) else score


def _pair_start(start: CopulaFit, edge: Edge, part: Part, names: Sequence[str]) -> CopulaFit:
    ending = number_key("", edge, names)
    numbers = {key.removesuffix(ending): value for key, value in start.numbers.items() if key.endswith(ending)}
    return replace(start, part=part, numbers=numbers)


def _assembled(
    asked: Part, fits: Mapping[Edge, CopulaFit], count: int, dimension: int, variables: Sequence[str]
) -> CopulaFit:
    names, title = counted_from_one(dimension), COPULAS.title(asked)
    copula = Vine(dimension, edges=written_edges([(edge, fit.copula.part()) for edge, fit in fits.items()]))
    chosen = Part("vine", asked.name, edges=written_edges([(edge, fit.part) for edge, fit in fits.items()]))
    numbers = {number_key(key, edge, names): x for edge, fit in fits.items() for key, x in fit.numbers.items()}
    at_bound = tuple(number_key(key, edge, names) for edge, fit in fits.items() for key in fit.at_bound)
    stopped = [f"({edge.text(variables)})" for edge, fit in fits.items() if fit.at_bound]
    failed = [f"({edge.text(variables)})" for edge, fit in fits.items() if not fit.converged]
    notices: list[Notice] = []
    if stopped:
        text = f"{title}: the fit of {counted(len(stopped), 'pair')} stopped at a limit of its family's parameters"
        notices.append(warning("at_bound", f"{text}: {listed(stopped, 3)}."))
    if failed:
        text = f"{title}: the fit of {counted(len(failed), 'pair')} did not converge, so do not rely on it"
        notices.append(warning("not_converged", f"{text}: {listed(failed, 3)}."))
    if count < len(numbers):
        text = f"{title} has {len(numbers):,} parameters for {count:,} rows, so it may be fitting noise. Truncate it."
        notices.append(warning("few_rows", text))
    height = math.fsum(fit.log_likelihood for fit in fits.values())
    return CopulaFit(
        chosen, copula, height, count, numbers, "cml", not failed, at_bound, tuple(notices),
        chosen_from=None if chosen == asked else asked,
    )  # fmt: skip
