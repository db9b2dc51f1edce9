"""Standard errors that suit each estimator. All treat the rows as independent.

Most come from an influence function: n rows whose mean is the estimate's error, in the search's coordinates.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import combinations

import numpy as np
from scipy.linalg import null_space

from core.base.arrays import Array
from core.base.errors import InputError
from core.base.progress import Progress
from core.copulas import Copula
from core.copulas.archimedean import Archimedean
from core.copulas.dcc import DCC, with_dynamics
from core.copulas.elliptical import NU, Elliptical
from core.copulas.rotation import Rotated
from core.copulas.vines.joined import Joined
from core.copulas.vines.recursion import Conditionals
from core.copulas.vines.structure import Edge
from core.copulas.vines.vine import Vine, counted_from_one, number_key
from core.fitting.dcc_fit import Series
from core.fitting.elliptical_fit import Profile
from core.fitting.fitted import CopulaFit
from core.fitting.joint_fit import JointModel, is_parametric
from core.fitting.likelihood import log_likelihoods, points_of, through_margins
from core.fitting.margin_fit import MarginFit
from core.fitting.measures import Matching, rank_effect
from core.fitting.moment_fit import Moments, Pair
from core.fitting.newton import STEP, derivatives
from core.fitting.optimise import Coordinates
from core.fitting.search_space import (
    built,
    cell_keys,
    cell_values,
    has_free_matrix,
    has_own_estimator,
    is_wide,
    search_space,
)
from core.numerics.arithmetic import Prob, log_sum_exp, quiet

# Beyond this, a matrix's errors are worked out pair by pair.
MOST_PARAMETERS = 30


def fitted_entries(fit: CopulaFit, variables: Sequence[str]) -> set[str]:
    """The entries that were not typed: those that change with the fitted numbers."""
    reported = fit.copula.numbers(variables)
    if has_free_matrix(fit.part) or fit.copula.moving:
        return {name for name in reported if name.partition("[")[0] not in fit.part.values}
    if not fit.numbers:
        return set()
    space = search_space(fit.part, len(variables))
    coordinates = Coordinates(space.parameters)
    z = coordinates.inward(fit.numbers)
    nudge = 0.01 * np.sqrt(np.arange(1, len(z) + 1))
    moved = [space.build(coordinates.outward(z + sign * nudge)).numbers(variables) for sign in (1, -1)]
    return {name for name in reported if moved[0][name] != moved[1][name]}


class _Around:
    """The neighbourhood of an estimate. Numbers at a limit are held there, since the usual theory fails for them."""

    def __init__(self, coordinates: Coordinates, numbers: Mapping[str, float], step: float = STEP) -> None:
        self._coordinates, self._z = coordinates, coordinates.inward(numbers)
        self.columns = np.flatnonzero(coordinates.room(self._z) > 2.0 * step)
        self.keys = [coordinates.keys[column] for column in self.columns]
        self.steps = np.full(len(self.columns), step)
        self.origin = np.zeros(len(self.columns))

    def numbers(self, move: Array) -> dict[str, float]:
        z = self._z.copy()
        z[self.columns] += move
        return self._coordinates.outward(z)

    def slopes(self, rows: Callable[[Mapping[str, float]], Array], among: Sequence[int] | None = None) -> Array:
        """The derivative of `rows` in each free coordinate, or in those `among` them, on a last axis."""
        moves = np.diag(self.steps)[slice(None) if among is None else among]
        changes = [(rows(self.numbers(move)) - rows(self.numbers(-move))) / (2.0 * move.sum()) for move in moves]
        return np.stack(changes, axis=-1)

    def curvature(
        self, rows: Callable[[Mapping[str, float]], Array], among: Sequence[int] | None = None
    ) -> tuple[Array, Array]:
        """The rows' scores, and the mean Hessian."""
        axes = np.eye(len(self.steps))[slice(None) if among is None else among]
        scores, hessian = derivatives(lambda z: rows(self.numbers(z @ axes)), axes @ self.origin, axes @ self.steps)
        return scores, hessian / len(scores)

    def errors(
        self, covariance: Array, reported: Callable[[Mapping[str, float]], dict[str, float]]
    ) -> dict[str, float]:
        """By the delta method, for those of the `reported` numbers that depend on a free coordinate."""
        slopes = self.slopes(lambda numbers: np.array(list(reported(numbers).values())))
        errors = np.sqrt(np.einsum("ij,jk,ik->i", slopes, covariance, slopes))
        names = reported(self.numbers(self.origin))
        return {name: float(error) for name, error, row in zip(names, errors, slopes, strict=True) if row.any()}


