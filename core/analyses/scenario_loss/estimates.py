"""Participants' estimates beside the model and the record, and their linear opinion pool (Stone 1961)."""

import math
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from core.analyses.shared.book_models import BookModels
from core.analyses.shared.loss_frequency import PastLosses
from core.base.cache import Work
from core.base.errors import InputError
from core.base.result import Column, Table
from core.extremes.periods import UNTOLD, how_often
from core.extremes.units import Unit
from core.numerics.arithmetic import Prob
from core.scenarios.model import Conditional
from core.study.scenario import Estimate, ScenarioSettings

FREQUENCY = "Return period"
MODEL, RECORD, PARTICIPANT, POOLED = "model", "record", "participant", "pooled"
TITLES = {MODEL: "The model", RECORD: "The past data", POOLED: "Pooled"}
_NEAREST = 5
COLUMNS = (
    Column("scenario", "Scenario", "text"),
    Column("question", "Question", "text", "How often the book loses that much, or the move of a factor."),
    Column("source", "Source", "text", hidden=True),
    Column("name", "From", "text", "Who or what gave the estimate."),
    Column("weight", "Weight", "percent", "Its share in the pool of this question.", decimals=0),
    Column(
        "value", "Estimate as held", help="Years, or a move in the variable's own units.", hidden=True, error="value_se"
    ),
    Column("value_se", "± as held", help="At most this much simulation error.", hidden=True),
    Column("value_shown", "Estimate", "text", "The return period or the move that was estimated."),
)


class Answer(NamedTuple):
    """`value` is NaN where the model or the record has none."""

    source: str
    name: str
    weight: float
    value: float


@dataclass(frozen=True)
class Poll:
    """A move, which has a `unit`, is pooled as it is shown. A return period is pooled as a yearly rate.

    `error` is the relative simulation error of the model's answer.
    """

    question: str
    answers: list[Answer]
    unit: Unit | None = None
    error: float = 0.0

    @property
    def shares(self) -> list[float]:
        weights = [0.0 if math.isnan(each.value) else each.weight for each in self.answers]
        return [weight / (sum(weights) or 1.0) for weight in weights]

    @property
    def pooled(self) -> float:
        counted = [(share, each.value) for share, each in zip(self.shares, self.answers, strict=True) if share]
        if not counted:
            return math.nan
        if self.unit:
            return self.unit.held(sum(share * float(self.unit.shown(move)) for share, move in counted))
        rate = sum(share / years for share, years in counted)
        return 1.0 / rate if rate else math.inf

    def text(self, value: float, source: str, most: float) -> str:
        if math.isnan(value):
            return ""
        if self.unit:
            return self.unit.text(value)
        if source == PARTICIPANT:
            return how_often(value)
        if source == RECORD and math.isinf(value):
            return "not seen"
        far = value > (most if source == MODEL else 1e6)
        return UNTOLD if far else how_often(float(f"{value:.2g}"))


def _answers(
    settings: ScenarioSettings, given: Iterable[tuple[Estimate, float]], model: float, record: float
) -> list[Answer]:
    return [
        *(Answer(PARTICIPANT, each.name, each.weight, value) for each, value in given),
        Answer(MODEL, TITLES[MODEL], settings.model_weight, model),
        Answer(RECORD, TITLES[RECORD], settings.record_weight, record),
    ]


def frequency_poll(
    settings: ScenarioSettings, loss: float, years: float, years_se: float, past: PastLosses
) -> list[Poll]:
    """None unless a participant has answered."""
    given = [(each, each.years) for each in settings.estimates if each.years is not None]
    seen = past.seen(loss)
    record = past.years / seen if seen else math.inf if len(past.losses) else math.nan
    return [Poll(FREQUENCY, _answers(settings, given, years, record), error=years_se / years)] if given else []


def move_polls(
    settings: ScenarioSettings,
    answers: Sequence[tuple[Estimate, Mapping[str, float]]],
    past: Mapping[str, float],
    typed: Mapping[str, float],
    horizon: int,
    models: BookModels,
    work: Work,
) -> list[Poll]:
    polls = []
    for name in dict.fromkeys(name for _, moves in answers for name in moves):
        given = [(each, moves[name]) for each, moves in answers if name in moves]
        anchors = {key: move for key, move in {**past, **typed}.items() if key != name and key in models.factors}
        model = record = math.nan
        if name in models.factors:
            falls = sum(move for _, move in given) < 0
            record = past.get(name, _of_record(name, anchors, falls, horizon, models, work))
            with suppress(InputError):  # the scenario's own notices say why there is no model
                model = _of_model(name, anchors, falls, horizon, models, work)
        polls.append(Poll(name, _answers(settings, given, model, record), models.units[name]))
    return polls


def _of_model(
    name: str, anchors: Mapping[str, float], falls: bool, horizon: int, models: BookModels, work: Work
) -> float:
    """Its median given the scenario's other moves. With none, the move that comes once in the length of the record."""
    model, place = models.moves(horizon, work), models.factors.index(name)
    if anchors:
        given = Conditional(model, [models.factors.index(each) for each in anchors])
        return float(given.medians(np.array([list(anchors.values())]))[0, place])
    chance = Prob.of([min(horizon / (models.record * models.per_row), 0.5)])
    return float(model.margins[place].quantile(chance.flip(not falls))[0])


def _of_record(
    name: str, anchors: Mapping[str, float], falls: bool, horizon: int, models: BookModels, work: Work
) -> float:
    """Its mean in the five past episodes most like the scenario's other moves. With none, its largest move."""
    record = models.windows(horizon, work)
    own = record.moves[:, models.factors.index(name)]
    if not len(own):
        return math.nan
    if not anchors:
        return float(own.min() if falls else own.max())
    others = record.moves[:, [models.factors.index(each) for each in anchors]]
    distances = np.square((others - list(anchors.values())) / np.maximum(others.std(axis=0), 1e-300)).sum(axis=1)
    return float(own[record.separate(np.argsort(distances, kind="stable"), _NEAREST)].mean())


def estimates_table(polls: Mapping[str, Sequence[Poll]], most: float) -> Table:
    rows: list[dict[str, object]] = []
    for scenario, own in polls.items():
        for poll in own:
            answers = [*poll.answers, Answer(POOLED, TITLES[POOLED], math.nan, poll.pooled)]
            for (source, name, _, value), share in zip(answers, [*poll.shares, math.nan], strict=True):
                rows.append({"scenario": scenario, "question": poll.question, "source": source, "name": name})
                rows[-1] |= {"weight": share, "value": value, "value_shown": poll.text(value, source, most)}
                rows[-1]["value_se"] = value * poll.error if poll.error and source in (MODEL, POOLED) else None
    return Table.from_rows("Estimates", COLUMNS, rows)
