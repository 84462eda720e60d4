"""The terminal's view of the papers' tables beside ours."""

from collections import defaultdict
from statistics import mean

from rich.console import Group, RenderableType

from booksim.report.text.terminal import count, table, text
from booksim.studies.reproduce import CASE, Cell, Papers

_LABELS = {
    "scenario": "Scenario",
    "capacity": "Seats",
    "demand": "Demand",
    "no_purchase": "No purchase",
    "other": "Setting",
}
_POINTS_IN_ONE = 100
"""The papers give gains in percent."""


def reproduction(cells: list[Cell]) -> RenderableType:
    """A table for each of the papers' tables, and how close each method comes."""
    papers = Papers.load().papers
    tables = defaultdict[tuple[str, int], list[Cell]](list)
    for cell in cells:
        tables[cell["paper"], cell["table"]].append(cell)

    parts: list[RenderableType] = []
    closeness = []
    for (paper, number), of_table in tables.items():
        name = papers[paper].title or paper.title()
        parts += [
            text(_title(name, of_table), "bold"),
            text(papers[paper].citation, "dim"),
            _side_by_side(of_table),
            "",
        ]
        closeness += _closeness_rows(f"{name} {number}", of_table)
    run = {cell["paper"] for cell in cells}
    left_out = [name for name in papers if papers[name].only_by_name] if len(run) > 1 else []
    return Group(
        *parts,
        text("Ours against the published figures", "bold"),
        table(["Table", "Method", "Cells", "Lowest", "Mean", "Highest"], closeness, left=2),
        *(text(f"Note: booksim reproduce {name} runs further cases.", "dim") for name in left_out),
    )


def _title(name: str, cells: list[Cell]) -> str:
    first = cells[0]
    title = f"{name}, Table {first['table']}: {first['scenario']}"
    is_simulated = any(cell["controller"] for cell in cells)
    if is_simulated:
        title += f", {count(first['replications'], 'replication')}"
    return title


def _side_by_side(cells: list[Cell]) -> RenderableType:
    """One of the papers' tables, with a column for each setting that varies in it."""
    varied = [key for key in CASE if len({cell[key] for cell in cells}) > 1]
    headers = [*(_LABELS[key] for key in varied), "Method", "Published", "Ours", "95%", "Diff."]
    rows = []
    for cell in cells:
        settings = [_setting(cell[key]) for key in varied]
        rows.append([*settings, cell["method"], *_figures(cell)])
    method_column = len(varied)
    return table(headers, rows, left=method_column + 1, wrap=(method_column,))


def _setting(value: float | str) -> str:
    if isinstance(value, str):
        return value.replace("correlation", "c")  # so that the table fits the terminal
    return f"{value:g}"


def _figures(cell: Cell) -> list[str]:
    """The published figure, ours, our interval and the difference."""
    digits = 2 if cell["kind"] in ("gain", "price") else 0
    ours = f"{cell['ours']:,.{digits}f}"
    interval = ""
    if cell["ours_ci"]:
        _, high = cell["ours_ci"]
        interval = f"±{high - cell['ours']:,.{digits}f}"
    if cell["published"] is None:
        return ["-", ours, interval, ""]
    published = f"{cell['published']:,.{digits}f}"
    if cell["plus_minus"]:
        published += f" ±{cell['plus_minus']:.2f}"
    difference = f"{cell['difference']:+z.2f}" if cell["kind"] == "gain" else f"{cell['difference']:+z.2%}"
    return [published, ours, interval, difference]


def _closeness_rows(table_name: str, cells: list[Cell]) -> list[list[object]]:
    """For each method, the range and the mean of its differences from the paper."""
    by_method = defaultdict[str, list[float]](list)
    for cell in cells:
        if cell["difference"] is None:
            continue
        scale = _POINTS_IN_ONE if cell["kind"] == "gain" else 1
        by_method[cell["method"]].append(cell["difference"] / scale)
    rows: list[list[object]] = []
    for method, differences in by_method.items():
        figures = [f"{figure:+z.2%}" for figure in (min(differences), mean(differences), max(differences))]
        rows.append([table_name, method, len(differences), *figures])
    return rows
