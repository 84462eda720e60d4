"""The manual's examples give the outputs that it shows, and what it links to or names exists."""

import ast
import difflib
import re
from importlib.metadata import entry_points

import pytest
from examples import BLOCK, PAGES, ROOT, ExampleError, agree, has_examples, with_real_outputs

from booksim.model.schema import parts
from booksim.model.schema.scenario import Scenario
from booksim.readers.airline import parts as airline_parts

DOCS = ROOT / "docs"
RULES_PAGE = DOCS / "reference" / "rules.md"
"""Its example is run in control/test_rule_checks.py, where another rule has compiled most of what it needs."""
LINK = re.compile(r"\]\(([^)#]*)#?([^)]*)\)")


def read(page):
    return page.read_text(encoding="utf-8")


def prose(page):
    return BLOCK.sub("", read(page))


def name_of(page):
    return page.relative_to(ROOT).as_posix()


@pytest.mark.parametrize("page", [page for page in PAGES if has_examples(page) and page != RULES_PAGE], ids=name_of)
def test_examples_give_the_outputs_shown(page):
    shown = read(page)
    real = with_real_outputs(shown)
    changes = "\n".join(difflib.unified_diff(shown.splitlines(), real.splitlines(), "shown", "real", lineterm=""))
    assert agree(shown, real), f"If the change is meant, run `make docs`.\n{changes}"


@pytest.mark.parametrize(
    ("real", "agrees"),
    [
        ("──────\ndcomp    77,510   ±284  +3.09%  seed 1", True),
        ("───\ndcomp 77,906 ±283 +3.08% seed 1", False),
        ("───\ndcomp 77,506 ±283 -3.08% seed 1", False),
        ("───\ndcomp 77,506 ±283 +3.08% seed 2", False),
        ("───\ncdlp 77,506 ±283 +3.08% seed 1", False),
        ("───\ndcomp 77,506 ±283 +3.08% seed 1 5", False),
    ],
)
def test_outputs_may_differ_only_in_spacing_and_last_digits(real, agrees):
    assert agree("───\ndcomp 77,506 ±283 +3.08% seed 1", real) == agrees


def test_an_output_is_replaced_and_a_failing_command_is_reported():
    assert with_real_outputs("```python\nprint(6 * 7)\n```\n\n```text\n41\n```\n").endswith("```text\n42\n```\n")
    with pytest.raises(ExampleError, match="exit status 2"):
        with_real_outputs("```console\n$ booksim check missing.yaml\n```\n")


@pytest.mark.parametrize("page", PAGES, ids=name_of)
def test_links_lead_somewhere(page):
    for path, anchor in LINK.findall(prose(page)):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"(?m)^#+ (.*)", prose(target))
            assert anchor in [re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles]


def test_the_index_lists_every_page():
    index = DOCS / "README.md"
    assert set(DOCS.rglob("*.md")) - {DOCS / path for path, _ in LINK.findall(read(index))} == {index}


def test_pages_named_in_the_source_exist():
    sources = [path for folder in ("booksim", "controls", "benchmarks") for path in (ROOT / folder).rglob("*.py")]
    named = {name for path in sources for name in re.findall(r"docs/[\w/-]+\.md", read(path))}
    assert named
    assert [name for name in named if not (ROOT / name).exists()] == []


def names_defined_in(path):
    tree = ast.parse(read(path))
    names = {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef | ast.ClassDef)}
    return names | {
        node.id for node in ast.walk(tree) if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)
    }


@pytest.mark.parametrize("page", sorted((DOCS / "maintainers").glob("*.md")), ids=name_of)
def test_the_code_that_maintainers_pages_name_exists(page):
    """They write a place as `folder/file.py`, or `folder/file.py::name`, from the root or from booksim/."""
    places = re.findall(r"`([\w.]+/[\w./]*)(?:::([\w.]+))?`", prose(page))
    assert places
    for path, name in places:
        found = [folder / path for folder in (ROOT, ROOT / "booksim") if (folder / path).exists()]
        assert found, path
        if name:
            assert set(name.split(".")) <= names_defined_in(found[0]), f"{path}::{name}"


def test_every_key_is_documented():
    text = "".join(read(DOCS / "reference" / f"{page}.md") for page in ("scenarios", "tables", "timetables"))
    models = (Scenario, parts.Leg, parts.Product, parts.Segment, parts.Uncertainty, parts.Overbooking)
    for model in (*models, airline_parts.Airline, airline_parts.Connections, airline_parts.CustomerType):
        assert [name for name, field in model.model_fields.items() if f"`{field.alias or name}`" not in text] == []


def test_every_controller_is_described():
    points = entry_points(group="booksim.controllers")
    built_in = {point.name for point in points if point.module.startswith("booksim_controls.")}
    assert set(re.findall(r"(?m)^### `(.+)`$", read(DOCS / "reference" / "controllers.md"))) == built_in
