"""The terminal and the tables that the commands of both sides print."""

from collections.abc import Sequence

from rich import box
from rich.console import Console, ConsoleOptions, RenderResult
from rich.table import Table

_PIPE_WIDTH = 120


def plain_console() -> Console:
    """With no markup, so that a name that a user chose stays text."""
    console = Console(markup=False, emoji=False, highlight=False)
    if not console.is_terminal:
        console.width = _PIPE_WIDTH
    return console


class FigureTable(Table):
    """Columns of words, then of figures. If it is too wide, words wrap and figures do not."""

    def __init__(self, words: Sequence[str], figures: Sequence[str], title: str = "") -> None:
        super().__init__(
            title=title,
            title_justify="left",
            caption_justify="left",
            box=box.SIMPLE_HEAD,
            show_edge=False,
            pad_edge=False,
            collapse_padding=True,
        )
        for header in words:
            self.add_column(header, overflow="fold")
        for header in figures:
            self.add_column(header, justify="right", overflow="fold")
        self._figure_columns = self.columns[len(words) :]

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        if console.measure(self, options=options).maximum >= options.max_width:
            for column in self._figure_columns:
                cells = column.header, *column.cells
                column.width = max(console.measure(cell).minimum for cell in cells)
        return super().__rich_console__(console, options)
