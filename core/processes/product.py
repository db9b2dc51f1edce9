"""The Markov product of two pair copulas (Darsow, Nguyen and Olsen 1992)."""

import numpy as np

from core.base.arrays import Array
from core.copulas import Copula
from core.copulas.base import Corner, uniforms
from core.numerics.arithmetic import Prob, integrate, tanh_sinh

_LOGITS = np.array([-24.0, -12, -6, -3, 0, 3, 6, 12, 24])
_TOLERANCE = 1e-9


class MarkovProduct(Copula):
    """(A ∗ B)(u, v) = ∫ ∂₂A(u, z)·∂₁B(z, v) dz.

    If X, Z, Y is a Markov chain, A the copula of (X, Z) and B that of (Z, Y), this is the copula of (X, Y).
    """

    key = "markov_product"
    title = "Markov product"
    summary = "Two steps of a Markov chain."
    has_density = False

    def __init__(self, first: Copula, second: Copula) -> None:
        super().__init__(2)
        self.first, self.second = first, second

    def cdf(self, u: Prob) -> Array:
        return self.orthant(u, (False, False))

    def orthant(self, u: Prob, corner: Corner) -> Array:
        """Given the middle state the two ends are independent, so no corner needs a subtraction."""

        def integrand(rows: Array, logit: Array) -> Array:
            z = Prob.from_logit(logit)
            before = self.first.conditional(z, u[rows, :1], 1).flip(corner[0])
            after = self.second.conditional(z, u[rows, 1:], 0).flip(corner[1])
            return np.asarray(before.p * after.p * z.p * z.q)

        return integrate(integrand, _edges(u.logit), _TOLERANCE)

    def conditional(self, u: Prob, v: Prob, given: int = 0) -> Prob:
        """The far step's conditional, averaged over the middle state that the near step draws."""
        near, far = (self.second, self.first) if given else (self.first, self.second)
        both = Prob.columns([u, v])
        flat = Prob(both.p.reshape(-1, 2), both.q.reshape(-1, 2))
        # The far step is steepest where the middle state equals v, or its mirror image.
        turns = [
            near.conditional(flat[:, 0], flat[:, 1].flip(mirror), given).inside().logit for mirror in (False, True)
        ]

        def side(upper: bool) -> Array:
            def integrand(rows: Array, logit: Array) -> Array:
                level = Prob.from_logit(logit)
                z = near.inverse_conditional(flat[rows, :1], level, given).inside()
                return np.asarray(far.conditional(z, flat[rows, 1:], given).flip(upper).p * level.p * level.q)

            edges = _edges(np.clip(np.column_stack(turns), -40.0, 40.0))
            return integrate(integrand, edges, _TOLERANCE).reshape(both.p.shape[:-1])

        return Prob(side(False), side(True))

    def sample(self, count: int, rng: np.random.Generator) -> Prob:
        start = self.first.sample(count, rng)
        return Prob.columns([start[:, 0], self.second.inverse_conditional(start[:, 1], uniforms(count, rng)).inside()])

    def spearman_rho(self) -> float:
        """12 ∫ E(U | Z = z)·E(V | Z = z) dz − 3."""
        nodes, weights = tanh_sinh(0.05)
        keep = nodes.tail > 1e-12
        nodes, weights = nodes[keep], weights[keep]
        before, after = (
            step.inverse_conditional(nodes[:, None], nodes[None, :], given).p @ weights - 0.5
            for step, given in ((self.first, 1), (self.second, 0))
        )
        return float(12.0 * weights @ (before * after))


def _edges(turns: Array) -> Array:
    """Panels in the logit, cut where a step near a Fréchet bound jumps."""
    reach = np.abs(turns).max(axis=1, keepdims=True) + 36.0
    return np.sort(np.hstack([-reach, reach, turns, -turns, np.tile(_LOGITS, (len(turns), 1))]), axis=1).clip(-690, 690)
