"""Data is written whole, and text for people stays legible and aligned, whatever the stream's encoding."""

import ast
import contextlib
import csv
import io
import json
import re
from pathlib import Path

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from samples import one_flight

import booksim
from booksim.cli.main import execute
from booksim.report.text.events import csv_lines

NAME = "Łódź東京"
ESCAPED = {"ascii": r"\u0141\xf3d\u017a\u6771\u4eac", "cp1252": r"\u0141ód\u017a\u6771\u4eac"}


def printed(encoding, *arguments):
    """The bytes that a command writes to a stream that refuses what it cannot encode."""
    stream = io.TextIOWrapper(io.BytesIO(), encoding=encoding)
    with contextlib.redirect_stdout(stream), contextlib.redirect_stderr(stream):
        execute([str(argument) for argument in arguments])
    stream.flush()
    return stream.buffer.getvalue()


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("encodings")
    data = one_flight(4, 30, name=NAME, segment={"id": NAME})
    (folder / "s.json").write_text(json.dumps(data))
    booksim.compare(data, ["fcfs", "cdlp"], replications=3, out=folder / "run")
    return folder


@pytest.mark.parametrize("encoding", ["ascii", "cp1252", "utf-16"])
def test_data_is_utf_8(folder, encoding):
    for arguments in (
        ["log", folder / "run", "--format", "csv"],
        ["log", folder / "run", "--format", "jsonl"],
        ["log", folder / "run", "--format", "csv", "--diff", "fcfs", "cdlp"],
        ["check", folder / "s.json", "--json"],
        ["generate", "--legs", 8],
    ):
        assert printed(encoding, *arguments).endswith(printed("utf-8", *arguments))
    assert NAME.encode() in printed(encoding, "log", folder / "run", "--format", "csv")
    sweep = ["sweep", folder / "s.json", "-c", "fcfs", "-n", 2, "--set", f"name={NAME},x", "--csv"]
    assert NAME.encode() in printed(encoding, *sweep)


@pytest.mark.parametrize("encoding", ESCAPED)
def test_text_for_people_is_escaped_and_aligned(folder, encoding):
    depth = printed(encoding, "run", folder / "s.json", "-c", "fcfs", "-n", 3).decode(encoding)
    assert ("+/-" if encoding == "ascii" else "±") in depth
    for table in depth.split("\n\n")[1:4]:
        lines = table.splitlines()
        rule = next(at for at, line in enumerate(lines) if set(line) == {"-"})
        assert len(lines[rule - 1]) == len(lines[rule]) == len(lines[rule + 1])
    log = printed(encoding, "log", folder / "run").decode(encoding)
    story = printed(encoding, "log", folder / "run", "--customer", 0).decode(encoding)
    error = printed(encoding, "log", folder / "run", "--leg", NAME).decode(encoding)
    for text in (depth, log, story, error):
        assert ESCAPED[encoding] in text
        assert "?" not in text


@given(st.text("\\x1b5c'=- ,\"\n\r\t\x1b\x00\x7f\x9bŁ", min_size=1))
@example("\\x1b\x1b")
@example("'=1")
def test_csv_has_no_control_characters_and_loses_nothing(name):
    _, line = csv_lines([{"name": name}], ["name"])
    assert not re.search(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", line)
    [[cell]] = csv.reader(io.StringIO(line))
    cell = re.sub(r"\\x([0-9a-f]{2})", lambda match: chr(int(match[1], 16)), cell)  # as docs/reference/runs.md says
    assert re.sub(r"^'(?=[ ']*[-=+@\t\r])", "", cell) == name


def test_a_usage_error_repeats_no_control_characters(cli):
    status, _, err = cli("scenarios", "\x1b]0;x\x07")
    assert (status, "\x1b" in err, "\x07" in err) == (2, False, False)


def test_every_text_file_is_opened_with_an_encoding():
    unnamed = []
    for path in Path(booksim.__file__).parent.rglob("*.py"):
        for call in ast.walk(ast.parse(path.read_bytes())):
            if not isinstance(call, ast.Call):
                continue
            source = ast.unparse(call)
            method = getattr(call.func, "attr", None)
            opens = re.match(r"open\(|.*\.open\((\)|'[rwax+t]+')", source) and "open" in (method, source[:4])
            if (opens or method in ("read_text", "write_text")) and not re.search(r"utf-8|encoding=|'[rwa]b'", source):
                unnamed.append(f"{path.name}: {source}")
    assert unnamed == []
