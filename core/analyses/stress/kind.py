"""`stress`: how often scenarios and regions of joint extreme moves happen."""

from core.analyses.stress.charts import background, boundaries, reach_of, shapes, with_shapes
from core.analyses.stress.edits import QUARTER, from_answers, with_basis, with_variables
from core.analyses.stress.evaluate import StressTest
from core.analyses.stress.evidence import describe
from core.analyses.stress.fit import Fitted, fit_stress
from core.analyses.stress.notices import quote_notices, revaluation_notices, unticked_notices
from core.analyses.stress.questions import answer_questions
from core.analyses.stress.settings import StressSettings
from core.analyses.stress.tables import Readings, told
from core.base.errors import unknown
from core.base.notices import Refusal, Remedy, warning
from core.base.parts import Part
from core.base.result import Figure, Result
from core.data.dataset import Dataset
from core.data.proposing import first_variables, row_count
from core.extremes.periods import years_text
from core.joint.fitting import check_names
from core.stress.model import QUADRANTS
from core.study.context import Context
from core.study.kind import Kind
from core.study.settings import USUAL_INTERVAL


class Stress(Kind[StressSettings, Fitted]):
    settings = StressSettings
    fit_share = 0.3

    def propose(self, name: str | None, dataset: Dataset | None) -> StressSettings:
        settings = StressSettings(exact_revaluation=True, interval_level=USUAL_INTERVAL)
        return self.with_data(settings if dataset else settings.changed(horizon=QUARTER), name, dataset)

    def propose_for_book(self, name: str) -> StressSettings:
        return StressSettings(book=name, interval_level=USUAL_INTERVAL)

    def with_book(self, settings: StressSettings, name: str) -> StressSettings:
        """The model starts on all the book's factors. Scenarios and regions stay."""
        fresh: dict[str, object] = {"units": {}, "margin": None, "copula": None} if not settings.has_data else {}
        plain = with_variables(settings.changed(data=settings.data or name) if settings.book is None else settings, ())
        return plain.changed(data=None, book=name, positions={}, exact_revaluation=False, answers={}, **fresh)

    def revaluations(self, settings: StressSettings) -> int:
        return 10_000

    def with_data(self, settings: StressSettings, name: str | None, dataset: Dataset | None) -> StressSettings:
        if settings.book is not None:
            settings = settings.changed(book=None, data=name, exact_revaluation=True)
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
        return fit_stress(settings, context)

    def evaluate(self, settings: StressSettings, fitted: Fitted, context: Context) -> Result:
        stress, model, progress = StressTest.of(fitted, settings), fitted.model, context.progress
        dataset = context.study.dataset_of(settings)
        known = model.variables + (dataset.variables() if dataset else ())
        check_names("positions", settings.positions, tuple(dict.fromkeys(known)))
        check_names("given", settings.given, model.variables)
        _check_shocks(settings, known)
        stress.prepare(progress.part(0.0, 0.1))
        readings = Readings.of(stress, progress.part(0.1, 0.25))
        tables, charts, parts = describe(stress, progress.part(0.25, 0.3))
        reach = reach_of(stress)
        picture = background(stress, settings.periods, reach)
        charts = {"canvas": with_shapes(picture, shapes(stress, reach), readings.captions()), **charts}
        notices = [
            *quote_notices(stress, context.study.datasets.get(settings.data or "")),
            *unticked_notices(stress),
            *revaluation_notices(stress),
            *readings.notices,
            *model.notices,
        ]
        notices += [notice for quadrant in QUADRANTS for notice in model.joint_tail(stress.sides(quadrant)).notices]
        if short := [years_text(years) for years in settings.periods if not boundaries(stress, years)]:
            least = years_text(2.0 / model.per_year)
            notices.append(
                warning(
                    "no_boundary", f"There is no boundary for {', '.join(short)}. On this basis the least is {least}."
                )
            )
        answers = answer_questions(stress, progress.part(0.3, 0.45))
        names = [*readings.shocks, *readings.regions]

        periods = len(fitted.sample) // settings.horizon if fitted.sample else 0
        parts |= {"subject": fitted.subject, "days_per_year": fitted.per_row, "periods": periods}
        parts |= {"most_years": stress.most_years, "currency": stress.whole.currency if stress.whole else ""}
        parts |= {"record": model.record} if fitted.sample else {}
        parts |= {"factors": list(fitted.book.book.valued.market.factors)} if fitted.book else {}

        def result() -> Result:
            words = {name: readings.words(name) for name in names}
            first = f': "{names[0]}" {_predicate(words[names[0]].value)}' if names else ""
            own = {**readings.tables(progress.part(0.45, 0.5)), **answers.tables}
            return Result(
                fitted.subject + first,
                tuple(Figure(name, each.value, each.label) for name, each in list(words.items())[:4]),
                {key: told(table, stress) for key, table in own.items()} | tables,
                {**charts, **answers.charts},
                tuple({notice.text: notice for notice in [*answers.notices, *notices]}.values()),
                parts,
            )

        if waiting := [name for name in names if not stress.intervals(name)]:
            context.publish(result())
        for name, part in progress.part(0.5, 1.0).each(waiting):
            stress.intervals(name, part)
        return result()


def _predicate(answer: str) -> str:
    if answer.startswith(("Loses", "Gains")):
        return answer[0].lower() + answer[1:].replace(" · ", ", ")
    return f"{'is' if answer.startswith('rarer') else 'happens'} {answer}"


def _check_shocks(settings: StressSettings, known: tuple[str, ...]) -> None:
    """A scenario may wait for a variable of the data that is not ticked, but not for one that does not exist."""
    for name, moves in settings.shocks.items():
        for variable in (each for each in moves if each not in known):
            kept = {key: {v: move for v, move in own.items() if v in known} for key, own in settings.shocks.items()}
            remedy = Remedy("Take unknown variables out of the scenarios", {"shocks": kept})
            raise Refusal(f"shocks.{name}: {unknown('variable', variable, dict.fromkeys(known))}", remedy)


KIND = Stress()
