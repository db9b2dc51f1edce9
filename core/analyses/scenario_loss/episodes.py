"""Past episodes: the worst for today's book, and the well-known ones that the data covers."""

from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from core.analyses.scenario_loss.settings import Episodes
from core.analyses.scenario_loss.tables import LOSS, horizon_text
from core.analyses.shared.book_models import BookModels
from core.analyses.shared.causes import cause_rows, main_causes
from core.base.cache import Work
from core.base.errors import InputError
from core.base.formatting import listed
from core.base.result import Column, Table
from core.scenarios.episodes import EPISODES
from core.study.scenario import ScenarioSettings

_DATES = (Column("from", "From", "text", "The date of the starting levels."), Column("to", "To", "text"))


def worst_episodes(asked: Episodes, models: BookModels, work: Work) -> Table:
    record, book = models.windows(asked.horizon, work), models.book.valued
    losses = models.past(asked.horizon, work).losses
    chosen = record.separate(np.argsort(-losses, kind="stable"), asked.count)
    causes = map(main_causes, cause_rows(book, 0, record.moves[chosen], book.market.history))
    values = {"from": record.starts[chosen], "to": record.ends[chosen], "loss": losses[chosen]}
    return Table.of(
        f"The worst episodes of {horizon_text(asked.horizon, models.per_row)} for today's book",
        (Column("rank", "Rank", "count"), *_DATES, LOSS, Column("causes", "Mostly from", "text")),
        values | {"rank": np.arange(1, len(chosen) + 1), "causes": list(causes)},
    )


def known_episodes(models: BookModels) -> Table:
    """Those for which at least half of the factors have a history. A loss needs them all."""
    rows = []
    for name, dates in EPISODES.items():
        with suppress(InputError):
            replay = models.history.replay(*dates, {})
            if len(replay.missing) <= len(replay.moves):
                rows.append(
                    {"name": name, "from": str(dates[0]), "to": str(dates[1]), "lacking": listed(replay.missing, 2)}
                )
                if not replay.missing:
                    rows[-1]["loss"] = models.book.valued.losses(np.array([list(replay.moves.values())]))[0, 0]
    lacking = Column("lacking", "No history of", "text", "These factors need a proxy, or are filled in.")
    return Table.from_rows(
        "Well-known episodes",
        (Column("name", "Episode", "text", "A well-known period of market stress."), *_DATES, LOSS, lacking),
        rows,
    ).compact()


def dated_scenario(row: Mapping[str, object]) -> ScenarioSettings:
    """From a row of either table."""
    return ScenarioSettings.from_file({key: row[key] for key in ("from", "to")})
