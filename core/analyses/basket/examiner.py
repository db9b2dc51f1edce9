"""How a review examines a basket."""

from typing import Any, ClassVar

from core.analyses.shared.price_examiner import PriceExaminer
from core.base.errors import InputError
from core.validation.checks import Measure


class BasketExaminer(PriceExaminer):
    checks = ("warnings", "sensitivity", "simulation", "second_method")
    table, column, label = "prices", "price", "price"
    lean: ClassVar[dict[str, Any]] = {**PriceExaminer.lean, "matrices": 0}

    def check_second_method(self) -> Measure:
        if (exact := self._rows(self.result)[0]["exact"]) is None:
            raise InputError("This payoff and model have no closed form.")
        return self.against(self.headline(self.result), "the closed form", exact)


EXAMINER = BasketExaminer
