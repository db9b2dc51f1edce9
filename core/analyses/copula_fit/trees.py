"""A fitted vine: the table of its pairs, a drawing of each tree, and the picture of one pair."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from core.analyses.copula_fit import columns
from core.analyses.copula_fit.charts import Stored, density_contours, scatter_chart
from core.base.arrays import Array
from core.base.charts import Axis, Chart, Colour, Label, Layer, Line, Points
from core.base.formatting import fixed, listed, number
from core.base.progress import Progress
from core.base.result import Table
from core.copulas import COPULAS, Copula
from core.copulas.vines.recursion import Conditionals
from core.copulas.vines.structure import Edge, members
from core.copulas.vines.vine import Vine
from core.data.dataset import Dataset
from core.numerics.layout import tree_layout

# Each of the usual families keeps its colour from tree to tree.
_COLOURS = {"student": 0, "gaussian": 5, "clayton": 3, "gumbel": 1, "frank": 2}
_REACH = 0.05


def vine_table(vines: Mapping[tuple[str, str], Vine], variables: Sequence[str]) -> Table:
    """`vines` are by label and title."""
    rows = []
    for (label, title), vine in vines.items():
        for edge, pair in vine.whole.copulas.items():
            part = pair.part()
            row = {"model": label, "title": title, "tree": edge.tree, "edge": edge.text(variables)}
            row |= {"first": variables[edge.first], "second": variables[edge.second]}
            row["given"] = ", ".join(variables[each] for each in members(edge.given))
            row |= {"family": part.family, "rotation": part.rotation, "copula": COPULAS.title(part)}
            row |= zip(("tau", "lower_tail", "upper_tail"), (pair.kendall_tau(), *pair.tail_dependence()), strict=True)
            rows.append(row | {"parameters": _parameters(pair)})
    return Table.from_rows("Pairs of the vine", columns.VINE, rows)


def _parameters(pair: Copula) -> str:
    symbols = {parameter.key: parameter.label.split()[-1] for parameter in pair.parameters}
    return ", ".join(f"{symbols.get(key, key)} {number(x, 3)}" for key, x in pair.numbers(("1", "2")).items())


def stored_vine(parts: Mapping[str, Any], label: str) -> Vine:
    vine = Stored(parts).copula(label)
    assert isinstance(vine, Vine)
    return vine


class Tree:
    """One tree of a vine, laid out. Its `edges` are those that have a row in the table, by that row's text."""

    def __init__(self, vine: Vine, depth: int, variables: Sequence[str]) -> None:
        self.vine, self._depth, self.variables = vine, depth, variables
        every = vine.whole.structure.trees[depth - 1]
        self._nodes = list(dict.fromkeys(end for edge in every for end in edge.ends))
        links = {edge: (self._nodes.index(edge.ends[0]), self._nodes.index(edge.ends[1])) for edge in every}
        self._places = tree_layout(len(self._nodes), list(links.values()))
        self.edges = {edge.text(variables): edge for edge in every if edge in vine.whole.copulas}
        self._lines = {text: self._places[list(links[edge])] for text, edge in self.edges.items()}
        self._taus = {text: vine.whole.copulas[edge].kendall_tau() for text, edge in self.edges.items()}

    def middle(self, text: str) -> Array:
        return np.asarray(self._lines[text].mean(axis=0))

    def edge_at(self, x: float, y: float) -> str | None:
        """The edge that passes nearest to a point, if any is near."""

        def distance(text: str) -> float:
            start, end = self._lines[text] - (x, y)
            share = np.clip(start @ (start - end) / np.square(end - start).sum(), 0.0, 1.0)
            return float(np.linalg.norm(start + share * (end - start)))

        nearest = min(self._lines, key=distance)
        return nearest if distance(nearest) < _REACH else None

    def _name(self, node: int) -> str:
        """A node of a later tree is a pair of the tree before."""
        edge = self.vine.whole.structure.edges.get(node)
        return self.variables[members(node)[0]] if edge is None else Edge(*edge[:2]).text(self.variables)

    def chart(self, chosen: str | None = None) -> Chart:
        layers: list[Layer] = []
        if chosen in self._lines:
            x, y = self._lines[chosen].T
            layers.append(Line(x, y, colour="muted", width=12.0))
        hovers, named = [], set()
        for text, edge in self.edges.items():
            pair, tau = self.vine.whole.copulas[edge], self._taus[text]
            name, free = "" if pair.title in named else pair.title, pair.key == "independence"
            colour: Colour = "muted" if free else _COLOURS.get(pair.key, 4)
            x, y = self._lines[text].T
            layers.append(Line(x, y, name, colour, "dotted" if free else "solid", 1.5 + 5.0 * abs(tau)))
            hovers.append(f"{text}: {COPULAS.title(pair.part())}, τ {fixed(tau, 2)}")
            named.add(pair.title)
        middles, names = np.array([self.middle(text) for text in self.edges]), [self._name(n) for n in self._nodes]
        layers.append(Points(middles[:, 0], middles[:, 1], colour="muted", size=1.0, labels=np.array(hovers)))
        layers.append(Points(self._places[:, 0], self._places[:, 1], colour="text", size=7.0, labels=np.array(names)))
        layers += [Label(x, y, name) for (x, y), name in zip(self._places.tolist(), names, strict=True)]
        bare = Axis(range=(-0.1, 1.1), categories=("",))
        note = "Thicker lines are stronger." + " Each node is a pair of the tree before." * (self._depth > 1)
        return Chart(f"Tree {self._depth}", bare, bare, tuple(layers), note=note)


def pair_chart(parts: Mapping[str, Any], dataset: Dataset, vine: Vine, edge: Edge, progress: Progress) -> Chart:
    """What the edge's copula was fitted to, with the contours of that copula."""
    stored, pair = Stored(parts), vine.whole.copulas[edge]
    names = [stored.variables[edge.first], stored.variables[edge.second]]
    given = [stored.variables[each] for each in members(edge.given)]
    title = listed(names) + (f", given {listed(given, 3)}" if given else "")
    seen = scatter_chart(title, Conditionals(vine.whole.pairs, stored.uniforms(dataset)).inputs(edge), names)
    contours = Line(*density_contours(pair, progress, (0.5, 0.9, 0.99)), colour=_COLOURS.get(pair.key, 4), width=1.5)
    lower, upper = (fixed(each, 2) for each in pair.tail_dependence())
    figures = ", ".join(filter(None, [COPULAS.title(pair.part()), _parameters(pair)]))
    note = f"{figures}; lower λ {lower}, upper λ {upper}. The contours enclose 50%, 90% and 99%. {seen.note}"
    return Chart(title, seen.x, seen.y, (*seen.layers, contours), True, note.strip())
