import pytest
from rich.console import Console

from interfaces.terminal import FigureTable

FIGURES = "2,058.96412", "184.09176", "1.8655", "1349", "2026-02-05T02:35:30Z", "0.00"


@pytest.mark.parametrize("width", [72, 80, 86, 120])
def test_a_figure_is_never_split_across_lines(width):
    table = FigureTable(["law"], ["Δv m/s", "bound m/s", "fuel kg", "burns", "arrives", "error m"])
    table.add_row("schaub-alfriend", *FIGURES)
    console = Console(width=width)
    with console.capture() as captured:
        console.print(table)
    assert set(FIGURES) <= set(captured.get().split())
    assert max(map(len, captured.get().splitlines())) <= width
