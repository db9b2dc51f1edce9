"""How a review examines default swaps."""

from core.analyses.shared.price_examiner import PriceExaminer


class DefaultTimesExaminer(PriceExaminer):
    checks = ("warnings", "sensitivity", "simulation")
    table, column, label = "spreads", "spread_bp", "spread in basis points"


EXAMINER = DefaultTimesExaminer
