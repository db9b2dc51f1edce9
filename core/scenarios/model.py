"""The moves of all the factors over one horizon, and those that follow when some are given."""

from collections.abc import Sequence
from contextlib import suppress
from functools import cached_property

import numpy as np
from scipy import special

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.progress import Progress
from core.copulas import Copula
from core.copulas.elliptical import Elliptical
from core.copulas.latent_map import LatentMap
from core.copulas.vines.given import sample_given
from core.copulas.vines.vine import Vine
from core.joint.sampling import BOUND, as_elliptical
from core.joint.tails import JointTail, MarginTail, conditional_quantiles
from core.margins import Margin
from core.margins.base import quantiles_of
from core.numerics.arithmetic import Prob, quiet
from core.numerics.special import student_cdf, student_quantile
from core.simulation.blocks import block_rng

# Between observed values a margin has kinks, which the table of quantiles may round off by this much of the quartiles.
_TOLERANCE = 0.01
_SCORES = np.linspace(-8.0, 12.0, 4001)
_NORMAL = 1e9
_VINE_DRAWS = 20_000
_MOST_SUSPECTS = 5


def _normal_scores(u: Prob) -> Array:
    return np.asarray(special.ndtri(np.maximum(u.tail, 1e-300)) * np.where(u.p > u.q, -1.0, 1.0))


class MoveModel:
    """The moves marked `simple` stop at −100%. Under an elliptical copula they are a function of standard normals."""

    def __init__(self, copula: Copula, margins: Sequence[Margin], simple: Array, progress: Progress) -> None:
        self.copula, self.margins, self.simple = as_elliptical(copula), margins, simple
        self.elliptical = self.copula if isinstance(self.copula, Elliptical) else None
        self.nu: float | None = self.copula.values().get("nu") if self.elliptical else None
        self._table = LatentMap(self.elliptical, margins, progress, _TOLERANCE) if self.elliptical else None
        self.normals = len(margins) + (self.nu is not None)

    def floored(self, moves: Array) -> Array:
        return np.where(self.simple, np.maximum(moves, -1.0), moves) if self.simple.any() else moves

    @cached_property
    def landmarks(self) -> Array:
        """Three rows: each factor's quantile of one in a million, its median, and one in a million upwards."""
        return np.array([margin.quantile(Prob.of([BOUND, 0.5, 1.0 - BOUND])) for margin in self.margins]).T

    def bounded(self, moves: Array) -> Array:
        """For means and ES, as in `core.joint.sampling.within_bounds`."""
        return np.asarray(np.clip(moves, self.landmarks[0], self.landmarks[2]))

    def from_latent(self, latent: Array) -> Array:
        assert self._table is not None
        with quiet():
            return self.floored(self._table(latent))

    @cached_property
    def _log_scales(self) -> Array:
        """ln √(ν/χ²) at each normal score."""
        assert self.nu is not None
        half, p = self.nu / 2.0, special.ndtr(-np.abs(_SCORES))
        chi = np.where(_SCORES > 0, special.gammaincinv(half, p), special.gammainccinv(half, p))
        return np.asarray(0.5 * np.log(half / np.maximum(chi, 1e-250)))

    def from_normals(self, z: Array) -> Array:
        """The last of a Student's normals sets its mixing variable: the higher, the larger all the moves."""
        assert self.elliptical is not None
        latent = z[:, : len(self.margins)] @ self.elliptical.root.T
        if self.nu is not None:
            latent *= np.exp(np.interp(z[:, -1], _SCORES, self._log_scales))[:, None]
        return self.from_latent(latent)

    def draw(self, count: int, rng: np.random.Generator) -> Array:
        if self.elliptical:
            return self.from_normals(rng.standard_normal((count, self.normals)))
        with quiet():
            return self.floored(quantiles_of(self.margins, self.copula.sample(count, rng)))

    def ranks(self, places: Sequence[int], values: Array) -> Prob:
        """Of given moves. A margin made of observations knows nothing past one in a million, and stops there."""
        columns = []
        for place, x in zip(places, values.T, strict=True):
            margin = self.margins[place]
            with quiet():
                u = margin.cdf(x)
            least = np.where((u.tail == 0) | (not margin.has_density), BOUND, 1e-100)
            columns.append(Prob.from_tail(np.maximum(u.tail, least), u.p > 0.5))
        return Prob.columns(columns)


