"""The trees of a vine. A click on an edge, or on its row, opens that pair."""

from core.analyses.copula_fit.settings import CopulaFitSettings
from core.analyses.copula_fit.trees import Tree, pair_chart, stored_vine
from core.base.charts import Chart
from core.base.result import Result
from core.study.context import Context
from widgets.charts.chart_view import ChartView
from widgets.controls.basics import column, describe, holding, label, row, splitter
from widgets.controls.fields import Choice
from widgets.controls.lazy_tab import LazyTab
from widgets.controls.table_view import ResultView
from widgets.panels.base import AnalysisPanel


class TreesPage(LazyTab):
    def __init__(self, panel: AnalysisPanel[CopulaFitSettings]) -> None:
        super().__init__()
        self._panel = panel
        self.tree: Tree | None = None
        self._shown: tuple[object, ...] = (None,)
        self.model = describe(Choice(), "Vine", "The vine whose trees are drawn.")
        self.number = describe(Choice(), "Tree", "The first tree joins the variables, and each later one its pairs.")
        self.model.edited.connect(self._show_model)
        self.number.edited.connect(self.refresh)
        self.drawing, self.pair, self.edges = ChartView(), ChartView(), ResultView("edge")
        self.drawing.clicked.connect(self._open_at)
        self.edges.chosen_changed.connect(self._show_edge)
        head = row(self.model, self.number, label("Click a line, or a row, to open its pair.", "note"), None)
        left = holding(column(head, self.drawing, spacing=4, grow=self.drawing))
        right = splitter("vine pair", (self.pair, 300), (self.edges, 170), vertical=True)
        self.setLayout(column(splitter("vine trees", (left, 420), (right, 350))))
        self.setContentsMargins(0, 8, 0, 0)
        panel.document.results.changed.connect(self.refresh)

    def show_result(self, result: Result) -> None:
        table = result.tables["vine"]
        self.model.set_choices(dict(zip(table["model"].tolist(), table["title"].tolist(), strict=True)).items())
        self.model.set_value(self.model.value or str(table["model"][0]))
        self.model.setVisible(self.model.count() > 1)
        self._show_model()

    def _show_model(self, *_: object) -> None:
        assert self._panel.result is not None
        table = self._panel.result.tables["vine"]
        most = int(table["tree"][table["model"] == self.model.value].max())
        self.number.set_choices((depth, f"Tree {depth} of {most}") for depth in range(1, most + 1))
        self.number.set_value(self.number.value or 1)
        self.refresh()

    def draw(self) -> None:
        result, model, depth = self._panel.result, self.model.value, self.number.value
        if result is None or "vine" not in result.tables or model not in result.tables["vine"]["model"]:
            return
        if not self.is_new((result.parts["copulas"][model], result.parts["variables"], depth)):
            self._show_edge()
            return
        table, parts = result.tables["vine"], result.parts
        own = table.where((table["model"] == model) & (table["tree"] == depth))
        own = own.hiding("title", "tree", "lower_tail", "upper_tail", "parameters")
        self.tree = None

        def done(tree: Tree) -> None:
            self.tree = tree
            self.edges.show_table(own)
            self._show_edge()

        self._panel.compute("tree", "Tree", lambda _: Tree(stored_vine(parts, model), depth, parts["variables"]), done)

    def _open_at(self, x: float, y: float) -> None:
        if self.tree and (edge := self.tree.edge_at(x, y)):
            self.edges.choose([edge])
            self.edges.scrollTo(self.edges.selectedIndexes()[0])
            self._show_edge()

    def _show_edge(self, *_: object) -> None:
        tree, result, chosen = self.tree, self._panel.current_result, next(iter(self.edges.chosen()), None)
        shown, self._shown = self._shown, (tree, chosen, result is None)
        if tree is None or shown == self._shown:
            return
        self.drawing.show_chart(tree.chart(chosen), keep_view=shown[0] is tree)
        if result is None or chosen not in tree.edges or result.parts["variables"] != tree.variables:
            self.pair.show_chart(None)
            return
        parts, data, edge = result.parts, self._panel.settings.data, tree.edges[chosen]

        def work(context: Context) -> Chart:
            return pair_chart(parts, context.dataset(data), tree.vine, edge, context.progress)

        self._panel.compute("pair", "Pair", work, self.pair.show_chart)
