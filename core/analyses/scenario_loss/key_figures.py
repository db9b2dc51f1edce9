"""The scenarios of one book, for the overview and a committee."""

from core.analyses.scenario_loss.settings import ScenarioLossSettings
from core.analyses.scenario_loss.summaries import summaries
from core.risk.charts import ranking_chart
from core.study.key_figures import Brief, KeyFigure, KeyFigures, ScenarioCost


class ScenarioFigures(KeyFigures[ScenarioLossSettings]):
    basis = (
        "A scenario revalues the whole book after the moves that it names. How often such a loss comes is a model's "
        "estimate, and can easily be out by a factor of two."
    )

    @property
    def currency(self) -> str:
        return str(self.result.parts["currency"])

    @property
    def date(self) -> str:
        return str(self.result.parts["date"] or "")

    def scenarios(self) -> list[ScenarioCost]:
        found = (each for each in summaries(self.result).values() if not each.problem)
        return sorted((ScenarioCost(each.name, each.loss, each.often) for each in found), key=lambda each: -each.loss)

    def figures(self) -> list[KeyFigure]:
        return [KeyFigure("worst", "Worst scenario loss", each.loss) for each in self.scenarios()[:1]]

    def brief(self) -> Brief | None:
        if not (found := self.scenarios()):
            return None
        worst, money = found[0], self.money
        told = self.study.scenarios.get(worst.name)
        said = (summaries(self.result)[worst.name].rarity, told.settings.narrative if told else "")
        chart = ranking_chart(
            "The book's loss in each scenario",
            "Loss",
            [each.name for each in found],
            [each.loss for each in found],
            money,
        )
        return Brief(
            f'The worst scenario for the book, "{worst.name}", costs {money.amount(worst.loss)}',
            tuple(filter(None, said)),
            (chart,),
        )

    @staticmethod
    def lean(settings: ScenarioLossSettings) -> ScenarioLossSettings:
        return settings.changed(reverse=None, regime=None, scenarios=10_000)


KEY_FIGURES = ScenarioFigures
