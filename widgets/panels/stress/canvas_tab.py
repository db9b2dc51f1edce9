"""The canvas with its tools, the live answer above it and the scenarios beside it."""

import math
from dataclasses import replace
from functools import partial
from typing import Literal

import numpy as np
from PySide6.QtWidgets import QButtonGroup, QToolButton, QWidget

from core.analyses.stress import charts
from core.analyses.stress.evaluate import StressTest
from core.analyses.stress.tables import caption, read_region, read_shock
from core.base.arrays import Array
from core.base.charts import Chart
from core.base.errors import InputError
from core.base.parts import Parameter, free_name
from core.base.progress import Progress
from core.base.result import Figure
from core.stress.regions import Polygon
from core.stress.return_periods import Piece, Reading, Shock
from core.stress.shapes import Shape, distances
from widgets.charts.canvas import Canvas
from widgets.controls.basics import column, describe, label, labelled, splitter, tool_button, with_role
from widgets.controls.slider import SliderField
from widgets.panels.stress.inspector import Inspector
from widgets.panels.stress.readout import Readout
from widgets.panels.stress.state import PageState
from widgets.tips import set_tip, tip_of

TOOLS = {
    "move": ("cursor-default-outline", "Move", "", ""),
    "point": (
        "map-marker-plus-outline",
        "Point",
        "Click to place a scenario",
        "Then drag it, and read how often it happens. Or press Add, and type its moves.",
    ),
    "box": ("vector-rectangle", "Rectangle", "Drag out a rectangle", "Or press Add, and type its corners."),
    "polygon": ("vector-polygon", "Polygon", "Click each corner", "Double-click or press Enter to close it."),
    "lasso": ("lasso", "Freehand", "Draw round an area", ""),
    "loss": ("cash-minus", "Loss", "Click where the loss begins", "The region is wherever the positions lose more."),
}
PERIODS = (1, 1.5, *range(2, 11), 12, 15, 20, 25, 30, 40, 50, 60, 75, 100, 150, 200, 250, 300, 400, 500, 750, 1000)
_NEW_NAMES = {"point": "Scenario", "polygon": "Region", "loss": "Loss"}
_KEYS = (
    "Arrow keys move the selected scenario or region, along the boundary with Shift, and Delete removes it. The list "
    "beside the canvas selects and adds. + and − zoom, and Home resets the view."
)


