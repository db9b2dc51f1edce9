"""From what a scenario says to a move of every factor."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from core.analyses.scenario_loss.estimates import Poll, move_polls
from core.analyses.shared.areas import RANGE, AreaMeans, area_means
from core.analyses.shared.book_models import BookModels
from core.base.arrays import Array
from core.base.cache import Work
from core.base.errors import InputError, located, unknown
from core.base.formatting import counted, listed, number, percent
from core.base.notices import Notice, Refusal, Remedy, info, refusal_notice, warning
from core.books.history import proxy_offer
from core.scenarios.model import Conditional
from core.scenarios.sampling import losses_of
from core.stress.book_positions import BookPositions, CurvedLossRegion
from core.stress.regions import Polygon, Region
from core.study.scenario import Area
from core.study.study import Scenario

_ABSURD_LOG_MOVE = 3.0


@dataclass(eq=False)
class Moves:
    """`variables` are the book's factors, and then any others that the scenario names. `low` and `high` are the range
    of a move that was filled in. A scenario that cannot be evaluated has a `problem` and no `values`."""

    scenario: Scenario
    horizon: int = 0
    variables: tuple[str, ...] = ()
    values: Array = field(default_factory=lambda: np.empty(0))
    low: Array = field(default_factory=lambda: np.empty(0))
    high: Array = field(default_factory=lambda: np.empty(0))
    sources: dict[str, str] = field(default_factory=dict)
    proxies: dict[str, str] = field(default_factory=dict)
    dates: tuple[str, str] = ("", "")
    area: AreaMeans | None = None
    polls: list[Poll] = field(default_factory=list)
    notices: list[Notice] = field(default_factory=list)
    problem: str = ""

    def remedy(self, label: str, **changes: object) -> Remedy:
        return Remedy(label, changes, "scenario", self.scenario.name)

    def say(self, notice: Notice) -> None:
        self.notices.append(notice.led_by(f'"{self.scenario.name}": '))


def resolve(scenario: Scenario, models: BookModels, work: Work) -> Moves:
    """A fault in one scenario is its own, and stops no other."""
    found = Moves(scenario, 0 if scenario.settings.from_ else scenario.settings.horizon or 1)
    try:
        if area := scenario.settings.area:
            _from_area(found, area, models, work)
        else:
            _from_moves(found, models, work)
        _check_prices(found, dict(zip(found.variables, found.values.tolist(), strict=True)), models, refuse=False)
    except InputError as error:
        found.problem, found.values, found.notices = str(error), np.empty(0), []
        found.say(warning("no_figures", f"It has no figures. {error}", *refusal_notice(error).remedies))
    return found


def _spelt(moves: Mapping[str, float], models: BookModels) -> dict[str, float]:
    variables, spelt = models.history.variables, dict[str, float]()
    for name, move in moves.items():
        if not (own := variables.find(name)):
            raise unknown("variable", name, variables.names)
        if spelt.setdefault(own, move) != move:
            raise InputError(f"Its moves contradict each other: {own} is given twice.")
    return spelt


def _replayed(found: Moves, models: BookModels) -> dict[str, float]:
    settings, history = found.scenario.settings, models.history
    if settings.to is None:
        raise InputError("It needs its last date too (to).")
    start = settings.from_ or history.start_before(settings.to, settings.horizon or 1)
    replay = history.replay(start, settings.to, settings.proxies)
    found.horizon, found.dates, found.proxies = replay.horizon, replay.dates, replay.proxies
    found.sources = {name: "proxy" if name in replay.proxies else "history" for name in replay.moves}
    if replay.dates != (str(start), str(settings.to)):
        found.say(info("earlier_date", f"The nearest earlier prices are used: {replay.dates[0]} to {replay.dates[1]}."))
    if settings.from_ and settings.horizon not in (None, replay.horizon):
        text = f"Its horizon is ignored, since its dates are {counted(replay.horizon, 'row')} apart."
        found.say(warning("ignored_setting", text, found.remedy("Clear it", horizon=None)))
    if lacking := [name for name in replay.missing if name not in _spelt(settings.moves, models)]:
        offers = proxy_offer(lacking, np.datetime64(replay.dates[0]), models.book.dataset, models.book.settings)
        own = [
            found.remedy(
                each.label,
                proxies=settings.proxies | {k: v for k, v in each.changes["proxies"].items() if k in lacking},
            )
            for each in offers
        ]
        fate = (
            "filled in by the copula" if settings.others == "conditional" else "left unchanged, which may hide a loss"
        )
        text = (
            f"There is no history then and no proxy for {listed(lacking)}. "
            f"{'It is' if len(lacking) == 1 else 'They are'} {fate}."
        )
        found.say(warning("no_history", text, *own))
    return replay.moves


def _from_moves(found: Moves, models: BookModels, work: Work) -> None:
    settings, factors = found.scenario.settings, models.factors
    past = _replayed(found, models) if settings.is_dated else {}
    typed = _spelt(settings.moves, models)
    _check_prices(found, typed, models, refuse=True)
    answers = [(each, _spelt(each.moves, models)) for each in settings.estimates]
    found.polls = move_polls(settings, answers, past, typed, found.horizon, models, work)
    pooled = {poll.question: poll.pooled for poll in found.polls if not math.isnan(poll.pooled)}
    if both := [name for name in pooled if name in typed]:
        kept = {name: move for name, move in typed.items() if name not in both}
        text = f"The typed move of {listed(both)} counts, and not the pooled estimate."
        found.say(info("typed_over_pooled", text, found.remedy("Use the pooled estimate", moves=kept)))
    named = pooled | typed
    given, extra = past | named, tuple(sorted(name for name in named if name not in factors))
    found.variables, found.sources = (*factors, *extra), found.sources | dict.fromkeys(named, "given")
    found.values = np.array([given.get(name, 0.0) for name in found.variables])
    found.low, found.high = np.full((2, len(found.values)), np.nan)
    follow = settings.others == "conditional" and bool(given) and len(given) < len(found.variables)
    found.sources = dict.fromkeys(found.variables, "conditional" if follow else "unchanged") | found.sources
    if extra and not follow:
        found.say(warning("not_held", f"The book does not depend on {listed(extra)}, so that move costs nothing."))
    if not given and not (settings.credit or settings.operational):
        found.say(info("no_moves", "It has no moves yet. Type some, or give it two dates."))
    if follow:
        _fill_in(found, given, named, extra, models, work)


def _fill_in(
    found: Moves,
    given: Mapping[str, float],
    named: Mapping[str, float],
    extra: tuple[str, ...],
    models: BookModels,
    work: Work,
) -> None:
    unchanged = found.remedy("Leave the others unchanged", others="unchanged")
    places = [place for place, name in enumerate(found.variables) if name in given]
    values = found.values[places]
    try:
        model = models.moves(found.horizon, work, extra)
        conditional = Conditional(model, places)
        found.low, found.values, found.high = conditional.quantiles(values, RANGE, work.progress)
    except InputError as error:
        raise Refusal(f"The other factors cannot be filled in. {error}", unchanged) from None
    found.low[places] = found.high[places] = np.nan
    if conditional.draws:
        # The median of n normal draws has the standard error 1.25σ/√n.
        share = percent(1.25 / conditional.draws**0.5, 1)
        text = f"The vine's filled-in moves are simulated, with an error of about {share} of their standard deviation."
        found.say(info("simulated_moves", text))

    def told(chosen: list[int]) -> str:
        names = [found.variables[place] for place in chosen if found.variables[place] in named]
        return listed([f"{name} {models.units[name].text(given[name])}" for name in names], 3)

    if far := told(np.flatnonzero(model.bounded(found.values) != found.values).tolist()):
        text = (
            f"{far} is beyond one in a million over this horizon, so the filled-in moves are guesswork. Is the "
            "horizon right?"
        )
        found.say(warning("far_move", text, unchanged))
    if against := told(conditional.contrary(values, work.progress)):
        text = f"{against} contradicts its other moves, as the model sees them. Check the signs."
        found.say(warning("contrary_moves", text))


def _from_area(found: Moves, area: Area, models: BookModels, work: Work) -> None:
    names, factors, follow = (
        tuple(_spelt(dict.fromkeys(area.variables, 0.0), models)),
        models.factors,
        found.scenario.settings.others == "conditional",
    )
    extra = tuple(sorted(name for name in names if name not in factors))
    if len(names) < 2 or (extra and area.loss is not None):
        raise InputError("Its area needs two different factors of the book.")
    found.variables = (*factors, *extra)
    pair = found.variables.index(names[0]), found.variables.index(names[1])

    def means() -> AreaMeans:
        joint, model = models.joint(found.horizon, work, extra), models.moves(found.horizon, work, extra)
        if area.loss is None:
            with located("Its area"):
                region: Region = Polygon(area.corners)
        elif follow and len(factors) > 2 and not model.elliptical:
            raise InputError("A loss area needs the Gaussian or the Student copula to fill in the other factors.")
        else:
            fill = Conditional(model, pair).medians if follow else None
            region = CurvedLossRegion(BookPositions.of(models.book, names, fill), area.loss)
        own = losses_of(models.book.valued, models.moves(found.horizon, work))
        return area_means(joint, model, pair, region, lambda x: own(x[:, : len(factors)]), follow, work.progress)

    key = ("area", area, found.horizon, follow, models.key, models.book.dataset.fingerprint, *models.book.valued.key)
    found.area = work.remember(key, means)
    found.sources = dict.fromkeys(found.variables, "conditional" if follow else "unchanged") | dict.fromkeys(
        names, "given"
    )
    ranged = np.array([found.sources[name] != "unchanged" for name in found.variables])
    found.values = found.area.moves
    found.low, found.high = (np.where(ranged, end, np.nan) for end in (found.area.low, found.area.high))


def _check_prices(found: Moves, moves: Mapping[str, float], models: BookModels, refuse: bool) -> None:
    """Revaluation would stop a price at 0 without a word. A typed move is refused; any other gets a warning."""
    market, prices = models.book.valued.market, models.prices
    for name, move in moves.items():
        unit = models.units[name]
        if refuse and unit.key == "log_return" and abs(move) > _ABSURD_LOG_MOVE:
            text = f"A log return of {move:g} moves {name} by {unit.text(move)}. For a fall of 30%, a file says −0.357."
            found.say(warning("far_move", text.replace("of -", "of −")))
        if unit.key == "log_return" or (name not in prices and unit.key != "percent"):
            continue
        steps = name in prices and market.transforms[prices[name]] == "difference"
        level = float(market.levels[prices[name]]) if steps else 1.0
        if level > 0 and level + move < -1e-12 * level:
            after = f" It stands at {number(level)}." * steps
            text = f"A move of {unit.text(move)} makes the price of {name} negative.{after}"
            if refuse:
                raise InputError(text)
            found.say(warning("negative_price", f"{text} Check it, or take the moves of {name} as returns."))
