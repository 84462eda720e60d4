"""Replacing a stored run touches only what booksim wrote, wherever it is cut short."""

import itertools
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import booksim
from booksim.running.checkpoint import Checkpoint

RUN = ("run", "three-leg", "-c", "fcfs", "-n", 2)
SWEEP = ("sweep", "three-leg", "-c", "fcfs", "-n", 2, "--logged", 1)
NOTES = ("notes.txt", "mine.parquet", ".hidden", "x.tmp", "events/notes.txt", "events/7-0.parquet", "more/legs.parquet")

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs links and fork")


def contents(folder):
    return {
        path.relative_to(folder).as_posix(): os.readlink(path)
        if path.is_symlink()
        else path.is_dir() or path.read_bytes()
        for path in Path(folder).rglob("*")
    }


def add_notes(folder):
    """Put files, an empty folder and links in `folder`, and return them as `contents` would."""
    folder = Path(folder)
    for name in NOTES:
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(name)
    (folder / "empty").mkdir()
    (folder / "link").symlink_to("more")
    (folder / "broken").symlink_to("nowhere")
    return {name: name.encode() for name in NOTES} | {"empty": True, "more": True, "link": "more", "broken": "nowhere"}


def test_the_users_files_stay_and_stale_logs_go(cli):
    shutil.copytree(Path(__file__).parents[1] / "stored" / "format-1", "run")
    notes = add_notes("run")
    assert cli(*RUN, "--out", "run", "--overwrite", "--report", "run/page.html").status == 0
    assert cli(*RUN, "--out", "run", "--overwrite", "--seed", 2).status == 0
    cli(*RUN, "--out", "fresh")
    assert contents("run").items() >= notes.items()
    assert contents("run").keys() == {*notes, *contents("fresh"), "page.html"}
    assert booksim.open_run("run").seed == 2


def test_a_run_is_saved_over_itself_in_the_current_directory(cli, monkeypatch):
    cli(*RUN, "--out", "run", "--logged", 2)
    monkeypatch.chdir("run")
    notes = add_notes(".")
    booksim.open_run(".").save(".", overwrite=True, logged=1)
    assert sorted(os.listdir("events")) == ["0-0.parquet", "7-0.parquet", "notes.txt"]
    assert cli(*RUN, "--out", ".", "--overwrite", "--seed", 2, "--report", "page.html").status == 0
    assert booksim.open_run(".").seed == 2
    assert contents(".").items() >= notes.items()


def test_a_sweep_loses_its_surplus_cases_but_not_the_notes_in_them(cli):
    cli(*SWEEP, "--capacity", "1,2,3", "--out", "run")
    cli(*RUN, "--out", "run/case-8")
    own_run = contents("run/case-8")
    notes = add_notes("run/case-1")
    assert cli(*SWEEP, "--out", "run", "--overwrite").status == 0
    assert sorted(os.listdir("run")) == ["case-0", "case-1", "case-8", "manifest.json", "sweep.parquet"]
    assert contents("run/case-1") == notes | {"events": True}
    assert cli(*RUN, "--out", "run", "--overwrite").status == 0
    assert not {"case-0", "sweep.parquet"} & set(os.listdir("run"))
    assert cli(*SWEEP, "--capacity", "1,2", "--out", "run", "--overwrite").status == 0
    assert booksim.open_run("run/case-1").controllers == ["fcfs"]
    assert contents("run/case-1").items() >= notes.items()
    assert contents("run/case-8") == own_run


@pytest.mark.parametrize("name", ["events/0-1.parquet", "legs.parquet", "events"])
def test_something_of_the_users_under_a_needed_name_stops_the_replacement(cli, tmp_path, name):
    cli(*RUN, "--out", "run")
    path = tmp_path / "run" / name
    if path.exists():
        path.symlink_to(path.rename(tmp_path / "moved"))
    else:
        path.write_text("mine")
    before = contents(tmp_path)
    command = (*RUN, "--out", "run", "--overwrite", "--logged", 2)
    status, _, err = cli(*command)
    assert (status, name in err) == (2, True)
    assert contents(tmp_path).items() >= before.items()
    path.unlink()
    assert cli(*command, "--resume").status == 0


def test_a_journal_from_elsewhere_names_nothing_outside_the_run(cli, tmp_path):
    cli(*RUN, "--out", "run")
    (tmp_path / "legs.parquet").write_text("mine")
    (tmp_path / "run/.booksim-storing").mkdir()
    (tmp_path / "run/.booksim-storing/journal.json").write_text(json.dumps(["../legs.parquet"]))
    assert cli(*RUN, "--out", "run", "--overwrite").status == 0
    assert (tmp_path / "legs.parquet").read_text() == "mine"


