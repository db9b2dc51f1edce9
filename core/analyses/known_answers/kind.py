"""`known_answers`: the published cases, recomputed now, beside what they should give."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import accumulate
from typing import Annotated, Any

from core.analyses.known_answers.published.cases import TOPICS, Answer, Case, published_cases
from core.base.errors import InputError, located, unknown
from core.base.formatting import counted, listed
from core.base.notices import failure
from core.base.progress import Progress
from core.base.result import Column, Result, Table
from core.base.settings import Setting
from core.data.dataset import Dataset
from core.study.context import Context
from core.study.kind import Kind
from core.study.settings import AnalysisSettings

AGREES, DIFFERS, NOT_RUN = "agrees", "differs", "not run"
# For the progress bar: how many times longer a case takes where it is simulated.
_EFFORT = {"market": 20.0, "credit": 15.0, "operational": 3.0, "derivatives": 5.0}
# The stored titles keep the papers' term, since `verify` finds the rows of a released study by them.
_RETITLED = tuple((f"Capital-at-risk of {cells}", f"Operational VaR of {cells}") for cells in ("one cell", "two cells"))
_TITLE = Column("title", "Case", "text", "The worked example from a published paper.", words=_RETITLED)
_CASE = Column("case", "Case", "text", hidden=True)
_VERDICT = Column("verdict", "Verdict", "text", graded=True)
CASES = (
    _CASE,
    _TITLE,
    Column("topic", "Topic", "text", "The field that the case belongs to."),
    Column("figures", "Figures", "count", "The number of figures that were recomputed."),
    Column("differing", "Differ", "count", "The number of figures that are not within the allowed gap."),
    _VERDICT,
    Column("source", "Source", "text", hidden=True),
    Column("note", "Note", "text", hidden=True),
)
FIGURES = (
    _CASE,
    _TITLE,
    Column("figure", "Figure", "text", "The figure of the case that is compared."),
    Column("published", "Published", help="As the paper prints it. It is not what is tested.", digits=7),
    Column("expected", "Expected", help="Worked out from the same inputs, apart from Cotail.", digits=7),
    Column("computed", "Computed", help="By Cotail, in this run.", error="error", digits=7),
    Column("error", "±", help="One standard error of the simulation or the grid.", digits=2),
    Column("allowed", "Allowed gap", help="Between computed and expected: the tolerance plus four errors.", digits=2),
    _VERDICT,
)


class KnownAnswersSettings(AnalysisSettings, frozen=True):
    cases: Annotated[
        tuple[str, ...], Setting("Cases", "Topics or single cases. Left out, all of them.", stage="evaluate")
    ] = ()

    def check(self) -> None:
        if self.data is not None:
            raise InputError("The known answers take no data. Remove data.")
        for key in self.cases:
            if key not in TOPICS and key not in published_cases():
                with located("cases"):
                    raise unknown("case", key, [*TOPICS, *published_cases()])

    def chosen(self) -> list[Case]:
        return [case for case in published_cases().values() if not self.cases or {case.key, case.topic} & {*self.cases}]


@dataclass(frozen=True)
class Outcome:
    """With no rows the case has yet to run, or `failure` says why it could not."""

    case: Case
    rows: Sequence[dict[str, Any]] = ()
    failure: str = ""

    @property
    def differing(self) -> int:
        return sum(row["verdict"] != AGREES for row in self.rows)

    @property
    def verdict(self) -> str:
        return DIFFERS if self.differing or self.failure else AGREES if self.rows else NOT_RUN


class KnownAnswers(Kind[KnownAnswersSettings, None]):
    """Nothing is cached, so that every run is a test of the program as it is now."""

    settings = KnownAnswersSettings
    fit_share = 0.0

    def propose(self, name: str | None, dataset: Dataset | None) -> KnownAnswersSettings:
        return KnownAnswersSettings()

    def is_quick(self, settings: KnownAnswersSettings, dataset: Dataset | None) -> bool:
        return False

    def fit(self, settings: KnownAnswersSettings, context: Context) -> None:
        return None

    def evaluate(self, settings: KnownAnswersSettings, fitted: None, context: Context) -> Result:
        cases = settings.chosen()
        outcomes = [Outcome(case) for case in cases]
        ends = list(accumulate((_EFFORT.get(case.topic, 1.0) for case in cases), initial=0.0))
        for index, case in enumerate(cases):
            progress = context.progress.part(ends[index] / ends[-1], ends[index + 1] / ends[-1])
            progress(0.0)
            context.publish(_result(outcomes))
            outcomes[index] = _outcome(case, progress)
        return _result(outcomes)


def _outcome(case: Case, progress: Progress) -> Outcome:
    try:
        return Outcome(case, [_row(case, answer) for answer in case.answers(progress)])
    except (InputError, ArithmeticError, LookupError, ValueError) as error:  # one case must not hide the others
        return Outcome(case, failure=f'"{case.title}" could not be computed. {error}')


def _row(case: Case, answer: Answer) -> dict[str, Any]:
    allowed = case.allowed(answer)
    verdict = AGREES if abs(answer.computed - answer.expected) <= allowed else DIFFERS
    named = {"case": case.key, "title": case.title}
    return named | vars(answer) | {"error": answer.error or None, "allowed": allowed, "verdict": verdict}


def _result(outcomes: Sequence[Outcome]) -> Result:
    cases = [
        {
            "case": each.case.key, "title": each.case.title, "topic": TOPICS[each.case.topic],
            "figures": len(each.rows) or None, "differing": each.differing if each.rows else None,
            "verdict": each.verdict, "source": each.case.source, "note": each.case.note,
        }
        for each in outcomes
    ]  # fmt: skip
    rows = [row for each in outcomes for row in each.rows]
    done = [each for each in outcomes if each.verdict != NOT_RUN]
    wrong = [each.case.title for each in done if each.verdict == DIFFERS]
    scope = counted(len(outcomes), "case") if len(done) == len(outcomes) else f"{len(done)} of {len(outcomes)} cases"
    if wrong:
        headline = f"{scope} recomputed, and {len(wrong)} went wrong"
    else:
        headline = f"{scope} recomputed: all {counted(len(rows), 'figure')} agree" if rows else "Recomputing"
        headline = headline.replace("all 1 figure agree", "its figure agrees")
    notices = [failure("case_failed", each.failure) for each in outcomes if each.failure]
    if differing := [f'"{each.case.title}"' for each in done if each.differing]:
        notices.append(
            failure("figures_differ", f"Figures differ in {listed(differing)}. Do not rely on this installation there.")
        )
    tables = {"cases": Table.from_rows("Cases", CASES, cases), "figures": Table.from_rows("Figures", FIGURES, rows)}
    return Result(headline, (), tables, {}, tuple(notices))


def figures_of(result: Result, key: str) -> Table:
    """Those of one case, without its name and the columns that it leaves empty."""
    table = result.tables["figures"]
    own = table.where(table["case"] == key)
    title = published_cases()[key].title
    return Table(
        dict(_RETITLED).get(title, title), tuple(c for c in own.columns if c.key != "title"), own.values
    ).compact()


KIND = KnownAnswers()
