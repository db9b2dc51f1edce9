"""A report as one HTML file that needs nothing else."""

import base64
from collections.abc import Callable

import jinja2

from core.base.charts import Chart
from core.base.progress import Progress
from core.report.blocks import Charts, Heading, Report
from core.report.tables import printed
from resources import FOLDER

DrawChart = Callable[[Chart, Charts], bytes]
"""Gives a picture of one chart of a row."""


def web_page(report: Report, draw: DrawChart, progress: Progress) -> bytes:
    def picture(chart: Chart, row: Charts) -> str:
        # As an image, an SVG can neither run anything nor clash with another's ids.
        return "data:image/svg+xml;base64," + base64.b64encode(draw(chart, row)).decode()

    environment = jinja2.Environment(
        autoescape=True, trim_blocks=True, lstrip_blocks=True, undefined=jinja2.StrictUndefined
    )
    template = environment.from_string((FOLDER / "report" / "report.html").read_text(encoding="utf-8"))
    blocks = ((type(block).__name__, block) for block, _ in progress.each(report.blocks))
    sections = [block.shown for block in report.blocks if isinstance(block, Heading) and block.level == 1]
    return template.render(
        report=report,
        blocks=blocks,
        sections=sections,
        logo=base64.b64encode(report.logo).decode(),
        printed=printed,
        picture=picture,
    ).encode()
