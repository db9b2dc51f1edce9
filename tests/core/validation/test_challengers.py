from core.base.progress import Progress
from core.validation.challengers import Headline, tornado


def test_a_rejected_challenger_with_a_larger_effect_is_marked_and_does_not_count():
    challengers = [("Wild", lambda _: 200.0), ("Mild", lambda _: 125.0)]
    found = tornado(Headline("VaR", 100.0), challengers, Progress(), {"Wild"})
    assert found.detail.startswith('Of the challengers that count, the one with the largest effect is "Mild"')
    assert found.chart.y.categories == ("Mild", "Rejected: Wild")
