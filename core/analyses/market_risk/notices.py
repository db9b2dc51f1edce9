"""What a reader of the risk table should be told."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import special

from core.analyses.market_risk.evaluate import GARCH, PortfolioRisk, Run
from core.analyses.market_risk.fit import Cell, Model, Reference
from core.analyses.shared.positions import SIMPLE_RETURNS, transforms_of
from core.base.arrays import Array
from core.base.formatting import counted, fixed, level, listed
from core.base.notices import Notice, Remedy, info, warning
from core.base.progress import Progress
from core.copulas.dcc import DCC
from core.dependence.ranks import pseudo_observations
from core.fitting.plausibility import binomial_p_value
from core.fitting.search_space import is_shrunk
from core.joint.fitting import tail_blind_notices
from core.joint.sampling import BOUND
from core.margins import Margin
from core.margins.base import quantiles_of
from core.market.references import past_moves
from core.numerics.arithmetic import Prob, quiet
from core.numerics.special import student_cdf

# With fewer values beyond a VaR, neither it nor its error means much.
FEW_SCENARIOS, FEW_ROWS = 20, 10
_SURPRISE = 0.001
# A pull on artanh ρ that changes a tight hedge's risk by a fifth, and the ρ beyond which a pair is one series twice.
_FAR_PULL, _TIGHTEST = 0.2, 0.99999
GPD_TAILS = Remedy("Use GPD tails", {"margin": "gpd_tails"})


def run_notices(run: Run) -> Iterator[Notice]:
    settings, grid, top = run.settings, run.grid, max(run.settings.levels)
    yield from _missing_moments(run)
    yield from _pulled_pairs(run)
    if grid.cells and settings.scenarios * (1.0 - top) < FEW_SCENARIOS:
        beyond = counted(int(settings.scenarios * (1.0 - top) + 1e-6), "scenario")
        yield warning("few_scenarios", f"Too few scenarios for {level(top)}: {beyond} beyond the VaR. Use more.")
    held = np.asarray(run.book.linear.held.any(axis=0))
    for index, each in enumerate(grid.margin_sets):
        capped = [v for v, m, on in zip(grid.variables, each.margins, held, strict=True) if on and m.key == "empirical"]
        if capped and grid.sample is not None:
            text = f"The empirical margins of {listed(capped)} never exceed the worst move seen"
            offer = (
                (GPD_TAILS,) if index == 0 and settings.margin.family == "empirical" and len(grid.sample) >= 100 else ()
            )
            if len(grid.sample) * (1.0 - top) < FEW_ROWS:
                reach = f"{level(top)} is beyond the reach of {len(grid.sample):,} rows"
                yield warning(
                    "beyond_empirical_margins", f"{text}, and {reach}, so the risk may be understated.", *offer
                )
            elif offer:
                yield info("empirical_margins", f"{text}, which limits ES.", *offer)
    by_formula = grid.cells and all(margin.key != "empirical" for each in grid.margin_sets for margin in each.margins)
    if by_formula and grid.sample is not None and len(grid.sample) * (1.0 - top) < 1:
        reach = f"{level(top)} is beyond the reach of {len(grid.sample):,} rows"
        yield warning("beyond_record", f"{reach}, so the figures rest on the shape assumed for the tails.")
    yield from tail_blind_notices(settings.copulas, {cell.label: cell.copula for cell in grid.cells})
    if grid.cells and all(each.misfit for each in grid.margin_sets):
        offer = (GPD_TAILS,) if settings.margin.family != "gpd_tails" else ()
        yield warning("margins_rejected", f"The data rejects the margins: {grid.margin_sets[0].misfit}.", *offer)
    if grid.cells and settings.horizon > 1 and settings.filter is None and grid.sample is not None:
        text = "The rows of a path are independent, so volatility does not cluster within the horizon."
        yield info("independent_rows", text, GARCH)
    transforms = grid.sample.transforms if grid.sample else ()
    plain = [
        v for v, transform, on in zip(grid.variables, transforms, held, strict=False) if on and transform == "none"
    ]
    if settings.horizon > 1 and plain:
        yield warning(
            "moves_added",
            f"The moves of {listed(plain, 3)} have no transform, so they are added up over the horizon and do not "
            "compound. That is right for changes in value, and only roughly so for returns. Import prices if you can.",
        )
    if run.book.bounded and grid.cells and 1.0 - top < 100 * BOUND:
        text = "For a book, simulated moves stop at their quantiles of one in a million"
        yield warning("bounded_moves", f"{text}, so the risk at {level(top)} may be understated.")
    if empty := [name for name in settings.books() if name not in run.book.names]:
        yield info("empty_portfolio", f"Nothing is held in {listed(empty)}.")


def method_notices(run: Run, model: Reference, measured: Sequence[PortfolioRisk]) -> Iterator[Notice]:
    """About a headline that needs no copula."""
    risk, name = measured[0].risks[-1], run.grid.name(model)
    if model.key.endswith("historical") and run.past_moves(model) is not None and risk.beyond < FEW_ROWS:
        text = f"The window has only {counted(risk.beyond, 'period')} with a loss above the {level(risk.level)} VaR"
        yield info("few_beyond", f"{text}, so VaR and ES are rough.")
    if model.key in ("ewma", "filtered_historical") and run.grid.is_stressed:
        yield warning(
            "earlier_volatility", f"{name} takes the volatility at the end of the window, which is not today's."
        )
    if run.settings.overlapping and run.settings.horizon > 1 and run.past_moves(model) is not None:
        yield info("overlapping", "The periods overlap, so the worst of them may all share one episode.")
    if model.key in ("gev", "gpd"):
        text = f"{name} is fitted to the whole loss, so its contributions follow the worst tenth of the window"
        yield info("scaled_contributions", f"{text}, and it has no stand-alone figures.")


def against_record(run: Run, cell: Model, measured: Sequence[PortfolioRisk], progress: Progress) -> Iterator[Notice]:
    """The VaR must be passed about as often as it says in the data that it came from, and be no more than is held."""
    grid, dynamics, book = run.grid, run.dynamics, run.book.linear
    logs = transforms_of(grid.variables, grid.sample) == "log_return"
    for name, amounts, gammas, each in zip(book.names, book.amounts, book.gammas, measured, strict=True):
        linear = (amounts != 0) & logs & ~book.exact
        priced = (logs | dynamics.compounding)[amounts != 0].all()
        if (
            linear.any()
            and not run.book.bounded
            and priced
            and amounts.min() >= 0
            and not gammas.any()
            and each.risks[-1].es > amounts.sum()
        ):
            text = f"{name} holds only long positions, yet loses more than they are worth: log returns have no floor."
            yield warning("loss_beyond_value", text, Remedy("Revalue exactly", {"exact_revaluation": True}))
    if (
        not isinstance(cell, Cell)
        or grid.filtered is None
        or cell.standing == "bound"
        or ((dynamics.filters or cell.copula.moving) and dynamics.horizon > 1)
    ):
        return
    rows = grid.filtered.innovations
    if isinstance(cell.copula, DCC):
        rows = _at_todays_correlation(rows, cell.copula, cell.margins.margins, progress)
    past = run.book.losses(dynamics.first_moves(rows) if dynamics.filters else past_moves(rows, dynamics))
    for name, losses, each in zip(book.names, past.T, measured, strict=True):
        for risk in each.risks:
            seen, due = int((losses > risk.var).sum()), len(losses) * (1.0 - risk.level)
            chance = binomial_p_value(seen, int((losses >= risk.var).sum()), len(losses), 1.0 - risk.level)
            if chance < _SURPRISE and not 0.5 < seen / due < 2.0:
                yield warning(
                    "record_misfit",
                    f"The model does not fit its own data: {name} lost more than its {level(risk.level)} VaR under "
                    f"{grid.name(cell)} in {counted(seen, 'period')} of the data, where {due:.1f} are expected.",
                )
                break


def _at_todays_correlation(rows: Array, copula: DCC, margins: Sequence[Margin], progress: Progress) -> Array:
    """Today's VaR says nothing of days with another correlation. The rows pass through the model's own margins, so
    that a fault in those still shows."""
    with quiet():
        u = Prob.columns([margin.cdf(x) for margin, x in zip(margins, rows.T, strict=True)])
        scores = copula.inner.latent(Prob.from_tail(np.maximum(u.tail, BOUND), u.p > 0.5))
        moved = copula.as_of_next_day(scores, copula.inner.latent(pseudo_observations(rows)), progress)
        return quantiles_of(margins, student_cdf(moved, copula.nu))


def _pulled_pairs(run: Run) -> Iterator[Notice]:
    """Shrinkage pulls every correlation by the same share, however well it is measured.

    The gap is in artanh ρ, where a correlation's error is 1/√(n − 3) and a tight hedge's risk changes by e to the gap.
    """
    shrunk = {cell.label: cell for cell in run.grid.cells if cell.fit and is_shrunk(cell.fit.part)}
    if not shrunk or run.grid.filtered is None:
        return
    held = run.book.linear.held.astype(float)
    first, second = np.nonzero(np.triu(held.T @ held, 1))
    if not len(first):
        return
    u = pseudo_observations(run.grid.filtered.innovations)
    seen = np.asarray(np.corrcoef(special.ndtri(u.p).T))[first, second]
    least = max(_FAR_PULL, -special.ndtri(0.005 / len(seen)) / math.sqrt(len(u) - 3))
    for cell in shrunk.values():
        used = np.asarray(cell.copula.values()["rho"])
        used = used[first, second] if used.ndim else np.full(len(seen), used)
        gaps = np.abs(
            np.arctanh(np.clip(seen, -_TIGHTEST, _TIGHTEST)) - np.arctanh(np.clip(used, -_TIGHTEST, _TIGHTEST))
        )
        if far := int((gaps > least).sum()):
            at = int(gaps.argmax())
            names = listed([run.grid.variables[first[at]], run.grid.variables[second[at]]])
            more = f" It has moved {counted(far - 1, 'other held pair')} too far as well." * (far > 1)
            yield warning(
                "shrunk_pair",
                f"{cell.title}: shrinkage has moved the correlation of {names} from {fixed(seen[at], 3)} to "
                f"{fixed(used[at], 3)}, far more than its error.{more} The VaR of a hedge may be several times too "
                "high, and that of a concentrated position too low. Compare with a copula that is not shrunk.",
            )


def _missing_moments(run: Run) -> Iterator[Notice]:
    found: dict[str, list[str]] = {"exact": [], "mean": [], "variance": []}
    for cell in {cell.margins.label: cell for cell in run.grid.cells}.values():
        for portfolio in range(len(run.book.names)):
            indices = run.tail_indices(cell, portfolio)
            worst = int(np.argmin(indices))
            if indices[worst] <= 2:
                cause = "variance" if indices[worst] > 1 else "exact" if run.book.linear.exact[worst] else "mean"
                under = "" if cause == "exact" or len(run.grid.margin_sets) == 1 else f" ({cell.margins.title})"
                found[cause].append(run.grid.variables[worst] + under)
    exact, mean, variance = (listed(list(dict.fromkeys(names))) for names in found.values())
    if exact:
        remedy = Remedy("Revalue linearly", {"exact_revaluation": False}) if run.grid.sample is None else SIMPLE_RETURNS
        yield warning(
            "infinite_es",
            f"ES is infinite: a heavy-tailed log return gives a short position in {exact} no mean loss.",
            remedy,
        )
    if mean:
        yield warning("infinite_es", f"ES is infinite: the margin of {mean} is so heavy that the loss has no mean.")
    if variance:
        yield warning(
            "infinite_variance",
            f"The loss on {variance} has infinite variance, so the simulated ES has no standard error.",
        )
