"""Print pip constraints that hold each run-time dependency at the lowest version that pyproject.toml allows."""

import re
import tomllib
from pathlib import Path

with (Path(__file__).parent.parent / "pyproject.toml").open("rb") as file:
    project = tomllib.load(file)["project"]

for requirement in (*project["dependencies"], *project["optional-dependencies"]["cluster"]):
    if floor := re.match(r"([\w.-]+)(?:\[.*\])?\s*>=\s*([\w.]+)", requirement):
        print(f"{floor[1]}=={floor[2]}")
