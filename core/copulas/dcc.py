"""A Student copula whose correlation moves: dynamic conditional correlation (Engle 2002)."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Any

import numpy as np

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.parts import Parameter
from core.base.progress import Progress
from core.copulas.base import COPULAS, Copula, FreeNumbers
from core.copulas.dcc_kernels import follow
from core.copulas.delegating import Delegating
from core.copulas.elliptical import NU, RHO, Student
from core.numerics.arithmetic import Prob
from core.numerics.correlation import correlation_matrix, to_correlation

MOST_VARIABLES = 100
REACTION = Parameter(
    "a", "Reaction a", "The weight of the last day's moves in the next day's correlation.",
    0.0, 1.0, "[)", search=(1e-6, 0.5), log_scale=True, typical=0.02,
)  # fmt: skip
MEMORY = Parameter(
    "b", "Memory b", "The weight of the last day's correlation. With a it must add up to less than 1.",
    0.0, 1.0, "[)", typical=0.95,
)  # fmt: skip
# The search is over 1 − b/(1 − a), whose range does not depend on a.
DECAY = Parameter("decay", "Decay", "", search=(1e-4, 1.0), log_scale=True, typical=0.03)
FREEDOM = replace(NU, low=2.0, ends="(]", search=(2.1, 500.0), typical=8.0)


@dataclass(frozen=True, eq=False)
class Path:
    """A series of Student scores x under its moving correlation: ln det Rₜ, Rₜ⁻¹xₜ, and the chosen pairs' Rₜ.

    `next` is Q for the row after the last.
    """

    log_dets: Array
    pulls: Array
    rho: Array
    next: Array


@COPULAS.register
class DCC(Delegating):
    """Qₜ = (1 − a − b)·Q̄ + a·zₜ₋₁zₜ₋₁′ + b·Qₜ₋₁, and Rₜ is Qₜ scaled to a unit diagonal.

    z holds the Student scores scaled to unit variance, `rho` is Q̄, and `next` is Q for the next day. As a copula it is
    the Student copula of that day.
    """

    key = "dcc"
    title = "DCC Student"
    summary = "A Student copula whose correlation moves from day to day, following the latest moves."
    max_dimension = None
    moving = True
    parameters = (
        REACTION,
        MEMORY,
        FREEDOM,
        replace(RHO, label="Long-run ρ", help="The correlation that it returns to: one number, or a matrix."),
        Parameter("next", "Next day", "The matrix Q of the next day.", shape="structure", default="the long run"),
    )
    a: float
    b: float
    nu: float
    rho: Array
    next: Array
    inner: Student

    def __init__(self, dimension: int = 2, **values: Any) -> None:
        rho = correlation_matrix(values["rho"], dimension)
        if np.linalg.eigvalsh(rho)[0] < 1e-10:
            raise InputError(
                "The long-run correlations (rho) tie some variables together exactly, so they cannot move."
            )
        state = _state(values["next"], dimension) if "next" in values else rho
        super().__init__(dimension, **{**values, "rho": rho, "next": state})
        self.inner = Student(dimension, rho=to_correlation(state), nu=self.nu)
        self._unit = math.sqrt((self.nu - 2.0) / self.nu)

    @classmethod
    def check_written(cls, values: Mapping[str, Any], dimension: int | None) -> None:
        for key in ("rotation", "tau"):
            if key in values:
                raise InputError(f"A moving correlation has no {key}.")
        if (total := values.get("a", 0.0) + values.get("b", 0.0)) >= 1.0:
            raise InputError(f"a + b must be below 1, not {total:g}, or the correlation has no long-run value.")
        if dimension is not None and dimension > MOST_VARIABLES:
            raise InputError(f"A moving correlation joins at most {MOST_VARIABLES} variables, not {dimension:,}.")

    @classmethod
    def typed(cls, values: Mapping[str, Any], dimension: int) -> dict[str, Any]:
        start = {parameter.key: parameter.typical for parameter in dynamic_parameters(values)}
        return {"rho": RHO.typical, **values, **with_dynamics(values, start)}

    @classmethod
    def free_numbers(cls, given: Mapping[str, Any], dimension: int) -> FreeNumbers:
        """A fit takes the long-run correlations from the sample. Here one number stands for them all."""
        common = () if "rho" in given else (replace(RHO, search=(0.0, 0.999)),)

        def build(numbers: Mapping[str, float]) -> Copula:
            return cls(dimension, **{"rho": numbers.get("rho"), **given, **with_dynamics(given, numbers)})

        return FreeNumbers((*dynamic_parameters(given), *common), build)

    def numbers(self, variables: Sequence[str]) -> dict[str, float]:
        long_run = Student(self.dimension, rho=self.rho, nu=self.nu)
        return {"a": self.a, "b": self.b, "nu": self.nu} | long_run.numbers(variables)

    def path(self, x: Array, pairs: Sequence[tuple[int, int]] = (), progress: Progress | None = None) -> Path:
        """Through the Student scores of a series, from Q₁ = Q̄."""
        state, mean = np.array(self.rho, order="C"), np.array(self.rho, order="C")
        z, chosen = np.ascontiguousarray(x * self._unit), np.array(pairs, dtype=np.int64).reshape(-1, 2)
        pieces, step = [], max(2**27 // self.dimension**3, 1)
        for start in range(0, len(z), step):
            if progress:
                progress.check()
            pieces.append(follow(z[start : start + step], mean, float(self.a), float(self.b), state, chosen))
        log_dets, pulls, rho = map(np.concatenate, zip(*pieces, strict=True))
        return Path(log_dets, pulls / self._unit, rho, np.tril(state) + np.tril(state, -1).T)

    def series_log_density(self, x: Array, progress: Progress | None = None) -> Array:
        """Of each row of scores, given the rows before it."""
        path, student = self.path(x, (), progress), self.inner
        joint = student.log_radial(np.einsum("ij,ij->i", path.pulls, x), self.dimension) - path.log_dets / 2.0
        return np.asarray(joint - student.log_radial(x * x, 1).sum(axis=1))

    def after(self, u: Prob, progress: Progress | None = None) -> "DCC":
        """The same model on the day after this series."""
        return DCC(self.dimension, **{**self.values(), "next": self.path(self.inner.latent(u), (), progress).next})

    def correlations(self, x: Array, pairs: Sequence[tuple[int, int]], progress: Progress | None) -> Iterator[Array]:
        """Rows × pairs, for as many pairs at a time as memory allows."""
        step = max(5_000_000 // len(x), 1)
        return (self.path(x, pairs[start : start + step], progress).rho for start in range(0, len(pairs), step))

    def average(self, u: Prob, progress: Progress | None = None) -> Student:
        """The Student copula with the mean correlation over this series."""
        pairs, rho = list(combinations(range(self.dimension), 2)), np.eye(self.dimension)
        above = np.triu_indices(self.dimension, 1)
        means = [each.mean(axis=0) for each in self.correlations(self.inner.latent(u), pairs, progress)]
        rho[above] = rho.T[above] = np.concatenate(means)
        return Student(self.dimension, rho=rho, nu=self.nu)

    def moved(self, state: Array, x: Array) -> Array:
        """Q for the day after one with the scores x. Leading axes are paths."""
        z = x * self._unit
        shock = self.a * z[..., :, None] * z[..., None, :]
        return np.asarray((1.0 - self.a - self.b) * self.rho + shock + self.b * state)

    def as_of_next_day(self, x: Array, driving: Array, progress: Progress) -> Array:
        """The scores x of each past day, had that day had the next day's correlation in place of its own.

        `driving` are the scores that moved the correlation. Under the model, the result is a sample of the next day.
        """
        state, shocks = self.rho, np.empty(x.shape)
        for day, row in enumerate(x):
            progress.check()
            shocks[day] = np.linalg.solve(np.linalg.cholesky(state), row * np.sqrt(np.diag(state)))
            state = self.moved(state, driving[day])
        return np.asarray(shocks @ np.linalg.cholesky(self.inner.rho).T)

    def latent_paths(self, count: int, rng: np.random.Generator) -> Iterator[Array]:
        """The Student scores of one day after another, from the next day on. Each path has a correlation of its own."""
        x, state = self.inner.latent_sample(count, rng), self.next
        spherical = Student(self.dimension, rho=0.0, nu=self.nu)
        while True:
            yield x
            state = self.moved(state, x)
            x = np.einsum("nij,nj->ni", np.linalg.cholesky(state), spherical.latent_sample(count, rng))
            x /= np.sqrt(np.einsum("nii->ni", state))


def dynamic_parameters(given: Mapping[str, Any]) -> tuple[Parameter, ...]:
    """Those that a fit searches for, when `given` is fixed."""
    most = min(0.5, (1.0 - given.get("b", 0.0)) * 0.9999)
    reaction = replace(REACTION, search=(min(1e-6, most / 10.0), most), typical=min(0.02, most / 2.0))
    return tuple(each for key, each in (("a", reaction), ("b", DECAY), ("nu", FREEDOM)) if key not in given)


def with_dynamics(given: Mapping[str, Any], numbers: Mapping[str, float]) -> dict[str, float]:
    """a, b and ν at a point of that search."""
    known = {**numbers, **given}
    b = known["b"] if "b" in given else (1.0 - known["a"]) * (1.0 - known["decay"])
    return {"a": known["a"], "b": b, "nu": known["nu"]}


def _state(written: Any, dimension: int) -> Array:
    try:
        state = np.array(written, dtype=float)
        symmetric = state.shape == (dimension, dimension) and np.allclose(state, state.T, rtol=0.0, atol=1e-12)
        if symmetric and np.isfinite(state).all() and np.linalg.eigvalsh(state)[0] > 0:
            return state
    except (TypeError, ValueError):
        pass
    raise InputError(f"next must be a symmetric, positive definite {dimension} × {dimension} matrix.")