class CanvasPage(QWidget):
    def __init__(self, state: PageState) -> None:
        super().__init__()
        self.state = state
        self._view: object = None
        self._slid: Chart | None = None
        self.readout, self.inspector = Readout(), Inspector(state)
        self.canvas = Canvas(self._adjust, self._whole)
        self.canvas.picked.connect(state.select)
        self.canvas.began.connect(partial(state.give_way, True))
        self.canvas.moved.connect(self._read_live)
        self.canvas.ended.connect(self._keep)
        self.canvas.remove_requested.connect(lambda: state.remove([state.selected]))
        self.inspector.add_requested.connect(self._add)
        self.canvas.setAccessibleDescription(_KEYS)
        self.tools: dict[str, QToolButton] = {}
        group = QButtonGroup(self)
        for key, (glyph, title, *_) in TOOLS.items():
            self.tools[key] = tool_button(glyph, title, partial(self.choose_tool, key))
            with_role(self.tools[key], "tool").setCheckable(True)
            group.addButton(self.tools[key])
        set_tip(self.tools["loss"], "Where the positions lose more than an amount. It needs a position in this pair.")
        self.magnet = tool_button("magnet", "Slide points along the boundary")
        set_tip(self.magnet, "Slide points along the boundary (or hold Shift)")
        with_role(self.magnet, "tool").setCheckable(True)
        self.period = SliderField(Parameter("period", "Return period", ""), "", stops=np.array(PERIODS, dtype=float))
        describe(self.period.number, "Boundary", "The return period, in years, of every scenario on the orange line.")
        set_tip(self.period.slider, tip_of(self.period.number))
        self.period.previewed.connect(self._slide)
        self.period.edited.connect(self._set_period)
        self.period.rejected.connect(state.panel.show_problem)
        self.period.slider.sliderPressed.connect(partial(state.give_way, True))
        self.period.slider.sliderReleased.connect(partial(state.give_way, False))
        header = self.canvas.header
        for place, widget in enumerate(
            [*self.tools.values(), self.magnet, label("  Boundary "), self.period, label(" years  ")]
        ):
            header.insertWidget(place, widget, 3 * (widget is self.period))
        header.insertStretch(len(TOOLS) + 4, 0)
        self.body = splitter("stress canvas", (self.canvas, 560), (self.inspector, 200))
        self.body.setStretchFactor(0, 4)
        self.setLayout(column(self.readout, self.body, spacing=2, grow=self.body))
        state.changed.connect(self.refresh)
        state.selected_changed.connect(self.refresh)
        self.choose_tool("move")

    def choose_tool(self, key: str) -> None:
        self.canvas.abandon()
        self.canvas.tool = key
        self.tools[key].setChecked(True)
        if key != "move":
            self.state.select("")
        if self.state.stress and not self.canvas.selected:
            self._hint()

    def _hint(self) -> None:
        assert self.state.stress is not None
        if self.canvas.tool == "move":
            self.readout.show_figure(charts.boundary_words(self.state.stress, self.state.settings.periods[0]))
            return
        names, hint = " and ".join(self.state.stress.pair_names), TOOLS[self.canvas.tool]
        self.readout.show_figure(
            Figure(f"What if {names} both move {self.state.stress.model.when}?", *hint[2:]), quiet=True
        )

    def refresh(self) -> None:
        state, canvas, stress = self.state, self.canvas, self.state.stress
        if stress is None:
            canvas.abandon()
        if canvas.busy or self._slid:
            return
        canvas.editable = stress is not None
        for widget in (self.period, self.inspector):
            widget.setEnabled(stress is not None)
        self.period.set_value(state.settings.periods[0])
        if stress is None:
            failed = state.panel.document.results.error(state.panel.entry_id)
            self.readout.show_figure(Figure("", "No answer for these settings" if failed else "Working…"), quiet=True)
            if state.picture is None and state.panel.result:
                canvas.show_chart(state.panel.result.charts["canvas"])
            return
        first, view = self._view is None, (stress.pair_names, state.reach)
        canvas.show_chart(state.picture, keep_view=view == self._view)
        self._view, canvas.shapes = view, charts.shapes(stress, state.reach)
        names = [shape.name for shape in canvas.shapes]
        if first and not state.selected:
            state.selected = next(
                (shape.name for shape in canvas.shapes if shape.kind == "point"), next(iter(names), "")
            )
            canvas.tool = "move" if names else "point"
            self.tools[canvas.tool].setChecked(True)
        canvas.selected = state.selected if state.selected in names else ""
        for control in (self.tools["loss"], self.inspector.additions["loss"]):
            control.setEnabled(bool(stress.pair_positions(stress.pair).amounts.any()))
        if not canvas.selected:
            self._hint()
        canvas.captions, seen = {}, None
        for name in names:
            readings = self._read(stress, name)
            canvas.captions[name] = caption(stress, readings) or "no figures"
            if name == canvas.selected:
                seen = [date for reading in readings for date in reading.seen or ()]
        order = sorted(canvas.shapes, key=lambda shape: list(_NEW_NAMES).index(shape.kind))
        self.inspector.show_shapes(order, canvas.captions, seen)
        canvas.redraw()

    def _read(self, stress: StressTest, name: str) -> list[Reading]:
        """A kept shape's figures, which go to the readout if it is the selected one."""
        chosen = name == self.canvas.selected
        intervals = self.state.intervals(name) if chosen else []
        try:
            if name in stress.settings.shocks:
                reading = read_shock(stress, name, Progress())
                if chosen:
                    self.readout.show_figure(stress.shock_words(reading, next(iter(intervals), None)))
                return [reading]
            read = read_region(stress, name)
            if chosen:
                self.readout.show_figure(
                    stress.region_words(read, stress.pair_of(name), intervals, stress.region_means(name))
                )
            return [reading for _, reading in read]
        except InputError as error:
            if chosen:
                self.readout.show_figure(Figure(name, "No answer", labelled(str(error), self)), quiet=True)
            return []

    def _whole(self) -> Chart:
        return charts.with_shapes(self.canvas.chart, self.canvas.shapes, self.canvas.captions)

    def _rounded(self, stress: StressTest, point: Array) -> list[float]:
        units = (stress.model.units[index] for index in stress.pair)
        return [unit.rounded(x, step) for unit, x, step in zip(units, point, self.canvas.steps(), strict=True)]

    def _adjust(self, shape: Shape, shift: bool) -> Shape:
        stress, steps = self.state.stress, self.canvas.steps()
        assert stress is not None
        if shape.kind == "loss":
            loss = max(float(stress.pair_positions(stress.pair).losses(shape.vertices[0])), 0.0)
            return charts.loss_shape(stress, shape.name, float(f"{loss:.3g}"), self.state.reach)
        if shape.kind == "polygon":
            return shape
        curve = charts.boundary_points(stress, stress.settings.periods[0]) if shift or self.magnet.isChecked() else ()
        if len(curve) > 4:
            pixels = self.canvas.pixels(np.asarray(curve))
            gaps, along = distances(self.canvas.pixels(shape.vertices), pixels[:-1], pixels[1:])
            at = int(np.nanargmin(gaps))
            point = curve[at] + along[at] * (curve[at + 1] - curve[at])
        else:
            point = self._rounded(stress, shape.vertices[0])
        # A point exactly on an axis would have no direction there.
        point = [
            x or math.copysign(step / 2, raw) for x, step, raw in zip(point, steps, shape.vertices[0], strict=True)
        ]
        return replace(shape, vertices=np.array([point], dtype=float))

    def _read_live(self, shape: Shape) -> None:
        stress = self.state.stress
        assert stress is not None
        readings: list[Reading] = []
        try:
            if shape.kind == "point":
                reading = Shock.of(
                    stress.model, dict(zip(stress.pair_names, shape.vertices[0].tolist(), strict=True))
                ).read()
                readings, figure = [reading], stress.shock_words(reading)
                self.inspector.moves.set_value(reading.shock.moves)
            else:
                region = (
                    Polygon(shape.vertices) if shape.kind == "polygon" else stress.loss_region(shape.loss, stress.pair)
                )
                read = [(piece, piece.read()) for piece in Piece.all_of(stress.model, stress.pair, region)]
                readings, figure = [each for _, each in read], stress.region_words(read, stress.pair, [])
            self.readout.show_figure(figure)
        except InputError as error:
            if len(shape.vertices) < 3:
                self._hint()
            else:
                self.readout.show_figure(Figure("", "No answer", labelled(str(error), self)), quiet=True)
        self.canvas.captions[shape.name] = caption(stress, readings)
        self.inspector.show_live(shape.name, caption(stress, readings))

    def _add(self, kind: Literal["point", "polygon", "loss"]) -> None:
        """It starts half way out, where the positions lose or else where both variables fall."""
        if (stress := self.state.stress) is None:
            return
        at = np.where(stress.pair_positions(stress.pair).amounts < 0, 0.5, -0.5) * self.state.reach
        if kind == "polygon":
            (x0, y0), (x1, y1) = (self._rounded(stress, far * at) for far in (0.5, 1.5))
            self._keep(Shape("", kind, np.array([[x0, y0], [x1, y0], [x1, y1], [x0, y1]])))
        else:
            self._keep(self._adjust(Shape("", kind, at[None]), False))
        self.canvas.setFocus()

    def _keep(self, shape: Shape | None) -> None:
        state, stress = self.state, self.state.stress
        state.give_way(False)
        if shape is not None and stress is not None:
            name = shape.name or free_name(_NEW_NAMES[shape.kind], state.settings.names)
            if state.edit(f"{'move' if shape.name else 'add'} {name}", partial(state.placing, name, shape), name):
                self.choose_tool("move")
        self.refresh()

    def _slide(self, years: float) -> None:
        if stress := self.state.stress:
            self._slid = charts.background(stress, (years, *stress.settings.periods[1:]), self.state.reach)
            self.canvas.show_chart(self._slid, keep_view=True)
            self.readout.show_figure(charts.boundary_words(stress, years))

    def _set_period(self, years: float) -> None:
        state, periods = self.state, (years, *self.state.settings.periods[1:])
        if state.stress and 0.01 <= years <= 1e9:
            self._slide(years)
            state.keep_picture(self.canvas.chart, periods)
        self._slid, state.selected = None, ""
        self.choose_tool("move")
        state.edit("move the boundary", {"periods": periods})
        self.refresh()
