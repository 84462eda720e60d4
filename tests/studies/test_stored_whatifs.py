"""What-ifs that are stored, resumed and read from their logs."""

import csv
import io
import json
import os

import pytest
from samples import shuttle

import booksim

STUDY = {"scenario": shuttle(flights=2, seats=60), "controllers": "fcfs", "drop": "legs.F1", "replications": 10}

pytestmark = pytest.mark.filterwarnings("ignore::booksim.InputWarning")


def with_new_market(data):
    trip = {"from": "P", "to": "Q"}
    rows = {"legs": trip | {"id": "new"}, "fares": trip, "demand": trip}
    return {key: [*data[key], data[key][0] | row] for key, row in rows.items()}


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    base = STUDY["scenario"]
    cases = {"opened": with_new_market(base), "busy": {"demand": [base["demand"][0] | {"demand": 200}]}}
    folder = tmp_path_factory.mktemp("whatifs") / "run"
    return booksim.whatif(**STUDY, cases=cases, out=folder), folder


def test_a_stored_whatif_opens_whole(stored, cli):
    whatif, folder = stored
    opened = booksim.open_whatif(folder)
    assert opened.to_json() == whatif.to_json()
    assert opened.case("opened").events(replication=3).equals(whatif.case(2).events(replication=3))
    assert list(opened.figure("legs", "opened").data[2].x) == pytest.approx([opened.summary["revenue_change"][2]])
    assert cli("report", folder).status == 0
    with pytest.raises(booksim.InputError, match="case-0"):
        booksim.open_run(folder)


@pytest.mark.parametrize("step", ["Case 2 of 2: simulating", "Case 2 of 2: storing"])
def test_an_interrupted_whatif_resumes_without_playing_anything_twice(tmp_path, step):
    def stop(what, done, total):
        if what == step and total != STUDY["replications"]:  # so not in the first round
            raise KeyboardInterrupt

    study = STUDY | {"precision": "1%", "out": tmp_path / "run"}
    with pytest.raises(KeyboardInterrupt):
        booksim.whatif(**study, progress=stop)
    with pytest.raises(booksim.InputError, match="cannot resume"):
        booksim.whatif(**study, fares=1.1, resume=True)
    counts = []
    resumed = booksim.whatif(**study, resume=True, progress=lambda what, done, _: counts.append((what, done)))
    assert min(done for what, done in counts if what.endswith("simulating")) == STUDY["replications"]
    assert resumed.to_json() == booksim.whatif(**STUDY, precision="1%", workers=2).to_json()
    assert booksim.whatif(**study, resume=True).to_json() == resumed.to_json()
    assert os.listdir(tmp_path) == ["run"]


def test_overwriting_removes_surplus_cases_and_keeps_the_users_files(tmp_path):
    booksim.whatif(**STUDY, cases=[shuttle()], out=tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    with pytest.raises(booksim.InputError, match="--overwrite"):
        booksim.whatif(**STUDY, out=tmp_path)
    booksim.whatif(**STUDY, out=tmp_path, overwrite=True)
    assert sorted(os.listdir(tmp_path)) == ["case-0", "case-1", "manifest.json", "notes.txt"]


@pytest.mark.parametrize(("case", "number"), [("drop legs.F1", 1), ("case-1", 1), ("2", 2)])
def test_the_differences_between_cases_add_up_to_the_replications_gain(stored, cli, case, number):
    whatif, folder = stored
    lines = cli("log", folder, "--diff", "base", case, "-r", 4, "--format", "jsonl").out.splitlines()
    gain = whatif.case(number).revenues("fcfs")[4] - whatif.case(0).revenues("fcfs")[4]
    assert gain != 0
    assert sum(json.loads(line)["gap"] for line in lines) == gain


def test_a_customer_has_a_story_in_each_case(stored, cli):
    whatif, folder = stored
    story = cli("log", folder, "--customer", 3).out
    assert [line.strip("= ") for line in story.splitlines() if line.startswith("==")] == whatif.names
    assert story.count("another person") == 1
    newcomer = whatif.case("base").replications["customers"][0]
    assert cli("log", folder, "--customer", newcomer).out.count("does not come") == 2


def test_a_filter_may_name_what_only_some_cases_have(stored, cli):
    _, folder = stored
    rows = csv.DictReader(io.StringIO(cli("log", folder, "--leg", "F1", "--format", "csv").out))
    assert {row["case"] for row in rows} == {"base", "opened", "busy"}
    assert cli("log", folder, "--market", "P-Q").out.startswith("opened: fcfs, replication 0")
    assert cli("log", folder, "--market", "P-Q", "--case", "base").out.strip() == "No event matches."


@pytest.mark.parametrize(
    ("flags", "words"),
    [
        (["--diff", "base", "busy"], "differ in demand"),
        (["--diff", "base", "opend"], "Did you mean 'opened'"),
        (["--diff", "0", "1", "--event", "booking"], "--event"),
        (["--leg", "F7"], "no leg 'F7'"),
        (["--customer", 9999], "no customer 9999"),
        (["--customer", 1, "-r", 10], "no replication 10"),
    ],
)
def test_a_bad_question_of_the_log_is_refused(stored, cli, flags, words):
    status, out, err = cli("log", stored[1], *flags)
    assert (status, out) == (2, "")
    assert words in err
