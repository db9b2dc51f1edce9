"""The bootstrap test must reject the family that made the data about 5% of the time, with ties and without."""

from core.base.parts import Part
from tests.benchmarks.harness import Measure
from tests.core.fitting.size_study import p_values

# With 19 replicates, p < 0.05 is a Monte Carlo test of exactly 5%.
ROWS, SAMPLES, REPLICATES = 150, 500, 19


def run():
    for truth in (Part("gumbel", theta=2.0), Part("clayton", theta=1.0), Part("gaussian", rho=0.5)):
        for tied in (False, True):
            rate = (p_values(truth, ROWS, SAMPLES, REPLICATES, tied) < 0.05).mean()
            name = f"size of the test, {truth.family}, {'rounded to 10 and 20 values' if tied else 'no ties'}"
            detail = f"rejects {rate:.1%} of {SAMPLES} samples of {ROWS} rows; chance alone gives 5% ± 1%"
            yield Measure(name, 100 * abs(rate - 0.05), "points off 5%", detail, at_most=2.5)
