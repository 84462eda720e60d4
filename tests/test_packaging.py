"""What a wheel holds. The tests run on the checkout, and would not miss anything."""

import tomllib
from pathlib import Path

ROOT = Path(__file__).parents[1]
SETTINGS = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"]


def test_every_package_is_listed():
    folders = {path.parent.relative_to(ROOT) for path in (ROOT / "booksim").rglob("*.py")}
    assert {".".join(folder.parts) for folder in folders} <= set(SETTINGS["packages"])


def test_every_data_file_is_listed():
    for package, folder in SETTINGS["package-dir"].items():
        patterns = SETTINGS["package-data"].get(package, [])
        listed = {path for pattern in patterns for path in (ROOT / folder).glob(pattern)}
        files = {path for path in (ROOT / folder).rglob("*") if path.is_file() and "__pycache__" not in path.parts}
        assert {path for path in files if path.suffix != ".py"} <= listed
