"""The examples in the README and docs/ run, and their links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest

from booksim.model.schema import parts
from booksim.model.schema.scenario import Scenario
from booksim.readers.airline import parts as airline_parts

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page):
    return re.findall(r"^```(sh|python|yaml)\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda page: page.name)
def test_examples_run(cli, page):
    for language, code in blocks(page):
        if named := re.match(r"# file: (\S+)", code):
            Path(named[1]).write_text(code, encoding="utf-8")
        elif language == "python":
            exec(code, {"__name__": "example"})
        else:
            for line in code.splitlines():
                program, *arguments = shlex.split(line, comments=True)
                outcome = cli(*arguments)
                assert (program, outcome.status) == ("booksim", 0), f"{line}\n{outcome.err}"


def test_the_readme_shows_real_output(cli):
    def revenues(text):
        return {name: float(value.replace(",", "")) for name, value in re.findall(r"(?m)^(\S+) +([\d,]+) +±", text)}

    shown = revenues((ROOT / "README.md").read_text(encoding="utf-8"))
    assert len(shown) == 5
    assert revenues(cli("compare", "parallel-flights").out) == pytest.approx(shown, rel=0.001)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8")):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in [
            re.sub(r"[^\w]+", "-", title.lower())
            for title in re.findall(r"(?m)^#+ (.*)", target.read_text(encoding="utf-8"))
        ]


def test_every_key_is_documented():
    text = "".join((ROOT / "docs" / name).read_text(encoding="utf-8") for name in ("scenarios.md", "airline.md"))
    models = (Scenario, parts.Leg, parts.Product, parts.Segment, parts.Uncertainty, parts.Overbooking)
    for model in (*models, airline_parts.Airline, airline_parts.Connections, airline_parts.CustomerType):
        assert [name for name, field in model.model_fields.items() if f"`{field.alias or name}`" not in text] == []
