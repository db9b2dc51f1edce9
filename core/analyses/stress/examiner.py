"""How a review examines a stress test."""

import math
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from scipy import special

from core.analyses.stress.edits import with_variables
from core.analyses.stress.fit import Fitted
from core.analyses.stress.settings import StressSettings
from core.base.errors import InputError
from core.base.formatting import counted
from core.base.parts import Part
from core.base.result import Result
from core.copulas import Copula, build_copula
from core.copulas.build import by_name
from core.data.sample import Sample
from core.extremes.periods import horizon_moves
from core.validation.challengers import Headline, copula_challengers, ruled_out, tornado
from core.validation.checks import Measure
from core.validation.examiner import SeriesExaminer


class StressExaminer(SeriesExaminer[StressSettings]):
    """It examines the first scenario of several variables, or else the first region, on its own variables."""

    checks = (
        "gaps",
        "warnings",
        "serial",
        "margins",
        "copula",
        "joint_tails",
        "stable_dependence",
        "rarity",
        "backtest",
    )

    @property
    def _by_blocks(self) -> bool:
        return self.settings.basis == "block_maxima"

    @cached_property
    def _case(self) -> tuple[str, dict[str, float]]:
        """Its name, and for each of its variables a number with the sign of the move."""
        settings, names = self.settings, self.fitted().model.variables
        cases = {key: {name: move for name, move in moves.items() if move} for key, moves in settings.shocks.items()}
        for key, vertices in settings.regions.items():
            if vertices:
                middle = np.mean(vertices, axis=0).tolist()
                cases[key] = dict(zip(settings.region_pairs.get(key) or names[:2], middle, strict=True))
        for key in settings.loss_regions:
            pair = settings.region_pairs.get(key) or names[:2]
            book = self.fitted().book
            held = dict(zip(names, book.amounts.tolist(), strict=True)) if book else settings.positions
            cases[key] = {name: -held.get(name, 1.0) for name in pair}
        usable = [(key, moves) for key, moves in cases.items() if moves and moves.keys() <= set(names)]
        return max(usable, key=lambda case: len(case[1]) > 1, default=("", {}))

    @cached_property
    def _moves(self) -> dict[str, float]:
        """Where the case has fewer than two variables, falls of the first ones make up a pair."""
        names, moves = self.fitted().model.variables, self._case[1]
        added = [name for name in names if name not in moves][: max(2 - len(moves), 0)]
        return {name: moves.get(name, -1.0) for name in names if name in moves or name in added}

    def _sides(self) -> tuple[tuple[int, int], ...]:
        names = self.fitted().model.variables
        return tuple((names.index(name), 1 if move > 0 else -1) for name, move in self._moves.items())

    @cached_property
    def sample(self) -> Sample:
        """One row for each block, or for each period of the horizon, with none overlapping."""
        observed, sides, step = self.observed, self._sides(), self.settings.horizon
        if self._by_blocks:
            values = np.column_stack([self.fitted().model.observed(*side) for side in sides])
        else:
            values = horizon_moves(observed, step)[::step, [index for index, _ in sides]]
        periods = replace(
            observed, variables=tuple(self._moves), values=values, dates=None, transforms=("difference",) * len(sides)
        )
        periods.require_variation()
        return periods

    def _copula(self) -> Copula:
        fitted: Fitted = self.fitted()
        if self._by_blocks:
            return fitted.model.joint_tail(self._sides()).copula
        whole = build_copula(Part.read(self.result.parts["copulas"]["all"]), fitted.model.variables)
        return whole.subset([index for index, _ in self._sides()])

    def copula(self) -> Part:
        """Refitted unless the user typed it."""
        own = self._copula().part()
        typed = self.settings.links or (self.settings.copula and self.settings.copula.values.keys() - {"rotation"})
        return by_name(own, self.sample.variables) if typed else Part(own.family, rotation=own.rotation)

    def margin_parts(self) -> dict[str, Part]:
        usual = self.settings.margin or Part("gev" if self._by_blocks else "gpd_tails")
        parts = {}
        for name, move in self._moves.items():
            sided = self.settings.upper_margins if move > 0 else self.settings.lower_margins
            parts[name] = (sided.get(name) if self._by_blocks else None) or self.settings.margins.get(name, usual)
        return parts

    def _row(self, result: Result) -> dict[str, Any]:
        for row in (*result.tables["shocks"].rows(), *result.tables["regions"].rows()):
            if row["name"] == self._case[0]:
                return row
        raise InputError("There is no scenario or region.")

    def headline(self, result: Result) -> Headline:
        row = self._row(result)
        return Headline(f"return period in years of {row['name']}", row["years"] or math.inf)

    def check_rarity(self) -> Measure:
        base, name, settings = self.headline(self.result), self._row(self.result)["name"], self.settings
        if len(self._case[1]) < 2:
            raise InputError(f"{name} moves one variable only, so no copula bears on it.")
        only = {
            key: {k: v for k, v in getattr(settings, key).items() if k == name}
            for key in ("shocks", "regions", "loss_regions", "region_pairs")
        }
        lean = settings.changed(
            **only, notes={}, loss=None, worst_period=None, given={}, links=(), quadrant_copulas={}, copula=None
        )
        # The editor makes up links and answers for a room to overwrite, and a link would overrule each challenger.
        answers = {key: each for key, each in settings.answers.items() if key in self._moves}
        narrowed = with_variables(lean, tuple(self._moves)).changed(links=(), answers=answers)
        alone = replace(self.subject, settings=narrowed)
        own, progress = self._copula(), self.context.progress
        others = list(copula_challengers(own, tuple(self._moves)))
        rejected = set() if not settings.has_data else ruled_out(own, others, self.sample.values, progress)
        challengers = [(title, self.variant(alone, copula=part)) for title, part in others]
        return tornado(base, challengers, progress, rejected, as_factor=True)

    def check_backtest(self) -> Measure:
        row, record = self._row(self.result), self.fitted().model.record
        if row["seen"] is None or not math.isfinite(record):
            raise InputError("There is no past data in which to count the scenario.")
        seen, expected = row["seen"], record / (row["years"] or math.inf)
        p_value = min(
            2.0 * float(special.pdtrc(seen - 1, expected)) if seen else 1.0,
            2.0 * float(special.pdtr(seen, expected)),
            1.0,
        )
        return Measure(
            p_value,
            f"{row['name']} occurred {counted(seen, 'time')} in {record:.0f} years of data, "
            f"with {expected:.2f} expected.",
        )


EXAMINER = StressExaminer
