"""Scenario files: what must be read alike, and what must be refused with its place and a mend."""

import codecs
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from samples import random_scenario

import booksim
from booksim.readers.bundled import bundled_scenarios
from booksim.readers.document import MAX_SCENARIO_BYTES

GOOD = """\
format: 1
name: Zürich
horizon: 100
arrivals: per-period
legs:
  - {id: 0012, from: NAN, to: NO, capacity: 30, departs: 08:00}
  - {id: 1e3, from: NO, to: Zürich, capacity: 50}
products:
  - {id: P1, legs: [0012], class: N, fare: 400}
  - {id: P2, legs: [0012, 1e3], class: Y, fare: 800}
segments:
  - id: true
    rate: 0.3
    choice: {model: mnl, weights: {P1: 10, P2: 4}, no_purchase: 0}
  - id: bargain
    rate: 0.15
    choice: {model: list, order: [P1, P2], stay: [0.8]}
controllers: [dcomp:beta=0.5]
"""


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_ids_stay_text_in_any_encoding(tmp_path, encoding, line_end):
    (tmp_path / "s.yaml").write_bytes(GOOD.replace("\n", line_end).encode(encoding))
    scenario = booksim.load_scenario(tmp_path / "s.yaml")
    assert [(leg.id, leg.origin, leg.destination) for leg in scenario.legs] == [
        ("0012", "NAN", "NO"),
        ("1e3", "NO", "Zürich"),
    ]
    assert scenario.legs[0].departs == "08:00"
    assert scenario.products[0].fare_class == "N"
    assert scenario.segments[0].id == "true"


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("legs: [0012]", "legs: [012]", 9, "unknown leg '012'. Did you mean '0012'"),
        ("P2: 4", "P22: 4", 14, "Did you mean 'P2'"),
        ("id: P2", "id: P1", 10, "'P1' is repeated"),
        ("order: [P1, P2]", "order: [P1, P1]", 17, "'P1' is repeated"),
        ("rate: 0.3\n", "rate: 0.3\n    rate: 0.2\n", 14, "key 'rate' is repeated"),
        ("P2: 4", "P1: 4", 14, "key 'P1' is repeated"),
        ("capacity: 50", "capcity: 50", 7, "Did you mean 'capacity'"),
        ("segments:", "segmnts:", 11, "Did you mean 'segments'"),
        ("no_purchase: 0", "nopurchase: 0", 14, "Did you mean 'no_purchase'"),
        ("model: list", "model: lists", 17, "Did you mean 'list'"),
        ("dcomp:beta", "dcmp:beta", 18, "Did you mean 'dcomp'"),
        ("[0012, 1e3]", "[1e3, 0012]", 10, "don't connect"),
        ("fare: 400", "fare: -400", 9, "at least 0"),
        ("fare: 400", "fare: .nan", 9, "a number"),
        ("fare: 400", "fare: inf", 9, "finite"),
        ("fare: 400", "fare: 1,400", 9, "a comma has split a number"),
        ("no_purchase: 0", "no_purchase: -1", 14, "0 or more"),
        ("capacity: 30", "capacity: 30.5", 6, "whole number"),
        ("rate: 0.3", "rate: 0.9", 4, "at most 1"),
        ("rate: 0.3", "rate: 0.3\n    demand: 4", 12, "either 'rate'"),
        ("stay: [0.8]", "stay: [0.8, 0.5]", 17, "needs 1"),
        ("stay: [0.8]", "stay: [1.8]", 17, "at most 1"),
        ("horizon: 100", "horizon: 10.5", 3, "whole number of periods"),
        ("format: 1", "format: 2", 1, "upgrade"),
        ("    rate: 0.3", "\trate: 0.3", 13, "tabs"),
        ("name: Zürich", "name: !!python/object/apply:os.getcwd []", 2, "plain data"),
        ("arrivals: per-period", "curves: {a: " + "[" * 50 + "]" * 50 + "}", 4, "40 levels"),
        ("arrivals: per-period", "forecast: 1e9", 12, "limit of 20,000,000"),
    ],
)
def test_bad_input_names_the_file_the_line_and_the_mend(cli, tmp_path, old, new, line, words):
    (tmp_path / "bad.yaml").write_text(GOOD.replace(old, new), encoding="utf-8")
    status, out, err = cli("check", "bad.yaml")
    assert (status, out) == (2, "")
    assert f"bad.yaml, line {line}:" in err
    assert words in err


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["run", "missing.yaml"], "missing.yaml: no such file"),
        (["run", "paralel-flights"], "Did you mean 'parallel-flights'"),
        (["run", "."], "cannot be read"),
        (["run", "three-leg", "-c", "dcomp:bta=1"], "Did you mean 'beta'"),
        (["run", "three-leg", "-c", "dcomp:beta=2"], "less than or equal to 1"),
        (["run", "three-leg", "-c", "dcomp:beta=nan"], "beta"),
        (["run", "three-leg", "-c", "dcomp:0.5"], "key=value"),
        (["run", "three-leg", "-c", "backup:mode=fast"], "'dynamic'"),
        (["run", "three-leg", "-c", "cdlp:beliefs=parallel-flights"], "horizon"),
        (["run", "three-leg", "-c", "fcfs:overbook=auto"], "denied_cost"),
        (["run", "three-leg", "-n", "0"], "replications"),
        (["run", "three-leg", "-n", "many"], "--replications"),
        (["run", "three-leg", "--seed", "-1"], "seed"),
        (["run", "three-leg", "--capacity", "nan"], "capacity"),
        (["run", "three-leg", "--engine", "simpi"], "Did you mean 'simpy'"),
        (["run", "three-leg", "--precision", "5"], "0.1%"),
        (["run", "three-leg", "--resume"], "--out"),
        (["plan", "three-leg", "--set", "legs.L9.capacity=1"], "no entry 'L9'"),
        (["plan", "parallel-flights", "--demand", "3"], "at most 1"),
        (["log", "nowhere"], "no stored run"),
        (["generate", "--legs", "1"], "legs must be"),
    ],
)
def test_bad_arguments_exit_2(cli, arguments, words):
    status, out, err = cli(*arguments)
    assert (status, out) == (2, "")
    assert words in err


