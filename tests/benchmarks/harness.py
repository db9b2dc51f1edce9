"""What the benchmarks share. Each `bench_*.py` defines `run()`, which yields `Measure`s."""

import time
from dataclasses import dataclass


@dataclass(frozen=True)
class Measure:
    """`value` must be `at_most` or `at_least` the target. `detail` gives the raw figures, the baseline's too."""

    name: str
    value: float
    unit: str
    detail: str
    at_most: float | None = None
    at_least: float | None = None

    def __str__(self):
        if self.at_most is None and self.at_least is None:
            return f"      {self.name}: {self.value:.4g} {self.unit}; {self.detail}"
        if self.at_most is not None:
            met, target = self.value <= self.at_most, f"at most {self.at_most:g}"
        else:
            met, target = self.value >= self.at_least, f"at least {self.at_least:g}"
        return f"{'met  ' if met else 'SHORT'} {self.name}: {self.value:.4g} {self.unit} ({target}); {self.detail}"


def best_times(*functions, repeats=3):
    """The fastest of a few calls of each, in seconds. They take turns, so that a busy moment hits all alike."""
    times = [[] for _ in functions]
    for _ in range(repeats):
        for function, taken in zip(functions, times, strict=True):
            start = time.perf_counter()
            function()
            taken.append(time.perf_counter() - start)
    return [min(taken) for taken in times]


def whole_analysis(kind, source=None, threads=1, **settings):
    """A function that runs one analysis from nothing, as `cotail.Study.run` does for a user, and returns its tables."""
    import cotail  # not at the top, since the window's benchmark times the loading of the engine

    study = cotail.Study()
    if source is not None:
        study.add_data("data", source)
    study.add_analysis("analysis", kind, **({} if source is None else {"data": "data"}), **settings)
    return lambda: study.run(threads=threads)["analysis"].tables
