"""How a review examines a reconciliation."""

from core.analyses.reconciliation.settings import ReconciliationSettings
from core.validation.checks import Measure
from core.validation.examiner import Examiner


class ReconciliationExaminer(Examiner[ReconciliationSettings]):
    checks = ("warnings", "reconciliation")

    def check_reconciliation(self) -> Measure:
        table, chart = self.result.tables["reconciliation"], self.result.charts["differences"]
        beyond, unclear = (int((table["verdict"] == key).sum()) for key in ("differs", "unclear"))
        return Measure(beyond, f"{self.result.headline}.", table, chart, doubtful=unclear > 0)


EXAMINER = ReconciliationExaminer
