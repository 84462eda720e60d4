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


def _row(cell: Cell) -> list[str]:
    digits = 2 if cell["kind"] in ("gain", "price") else 0
    interval = f"±{cell['ours_ci'][1] - cell['ours']:,.{digits}f}" if cell["ours_ci"] else ""
    published = f"{cell['published']:,.{digits}f}" + (f" ±{cell['plus_minus']:.2f}" if cell["plus_minus"] else "")
    difference = f"{cell['difference']:+z.2f}" if cell["kind"] == "gain" else f"{cell['difference']:+z.2%}"
    return [cell["method"], published, f"{cell['ours']:,.{digits}f}", interval, difference]


def reproduction(cells: list[Cell]) -> RenderableType:
    """A table for each of the papers' tables, and how close each method comes."""
    tables, papers, parts = defaultdict[tuple[str, int], list[Cell]](list), Papers.load().papers, list[RenderableType]()
    for cell in cells:
        tables[cell["paper"], cell["table"]].append(cell)
    closeness = []
    for (paper, number), own in tables.items():
        varied = [key for key in CASE if len({cell[key] for cell in own}) > 1]
        rows = [
            [
                *(
                    f"{cell[key]:g}" if isinstance(cell[key], float) else cell[key].replace("correlation", "c")
                    for key in varied
                ),
                *_row(cell),
            ]
            for cell in own
        ]
        headers = [*(_LABELS[key] for key in varied), "Method", "Published", "Ours", "95%", "Diff."]
        runs = f", {count(own[0]['replications'], 'replication')}" if any(cell["controller"] for cell in own) else ""
        parts += [
            text(f"{paper.title()}, Table {number}: {own[0]['scenario']}{runs}", "bold"),
            text(papers[paper].citation, "dim"),
        ]
        parts += [table(headers, rows, left=len(varied) + 1, wrap=(len(varied),)), ""]
        for method in dict.fromkeys(cell["method"] for cell in own):
            gaps = [
                cell["difference"] / (100 if cell["kind"] == "gain" else 1) for cell in own if cell["method"] == method
            ]
            closeness.append(
                [
                    f"{paper.title()} {number}",
                    method,
                    len(gaps),
                    *(f"{gap:+z.2%}" for gap in (min(gaps), mean(gaps), max(gaps))),
                ]
            )
    return Group(
        *parts,
        text("Ours against the published figures", "bold"),
        table(["Table", "Method", "Cells", "Lowest", "Mean", "Highest"], closeness, left=2),
    )