def save_and_die(result, folder, step):
    """Save in a process that is killed before its `step`th change to the disk. Return whether it was."""
    if (child := os.fork()) == 0:
        changes = itertools.count()

        def watch(event, _):
            if event in ("os.rename", "os.remove", "os.rmdir", "os.mkdir") and next(changes) == step:
                os._exit(9)

        try:
            sys.addaudithook(watch)
            result.save(folder, overwrite=True)
        finally:
            os._exit(0)
    return os.waitpid(child, 0)[1] != 0


def test_a_kill_at_any_step_loses_nothing_and_mixes_no_runs(tmp_path, monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda _: None)  # slow, and only a power cut needs it
    booksim.compare("three-leg", ["fcfs", "fcfs"], replications=2, out=tmp_path / "old")
    notes = add_notes(tmp_path / "old")
    new = booksim.run("three-leg", "fcfs", replications=2, seed=2, out=tmp_path / "new")
    whole = [contents(tmp_path / "old"), contents(tmp_path / "new") | notes]
    for step in itertools.count():
        folder = shutil.copytree(tmp_path / "old", tmp_path / str(step), symlinks=True)
        killed = save_and_die(new, folder, step)
        left = {name: value for name, value in contents(folder).items() if not name.startswith(".booksim")}
        assert left.items() >= notes.items()
        assert "manifest.json" not in left or left in whole
        new.save(folder, overwrite=True)
        assert contents(folder) == whole[1]
        if not killed:
            break
    assert step > 20


def interrupt_at(case):
    def progress(what, done, total):
        if what.startswith(f"Case {case} ") and done == total:
            raise KeyboardInterrupt

    return progress


@pytest.mark.parametrize("flag", ["--resume", "--overwrite"])
def test_notes_in_an_unfinished_sweep_stay(cli, flag):
    with pytest.raises(KeyboardInterrupt):
        booksim.sweep("three-leg", "fcfs", capacity="1,2", replications=2, out="run", progress=interrupt_at(2))
    places = ("run.partial", "run.partial/case-0", "run.partial/case-1.partial")
    notes = {f"{place}/{name}": value for place in places for name, value in add_notes(place).items()}
    status, _, err = cli(*SWEEP, "--capacity", "1,2", "--out", "run", flag)
    assert (status, "run.partial is kept" in err) == (0, True)
    left = {name: value for name, value in contents(".").items() if name.startswith("run.partial/")}
    assert left.items() >= notes.items()
    assert all(left[name] is True for name in left.keys() - notes.keys())
    assert not list(Path("run").rglob("notes.txt"))
    assert cli(*SWEEP, "--capacity", "1,2", "--out", "run", "--overwrite").status == 0


@pytest.mark.parametrize("name", ["study.json", "progress.npz", "run.lock"])
def test_a_folder_that_only_looks_like_a_checkpoint_is_left_alone(cli, tmp_path, name):
    (tmp_path / "run.partial").mkdir()
    (tmp_path / "run.partial" / name).write_text("{}")
    assert cli(*RUN, "--out", "run", "--overwrite").status == 2
    assert contents("run.partial") == {name: b"{}"}


def test_two_processes_cannot_work_on_one_run(tmp_path):
    held = Checkpoint(tmp_path / "run", {"booksim_version": "0"}, resume=False, overwrite=False)
    command = [sys.executable, "-m", "booksim", *map(str, RUN), "--out", tmp_path / "run", "--overwrite"]
    second = subprocess.run(command, capture_output=True, text=True, check=False)
    held.release()
    assert (second.returncode, "another booksim is working here" in second.stderr) == (2, True)


def test_a_replaced_file_keeps_its_link_and_mode_and_a_pipe_is_not_replaced(cli, tmp_path):
    (tmp_path / "real.yaml").write_text("old")
    (tmp_path / "real.yaml").chmod(0o600)
    (tmp_path / "link.yaml").symlink_to("real.yaml")
    assert cli("init", "link.yaml", "--overwrite").status == 0
    assert (tmp_path / "link.yaml").is_symlink()
    assert "legs:" in (tmp_path / "real.yaml").read_text()
    assert (tmp_path / "real.yaml").stat().st_mode & 0o777 == 0o600
    os.mkfifo("pipe.yaml")
    assert cli("init", "pipe.yaml", "--overwrite").status == cli(*RUN, "--report", "pipe.yaml").status == 2


def test_tables_are_replaced_all_or_none(cli, tmp_path):
    cli("generate", "--legs", 8, "--out", "airline")
    last = max((tmp_path / "airline").glob("*.csv"))
    last.unlink()
    last.mkdir()
    before = contents("airline")
    assert cli("generate", "--legs", 12, "--out", "airline", "--overwrite").status == 2
    assert contents("airline") == before
