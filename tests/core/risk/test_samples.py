import math
import threading

import numpy as np
import pytest
from scipy import stats

from core.base.errors import Cancelled
from core.base.progress import Progress
from core.risk.samples import LossSample, quantile_rank
from core.simulation.blocks import simulate


def test_es_weights_the_boundary_observation():
    risk = LossSample(np.arange(5.0)).risk(0.75)
    assert (risk.var, risk.es) == pytest.approx((3.0, 3.8))


@pytest.mark.parametrize(
    ("count", "level", "rank"), [(100, 0.99, 99), (100, 0.07, 7), (1000, 0.999, 999), (10, 0.91, 10)]
)
def test_rank_is_free_of_rounding(count, level, rank):
    assert quantile_rank(count, level) == rank


def test_an_empty_tail_gives_no_es():
    risk = LossSample(np.arange(10.0)).risk(0.99)
    assert risk.var == 9 and math.isnan(risk.es)


def test_standard_normal_at_97_5_percent():
    risk = LossSample(stats.norm.ppf((np.arange(400_000) + 0.5) / 400_000)).risk(0.975)
    assert (risk.var, risk.es) == pytest.approx((1.9600, 2.3378), abs=1e-4)


def test_reported_errors_match_the_spread_over_seeds():
    rng = np.random.default_rng(1)
    risks = [LossSample(np.sort(rng.standard_t(6, 20_000))).risk(0.99) for _ in range(300)]
    for figure in ("var", "es"):
        spread = np.std([getattr(risk, figure) for risk in risks])
        assert np.mean([getattr(risk, f"{figure}_se") for risk in risks]) == pytest.approx(spread, rel=0.12)


def draw(count, rng):
    return rng.random(count)


def test_blocks_give_the_same_values_on_any_number_of_threads():
    one, two, five = (simulate(draw, 10_001, 7, 1000, Progress(threads=threads)) for threads in (1, 2, 5))
    assert np.array_equal(one, two) and np.array_equal(one, five)
    assert len(np.unique(one)) == 10_001


@pytest.mark.parametrize("threads", [1, 2])
def test_cancel_stops_the_blocks_and_their_threads(threads):
    progress, calls = Progress(threads=threads), []

    def work(count, rng):
        calls.append(count)
        progress.stop.set()
        return draw(count, rng)

    with pytest.raises(Cancelled):
        simulate(work, 100_000, 1, 10, progress)
    assert len(calls) <= threads
    assert not [thread for thread in threading.enumerate() if thread.name.startswith("cotail-block")]
