"""Random numbers inside kernels. The whole state is one 64-bit word, so a scenario can be replayed from its seed.

Each function takes the state and returns the next one with its draw. The bits are SplitMix64 (Steele, Lea and Flood
2014); the exponential and normal draws use ziggurats, and the gamma the method of Marsaglia and Tsang (2000).
"""

import math
from collections.abc import Callable

import numpy as np

from core.base.arrays import Array
from core.numerics.kernels import inlined, kernel

State = np.uint64
_STEP, _FIRST, _SECOND = (np.uint64(x) for x in (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB))


def _ziggurat(
    density: Callable[[float], float], inverse: Callable[[float], float], edge: float, tail: float
) -> tuple[Array, Array]:
    """The widths and floors of 256 layers of equal area. The lowest holds the `tail`, the area beyond `edge`."""
    area = edge * density(edge) + tail
    widths = [area / density(edge), edge]
    while len(widths) < 256:
        widths.append(inverse(density(widths[-1]) + area / widths[-1]))
    widths.append(0.0)
    return np.array(widths), np.array([density(width) for width in widths])


# The edges at which the top layer closes exactly.
_EXP_EDGE, _NORMAL_EDGE = 7.69711747013105, 3.654152885361009
_EXP_WIDTH, _EXP_FLOOR = _ziggurat(lambda x: math.exp(-x), lambda y: -math.log(y), _EXP_EDGE, math.exp(-_EXP_EDGE))
_NORMAL_WIDTH, _NORMAL_FLOOR = _ziggurat(
    lambda x: math.exp(-0.5 * x * x),
    lambda y: math.sqrt(-2.0 * math.log(y)),
    _NORMAL_EDGE,
    math.sqrt(math.pi / 2.0) * math.erfc(_NORMAL_EDGE / math.sqrt(2.0)),
)


@kernel
def _bits(state: State) -> tuple[State, State]:
    state = state + _STEP
    mixed = (state ^ (state >> np.uint64(30))) * _FIRST
    mixed = (mixed ^ (mixed >> np.uint64(27))) * _SECOND
    return state, mixed ^ (mixed >> np.uint64(31))


@kernel
def _fraction(bits: State) -> float:
    """From the top 53 bits, which leaves the lowest eight to pick a layer."""
    return float(np.int64(bits >> np.uint64(11))) * 2.0**-53


@kernel
def uniform(state: State) -> tuple[State, float]:
    """On [0, 1)."""
    state, bits = _bits(state)
    return state, _fraction(bits)


@inlined
def exponential(state: State) -> tuple[State, float]:
    state, bits = _bits(state)
    layer = bits & np.uint64(255)
    x = _fraction(bits) * _EXP_WIDTH[layer]
    if x < _EXP_WIDTH[layer + np.uint64(1)]:
        return state, x
    return _exponential_rim(state, int(layer), x)


@kernel
def _exponential_rim(state: State, layer: int, x: float) -> tuple[State, float]:
    """The rare draw that falls near the curve."""
    state, u = uniform(state)
    if layer == 0:
        return state, _EXP_EDGE - math.log1p(-u)
    if _EXP_FLOOR[layer] + u * (_EXP_FLOOR[layer + 1] - _EXP_FLOOR[layer]) < math.exp(-x):
        return state, x
    state, u = uniform(state)
    return state, -math.log1p(-u)


@inlined
def normal(state: State) -> tuple[State, float]:
    state, bits = _bits(state)
    layer = bits & np.uint64(255)
    x = (2.0 * _fraction(bits) - 1.0) * _NORMAL_WIDTH[layer]
    if abs(x) < _NORMAL_WIDTH[layer + np.uint64(1)]:
        return state, x
    return _normal_rim(state, int(layer), x)


@kernel
def _normal_rim(state: State, layer: int, x: float) -> tuple[State, float]:
    while layer == 0:
        state, first = exponential(state)
        state, second = exponential(state)
        if 2.0 * second > (first / _NORMAL_EDGE) ** 2:
            return state, math.copysign(_NORMAL_EDGE + first / _NORMAL_EDGE, x)
    state, u = uniform(state)
    if _NORMAL_FLOOR[layer] + u * (_NORMAL_FLOOR[layer + 1] - _NORMAL_FLOOR[layer]) < math.exp(-0.5 * x * x):
        return state, x
    # Any exact draw may follow a rejection; this one is Box and Muller's.
    state, radius = exponential(state)
    state, turn = uniform(state)
    return state, math.sqrt(2.0 * radius) * math.cos(2.0 * math.pi * turn)


@inlined
def _gamma(state: State, shape: float) -> tuple[State, float]:
    """For a shape of at least 1."""
    centre = shape - 1.0 / 3.0
    spread = 1.0 / math.sqrt(9.0 * centre)
    while True:
        state, x = normal(state)
        state, e = exponential(state)
        root = 1.0 + spread * x
        cube, square = root * root * root, x * x
        # The test is e > h(x), and h is at most the first bound, which spares nearly every logarithm.
        sure = 108.0 * centre * min(root, 1.0) * e > square * square
        if root > 0.0 and (sure or -e < 0.5 * square + centre * (1.0 - cube + math.log(cube))):
            return state, centre * cube


@inlined
def beta(state: State, a: float, b: float) -> tuple[State, float]:
    """A gamma variable of small shape underflows, so it is drawn at shape + 1 and scaled in logs."""
    state, first = _gamma(state, a + 1.0 if a < 1.0 else a)
    state, second = _gamma(state, b + 1.0 if b < 1.0 else b)
    if a < 1.0 or b < 1.0:
        state, e = exponential(state)
        state, f = exponential(state)
        second *= math.exp((e / a if a < 1.0 else 0.0) - (f / b if b < 1.0 else 0.0))
    return state, first / (first + second)
