"""`stress`: how often scenarios and regions of joint extreme moves happen."""

from core.analyses.base import Context, Kind, first_variables, row_count
from core.analyses.modelling import check_names
from core.analyses.stressing import canvas
from core.analyses.stressing.building import Fitted, build
from core.analyses.stressing.editing import from_answers, with_basis, with_variables
from core.analyses.stressing.evidence import describe
from core.analyses.stressing.questions import answer_questions
from core.analyses.stressing.scenarios import Readings
from core.analyses.stressing.settings import StressSettings
from core.analyses.stressing.workshop import Workshop
from core.data.dataset import Dataset
from core.errors import unknown
from core.extremes.law import QUADRANTS
from core.extremes.periods import years_text
from core.formatting import listed
from core.notices import Notice, Refusal, Remedy, warning
from core.parts import Part
from core.result import Figure, Result


class Stress(Kind[StressSettings, Fitted]):
    settings = StressSettings
    fit_share = 0.3

    def propose(self, name: str | None, dataset: Dataset | None) -> StressSettings:
        settings = StressSettings(exact_revaluation=True)
        return self.with_data(settings if dataset else settings.changed(horizon=63), name, dataset)

    def with_data(self, settings: StressSettings, name: str | None, dataset: Dataset | None) -> StressSettings:
        if dataset is None:
            named = with_variables(settings.changed(data=None), settings.variables or ("A", "B"))
            return from_answers(named.changed(units=dict.fromkeys(named.variables, "log_return") | named.units))
        variables = first_variables(dataset, 2, settings.variables)
        held = {each: amount for each, amount in settings.positions.items() if each in dataset.variables()}
        moved = with_variables(settings.changed(data=name, answers={}, links=(), positions=held), variables)
        return moved if settings.data else moved.changed(units={}, margin=None, margins={}, copula=None)

    def with_copula(self, settings: StressSettings, copula: Part, variables: tuple[str, ...] | None) -> StressSettings:
        """A copula of moves belongs to the joint-moves basis, and takes the place of the room's links."""
        settings = with_basis(with_variables(settings, variables) if variables else settings, "joint_moves")
        return settings.changed(copula=copula, links=())

    def is_quick(self, settings: StressSettings, dataset: Dataset | None) -> bool:
        return row_count(dataset) * len(settings.variables) <= 500_000

    def fit(self, settings: StressSettings, context: Context) -> Fitted:
        return build(settings, context)

    def evaluate(self, settings: StressSettings, fitted: Fitted, context: Context) -> Result:
        shop, model, progress = Workshop(fitted, settings), fitted.model, context.progress
        known = model.variables + (context.dataset(settings.data).variables() if fitted.sample else ())
        check_names("positions", settings.positions, tuple(dict.fromkeys(known)))
        check_names("given", settings.given, model.variables)
        _check_shocks(settings, known)
        shop.prepare(progress.part(0.0, 0.1))
        readings = Readings.of(shop, progress.part(0.1, 0.25))
        tables, charts, parts = describe(shop, progress.part(0.25, 0.3))
        reach = canvas.reach_of(shop)
        picture = canvas.background(shop, settings.periods, reach)
        charts = {"canvas": canvas.with_shapes(picture, canvas.shapes(shop, reach), readings.captions()), **charts}
        notices = [*_unticked(settings, model.variables), *readings.notices, *model.notices]
        notices += [notice for quadrant in QUADRANTS for notice in model.law(shop.sides(quadrant)).notices]
        if short := [years_text(years) for years in settings.periods if not canvas.boundaries(shop, years)]:
            least = years_text(2.0 / model.per_year)
            notices.append(warning(f"There is no boundary for {', '.join(short)}. On this basis the least is {least}."))
        answers = answer_questions(shop, progress.part(0.3, 0.45))
        names = [*readings.shocks, *readings.regions]

        periods = len(fitted.sample) // settings.horizon if fitted.sample else 0
        parts |= {"subject": fitted.subject, "days_per_year": fitted.per_row, "periods": periods}
        parts |= {"record": model.record} if fitted.sample else {}

        def result() -> Result:
            words = {name: readings.words(name) for name in names}
            first = f': "{names[0]}" happens {words[names[0]].value}' if names else ""
            return Result(
                fitted.subject + first,
                tuple(Figure(name, each.value, each.label) for name, each in list(words.items())[:4]),
                {**readings.tables(progress.part(0.45, 0.5)), **answers.tables, **tables},
                {**charts, **answers.charts},
                tuple({notice.text: notice for notice in [*answers.notices, *notices]}.values()),
                parts,
            )

        if waiting := [name for name in names if not shop.intervals(name)]:
            context.publish(result())
        for name, part in progress.part(0.5, 1.0).each(waiting):
            shop.intervals(name, part)
        return result()


def _unticked(settings: StressSettings, variables: tuple[str, ...]) -> list[Notice]:
    if not (out := [name for name, amount in settings.positions.items() if amount and name not in variables]):
        return []
    kept = {name: amount for name, amount in settings.positions.items() if name in variables}
    text = f"Every loss leaves out what is held in {listed(out)}: only the variables that are ticked count."
    return [warning(text, Remedy("Drop those positions", {"positions": kept}))]


def _check_shocks(settings: StressSettings, known: tuple[str, ...]) -> None:
    """A scenario may wait for a variable of the data that is not ticked, but not for one that does not exist."""
    for name, moves in settings.shocks.items():
        for variable in (each for each in moves if each not in known):
            kept = {key: {v: move for v, move in own.items() if v in known} for key, own in settings.shocks.items()}
            remedy = Remedy("Take unknown variables out of the scenarios", {"shocks": kept})
            raise Refusal(f"shocks.{name}: {unknown('variable', variable, dict.fromkeys(known))}", remedy)


KIND = Stress()