def density_slopes(copula: Copula, u: Prob, progress: Progress) -> Array:
    """∂ ln c/∂u, of shape (n, d)."""
    if isinstance(copula, Elliptical | DCC):
        # Of a moving correlation, each row's own slope: what it does to the correlations of later rows is left out.
        latent = copula.inner if isinstance(copula, DCC) else copula
        x, nu = latent.latent(u), latent.values().get("nu")
        pull = copula.path(x, (), progress).pulls if isinstance(copula, DCC) else x @ np.linalg.inv(copula.rho)
        if nu is not None:
            pull *= ((nu + copula.dimension) / (nu + (pull * x).sum(axis=1)))[:, None]
        own = x if nu is None else (nu + 1.0) * x / (nu + x * x)
        return np.asarray((own - pull) * np.exp(-latent.log_radial(x * x, 1)))
    if isinstance(copula, Rotated):
        return np.where(copula.flips, -1.0, 1.0) * density_slopes(copula.base, u.flip(copula.flips), progress)
    if isinstance(copula, Archimedean) and copula.dimension > 2:
        # From ln c = ln|ψ^(d)(Σt)| − Σ ln|ψ′(tⱼ)|, where dtⱼ/duⱼ = 1/ψ′(tⱼ).
        log_t, order = copula.log_inverse(u), copula.dimension
        log_sum, first = log_sum_exp(log_t), copula.log_derivative(log_t, 1)
        joint = copula.log_derivative(log_sum, order + 1) - copula.log_derivative(log_sum, order)
        return np.asarray(np.exp(joint[:, None] - first) - np.exp(copula.log_derivative(log_t, 2) - 2.0 * first))
    slopes = np.empty_like(u.p)
    for j in range(copula.dimension):
        progress.check()
        shift = np.zeros_like(u.p)
        shift[:, j] = 1e-3 * u.tail[:, j]
        ahead, behind = (copula.log_density(Prob(u.p + move, u.q - move)) for move in (shift, -shift))
        slopes[:, j] = (ahead - behind) / (2.0 * shift[:, j])
    return slopes


Build = Callable[[Mapping[str, float]], Copula]


def _rank_terms(
    around: _Around,
    build: Build,
    u: Prob,
    ranked: Sequence[int],
    progress: Progress,
    among: Sequence[int] | None = None,
) -> Array:
    """What ranking these variables adds to the score (Genest, Ghoudi and Rivest 1995)."""
    slopes = around.slopes(lambda numbers: density_slopes(build(numbers), u, progress), among)
    return np.asarray(sum(rank_effect(slopes[:, j], u.p[:, j]) for j in ranked))


def _rank_scores(around: _Around, build: Build, u: Prob, progress: Progress) -> tuple[Array, Array]:
    def rows(numbers: Mapping[str, float]) -> Array:
        progress.check()
        return log_likelihoods(build(numbers), u)

    scores, hessian = around.curvature(rows)
    return scores + _rank_terms(around, build, u, range(u.p.shape[1]), progress), hessian


def _inverse(hessian: Array) -> Array:
    """Of −H."""
    if not (np.isfinite(hessian).all() and np.linalg.eigvalsh(hessian)[-1] < 0):
        raise InputError("the likelihood is flat at the estimate")
    return np.asarray(np.linalg.inv(-hessian))


def _covariance(influence: Array) -> Array:
    centred = influence - influence.mean(axis=0)
    return np.asarray(centred.T @ centred / len(influence) ** 2)


def _too_many(fit: CopulaFit, pairwise: bool) -> bool:
    many = len(fit.numbers) > MOST_PARAMETERS
    if many and not (pairwise and has_free_matrix(fit.part)):
        raise InputError(f"there are more than {MOST_PARAMETERS} parameters")
    return many


def rank_errors(
    fit: CopulaFit, u: Prob, variables: Sequence[str], progress: Progress, level: float = 0.05, pairwise: bool = False
) -> dict[str, float]:
    """By entry, for an estimator that sees only ranks. `InputError` gives the reason where there are none."""
    if not fit.converged:
        raise InputError("the fit did not converge")
    if is_wide(fit.part):
        raise InputError("none is worked out with factors or shrinkage")
    if fit.copula.moving:
        return _moving_errors(fit, u, progress)
    if _too_many(fit, pairwise) or (has_free_matrix(fit.part) and len(variables) > 2 and fit.method != "cml"):

        def of_pair(alone: CopulaFit, pair: Pair) -> dict[str, float]:
            return rank_errors(alone, u[:, pair], ("", " "), progress, level)

        return _pairwise_errors(fit, u, variables, of_pair, progress)
    space = search_space(fit.part, len(variables))
    around = _Around(Coordinates(space.parameters), fit.numbers)
    if not around.keys:
        return {}
    with quiet():
        if isinstance(fit.copula, Vine):
            influence = _stepwise_influence(around, space.build, u, progress)
        elif fit.method == "cml":
            scores, hessian = _rank_scores(around, space.build, u, progress)
            influence = scores @ _inverse(hessian)
        else:
            influence = _moment_influence(around, Moments(fit.part, u, Matching(fit.method, level), progress), fit)
    return around.errors(_covariance(influence), lambda numbers: space.build(numbers).numbers(variables))