class Conditional:
    """The factors' distribution when those at `places` make exactly the moves given, a row for each scenario.

    An elliptical copula's latent vector is then elliptical again, about R₂₁R₁₁⁻¹x, and a Student's has ν + k degrees
    of freedom and its scale widened by √((ν + x′R₁₁⁻¹x)/(ν + k)) (Ding 2016).
    """

    def __init__(self, model: MoveModel, places: Sequence[int]) -> None:
        self.model, self.places = model, list(places)
        self.free = [place for place in range(len(model.margins)) if place not in self.places]
        self.draws = 0.0
        """What the last quantiles rest on, in independent draws, if they were simulated."""
        if model.elliptical:
            rho = model.elliptical.rho
            self._inverse = np.linalg.pinv(rho[np.ix_(self.places, self.places)], 1e-10, hermitian=True)
            self._gain = self._inverse @ rho[self.places]
            self._spread = np.sqrt(np.maximum(1.0 - (self._gain * rho[self.places]).sum(axis=0), 0.0))

    def _latent(self, values: Array) -> tuple[Array, Array]:
        """Of the given moves, with its squared Mahalanobis length."""
        assert self.model.elliptical is not None
        x = self.model.elliptical.latent(self.model.ranks(self.places, values))
        return x, ((x @ self._inverse) * x).sum(axis=1)

    def _with_given(self, moves: Array, values: Array) -> Array:
        moves[..., self.places] = values
        return moves

    def medians(self, values: Array) -> Array:
        if not self.free:
            return self._with_given(np.empty(values.shape), values)
        if not self.model.elliptical:
            return np.array([self.quantiles(row, np.array([0.5]), Progress())[0] for row in values])
        return self._with_given(self.model.from_latent(self._latent(values)[0] @ self._gain), values)

    def quantiles(self, values: Array, levels: Array, progress: Progress) -> Array:
        """For one scenario: a row for each level. Each factor's quantile is its own, so a row is no scenario."""
        model, nu, count = self.model, self.model.nu or _NORMAL, len(self.places)
        if model.elliptical:
            x, length = self._latent(values[None])
            if not np.allclose(x @ self._gain[:, self.places], x, rtol=1e-4, atol=1e-6):
                raise InputError("The moves contradict each other: the copula ties these factors together exactly.")
            scores = student_quantile(Prob.of(levels), nu + count) * np.sqrt((nu + length) / (nu + count))
            return self._with_given(model.from_latent(x @ self._gain + np.outer(scores, self._spread)), values)
        moves, known = np.zeros((len(levels), len(model.margins))), model.ranks(self.places, values[None])[0]
        if isinstance(model.copula, Vine) and model.copula.dimension > 2 and self.free:
            whole, rng = model.copula.whole, block_rng(0, 0)
            drawn, self.draws = sample_given(whole, self.places, known, _VINE_DRAWS, rng, progress)
            ranks = Prob.from_logit(np.quantile(drawn.logit, levels, axis=0))
            return self._with_given(model.floored(quantiles_of(model.margins, ranks)), values)
        for place, _ in progress.each(self.free):
            chosen = [*self.places, place]
            tails = tuple(MarginTail(model.margins[each], -1) for each in chosen)
            joint = JointTail(tails, model.copula.subset(chosen), (False,) * len(chosen))
            with quiet():
                moves[:, place] = model.margins[place].quantile(conditional_quantiles(joint, known, Prob.of(levels)))
        return self._with_given(model.floored(moves), values)

    def draw(self, values: Array, rng: np.random.Generator) -> Array:
        """One draw for each row, under an elliptical copula."""
        model = self.model
        assert model.elliptical is not None
        x, length = self._latent(values)
        noise = rng.standard_normal((len(x), len(model.margins))) @ model.elliptical.root.T
        noise -= noise[:, self.places] @ self._gain
        if model.nu is not None:
            noise *= np.sqrt((model.nu + length) / rng.chisquare(model.nu + len(self.places), len(x)))[:, None]
        return self._with_given(model.bounded(model.from_latent(x @ self._gain + noise)), values)

    def _contrary_in_vine(self, vine: Vine, values: Array, chance: float, progress: Progress) -> list[int]:
        """The correlations of the vine's normal scores pick the suspects. Each is then simulated given the others."""
        known = self.model.ranks(self.places, values[None])[0]
        x, draws = _normal_scores(known), vine.sample(_VINE_DRAWS // 5, block_rng(0, 0))
        inverse = np.linalg.pinv(np.corrcoef(_normal_scores(draws[:, self.places]).T), 1e-10, hermitian=True)
        surprise = x @ inverse / np.diag(inverse)
        order = np.argsort(-np.abs(surprise) * np.sqrt(np.diag(inverse)), kind="stable").tolist()
        found = []
        for at in [at for at in order if (x[at] - surprise[at]) * x[at] < 0 and abs(x[at]) > 1][:_MOST_SUSPECTS]:
            others = [each for each in range(len(x)) if each != at]
            places = [self.places[each] for each in others]
            with suppress(InputError):  # the others are themselves too unlikely together to point anywhere
                drawn = sample_given(vine.whole, places, known[others], _VINE_DRAWS, block_rng(0, 0), progress)[0]
                along = _normal_scores(drawn[:, self.places[at]]) * np.sign(x[at])
                if np.median(along) < -1 and (along >= abs(x[at])).mean() < chance:
                    found.append(self.places[at])
        return sorted(found)

    def contrary(self, values: Array, progress: Progress, chance: float = 1e-3) -> list[int]:
        """The given factors that go against the way that the other given ones point, and so far that it is rare."""
        if isinstance(self.model.copula, Vine) and len(self.places) > 1:
            return self._contrary_in_vine(self.model.copula, values, chance, progress)
        if not self.model.elliptical or len(self.places) < 2:
            return []
        (x,), (length,) = self._latent(values[None])
        nu, precision = self.model.nu or _NORMAL, np.diag(self._inverse)
        surprise = x @ self._inverse / precision
        freedom, implied = nu + len(x) - 1, x - surprise
        scores = surprise * np.sqrt(precision * freedom / (nu + np.maximum(length - surprise**2 * precision, 0.0)))
        against = (student_cdf(scores, freedom).tail < chance) & (implied * x < 0) & (np.abs(implied) > 1)
        return [self.places[at] for at in np.flatnonzero(against & (np.abs(x) > 1)).tolist()]
