"""A stored run opens whole, is not replaced unasked, and says when it is damaged."""

import pandas as pd
import pytest

import booksim
from booksim.storage.tables import TABLES


def test_a_stored_run_opens_whole(stored_run):
    result, folder = stored_run
    again = booksim.open_run(folder)
    assert {path.suffix for path in folder.rglob("*.*")} == {".json", ".parquet"}
    assert (again.scenario, again.to_json()) == (result.scenario, result.to_json())
    for name in TABLES:
        pd.testing.assert_frame_equal(again.table(name), result.table(name))
    for replication in (0, 5):
        pd.testing.assert_frame_equal(again.events(None, replication), result.events(None, replication))


def test_nothing_is_overwritten_unasked(cli, tmp_path):
    command = ("run", "three-leg", "-n", 2, "--out")
    assert cli(*command, "run").status == 0
    assert cli(*command, "run", "--seed", 2).status == 2
    assert booksim.open_run("run").seed == 1
    assert cli(*command, "run", "--seed", 2, "--overwrite").status == 0
    assert booksim.open_run("run").seed == 2
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine" / "notes.txt").write_text("keep")
    assert cli(*command, "mine", "--overwrite").status == cli(*command, "mine/notes.txt/x").status == 2
    assert cli("report", "run", "--out", "mine/notes.txt").status == 2
    assert sorted(path.name for path in tmp_path.iterdir()) == ["mine", "run"]
    assert (tmp_path / "mine" / "notes.txt").read_text() == "keep"


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("manifest.json", "{", "damaged"),
        ("manifest.json", '{"format": 9}', "Upgrade"),
        ("legs.parquet", "", "damaged"),
        ("events/0-0.parquet", "x", "Delete the file"),
    ],
)
def test_a_damaged_run_is_bad_input(cli, tmp_path, name, content, words):
    cli("run", "three-leg", "-n", 2, "--out", "run")
    (tmp_path / "run" / name).write_text(content)
    status, _, err = cli("log", "run")
    assert (status, name in err, words in err) == (2, True, True)