def _moving_errors(fit: CopulaFit, u: Prob, progress: Progress) -> dict[str, float]:
    """Of a, b and ν, by the sandwich. The long-run correlations follow the sample, and their own error is left out."""
    series = Series(fit.part, u, progress)
    around = _Around(Coordinates(series.parameters), fit.numbers, step=1e-3)
    if "a" in fit.at_bound:
        raise InputError("the correlation does not move")
    if not around.keys:
        return {}
    with quiet():
        scores, hessian = _rank_scores(around, series.model, u, progress)

    def reported(numbers: Mapping[str, float]) -> dict[str, float]:
        return {key: x for key, x in with_dynamics(fit.part.values, numbers).items() if key not in fit.at_bound}

    return around.errors(_covariance(scores @ _inverse(hessian)), reported)


def _stepwise_influence(around: _Around, build: Build, u: Prob, progress: Progress) -> Array:
    """Each pair of a vine sets its own score to zero, and inherits the errors of the trees below (Hobæk Haff 2013)."""
    steps, names = np.diag(around.steps), counted_from_one(u.p.shape[1])

    def vine(numbers: Mapping[str, float]) -> Joined:
        copula = build(numbers)
        assert isinstance(copula, Vine)
        return copula.whole

    def pair_rows(edge: Edge, inputs: Prob, numbers: Mapping[str, float]) -> Array:
        return vine(numbers).copulas[edge].log_density(inputs)

    centre = vine(around.numbers(around.origin))
    edges = [next(e for e in centre.copulas if key.endswith(number_key("", e, names))) for key in around.keys]
    moved = [(vine(around.numbers(step)), vine(around.numbers(-step))) for step in steps]

    def scores(whole: Joined, at: Prob) -> Array:
        """With the pairs' inputs from `whole`, and their parameters at the estimate."""
        progress.check()
        state = Conditionals(whole.pairs, at)
        heights = [
            [side.copulas[e].log_density(state.inputs(e)) for side in both]
            for e, both in zip(edges, moved, strict=True)
        ]
        return np.asarray(np.transpose([ahead - behind for ahead, behind in heights]) / (2.0 * around.steps))

    slopes = np.column_stack([(scores(a, u) - scores(b, u)).mean(axis=0) for a, b in moved]) / (2.0 * around.steps)
    for edge in dict.fromkeys(edges):
        own = [place for place, each in enumerate(edges) if each == edge]
        hessian = around.curvature(partial(pair_rows, edge, Conditionals(centre.pairs, u).inputs(edge)), own)[1]
        _inverse(hessian)
        slopes[np.ix_(own, own)] = hessian
    noise = scores(centre, u)
    for j in range(len(names)):
        shift = np.zeros_like(u.p)
        shift[:, j] = 1e-3 * u.tail[:, j]
        ahead, behind = (scores(centre, Prob(u.p + move, u.q - move)) for move in (shift, -shift))
        noise += rank_effect((ahead - behind) / (2.0 * shift[:, [j]]), u.p[:, j])
    return np.asarray(np.linalg.solve(-slopes, noise.T).T)


def _moment_influence(around: _Around, moments: Moments, fit: CopulaFit) -> Array:
    """The sandwich (DᵀD)⁻¹Dᵀ, with D the slope of the weighted gaps, and the score along what D leaves open."""
    slopes = moments.jacobian(moments.coordinates.inward(fit.numbers), around.columns.tolist())
    determined = slopes[:, np.isin(around.columns, moments.determined())]
    equations, noise = determined.T @ slopes, moments.influence(determined) if determined.size else np.empty(0)
    if not determined.size or len(equations) < len(around.keys):
        scores, hessian = _rank_scores(around, moments.space.build, moments.u, moments.progress)
        along = null_space(equations) if determined.size else np.eye(len(hessian))
        equations = np.vstack([equations, -along.T @ hessian])
        noise = np.column_stack([noise.reshape(len(scores), -1), scores @ along])
    if equations.shape[0] != equations.shape[1] or not np.linalg.cond(equations) < 1e12:
        raise InputError("the measures hardly depend on a parameter")
    return np.asarray(np.linalg.solve(equations, noise.T).T)