def test_json_is_read_and_its_faults_have_lines(tmp_path):
    data = random_scenario(1)
    path = tmp_path / "s.json"
    text = json.dumps(data, indent="\t")
    path.write_bytes(codecs.BOM_UTF8 + text.encode())
    assert booksim.load_scenario(path) == booksim.load_scenario(data)
    for fault, words in (
        ('"horizon": true', "expected a number"),
        ('"horizon": NaN', "finite"),
        ('"name": "x"', "repeated"),
        ('"horizon" 4', "JSON"),
    ):
        path.write_text(text.replace('"horizon": 40', fault))
        with pytest.raises(booksim.InputError, match=f"line 3: .*{words}"):
            booksim.load_scenario(path)


def test_aliases_work_until_they_explode(tmp_path):
    path = tmp_path / "s.yaml"
    path.write_text(
        GOOD.replace("- {id: P1", "- &first {id: P1").replace("segments:", "  - {<<: *first, id: P3}\nsegments:"),
        encoding="utf-8",
    )
    assert booksim.load_scenario(path).products[2].fare == 400
    lines = ["a0: &a0 [x, x]"]
    for level in range(1, 13):
        nine_of_the_last = ", ".join([f"*a{level - 1}"] * 9)
        lines.append(f"a{level}: &a{level} [{nine_of_the_last}]")
    path.write_text("\n".join(lines))
    with pytest.raises(booksim.InputError, match="aliases expand past the limit"):
        booksim.load_scenario(path)


def test_a_huge_file_is_refused_unread(tmp_path):
    with (tmp_path / "s.yaml").open("wb") as file:
        file.truncate(MAX_SCENARIO_BYTES + 1)
    with pytest.raises(booksim.InputError, match="limit of 50 MB"):
        booksim.load_scenario(tmp_path / "s.yaml")


@settings(max_examples=300)
@given(st.integers(0, len(GOOD) - 1), st.integers(0, 12), st.text("{}[]:,-#&*!|'\" \n\t0a.\x00é", max_size=4))
def test_a_damaged_file_loads_or_is_an_input_error(tmp_path_factory, at, cut, junk):
    path = tmp_path_factory.getbasetemp() / "damaged.yaml"
    path.write_text(GOOD[:at] + junk + GOOD[at + cut :], encoding="utf-8")
    try:
        outcome = booksim.load_scenario(path).to_dict()
    except booksim.InputError as error:
        outcome = str(error)
    assert "damaged.yaml" in outcome or booksim.load_scenario(outcome).to_dict() == outcome


def test_overrides_and_factors():
    changes = [
        "legs.L2.capacity=5",
        "segments.*.choice.no_purchase=7",
        "segments[0].demand=12",
        "segments.S2.curve=[1, 2]",
    ]
    scenario = booksim.load_scenario("parallel-flights", capacity=0.5, demand=0.5, overrides=changes)
    assert [leg.capacity for leg in scenario.legs] == [15, 3, 20]
    assert {segment.choice.no_purchase for segment in scenario.segments} == {7}
    assert (scenario.segments[0].demand, scenario.segments[1].rate, scenario.segments[1].curve) == (6, 0.075, (1, 2))


@pytest.mark.parametrize("name", bundled_scenarios())
def test_bundled_scenarios_are_described_and_survive_a_round_trip(name):
    scenario = booksim.load_scenario(name)
    assert scenario.name == name
    assert scenario.description
    assert scenario.source
    assert "auto" in scenario.controllers
    assert booksim.load_scenario(json.loads(json.dumps(scenario.to_dict()))) == scenario


BENCHMARK = """\
# periods
2
# legs
2
1 0 1
0 2 5
# products
2
1 0 0 10.0
1 2 1 50.0
0\t[ 1 0 0 ]\t0.9\t[ 1 2 1 ]\t1.0E-1\t
1\t[ 1 0 0 ]\t0.2\t[ 1 2 1 ]\t0.5\t
"""


def test_a_file_in_topaloglus_format(tmp_path):
    path = tmp_path / "rm_2.txt"
    path.write_text(BENCHMARK)
    plan = booksim.plan(path)
    assert plan.scenario.products[1].legs == ("1-0", "0-2")
    assert plan.bound == pytest.approx(0.6 * 50 + 0.4 * 10)
    assert plan.bounds["optimum"] == pytest.approx(27 + 0.1 * (50 - 27))
    for old, new, words in (
        ("0.2", "0.6", "line 12"),
        ("0 2 5", "0 2 x", "line 6"),
        ("\n2\n# legs", "\n3\n# legs", "ends here"),
    ):
        path.write_text(BENCHMARK.replace(old, new))
        with pytest.raises(booksim.InputError, match=words):
            booksim.load_scenario(path)
