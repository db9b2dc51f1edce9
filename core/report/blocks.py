"""A report as a list of blocks, which each format lays out in its own way. All text in them is plain."""

from collections.abc import Iterator
from dataclasses import dataclass

from core.base.charts import Chart
from core.base.notices import Notice
from core.base.result import Figure, Table


@dataclass(frozen=True)
class Heading:
    """A heading of level 1 starts a page, and a sheet of the workbook."""

    text: str
    level: int = 2
    appendix: str = ""
    """Its letter."""

    @property
    def shown(self) -> str:
        return f"Appendix {self.appendix}: {self.text}" if self.appendix else self.text


@dataclass(frozen=True)
class Paragraph:
    """One that `introduces` the next block stays on its page."""

    text: str
    lead: bool = False
    introduces: bool = False


@dataclass(frozen=True)
class Figures:
    figures: tuple[Figure, ...]


@dataclass(frozen=True)
class Charts:
    """One or two, side by side. `low` ones leave room on a crowded page."""

    charts: tuple[Chart, ...]
    low: bool = False


Block = Heading | Paragraph | Figures | Notice | Table | Charts


@dataclass(frozen=True)
class Section:
    """What the user can move or leave out. Their own text follows the first `lead` blocks."""

    key: str
    title: str
    blocks: tuple[Block, ...]
    headed: bool = True
    lead: int = 0
    appendix: bool = False


@dataclass(frozen=True)
class Report:
    """With `one_page`, each section must fit a single page. A `titled` one has its title and logo at the top."""

    title: str
    byline: str
    blocks: tuple[Block, ...]
    one_page: bool = False
    titled: bool = True
    logo: bytes = b""
    with_contents: bool = False


def chart_rows(charts: list[Chart]) -> Iterator[Charts]:
    """In pairs, except that a time series or a labelled map gets the whole width."""
    waiting: tuple[Chart, ...] = ()
    for chart in charts:
        if chart.x.format == "date" or chart.labelled or max(map(len, chart.y.categories), default=0) > 24:
            yield Charts((chart,))
        elif len(waiting := (*waiting, chart)) == 2:
            yield Charts(waiting)
            waiting = ()
    if waiting:
        yield Charts(waiting)