def _pairwise_errors(
    fit: CopulaFit, u: Prob, variables: Sequence[str], of_pair: Callable[[CopulaFit, Pair], dict[str, float]],
    progress: Progress,
) -> dict[str, float]:  # fmt: skip
    """Each correlation as if its pair stood alone with ν known, and ν along the profile of the likelihood."""
    errors: dict[str, float] = {}
    held = fit.part.with_values(nu=fit.numbers["nu"]) if "nu" in fit.numbers else fit.part
    names, pairs = fit.copula.numbers(variables), list(combinations(range(len(variables)), 2))
    for (pair, _), name, key in zip(progress.each(pairs), names, cell_keys(len(variables)), strict=False):
        alone = replace(fit, part=held, numbers={"rho": fit.numbers[key]})
        errors |= {name if own == "rho" else own: error for own, error in of_pair(alone, pair).items()}
    if "nu" in fit.numbers and "nu" not in fit.at_bound:
        space, profile = search_space(fit.part, len(variables)), Profile(fit.part, u, progress, fit.numbers)
        path: dict[float, Copula] = {}

        def build(shape: Mapping[str, float]) -> Copula:
            if shape["nu"] not in path:
                profile(shape)
                assert profile.rho is not None
                path[shape["nu"]] = space.build({**cell_values(profile.rho), **shape})
            return path[shape["nu"]]

        around = _Around(Coordinates([NU]), fit.numbers, step=0.02)
        if around.keys:
            scores, hessian = _rank_scores(around, build, u, progress)
            errors |= around.errors(_covariance(scores @ _inverse(hessian)), dict)
    return errors


def joint_errors(
    fit: CopulaFit, margins: Mapping[str, MarginFit], values: Array, progress: Progress, pairwise: bool = False
) -> dict[str, float]:
    """By entry, margins included: the observed information for `ml`, and Godambe's sandwich for two steps."""
    if not fit.converged:
        raise InputError("the fit did not converge")
    if has_own_estimator(fit.part):
        raise InputError("none is worked out for this copula with fitted margins")
    names = list(margins)
    if fit.method == "ifm" and _too_many(fit, pairwise):

        def of_pair(alone: CopulaFit, pair: Pair) -> dict[str, float]:
            return joint_errors(alone, {names[j]: margins[names[j]] for j in pair}, values[:, pair], progress)

        u = points_of(through_margins([each.margin for each in margins.values()], values))
        return _pairwise_errors(fit, u, names, of_pair, progress)
    model = JointModel(fit, margins, values, progress)
    around = _Around(model.coordinates, model.start)
    if not around.keys:
        return {}
    with quiet():
        if fit.method == "ml":
            covariance = _inverse(around.curvature(model.rows)[1]) / len(values)
        else:
            ranked = [j for j, each in enumerate(margins.values()) if not is_parametric(each.margin)]
            covariance = _covariance(_two_step_influence(around, model, ranked))

    def reported(numbers: Mapping[str, float]) -> dict[str, float]:
        own = {key: numbers[key] for keys in model.keys for key in keys.values()}
        return {**built(model.space, numbers).numbers(names), **own}

    return around.errors(covariance, reported)


def _two_step_influence(around: _Around, model: JointModel, ranked: Sequence[int]) -> Array:
    """Joe and Xu (1996): each margin's error passes into the copula's through the mixed second derivatives."""
    influence = np.zeros((len(model.values), len(around.keys)))
    for index, keys in enumerate(model.keys):
        own = [column for column, key in enumerate(around.keys) if key in keys.values()]
        if own:
            model.progress.check()
            scores, hessian = around.curvature(partial(model.margin_rows, index), own)
            influence[:, own] = scores @ _inverse(hessian)
    copula_keys = {parameter.key for parameter in model.space.parameters}
    inner = [column for column, key in enumerate(around.keys) if key in copula_keys]
    outer = [column for column in range(len(around.keys)) if column not in inner]
    if not inner:
        return influence
    scores, hessian = around.curvature(model.copula_rows, inner)
    if outer:

        def mean_score(moved: Mapping[str, float]) -> Array:
            margins = {key: value for key, value in moved.items() if key not in copula_keys}
            return around.slopes(lambda numbers: model.copula_rows({**numbers, **margins}).mean(), inner)

        scores = scores + influence[:, outer] @ around.slopes(mean_score, outer).T
    u = model.uniforms(model.start)
    if ranked and isinstance(u, Prob):
        scores = scores + _rank_terms(around, partial(built, model.space), u, ranked, model.progress, inner)
    influence[:, inner] = scores @ _inverse(hessian)
    return influence
