"""What is under the mouse."""

import numpy as np
from PySide6.QtCore import QPointF

from core.base.charts import Bars, Chart, Heat, Line, Points
from core.base.formatting import number
from widgets.charts.painting import Frame

_REACH = 14.0


def readout(chart: Chart, frame: Frame, pixel: QPointF) -> tuple[str, QPointF | None]:
    """The nearest point within reach and its place; else the bar or cell; else the position itself."""

    def words(name: str, x: float, y: float) -> str:
        lines = [name, f"{chart.x.label or 'x'}: {frame.x.text(x)}", f"{chart.y.label or 'y'}: {frame.y.text(y)}"]
        return "\n".join(filter(None, lines))

    x, y = frame.values_at(pixel)
    nearest, text, place = _REACH, words("", x, y), None
    for layer in chart.layers:
        if isinstance(layer, Line | Points) and len(layer.x):
            across, down = frame.across(layer.x), frame.down(layer.y)
            distance = np.nan_to_num(np.hypot(across - pixel.x(), down - pixel.y()), nan=np.inf)
            index = int(np.argmin(distance))
            if distance[index] < nearest:
                nearest, place = float(distance[index]), QPointF(across[index], down[index])
                own = isinstance(layer, Points) and layer.labels is not None and str(layer.labels[index])
                text = words(own or layer.name, float(layer.x[index]), float(layer.y[index]))
        elif isinstance(layer, Bars) and place is None:
            beside = y if layer.horizontal else x
            for index in np.flatnonzero((layer.left <= beside) & (beside < layer.right))[:1]:
                size = float(layer.height[index] - (0.0 if layer.base is None else layer.base[index]))
                middle = float(layer.left[index] + layer.right[index]) / 2
                text = words(layer.name, size, middle) if layer.horizontal else words(layer.name, middle, size)
        elif isinstance(layer, Heat) and place is None:
            left, right, bottom, top = layer.extent
            if left <= x < right and bottom <= y < top:
                rows, columns = layer.values.shape
                value = layer.values[
                    int((y - bottom) / (top - bottom) * rows), int((x - left) / (right - left) * columns)
                ]
                where = f"{frame.y.text(y)} and {frame.x.text(x)}" if chart.x.categories else text
                text = f"{where}\n{layer.name or 'Value'}: {number(float(value), 3)}"
    return text, place
