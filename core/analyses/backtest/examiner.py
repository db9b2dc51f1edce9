"""How a review examines a backtest."""

from core.analyses.backtest.settings import BacktestSettings
from core.base.errors import InputError
from core.base.formatting import counted, level
from core.base.result import Result
from core.validation.checks import Measure
from core.validation.examiner import Examiner


class BacktestExaminer(Examiner[BacktestSettings]):
    checks = ("warnings", "backtest")

    def check_backtest(self) -> Measure:
        if "tests" not in self.result.tables:
            raise InputError("The backtest has no VaR forecasts to test.")
        return coverage_test(self.result)


def coverage_test(result: Result) -> Measure:
    """Of the model that ranks first: the number of its exceptions and their clustering, together."""
    row = result.tables["tests"].rows()[0]
    detail = (
        f"The {level(row['level'])} VaR of the model {row['title']} had {counted(row['exceptions'], 'exception')} "
        f"in {row['days']:,} days, with {row['expected']:.1f} expected."
    )
    return Measure(
        row["conditional_p"], detail, result.tables["tests"], result.charts[f"{row['model']}:{row['level']}"]
    )


EXAMINER = BacktestExaminer
