"""Run the manual's examples. As a script, it rewrites the outputs that the pages show: `make docs`.

    python docs/tools/examples.py [PAGE ...]

A page's code blocks run from top to bottom in one empty folder. What happens to a block depends on its language:

- `console`: lines that start with `$ booksim`, each followed by its standard output. A command may end in
  `| head -n N` or `| tail -n N`.
- `sh`: booksim commands whose output is not shown.
- `python`: code to run. A `text` block right after it shows what it prints.
- Any language, with the first line `# file: NAME`: saved under that name.
- Anything else, such as `bash`: left alone.
"""

import contextlib
import io
import math
import re
import shlex
import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

from booksim.cli.main import execute

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", ROOT / "benchmarks" / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

BLOCK = re.compile(
    r"^```(?P<language>\w+)\n(?P<code>.*?)^```\n(?:\n```text\n(?P<printed>.*?)^```\n)?", re.MULTILINE | re.DOTALL
)
RUNNABLE = ("console", "sh", "python")
PROMPT = "$ "
CUT = re.compile(r" \| (?P<end>head|tail) -n (?P<lines>\d+)$")

NUMBER = re.compile(r"(±?[-+]?\d+(?:,\d{3})*(?:\.\d+)?)")
# Another platform or solver release may break a tie another way, which moves a mean and its interval a little.
RELATIVE_TOLERANCE = 0.001
LAST_DIGIT_TOLERANCE = 2


class ExampleError(Exception):
    """An example failed."""


def has_examples(page: Path) -> bool:
    """Whether the page has anything to run."""
    return any(block["language"] in RUNNABLE for block in BLOCK.finditer(page.read_text(encoding="utf-8")))


def with_real_outputs(text: str) -> str:
    """Run a page's examples, and return its text with the outputs that they gave."""
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        return BLOCK.sub(_run_block, text)


def agree(shown: str, real: str) -> bool:
    """Whether two texts have the same words and nearly the same numbers, whatever the widths of their columns."""
    shown_parts = _words_and_numbers(shown)
    real_parts = _words_and_numbers(real)
    if shown_parts[::2] != real_parts[::2]:
        return False
    return all(map(_close, shown_parts[1::2], real_parts[1::2]))


def _words_and_numbers(text: str) -> list[str]:
    """Words and numbers in turn, starting with words."""
    return NUMBER.split(re.sub(r"[\s─]+", " ", text))


def _close(shown: str, real: str) -> bool:
    decimals = len(shown.partition(".")[2])
    is_estimate = decimals > 0 or shown.startswith("±")
    slack = LAST_DIGIT_TOLERANCE * 10.0**-decimals if is_estimate else 0.0
    return math.isclose(_value(shown), _value(real), rel_tol=RELATIVE_TOLERANCE, abs_tol=slack)


def _value(number: str) -> float:
    return float(number.removeprefix("±").replace(",", ""))


def _run_block(block: re.Match[str]) -> str:
    language = block["language"]
    code = block["code"]
    if named := re.match(r"# file: (\S+)\n", code):
        is_table = named[1].endswith(".csv")  # which has no comments
        Path(named[1]).write_text(code[named.end() :] if is_table else code, encoding="utf-8")
    elif language == "sh":
        for command in code.splitlines():
            _run_command(command)
    elif language == "console":
        commands = [line.removeprefix(PROMPT) for line in code.splitlines() if line.startswith(PROMPT)]
        transcript = "".join(f"{PROMPT}{command}\n{_run_command(command)}" for command in commands)
        return f"```console\n{transcript}```\n"
    elif language == "python":
        printed = _printed_by(lambda: exec(code, {"__name__": "example"}))
        if block["printed"] is not None:
            return f"```python\n{code}```\n\n```text\n{printed}```\n"
    return block[0]


def _run_command(command: str) -> str:
    program, *arguments = shlex.split(CUT.sub("", command), comments=True)
    if program != "booksim":
        raise ExampleError(f"{command}: only booksim is run. Put other commands in a bash block.")

    def run() -> None:
        with contextlib.redirect_stderr(io.StringIO()) as messages:
            status = execute(arguments)
        if status != 0:
            raise ExampleError(f"{command}: exit status {status}\n{messages.getvalue()}")

    lines = _printed_by(run).splitlines(keepends=True)
    if cut := CUT.search(command):
        kept = int(cut["lines"])
        lines = lines[:kept] if cut["end"] == "head" else lines[-kept:]
    return "".join(lines)


def _printed_by(action: Callable[[], None]) -> str:
    stream = io.TextIOWrapper(io.BytesIO(), encoding="utf-8")
    with contextlib.redirect_stdout(stream):
        action()
    stream.seek(0)
    return "".join(f"{line.rstrip()}\n" for line in stream)


def main() -> None:
    """Rewrite the outputs in the pages named, or in all."""
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        shown = page.read_text(encoding="utf-8")
        real = with_real_outputs(shown)
        if real != shown:
            page.write_text(real, encoding="utf-8")
            print(f"Rewrote {page}. Check that its words still fit its outputs.")


if __name__ == "__main__":
    main()
