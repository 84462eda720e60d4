"""The flags that commands share."""

import json

import pytest

import booksim

CHANGES = ("--capacity", 2, "--demand", 0.5, "--set", "legs.L1.capacity=7")


@pytest.mark.parametrize("command", ["check", "plan"])
def test_a_command_that_examines_takes_the_changes(cli, command):
    legs = json.loads(cli(command, "three-leg", *CHANGES, "--json").out)["legs"]
    assert (legs[0]["leg"], legs[0]["capacity"]) == ("L1", 14)


@pytest.mark.parametrize(("command", "folder"), [("run", "run"), ("compare", "run"), ("sweep", "run/case-0")])
def test_a_command_that_simulates_takes_the_changes(cli, command, folder):
    cli(command, "three-leg", "-c", "fcfs", "-n", 1, *CHANGES, "--out", "run")
    changed = booksim.load_scenario("three-leg", capacity=2, demand=0.5, overrides={"legs.L1.capacity": 7})
    assert booksim.open_run(folder).scenario == changed
